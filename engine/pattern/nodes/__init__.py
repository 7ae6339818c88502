"""The nodes of a pattern tree. Importing this declares them."""

from ...graph import nodes as shared
from . import arrangements, combine, effects, fields, finish, line_art, modifiers, repeats, script, shapes, symmetries

__all__ = [
    "arrangements",
    "combine",
    "effects",
    "fields",
    "finish",
    "line_art",
    "modifiers",
    "repeats",
    "script",
    "shapes",
    "shared",
    "symmetries",
]
