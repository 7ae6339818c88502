"""Fitting Blender's materials to a picture."""

from typing import Any

CLASSES: tuple[type, ...] = ()
ENTRIES: tuple[tuple[str, Any], ...] = ()
