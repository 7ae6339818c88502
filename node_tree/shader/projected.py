"""The nodes of an applied material: coordinates, a projection, and then maps or a pattern's own group."""

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from ...engine.expr.blender_nodes import Group, Node, Port, Wire
from ...engine.pattern.projection import SIDES, VECTOR, WEIGHTS, Projection, blend_group, projection_group
from ...engine.pattern.tile import Tile
from . import groups
from .wiring import Output, Wiring

PATTERN_NODE = "Pliant Pattern"
_SURFACE_INPUTS = {"colour": "Base Color", "metallic": "Metallic", "roughness": "Roughness"}
_OBJECT_SCALE = Group(
    "Object Scale",
    (),
    (
        *(
            Node("VectorTransform", {"Vector": axis}, {"convert_from": "OBJECT", "convert_to": "WORLD"})
            for axis in ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))
        ),
        *(Node("VectorMath", {"Vector": Wire(axis, "Vector")}, {"operation": "LENGTH"}) for axis in range(3)),
        Node("CombineXYZ", {name: Wire(3 + axis, "Value") for axis, name in enumerate("XYZ")}),
    ),
    {Port.named("Scale", "Vector"): Wire(6, "Vector")},
)


def image_node(key: str, side: int = 0) -> str:
    return f"Pliant {key.upper() if key == 'id' else key.title()}" + (f" {side + 1}" if side else "")


def _use_group(group: Group, node: Any) -> None:
    node.node_tree = groups.shared_group(group)


def _coordinates(
    wiring: Wiring, projection: Projection, scale: tuple[float, ...] | None, column: int
) -> dict[str, Output]:
    """By the labels of the projection's outputs. With no `scale`, the object's own is read as it renders."""
    source = wiring.add("Pliant Coordinates", "TexCoord", (column + (0 if projection.kind == "UV" else 3), 0))
    if projection.kind == "UV":
        return {VECTOR.label: Output(source, "UV")}
    factor: Any = scale
    if scale is None:
        factor = Output(wiring.add("Pliant Scale", "Group", (column + 3, 1), {}, partial(_use_group, _OBJECT_SCALE)), 0)
    place = wiring.add(
        "Pliant Place", "VectorMath", (column + 1, 0), {0: Output(source, "Object"), 1: factor}, operation="MULTIPLY"
    )
    group = projection_group(*projection.form)
    inputs: dict[str, Any] = {**projection.inputs, "Place": Output(place, 0)}
    if projection.kind != "FLAT":
        leaning = wiring.add(
            "Pliant Lean", "VectorMath", (column + 2, 1), {0: Output(source, "Normal"), 1: factor}, operation="DIVIDE"
        )
        inputs["Normal"] = Output(
            wiring.add("Pliant Facing", "VectorMath", (column + 1, 1), {0: Output(leaning, 0)}, operation="NORMALIZE"),
            0,
        )
    kind, axis, blends = projection.form
    name = f"Pliant {'Blended ' * blends}{kind.title()}{f' {chr(88 + axis)}' * (kind == 'FLAT')}"
    wiring.add(name, "Group", (column, 0), {p.label: inputs[p.label] for p in group.inputs}, partial(_use_group, group))
    return {port.label: Output(name, port.label) for port in group.outputs}


def _onto_tile(wiring: Wiring, vector: Output, matrix: Any, tile: Tile, side: int) -> Output:
    """The Mapping node comes last, since it is all that glTF reads. Only a shear needs more."""
    turn, upper = np.linalg.qr(matrix[:, :2])
    signs = np.sign(np.diag(upper))
    turn, upper, suffix = turn * signs, upper * signs[:, None], f" {side + 1}" * bool(side)
    if abs(shear := upper[0, 1] / upper[0, 0]) > 1e-7:
        slide = wiring.add(
            f"Pliant Slide{suffix}", "VectorMath", (6, side), {0: vector, 1: (0, shear, 0)}, operation="DOT_PRODUCT"
        )
        inputs = {0: Output(slide, "Value"), 1: (1, 0, 0), 2: vector}
        vector = Output(
            wiring.add(f"Pliant Shear{suffix}", "VectorMath", (5, side), inputs, operation="MULTIPLY_ADD"), 0
        )
    placed = {
        "Vector": vector,
        "Location": (*matrix[:, 2], 0),
        "Rotation": (0, 0, math.atan2(turn[1, 0], turn[0, 0])),
        "Scale": (upper[0, 0], upper[1, 1], 1),
    }
    vector = Output(wiring.add(f"Pliant Tile{suffix}", "Mapping", (4, 1.4 * side), placed), 0)
    if tile.repeats == (True, False):  # It wraps from its top to its bottom, but both are bare ground.
        for name, operation, limit, row in (
            ("Floor", "MAXIMUM", (-1e9, 0, 0), 0),
            ("Ceiling", "MINIMUM", (1e9, 1, 0), 0.6),
        ):
            vector = Output(
                wiring.add(
                    f"Pliant {name}{suffix}",
                    "VectorMath",
                    (3, 1.4 * side + row),
                    {0: vector, 1: limit},
                    operation=operation,
                ),
                0,
            )
    return vector


