"""Panels, menus and preferences. They only draw."""

import bpy

from . import menus, preferences, sidebar

_register, _unregister = bpy.utils.register_classes_factory((*menus.CLASSES, *sidebar.CLASSES, preferences.Preferences))


def register() -> None:
    _register()
    for menu, entry in menus.ENTRIES:
        getattr(bpy.types, menu).append(entry)


def unregister() -> None:
    for menu, entry in menus.ENTRIES:
        getattr(bpy.types, menu).remove(entry)
    _unregister()
