"""Growing a vector texture from a photo."""

from typing import Any


def add_commands(parsers: Any) -> None:
    pass
