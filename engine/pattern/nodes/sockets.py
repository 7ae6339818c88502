"""Sockets that many pattern nodes have."""

from typing import Any

from ...graph.sockets import Count, Kind, Length, Link

PATTERN = {"pattern": Kind.PATTERN}


def Incoming(description: str, optional: bool = False) -> Any:
    return Link(Kind.PATTERN, description, optional)


def Size(default: float, description: str) -> Any:
    return Length(default, 0.002, 0.5, description)


def Spacing(default: float, description: str) -> Any:
    return Length(default, 0.02, 0.5, description)


def Offset(default: float, description: str, reach: float = 0.25) -> Any:
    return Length(default, -reach, reach, description)


def Copies(description: str) -> Any:
    return Count(0, 0, 32, f"{description}; 0 fills the canvas", locked=True)


def Seed() -> Any:
    return Count(0, 0, 100, "Each seed gives another random arrangement", locked=True)
