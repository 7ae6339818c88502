"""The failures that users are told about in plain words."""

from numbers import Integral, Real
from typing import Any


class PliantError(Exception):
    """Bad input. The message names the cause."""


class TreeError(PliantError):
    """A mistake in a tree."""


class NodeError(TreeError):
    """A mistake in a tree, with the node at fault."""

    def __init__(self, node: str, cause: str) -> None:
        super().__init__(f"node '{node}': {cause}")
        self.node = node
        self.cause = cause


def check_number(name: str, value: Any, low: float, high: float, whole: bool = False) -> None:
    is_number = isinstance(value, Integral if whole else Real) and not isinstance(value, bool)
    if not is_number or not low <= value <= high:
        kind = "a whole number" if whole else "a number"
        raise PliantError(f"{name} must be {kind} from {low:,} to {high:,}, not {value!r}")
