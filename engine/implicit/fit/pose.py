"""The nodes, just before the Output, that put a solid where its target is."""

import warnings
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from ...base.arrays import Array
from ...graph.graph import Graph
from ..builder import SolidBuilder
from ..parts import add_modifier, remove

_NAMES = {"move": "Pose Move", "rotate": "Pose Rotate", "scale": "Pose Scale"}


class Pose(NamedTuple):
    """A point p of the tree goes to `shift + scale * axes @ p`."""

    axes: Array
    shift: Array
    scale: float = 1.0


def euler_degrees(axes: Array) -> Array:
    """As an XYZ rotation."""
    with warnings.catch_warnings(action="ignore"):  # At gimbal lock any of the answers will do.
        return np.asarray(Rotation.from_matrix(axes).as_euler("xyz", degrees=True).round(3) + 0.0)


def rounded(length: float, size: float) -> float:
    """To about five digits of the solid's size."""
    return round(float(length), 5 - int(np.ceil(np.log10(size)))) + 0.0


def unposed(graph: Graph) -> tuple[Graph, Pose]:
    """A copy without the pose of an earlier fit, and that pose. Nodes that have been put to other uses stay."""
    graph, found = graph.copy(), {"move": [0.0] * 3, "rotate": [0.0] * 3, "scale": [1.0] * 4}
    for kind, name in _NAMES.items():
        last, node = graph.nodes[graph.output()].links.get("solid"), graph.nodes.get(name)
        if last and node and last.node == name and node.type == kind and list(node.links) == ["solid"]:
            numbers = [node.value(key).value for key in node.inputs if key != "solid"]
            if not node.muted and (kind != "scale" or (numbers[0] > 0 and numbers[1:] == [1, 1, 1])):
                found[kind] = numbers
                remove(graph, name)
    turn = Rotation.from_euler("xyz", found["rotate"], degrees=True).as_matrix()
    return graph, Pose(turn, np.array(found["move"]), found["scale"][0])


def posed(graph: Graph, pose: Pose, size: float) -> Graph:
    """The pose is locked, so that dragging a part does not move the whole solid."""
    graph, shift = graph.copy(), [rounded(part, size) for part in pose.shift]
    for kind, given, neutral in (
        ("scale", {"factor": float(f"{pose.scale:.6g}")}, 1),
        ("rotate", dict(zip("xyz", euler_degrees(pose.axes).tolist(), strict=True)), 0),
        ("move", dict(zip("xyz", shift, strict=True)), 0),
    ):
        if any(value != neutral for value in given.values()):
            tree = SolidBuilder()
            add_modifier(graph, tree.graph.nodes[tree.add(kind, **given).node], name=_NAMES[kind])
    return graph
