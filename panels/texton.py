"""Growing a vector texture from a photo."""

from typing import Any

from . import textures

CLASSES: tuple[type, ...] = (*textures.CLASSES,)
ENTRIES: tuple[tuple[str, Any], ...] = ()
