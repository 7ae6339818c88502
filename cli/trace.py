"""Tracing a picture into a pattern tree."""

from typing import Any


def add_commands(parsers: Any) -> None:
    pass
