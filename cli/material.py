"""Fitting Blender's materials to a picture."""

from typing import Any


def add_commands(parsers: Any) -> None:
    pass
