"""What the operators on a solid's parts share."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import bpy
import numpy as np
from mathutils import Euler, Matrix

from ...engine.base.arrays import Array
from ...engine.base.errors import PliantError
from ...engine.graph.graph import Graph
from ...engine.implicit.nodes.placement import POSITION, ROTATION
from ...node_tree import changes, convert, refresh
from ...node_tree.nodes import socket_named
from ...node_tree.results import ownership
from ...node_tree.solid_parts import parts_of, selected_part
from ...node_tree.tree import active_tree, tree_of
from ..base import OnTree, hidden_text

TOOL = "pliant.parts_tool"


class OnPart(OnTree):
    """A mix-in for operators that act on one part."""

    tree_kind = "solid"

    __annotations__ = {"part": hidden_text("The part's node; the selected one if empty")}

    @classmethod
    def obstacle(cls, context: Any) -> str:
        return super().obstacle(context) or ("" if selected_part(active_tree(context)) else "select a part")

    def chosen_part(self: Any, context: Any) -> Any:
        tree = self.chosen_tree(context, editing=True)
        if self.part and self.part not in parts_of(tree):
            raise PliantError(f"'{tree.name}' has no part named '{self.part}'")
        if (node := tree.nodes[self.part] if self.part else selected_part(tree)) is None:
            raise PliantError("select a part first")
        return node


def active_solid(context: Any) -> Any:
    """The active object, if it is a solid and is selected."""
    obj = context.view_layer.objects.active
    return obj if getattr(tree_of(obj), "kind", "") == "solid" and obj.select_get() else None


def object_of(context: Any, tree: Any) -> Any:
    """The active one if it follows the tree, or else the first that does."""
    return next(
        (obj for obj in (context.view_layer.objects.active, *context.scene.objects) if tree_of(obj) == tree), None
    )


def to_world(context: Any, tree: Any) -> Array:
    return ownership.to_world(obj) if (obj := object_of(context, tree)) else np.eye(4)


@contextmanager
def rewiring(tree: Any) -> Iterator[Graph]:
    """The tree takes on what is done to the graph, unless that raises."""
    before = convert.graph_of(tree)
    yield (after := before.copy())
    convert.rewire(tree, before, after)


def show(tree: Any) -> None:
    """At once as a draft, and in full when edits pause."""
    changes.mark(tree)


class WorldPose(NamedTuple):
    """`outer` maps the space of a part's position to the world, and `own` maps the part's space to that."""

    outer: Array
    own: Array
    box: Array

    @property
    def centre(self) -> Array:
        return np.asarray((self.outer @ self.own)[:3, 3])

    @property
    def axes(self) -> Array:
        """The part's own, as rows of unit length."""
        axes = (self.outer @ self.own)[:3, :3].T
        return np.asarray(axes / np.maximum(np.linalg.norm(axes, axis=1, keepdims=True), 1e-300))


def world_pose(node: Any, matrix: Array, drawn: refresh.Drawn | None) -> WorldPose | None:
    """None for a node with no position. `matrix` leads from the solid's space to the world."""
    from ...engine.implicit.part_geometry import pose_of

    if not drawn or (pose := pose_of(*drawn, node.name)) is None:
        return None
    turn = Euler([socket_named(node.inputs, key).default_value for key in ROTATION])
    own = np.array(Matrix.LocRotScale(None, turn, None))
    own[:3, 3] = pose.position
    return WorldPose(matrix @ pose.outer, own, pose.box)


def placement_at(position: Any, turn: Any) -> dict[str, float]:
    return dict(zip((*POSITION, *ROTATION), (*map(float, position), *np.degrees(turn).round(4).tolist()), strict=True))


def shown_length(scene: Any, length: float) -> str:
    units = scene.unit_settings
    if units.system == "NONE":
        return f"{length:.4g}"
    return str(bpy.utils.units.to_string(units.system, "LENGTH", length * units.scale_length, precision=3))
