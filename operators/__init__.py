"""Operators: they read Blender's state, call the engine, and write back."""

import bpy

from . import add, drag, engine, expand, files, fit, icons, job, material, nodes, texton, trace, warm_up

_register, _unregister = bpy.utils.register_classes_factory(
    (*add.CLASSES, *engine.CLASSES, *files.CLASSES, *fit.CLASSES, *job.CLASSES, *nodes.CLASSES)
)
_PARTS = (icons, drag, material, texton, expand, trace, warm_up)


def register() -> None:
    _register()
    for part in _PARTS:
        part.register()


def unregister() -> None:
    for part in reversed(_PARTS):
        part.unregister()
    _unregister()
    job.running.clear()
