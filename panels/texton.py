"""Growing a vector texture from a photo."""

from typing import Any

CLASSES: tuple[type, ...] = ()
ENTRIES: tuple[tuple[str, Any], ...] = ()
