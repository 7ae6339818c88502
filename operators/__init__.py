"""Operators: they read Blender's state, call the engine, and write back."""

import bpy

from . import add, drag, files, fit, nodes, warm_up

_register, _unregister = bpy.utils.register_classes_factory(
    (*add.CLASSES, *files.CLASSES, *fit.CLASSES, *nodes.CLASSES)
)


def register() -> None:
    _register()
    drag.register()
    warm_up.register()


def unregister() -> None:
    warm_up.unregister()
    drag.unregister()
    _unregister()
