"""Nodes for numbers and colours, which every kind of tree shares."""

from collections.abc import Callable
from typing import Any

from ..expr import functions as f
from ..expr.core import Expr
from .declaration import node
from .sockets import Angle, Choice, Colour, Count, Kind, Length, Number, Tint

NUMBER = {"value": Kind.NUMBER}
COLOUR = {"colour": Kind.COLOUR}


@node("Parameters", NUMBER)
def parameter(value: Expr = Number(0.1, 0, 1, "Sets every number that this node is linked to")) -> Expr:
    """A named number that several inputs can share."""
    return value


@node("Parameters", NUMBER)
def length_parameter(value: Expr = Length(0.1, -1, 1, "Sets every length that this node is linked to")) -> Expr:
    """A named length that several inputs can share. In a solid it takes Blender's units."""
    return value


@node("Parameters", NUMBER)
def angle_parameter(value: Expr = Angle(description="Sets every angle that this node is linked to")) -> Expr:
    """A named angle that several inputs can share."""
    return value


@node("Parameters", NUMBER)
def count_parameter(value: Expr = Count(6, 1, 24, "Sets every count that this node is linked to")) -> Expr:
    """A named whole number that several inputs can share."""
    return value


@node("Parameters", COLOUR)
def colour(value: Tint = Colour("#264653", "Paints everything that this node is linked to")) -> Tint:
    """A named colour that several inputs can share."""
    return value


_MATH: dict[str, Callable[[Expr, Expr], Expr]] = {
    "add": lambda a, b: a + b,
    "subtract": lambda a, b: a - b,
    "multiply": lambda a, b: a * b,
    "divide": lambda a, b: a / b,
    "power": lambda a, b: a**b,
    "modulo": lambda a, b: a % b,
    "minimum": f.minimum,
    "maximum": f.maximum,
    "less_than": lambda a, b: a < b,
    "hypotenuse": f.length,
    "absolute": lambda a, _: abs(a),
    "floor": lambda a, _: f.floor(a),
    "sine": lambda a, _: f.sin(f.radians(a)),
    "cosine": lambda a, _: f.cos(f.radians(a)),
}


@node("Values", NUMBER)
def math(
    a: Expr = Number(0.5, -2, 2, "The first number; in degrees for sine and cosine"),
    b: Expr = Number(0.5, -2, 2, "The second number; absolute, floor, sine and cosine ignore it"),
    operation: str = Choice(tuple(_MATH), "What to compute"),
) -> Expr:
    """Arithmetic on two numbers."""
    return _MATH[operation](a, b)


@node("Values", COLOUR)
def mix_colour(
    factor: Expr = Number(0.5, 0, 1, "0 gives the first colour and 1 the second"),
    first: Tint = Colour("#264653", "The colour at factor 0"),
    second: Tint = Colour("#e76f51", "The colour at factor 1"),
) -> Tint:
    """A blend of two colours."""
    return Tint(*(f.mix(a, b, f.clamp(factor, 0, 1)) for a, b in zip(first, second, strict=True)))


@node("Values", COLOUR)
def alternate(
    index: Expr = Number(0, 0, 3, "Which colour to take; link an Index node here", locked=True),
    count: Expr = Count(2, 1, 4, "How many of the colours take turns", locked=True),
    first: Tint = Colour("#264653", "The colour at index 0"),
    second: Tint = Colour("#e76f51", "The colour at index 1"),
    third: Tint = Colour("#e9c46a", "The colour at index 2"),
    fourth: Tint = Colour("#2a9d8f", "The colour at index 3"),
) -> Tint:
    """Up to four colours that take turns."""
    turn = f.nearest(index) % f.clamp(count, 1, 4)
    return Tint(*(f.choose(turn, list(channel)) for channel in zip(first, second, third, fourth, strict=True)))


# These three get their sockets from a Group, and `evaluate` passes values between them.
@node("Group", {})
def group(**inputs: Any) -> dict[str, Any]:
    """Runs a node group, as a function of its named inputs."""
    return inputs


@node("Group", {})
def group_input() -> None:
    """Inside a group, its inputs. Link the empty socket to add one."""


@node("Group", {})
def group_output(**outputs: Any) -> dict[str, Any]:
    """Inside a group, what it gives. Link the empty socket to add an output."""
    return outputs
