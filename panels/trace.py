"""Tracing a picture into a pattern tree."""

from typing import Any

CLASSES: tuple[type, ...] = ()
ENTRIES: tuple[tuple[str, Any], ...] = ()
