"""Tracing a picture into a pattern tree."""

import bpy

from . import tracing

register, unregister = bpy.utils.register_classes_factory(tracing.CLASSES)
