"""Parts as the graph that a person would have wired: named, in the mesh's units, and with equal radii shared."""

from dataclasses import replace
from itertools import dropwhile, groupby
from typing import Any

import numpy as np

from ...base.arrays import Array
from ...graph.builder import arrange
from ...graph.graph import Graph, Source, Value
from ...graph.sockets import Kind
from ..builder import SolidBuilder
from ..fit.pose import euler_degrees, rounded
from ..nodes.placement import POSITION, ROTATION
from ..nodes.sockets import Paint
from .outlines import trued
from .part import OPTIONAL, SHAPES, Outline, Part

# Drag may take a length this many times the mesh's size.
_REACH = 4
# Radii within this share of each other are one.
_SAME_RADIUS = 0.01
# An angle this near a multiple of 15 degrees is one.
_SAME_ANGLE = 0.15
_CUT_NAMES = {"cylinder": "Hole", "cone": "Countersink", "box": "Pocket"}


class _Writer(SolidBuilder):
    """Takes lengths in the target's frame, and writes them in the mesh's units, free unless they are zero."""

    def __init__(self, size: float) -> None:
        super().__init__()
        self._size = size

    def length(self, value: float) -> float:
        return rounded(value * self._size, self._size)

    def sized(self, node_type: str, name: str = "", /, **given: Any) -> Source:
        source = self.add(node_type, name, **given)
        node = self.graph.nodes[source.node]
        for key, own in node.values.items():
            spec = node.inputs[key]
            if spec.kind is Kind.LENGTH:
                value, reach = self.length(given.get(key, 0)), self.length(_REACH)
                node.values[key] = Value(value, -reach * (spec.low < 0), reach, locked=not value)
            elif spec.kind is Kind.COUNT:
                node.values[key] = replace(own, high=max(own.high, 2 * own.value))
        return source

    def profile(self, outline: Outline) -> Source:
        points, at, chain = outline.points, 0, dict[str, Source]()
        for place, is_curved in enumerate(outline.curved):
            arriving = (points[at - 1] - points[at]) * outline.curved[place - 1]
            leaving = (points[(at + 1) % len(points)] - points[at]) * is_curved
            numbers = zip(("x", "y", "in_x", "in_y", "out_x", "out_y"), (*points[at], *arriving, *leaving), strict=True)
            chain, at = {"previous": self.sized("path_point", **chain, **dict(numbers))}, at + 1 + 2 * is_curved
        return self.sized("bezier_path", "Profile", points=chain["previous"], closed=True, fill=Paint().default)

    def posed(self, solid: Source, degrees: Array, centre: Array) -> Source:
        solid = self.turned(solid, *degrees) if degrees.any() else solid
        is_moved = any(map(self.length, centre))
        return self.sized("move", solid=solid, **dict(zip(POSITION, centre, strict=True))) if is_moved else solid

    def primitive(self, part: Part, name: str, shared: dict[str, Source]) -> Source:
        given: dict[str, Any] = {key: part.numbers.get(key, 0.0) for key in SHAPES[part.shape]} | shared
        taper, start, degrees = given.pop("taper", 0), given.pop("start", None), euler_degrees(part.axes)
        degrees = np.where(np.abs(degrees - (whole := 15 * np.rint(degrees / 15))) < _SAME_ANGLE, whole + 0.0, degrees)
        given |= {"pattern": self.profile(trued(part.outline))} if part.outline else {}
        if start is not None:
            ring, knife = self.sized("torus", name, **given), self.sized("half_space", x=start, rotation_y=90)
            return self.posed(self.cut(ring, knife), degrees, part.centre)
        if taper:
            solid = self.add(
                "taper", solid=self.sized(part.shape, name, **given), amount=float(f"{taper / self._size:.5g}")
            )
            reach = 2 * abs(taper) / self._size
            values = self.graph.nodes[solid.node].values
            values["amount"] = Value(values["amount"].value, -reach, reach, locked=False)
            return self.posed(solid, degrees, part.centre)
        return self.sized(
            part.shape, name, **given, **dict(zip(POSITION + ROTATION, (*part.centre, *degrees), strict=True))
        )

    def repeated(self, solid: Source, part: Part) -> Source:
        row, step, ring, mirrors = part.copies
        if row > 1:
            solid = self.sized("linear_repeat", solid=solid, count=row, **dict(zip(POSITION, step, strict=True)))
        if ring > 1:
            solid = self.sized("radial_repeat", solid=solid, count=ring, radius=0)
        for axis in mirrors:
            solid = self.add("solid_mirror", solid=solid, axis=POSITION[axis])
        return solid

    def shared_radii(self, parts: tuple[Part, ...]) -> dict[Part, dict[str, Source]]:
        found: dict[Part, dict[str, Source]] = {part: {} for part in parts}
        for key in ("radius", "rounding"):
            waiting = [part for part in parts if key in SHAPES[part.shape] and part.numbers.get(key)]
            while waiting:
                radius = waiting[0].numbers[key]
                slack = _SAME_RADIUS * radius * (1 + 5 * (key in OPTIONAL))
                same = [part for part in waiting if abs(part.numbers[key] - radius) <= slack]
                waiting = [part for part in waiting if part not in same]
                if len(same) > 1:
                    stem = (
                        "hole_radius" if key == "radius" and all(own.operation == "difference" for own in same) else key
                    )
                    name = next(
                        n for n in (stem, *(f"{stem}_{k + 2}" for k in range(len(parts)))) if n not in self.graph.nodes
                    )
                    source = self.number(
                        name, self.length(sum(own.numbers[key] for own in same) / len(same)), 0, self.length(_REACH)
                    )
                    for part in same:
                        found[part][key] = source
        return found


def graph_of(parts: tuple[Part, ...], size: float) -> Graph:
    # A cut that comes before any material does nothing.
    tree, parts = _Writer(size), tuple(dropwhile(lambda part: part.operation != "union", parts))
    shared, whole = tree.shared_radii(parts), list[Source]()
    for (operation, blend), run in groupby(parts, lambda part: (part.operation, part.blend)):
        for part in run:
            name = _CUT_NAMES.get(part.shape, "") if operation == "difference" else ""
            whole.append(tree.repeated(tree.primitive(part, name, shared[part]), part))
        if len(whole) > 1:
            links = dict(zip(("first", "second", *(f"more_{n + 1}" for n in range(len(whole)))), whole, strict=False))
            whole = [tree.sized(f"solid_{operation}", **links, radius=blend, join="smooth" if blend else "hard")]
    tree.add("solid_output", solid=whole[0])
    arrange(tree.graph)
    return tree.graph
