"""A small picture of what any node gives."""

from dataclasses import replace

import numpy as np

from ..base.arrays import Array
from . import kinds
from .builder import Builder
from .declaration import GROUP, GROUP_INPUT
from .graph import Graph, Group, Node, Source
from .parameters import values_of
from .sockets import GroupSocket, Kind

_GROUND = 0.85
# Toward the eye, as Blender's first view has it.
_EYE = np.array([0.65, -0.6, 0.46])
_FAR = 3.0


def _ending_at(graph: Graph, source: Source, kind: Kind) -> Graph:
    """A number or a colour is shown on a grid of squares, since it may differ from copy to copy."""
    tree = Builder()
    tree.graph = Graph(
        {name: replace(own, muted=own.muted or own.declaration.is_output) for name, own in graph.nodes.items()}
    )
    if around := next((own.group for own in graph.nodes.values() if own.type == GROUP_INPUT), None):
        # The group is run with its inputs' defaults.
        inner = Group("Preview", around.inputs, {"result": GroupSocket(kind)}, tree.graph)
        tree.graph.nodes["\tend"] = Node("group_output", links={"result": source}, group=inner)
        tree.graph, source = Graph({"Group": Node(GROUP, group=inner)}), Source("Group", "result")
    if kind is Kind.SOLID:
        tree.graph.kind = "solid"
        tree.add("solid_output", solid=source)
        return tree.graph
    if kind is Kind.POINTS:
        source = tree.add("bezier_path", points=source, stroke_width=0.004)
    elif kind.has_value:
        fill = source if kind is Kind.COLOUR else tree.add("mix_colour", factor=source, first="#000", second="#fff")
        squares = tree.add("rectangle", width=0.125, height=0.125, fill=fill)
        source = tree.add("grid", pattern=squares, spacing_x=0.125, spacing_y=0.125)
    tree.add("output", pattern=source, background=(_GROUND,) * 3)
    return tree.graph


def _pattern_picture(graph: Graph, side: int, trust_scripts: bool) -> Array:
    """What ends is framed, and what does not is shown over the unit square."""
    from ..pattern.drawing import draw
    from ..pattern.layout import outer_loops
    from ..pattern.render import picture_of

    pattern, values, window = kinds.compiled(graph, trust_scripts), values_of(graph), (0.0, 0.0, 1.0, 1.0)
    root = pattern.root(values)
    if not any(
        pattern.tape((loop, "endless"), list(loop.endless).copy)(root).any() for loop in outer_loops(pattern.plan)
    ):
        paths = draw(pattern, values, (-_FAR, -_FAR, _FAR, _FAR), 1e-3).paths
        if len(paths):
            low, high = paths.cubics.min(axis=(0, 1)), paths.cubics.max(axis=(0, 1))
            half = min(0.58 * (high - low).max() + paths.paints["width"].max() + 1e-6, _FAR)
            window = (*((low + high) / 2 - half), *((low + high) / 2 + half))
    return picture_of(pattern, values, side, side, window)


def _solid_picture(graph: Graph, side: int, trust_scripts: bool) -> Array:
    from ..implicit.rays import next_crossing

    solid = kinds.compiled(graph, trust_scripts).at(values_of(graph), draft=True)
    eye = _EYE / np.linalg.norm(_EYE)
    right = np.cross((0, 0, 1), eye) / np.hypot(*eye[:2])
    steps = np.linspace(-0.5, 0.5, side) * np.linalg.norm(solid.box[1] - solid.box[0])
    origins = (solid.box.mean(axis=0) + steps[:, None] * right - steps[:, None, None] * np.cross(eye, right)).reshape(
        -1, 3
    )
    along = next_crossing(solid, origins, np.tile(-eye, (len(origins), 1)))
    points = (origins - along[:, None] * eye)[along == along]
    slopes = np.array(
        [solid.distance(points + step) - solid.distance(points - step) for step in np.eye(3) * 1e-3 * solid.size]
    )
    light = np.add(eye, (0, -0.3, 0.6)) @ slopes / (np.linalg.norm(slopes, axis=0) + 1e-12)
    picture = np.full((side * side, 3), 0.2)
    picture[along == along] = (0.45 + 0.35 * light[:, None]) * (1, 0.93, 0.84)
    return picture.reshape(side, side, 3)


def picture_of_node(graph: Graph, source: Source, side: int, trust_scripts: bool = False) -> Array:
    """`graph` may be a group's."""
    shown = _ending_at(graph, source, graph.nodes[source.node].declaration.outputs[source.output])
    return (_solid_picture if shown.kind == "solid" else _pattern_picture)(shown, side, trust_scripts)
