"""Sockets that many solid nodes have."""

from typing import Any

from ...graph.sockets import Colour, Kind, Length, Link

SOLID = {"solid": Kind.SOLID}


def Incoming(description: str) -> Any:
    return Link(Kind.SOLID, description)


def Size(default: float, description: str) -> Any:
    return Length(default, 0.01, 5, description)


def Offset(default: float, description: str) -> Any:
    return Length(default, -5, 5, description)


def Rounding() -> Any:
    return Length(0.0, 0, 1, "How far the edges are rounded", locked=True)


def Paint() -> Any:
    return Colour("#d9d4c7", "The colour of this part")
