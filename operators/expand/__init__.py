"""Expanding a drawing into a large pattern."""

import bpy

from ...node_tree import expansion
from .drawing import Expand, ExpandToFile
from .training import TrainLora

_CLASSES = (Expand, ExpandToFile, TrainLora)


def register() -> None:
    expansion.register()
    for operator in _CLASSES:
        bpy.utils.register_class(operator)


def unregister() -> None:
    for operator in reversed(_CLASSES):
        bpy.utils.unregister_class(operator)
    expansion.unregister()