def _bump(wiring: Wiring, height: Output, distance: float) -> None:
    bump = wiring.add("Pliant Bump", "Bump", (0.7, 2.2), {"Height": height, "Distance": distance})
    wiring.into_surface("Normal", Output(bump, "Normal"))


def of_maps(
    images: Mapping[str, Any],
    tile: Tile,
    depth: float,
    has_alpha: bool,
    projection: Projection,
    scale: tuple[float, ...] | None,
    unit: float,
) -> Wiring:
    """`unit` is a canvas unit's length in the scene. A normal map needs a UV map's tangents; otherwise Bump serves."""
    wiring, matrix = Wiring(), tile.to_unit
    found = _coordinates(wiring, projection, scale, 7)
    if projection.kind == "UV":
        matrix[:, :2] /= projection.size
    charts = [found[port.label] for port in (VECTOR, *SIDES) if port.label in found]
    vectors = [_onto_tile(wiring, chart, matrix, tile, side) for side, chart in enumerate(charts)]
    uses_normal = projection.kind == "UV" and "normal" in images
    used = {*_SURFACE_INPUTS, "normal" if uses_normal else "height"}
    for row, (key, image) in enumerate(images.items()):
        names = [
            wiring.add(
                image_node(key, side),
                "TexImage",
                (2.3 - 0.15 * side, row + 0.15 * side),
                {"Vector": vector},
                partial(_use_image, image),
                extension="REPEAT" if any(tile.repeats) else "EXTEND",
                interpolation="Cubic" if key == "height" else "Linear",
            )
            for side, vector in enumerate(vectors if key in used else vectors[:1])
        ]
        for channel in ("Color", "Alpha")[: (key in used) + (key == "colour" and has_alpha)]:
            output = Output(names[0], channel)
            if len(names) > 1:
                inputs = {f"Side {n}": Output(name, channel) for n, name in enumerate(names, 1)}
                inputs |= {port.label: found[port.label] for port in WEIGHTS}
                group = blend_group("Color" if (key, channel) == ("colour", "Color") else "Float")
                name = f"{image_node('alpha' if channel == 'Alpha' else key)} Blend"
                output = Output(
                    wiring.add(name, "Group", (1.2, row - (channel == "Alpha")), inputs, partial(_use_group, group)), 0
                )
            if key == "height":
                _bump(wiring, output, depth * unit)
            elif key == "normal":
                node = wiring.add("Pliant Normal Map", "NormalMap", (0.7, 2.2), {"Color": output})
                wiring.into_surface("Normal", Output(node, "Normal"))
            else:
                wiring.into_surface("Alpha" if channel == "Alpha" else _SURFACE_INPUTS[key], output)
    return wiring


def _use_image(image: Any, node: Any) -> None:
    node.image = image
    if node.name == image_node("colour"):
        node.id_data.nodes.active = node


def of_group(
    start: Callable[[Any], None],
    values: Mapping[str, Any],
    has_alpha: bool,
    has_relief: bool,
    projection: Projection,
    scale: tuple[float, ...] | None,
    unit: float,
) -> Wiring:
    wiring = Wiring()
    found = _coordinates(wiring, projection, scale, 3)
    if projection.kind == "UV" and projection.size != 1:
        inputs = {0: found[VECTOR.label], 1: (1 / projection.size,) * 3}
        found[VECTOR.label] = Output(wiring.add("Pliant Size", "VectorMath", (2.3, 0), inputs, operation="MULTIPLY"), 0)
    wiring.add(PATTERN_NODE, "Group", (1.7, 0), {**found, **values}, start, width=220)
    for output, socket in (
        ("Color", "Base Color"),
        ("Metallic",) * 2,
        ("Roughness",) * 2,
        *[("Alpha",) * 2] * has_alpha,
    ):
        wiring.into_surface(socket, Output(PATTERN_NODE, output))
    if has_relief:
        _bump(wiring, Output(PATTERN_NODE, "Height"), unit)
    return wiring
