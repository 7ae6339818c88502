"""Panels, menus and preferences. They only draw."""

import bpy

from . import expand, groups, made_material, material, menus, parts, photo, preferences, sidebar, start, texton, trace

_PARTS = (menus, groups, parts, photo, made_material, material, texton, expand, trace)
_ENTRIES = [entry for part in _PARTS for entry in part.ENTRIES]
_register, _unregister = bpy.utils.register_classes_factory(
    (
        groups.GroupPanel,
        *start.CLASSES,
        *sidebar.CLASSES,
        *(panel for part in _PARTS for panel in part.CLASSES),
        preferences.Preferences,
    )
)


def register() -> None:
    _register()
    for menu, entry in _ENTRIES:
        getattr(bpy.types, menu).append(entry)


def unregister() -> None:
    for menu, entry in _ENTRIES:
        getattr(bpy.types, menu).remove(entry)
    _unregister()
