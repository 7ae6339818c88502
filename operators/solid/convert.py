"""Object > Convert > Solid: traces a mesh in a worker, and adds the solid only when that has finished."""

from typing import Any

import bpy
import numpy as np
from mathutils import Matrix

from ...engine.base.errors import PliantError
from ...engine.graph.json_format import from_json
from ...engine.trace.task import TraceSettings, mesh_verdict, trace_mesh_in_memory
from ...node_tree import changes, convert
from ...node_tree.results.scene import uncover
from ...node_tree.solid_sources import SURFACE_TYPES
from ...node_tree.solid_targets import note_verdict, target_request
from ..add import put_in_scene
from ..base import hidden_text
from ..job import InWorker, Request
from ..properties import arguments_of, properties_for


def add_traced(operator: Any, context: Any, result: dict[str, Any], name: str, where: Matrix | None) -> Any:
    """Gives the new tree. `where` is the original's place, if it is in the scene."""
    tree = convert.new_tree(from_json(result["graph"]), f"{name} Solid")
    obj = put_in_scene(context, tree, where or Matrix(), operator.options.is_invoke)
    note_verdict(tree, obj, result, np.array(obj.matrix_world))
    if where is None or result["quality"] == "poor":
        uncover(context, obj)
    verdict = mesh_verdict(result)
    operator.conclude(verdict[0].upper() + verdict[1:], result["warnings"])
    return tree


class ConvertToSolid(InWorker):
    """Trace the active mesh into a small tree of editable parts. The original is kept, and hidden"""

    bl_idname = "pliant.convert_to_solid"
    bl_label = "Convert to Solid"
    stage = "solid"

    __annotations__ = {
        "source": hidden_text("The object's name; the active one if empty"),
        **properties_for(TraceSettings, {"SKIP_SAVE"}, without=["colours"]),
    }

    @classmethod
    def obstacle(cls, context: Any) -> str:
        if getattr(context.view_layer.objects.active, "type", "") not in SURFACE_TYPES:
            return "select a mesh"
        return "" if context.mode == "OBJECT" else "go to Object Mode"

    def prepare(self, context: Any) -> Request:
        obj = bpy.data.objects.get(self.source) if self.source else context.view_layer.objects.active
        if obj is None or obj.type not in SURFACE_TYPES:
            raise PliantError(f"no mesh is named '{self.source}'" if self.source else "select a mesh to convert first")
        if context.mode != "OBJECT":
            raise PliantError("leave Edit Mode, or any other, to convert a mesh")
        context.view_layer.update()
        # The solid's numbers are then the lengths that the object shows.
        self._where = Matrix.LocRotScale(*obj.matrix_world.decompose()[:2], None)
        self._uid, self._name = obj.session_uid, obj.name
        options = TraceSettings(**arguments_of(TraceSettings, self, context.scene.pliant_trace))
        return trace_mesh_in_memory, target_request(obj, np.array(self._where.inverted())) | {"options": options}

    def apply(self, context: Any, result: dict[str, Any]) -> None:
        tree = add_traced(self, context, result, self._name, self._where)
        if original := next((obj for obj in context.view_layer.objects if obj.session_uid == self._uid), None):
            with changes.unmarked():
                tree.target_object = original
            # A poor result stands beside the original, and any other takes its place.
            original.hide_set(result["quality"] != "poor")
