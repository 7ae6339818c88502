"""Expanding a drawing into a large pattern."""

from typing import Any


def add_commands(parsers: Any) -> None:
    pass
