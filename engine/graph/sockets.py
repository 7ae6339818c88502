"""What a node takes: inputs, which can be linked, and settings, which cannot.

The capitalised functions stand as argument defaults in a node's function, as `dataclasses.field` does in a class.
"""

import math
from dataclasses import dataclass
from enum import StrEnum
from typing import Any, NamedTuple

from ..base.errors import PliantError
from ..expr.core import Expr
from ..image.colour import Rgb, parse_colour

LARGEST_NUMBER = 1e9


class Kind(StrEnum):
    NUMBER = "number"
    LENGTH = "length"
    ANGLE = "angle"
    COUNT = "count"
    COLOUR = "colour"
    PATTERN = "pattern"
    POINTS = "points"
    SOLID = "solid"

    @property
    def wire(self) -> "Kind":
        """What travels along a link: all numbers are alike."""
        return Kind.NUMBER if self in (Kind.LENGTH, Kind.ANGLE, Kind.COUNT) else self

    @property
    def has_value(self) -> bool:
        return self.wire in (Kind.NUMBER, Kind.COLOUR)


class Tint(NamedTuple):
    """A symbolic sRGB colour."""

    red: Expr
    green: Expr
    blue: Expr


@dataclass(frozen=True)
class Input:
    """`low` and `high` are the range that solvers search. `least` is the lowest value that has a meaning.

    One that `folds` is compiled as a constant while it is locked at its default, so it costs nothing until used.
    """

    kind: Kind
    description: str
    default: Any = None
    low: float = 0.0
    high: float = 1.0
    least: float = -LARGEST_NUMBER
    locked: bool = False
    optional: bool = False
    folds: bool = False

    def checked(self, value: object) -> float | Rgb:
        if self.kind is Kind.COLOUR:
            return parse_colour(value)
        number = checked_number(value)
        if number < self.least:
            raise PliantError(f"{number:g} is below the least value, {self.least:g}")
        if self.kind is Kind.COUNT and number != round(number):
            raise PliantError(f"{number:g} is not a whole number")
        return number


@dataclass(frozen=True)
class Several:
    """Any number of links, given to a node's function as a tuple. For an argument `more` they are `more_1` and on."""

    each: Input


@dataclass(frozen=True)
class Setting:
    """Changing a setting rebuilds the expressions. `editor` tells Blender how to show a long text."""

    default: Any
    description: str
    choices: tuple[str, ...] = ()
    editor: str = ""

    def checked(self, value: object) -> Any:
        if self.choices and value not in self.choices:
            raise PliantError(f"{value!r} is not one of {', '.join(self.choices)}")
        if type(value) is not type(self.default):
            expected = {bool: "true or false", int: "a whole number", str: "text"}[type(self.default)]
            raise PliantError(f"expected {expected}, not {value!r}")
        return value


def checked_number(value: Any) -> float:
    try:
        number = math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not abs(number) <= LARGEST_NUMBER:
        raise PliantError(f"{value!r} is not a number between -1e9 and 1e9")
    return number


def Number(default: float, low: float, high: float, description: str = "", locked: bool = False) -> Any:
    return Input(Kind.NUMBER, description, default, low, high, locked=locked)


def Length(default: float, low: float, high: float, description: str = "", locked: bool = False) -> Any:
    """A size, or an offset if its range reaches below zero."""
    return Input(Kind.LENGTH, description, default, low, high, 0.0 if low >= 0 else -LARGEST_NUMBER, locked)


def Angle(default: float = 0, low: float = -180, high: float = 180, description: str = "", locked: bool = False) -> Any:
    """In degrees."""
    return Input(Kind.ANGLE, description, default, low, high, locked=locked)


def Count(default: int, low: int, high: int, description: str = "", locked: bool = False) -> Any:
    return Input(Kind.COUNT, description, default, low, high, min(low, 0), locked)


def Colour(default: str, description: str = "", locked: bool = False) -> Any:
    return Input(Kind.COLOUR, description, parse_colour(default), locked=locked)


def Link(kind: Kind, description: str, optional: bool = False) -> Any:
    return Input(kind, description, optional=optional)


def GroupSocket(kind: Kind, value: Any = None, low: float = 0, high: float = 1, locked: bool = False) -> Input:
    """An input or an output of a group."""
    default = (0.0, 0.0, 0.0) if kind is Kind.COLOUR else 0.0
    if not kind.has_value:
        return Input(kind, "", optional=True)
    return Input(kind, "", default if value is None else value, low, high, locked=locked)


def Links(kind: Kind, description: str) -> Any:
    return Several(Input(kind, description, optional=True))


def Option(default: bool | int | str, description: str, editor: str = "") -> Any:
    return Setting(default, description, editor=editor)


def Choice(choices: tuple[str, ...], description: str) -> Any:
    return Setting(choices[0], description, choices)
