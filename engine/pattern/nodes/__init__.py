"""The nodes of a pattern tree. Importing this declares them."""

from ...graph import nodes as shared
from . import combine, fields, finish, line_art, modifiers, repeats, script, shapes

__all__ = ["combine", "fields", "finish", "line_art", "modifiers", "repeats", "script", "shapes", "shared"]
