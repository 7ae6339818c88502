"""Expanding a drawing into a large pattern."""

from typing import Any

CLASSES: tuple[type, ...] = ()
ENTRIES: tuple[tuple[str, Any], ...] = ()
