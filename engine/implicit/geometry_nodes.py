"""A solid as a Geometry Nodes group: its distance field fills a volume, which Blender meshes."""

import numpy as np

from ..base import limits
from ..base.errors import TreeError
from ..expr import functions as f
from ..expr.blender_nodes import GROUP_INPUT, Group, GroupBuilder, Node, Operand, Port, Wire
from ..expr.core import ZERO, Expr, as_expr, substitute
from ..graph.graph import Graph
from ..graph.parameters import Parameter, values_of
from ..graph.ports import LinearColours, ports_of
from .compiled import CompiledSolid
from .frames import Frame
from .model import POINT

# Blender takes longer for each node that a group already has.
MOST_NODES = 3000
RESOLUTION = Port.named("Resolution", "Int")
_POSITION = Port("Position", "Vector", tuple(POINT))
_DENSITY, _COLOUR = Port.named("Density"), Port.named("Color", "Color")
_ENDS, _COUNTS = [Port.named(end, "Vector") for end in ("Min", "Max")], [Port.named(f"Resolution {a}") for a in "XYZ"]
_GEOMETRY = Port.named("Geometry", "Geometry")
_MARGIN_CELLS = 2.3


def geometry_group(graph: Graph, solid: CompiledSolid, name: str, attribute: str) -> tuple[Group, dict[str, Parameter]]:
    """Also gives each input's parameter: the named ones, or in a tree with none, the free ones."""
    instance = solid.at(values_of(graph))
    inputs = [p for p in solid.parameters if p.is_named]
    inputs = inputs or [p for p in solid.parameters if p.is_free]
    ports = ports_of(graph, inputs, (RESOLUTION.label, _POSITION.label))
    fixed = {s: n for p in solid.parameters if p not in ports for s, n in zip(p.symbols, p.numbers, strict=True)}
    field = instance.programs.field
    distance, *colour = substitute([field.distance, *field.colour], fixed)
    inner = GroupBuilder(f"{name} Field", [_POSITION, *ports.values()]).group(
        {_DENSITY: [-distance], _COLOUR: list(map(LinearColours(ports), colour))}
    )
    corners: list[Expr] = [as_expr(number) for number in instance.box.ravel()]
    if np.abs(instance.loose_box).max() <= limits.SOLID_REACH:
        box = solid.extents.box(solid.root, ZERO)
        corners = substitute(Frame().bind([side[end] for end in (0, 1) for side in box]), fixed)
    sides = [high - low for low, high in zip(corners[:3], corners[3:], strict=True)]
    cell = f.maximum(*sides) / RESOLUTION.symbols[0]
    counts = [f.ceil(side / cell + 2 * _MARGIN_CELLS) for side in sides]
    low = [corner - _MARGIN_CELLS * cell for corner in corners[:3]]
    ends = low, [start + cell * count for start, count in zip(low, counts, strict=True)]
    grid = GroupBuilder(f"{name} Grid", [RESOLUTION, *ports.values()]).group(
        {**dict(zip(_ENDS, ends, strict=True)), **{port: [n + 1] for port, n in zip(_COUNTS, counts, strict=True)}}
    )
    if (size := inner.size + grid.size) > MOST_NODES:
        raise TreeError(f"the solid needs {size:,} nodes, and the limit is {MOST_NODES:,}")

    def handed_on(group: Group) -> dict[str, Operand]:
        return {port.label: Wire(GROUP_INPUT, port.label) for port in group.inputs if port is not _POSITION}

    position: dict[str, Operand] = {"Position": Wire(0, "Position")} if _POSITION in inner.inputs else {}
    volume: dict[str, Operand] = {port.label: Wire(2, port.label) for port in grid.outputs}
    nodes = (
        Node("GeometryNodeInputPosition", {}),
        Node("Group", handed_on(inner) | position, {"group": inner}),
        Node("Group", handed_on(grid), {"group": grid}),
        Node("GeometryNodeVolumeCube", volume | {"Density": Wire(1, "Density"), "Background": -1.0}),
        Node("GeometryNodeVolumeToMesh", {"Volume": Wire(3, "Volume"), "Threshold": 0.0}),
        Node("GeometryNodeSetShadeSmooth", {"Geometry": Wire(4, "Mesh")}),
        Node(
            "GeometryNodeStoreNamedAttribute",
            {"Geometry": Wire(5, "Geometry"), "Name": attribute, "Value": Wire(1, "Color")},
            {"data_type": "FLOAT_COLOR"},
        ),
        Node("GeometryNodeSetMaterial", {"Geometry": Wire(6, "Geometry")}),
    )
    group = Group(name, (RESOLUTION, *ports.values()), nodes, {_GEOMETRY: Wire(7, "Geometry")})
    return group, {port.label: p for p, port in ports.items()}
