"""Tracing a picture into a pattern tree."""

from typing import Any

from ..engine.base.files import FilePath

__all__ = ["trace"]


def trace(target: FilePath, output: FilePath, *, compare: FilePath | None = None, seed: int = 0) -> dict[str, Any]:
    """Turn a picture of a repeating pattern into a graph, and write it. Returns a report."""
    from ..engine.trace import commands

    return commands.trace(target, output, compare, seed)
