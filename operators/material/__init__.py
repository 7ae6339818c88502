"""Fitting Blender's materials to a picture."""

import bpy

from . import edit, fit, previews, settings

_register, _unregister = bpy.utils.register_classes_factory((settings.FitSettings, *edit.CLASSES, *fit.CLASSES))


def register() -> None:
    _register()
    bpy.types.Material.pliant_fit = bpy.props.PointerProperty(type=settings.FitSettings)


def unregister() -> None:
    previews.unregister()
    del bpy.types.Material.pliant_fit
    _unregister()
