"""Fitting Blender's materials to a picture."""

import os

import bpy

from ...engine.material.blend_file import BLENDER_VARIABLE
from . import edit, fit, previews, settings

_register, _unregister = bpy.utils.register_classes_factory((settings.FitSettings, *edit.CLASSES, *fit.CLASSES))


def register() -> None:
    _register()
    bpy.types.Material.pliant_fit = bpy.props.PointerProperty(type=settings.FitSettings)
    previews.register()
    if bpy.app.binary_path:  # Workers have no bpy, and open .blend files with this.
        os.environ.setdefault(BLENDER_VARIABLE, bpy.app.binary_path)


def unregister() -> None:
    previews.unregister()
    del bpy.types.Material.pliant_fit
    _unregister()
