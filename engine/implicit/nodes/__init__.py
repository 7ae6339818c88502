"""The nodes of a solid tree. Importing this declares them, and the pattern nodes that make their profiles."""

from ...pattern import nodes as flat
from . import combine, modifiers, primitives, profiles, relief, repeats, sources

__all__ = ["combine", "flat", "modifiers", "primitives", "profiles", "relief", "repeats", "sources"]
