"""Expanding a drawing into a large pattern."""

import bpy

from . import settings
from .drawing import Expand, ExpandToFile
from .training import TrainLora

_CLASSES = (Expand, ExpandToFile, TrainLora)


def register() -> None:
    settings.register()
    for operator in _CLASSES:
        bpy.utils.register_class(operator)


def unregister() -> None:
    for operator in reversed(_CLASSES):
        bpy.utils.unregister_class(operator)
    settings.unregister()
