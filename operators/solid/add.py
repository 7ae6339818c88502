"""Adding parts, modifiers and relief to a solid."""

import math
from pathlib import Path
from typing import Any

import bpy
import numpy as np
from bpy.props import BoolProperty, EnumProperty, FloatProperty, FloatVectorProperty, StringProperty
from mathutils import Matrix, Vector

from ...engine.base.arrays import Array
from ...engine.base.errors import PliantError
from ...engine.graph import kinds
from ...engine.graph.declaration import DECLARATIONS
from ...engine.implicit import parts
from ...engine.implicit.nodes.placement import POSITION
from ...node_tree import changes, convert, refresh, warm_up
from ...node_tree.results.scene import uncover
from ...node_tree.solid_parts import select_part, selected_part
from ...node_tree.tree import tree_of
from ...node_tree.wording import caption_of, spelled
from ..add import put_in_scene
from ..base import Browsing, OnTree, Reporting, file_filter, hidden_text, node_with, select_only
from ..drag.select import mouse_of
from ..drag.solid_viewport import SolidViewport
from .base import TOOL, active_solid, placement_at, rewiring, show, to_world


def _items(types: str) -> list[tuple[str, str, str]]:
    declared = (DECLARATIONS[name] for name in types.split())
    return [(own.type, own.label, spelled(own.description).removesuffix(".")) for own in declared]


SHAPES = _items("box sphere cylinder cone capsule torus prism ellipsoid tube")
OPERATIONS = [
    ("union", "Add", "Merge it with the solid", "SELECT_EXTEND", 0),
    ("difference", "Cut", "Remove it from the solid", "SELECT_SUBTRACT", 1),
    ("intersection", "Intersect", "Keep only what is inside it", "SELECT_INTERSECT", 2),
]
_NEW = "new", "New Solid", "Start another solid with it", "ADD", 3
_BLENDS = [("hard", "Sharp", ""), ("smooth", "Round", ""), ("chamfer", "Chamfer", "")]
MODIFIERS = _items("shell offset gyroid twist bend taper displace solid_mirror linear_repeat grid_repeat radial_repeat")
# A new part's size, as a share of the solid's, and its blend's, as a share of its own.
_PART_SHARE, _BLEND_SHARE = 0.3, 0.25
# Canvas units round a cylinder, and the relief's depth as a share of the solid's size.
_CANVASES_ROUND, _DEPTH_SHARE = 2.5, 0.012
_FORGOTTEN = {"SKIP_SAVE"}

SETTINGS = {
    "pliant_shape": EnumProperty(name="Shape", description="What Ctrl-click adds", items=SHAPES, default="cylinder"),
    "pliant_on_surface": BoolProperty(
        name="Place on Surface", description="Click on the solid to place a new part, instead of using the 3D cursor"
    ),
}


def _rounded(length: float) -> float:
    return float(f"{length:.1g}")


def _box_of(tree: Any) -> Array:
    """A unit cube for a tree that has no size yet."""
    try:
        solid, values = refresh.last_drawn(tree) or refresh.compiled(tree)
        return np.asarray(solid.at(values, draft=True).box)
    except PliantError:
        return np.array([[-0.5] * 3, [0.5] * 3])


def _use_tool(context: Any) -> None:
    if context.area and context.area.type == "VIEW_3D" and not bpy.app.background:
        bpy.ops.wm.tool_set_by_id(name=TOOL)


class _AddsPart(Reporting):
    bl_options = {"REGISTER", "UNDO"}
    stage = "solid"

    __annotations__ = {
        "operation": EnumProperty(name="Operation", items=[*OPERATIONS, _NEW], options=_FORGOTTEN),
        "blend": EnumProperty(name="Blend", description="What is made where it meets the solid", items=_BLENDS),
    }

    def solid(self, context: Any) -> Any:
        """None if a new one is to be made."""
        obj = active_solid(context) if self.operation != "new" else None
        if obj is None and self.operation in ("difference", "intersection"):
            raise PliantError("select the solid to cut first")
        if obj and tree_of(obj).library:
            raise PliantError(f"'{tree_of(obj).name}' is linked from another file; make it local to change it")
        return obj

    def put(self, context: Any, shape: str, size: float, where: Matrix, pointers: dict[str, Any], **given: Any) -> None:
        """`size` and `where` are in the world."""
        if obj := self.solid(context):
            tree = tree_of(obj)
            position, turn, scales = (Matrix(np.linalg.pinv(to_world(context, tree)).tolist()) @ where).decompose()
            scale = round(float(np.abs(scales).mean()), 6)
            given |= placement_at(position, turn.to_euler()) | {"scale": scale}
            join = parts.sized_node(
                f"solid_{self.operation}", size * scale, join=self.blend, radius=_BLEND_SHARE * size * scale
            )
            with rewiring(tree) as graph:
                name = parts.add_part(graph, parts.sized_node(shape, size * scale, **given), join)
        else:
            name = DECLARATIONS[shape].label
            tree = convert.new_tree(parts.solid_of(parts.sized_node(shape, size, **given)), "Solid")
        with changes.unmarked():
            for key, source in pointers.items():
                setattr(tree.nodes[name], key, source)
        if obj:
            select_only(context, obj)
            show(tree)
        else:
            put_in_scene(context, tree, where)
        select_part(tree, name)
        _use_tool(context)


class AddPart(_AddsPart):
    """Add a shape to the selected solid, cut it out, or start a new solid with it"""

    bl_idname = "pliant.add_part"
    bl_label = "Add Part"

    __annotations__ = {
        "shape": EnumProperty(name="Shape", items=SHAPES, options=_FORGOTTEN),
        "size": FloatProperty(
            name="Size", description="0 suits it to the solid", min=0, unit="LENGTH", options=_FORGOTTEN
        ),
        "location": FloatVectorProperty(
            name="Location",
            description="In the world; the 3D cursor by default",
            subtype="TRANSLATION",
            options=_FORGOTTEN,
        ),
        "rotation": FloatVectorProperty(name="Rotation", subtype="EULER", options=_FORGOTTEN),
        "under_mouse": BoolProperty(description="On the surface under the mouse", options={"HIDDEN", "SKIP_SAVE"}),
    }

    def invoke(self: Any, context: Any, event: Any) -> set[str]:
        in_view = bool(context.region_data) and context.region.type == "WINDOW" and warm_up.is_ready(self.stage)
        if self.under_mouse and in_view:
            self.shape = self.shape if self.properties.is_property_set("shape") else context.window_manager.pliant_shape
            return self._at_mouse(context, event)
        if self.operation != "new" and active_solid(context):
            if context.window_manager.pliant_on_surface and in_view:
                context.window.cursor_modal_set("CROSSHAIR")
                context.workspace.status_text_set("Click on the solid: Place    Esc: Cancel")
                context.window_manager.modal_handler_add(self)
                return {"RUNNING_MODAL"}
        elif not self.size and context.region_data:
            self.size = 10 ** round(math.log10(max(context.region_data.view_distance, 1e-4) / 10))
        return self.execute(context)

    def modal(self, context: Any, event: Any) -> set[str]:
        if self._awaited:
            return super().modal(context, event)
        if event.value != "PRESS" or event.type not in ("LEFTMOUSE", "RIGHTMOUSE", "ESC"):
            return {"PASS_THROUGH" if event.type.startswith(("MIDDLE", "WHEEL", "TRACKPAD")) else "RUNNING_MODAL"}
        self.cancel(context)
        return self._at_mouse(context, event) if event.type == "LEFTMOUSE" else {"CANCELLED"}

    def cancel(self, context: Any) -> None:
        context.window.cursor_modal_restore()
        super().cancel(context)

    def _at_mouse(self, context: Any, event: Any) -> set[str]:
        """Its centre goes on the surface, and its z axis along the normal."""
        try:
            obj = active_solid(context)
            if not obj or not (hit := SolidViewport(context, obj).surface_at(mouse_of(context, event))):
                raise PliantError("click on the surface of the selected solid")
        except PliantError as error:
            return self.refuse(error)
        self.location = hit[0].tolist()
        self.rotation = Vector((0, 0, 1)).rotation_difference(hit[1].round(5).tolist()).to_euler()
        return self.execute(context)

    def run(self: Any, context: Any) -> None:
        is_loose = not self.properties.is_property_set("location")
        if is_loose:
            self.location = context.scene.cursor.location
        is_loose &= not self.solid(context)
        if not self.size:
            obj = self.solid(context)
            scale = np.linalg.norm(to_world(context, tree_of(obj))[:3, :3], axis=0) if obj else 1
            share = 3 * _PART_SHARE if self.operation == "intersection" else _PART_SHARE
            self.size = _rounded(share * float((np.ptp(_box_of(tree_of(obj)), axis=0) * scale).max())) if obj else 1.0
        given = {}
        if self.shape == "tube":
            from ...engine.implicit.nodes.sources import arch

            given["path"] = arch(self.size)
        where = Matrix.LocRotScale(self.location, self.rotation, None)
        self.put(context, self.shape, float(f"{self.size:.6g}"), where, {}, **given)
        if is_loose:
            uncover(context, obj := context.view_layer.objects.active)
            self.location = obj.location


class AddObjectPart(_AddsPart):
    """Use a selected object as a part of the active solid, or as a new solid. A bare curve becomes a tube"""

    bl_idname = "pliant.add_object_part"
    bl_label = "Add Object as Part"

    __annotations__ = {"source": hidden_text("The object's name; the selected one if empty")}

    @classmethod
    def obstacle(cls, context: Any) -> str:
        has_other = any(obj != active_solid(context) for obj in context.selected_objects)
        return "" if has_other else "select an object, and then Shift-select the solid"

    def run(self, context: Any) -> None:
        from ...engine.implicit.operand import operand_of
        from ...node_tree.solid_sources import mesh_of_object, path_of_object

        solid = self.solid(context)
        named = (
            [obj for obj in context.scene.objects if obj.name == self.source]
            if self.source
            else context.selected_objects
        )
        if not (others := [obj for obj in named if not solid or tree_of(obj) != tree_of(solid)]):
            raise PliantError(
                f"no other object is named '{self.source}'"
                if self.source
                else "select an object, and then Shift-select the solid"
            )
        obj = context.view_layer.objects.active if context.view_layer.objects.active in others else others[0]
        position, turn, _ = obj.matrix_world.decompose()
        where, size = Matrix.LocRotScale(position, turn, None), _rounded(max(obj.dimensions)) or 1.0
        curve = obj.data if obj.type == "CURVE" else None
        if curve and not (curve.bevel_depth or curve.extrude or curve.bevel_object):
            self.put(context, "tube", size / 2, where, {"curve": obj}, path=path_of_object(obj))
        else:
            operand_of(text := mesh_of_object(obj))  # So that a flat one is refused before it is in the tree.
            self.put(context, "mesh_operand", size, where, {"object": obj}, mesh=text)
            obj.display_type, obj.hide_render = "BOUNDS", True


class AddFilePart(Browsing, _AddsPart):
    """Use an STL, OBJ or PLY file as a part of the selected solid, or as a new solid"""

    bl_idname = "pliant.add_file_part"
    bl_label = "Add Mesh File"

    __annotations__ = file_filter("*.stl;*.obj;*.ply") | {
        "millimetres": BoolProperty(name="In Millimeters", description="The file's numbers are millimeters")
    }

    def run(self, context: Any) -> None:
        from ...engine.geometry.mesh_text import mesh_from_text, mesh_to_text, read_mesh
        from ...engine.implicit.operand import operand_of

        vertices, triangles = mesh_from_text(read_mesh(self.path()))
        vertices *= 1e-3 / context.scene.unit_settings.scale_length if self.millimetres else 1
        try:
            box = operand_of(text := mesh_to_text(vertices, triangles)).box
        except PliantError as error:
            raise PliantError(f"{Path(self.path()).name}: {error}") from None
        where = Matrix.Translation(context.scene.cursor.location)
        is_new = not self.solid(context)
        self.put(context, "mesh_operand", _rounded(float(np.ptp(box, axis=0).max())), where, {}, mesh=text)
        if is_new:
            uncover(context, context.view_layer.objects.active)


class LoadMesh(Browsing, OnTree, Reporting):
    """Take a Mesh node's triangles from an STL, OBJ or PLY file"""

    bl_idname = "pliant.load_mesh"
    bl_label = "Open Mesh"
    bl_options = {"UNDO"}
    tree_kind = "solid"

    __annotations__ = file_filter("*.stl;*.obj;*.ply") | {
        "node": hidden_text("The Mesh node's name; the first one if empty")
    }

    def run(self, context: Any) -> None:
        from ...engine.geometry.mesh_text import read_mesh

        tree = self.chosen_tree(context, editing=True)
        node, text = node_with(tree, "mesh", self.node, "Mesh"), read_mesh(self.path())
        with changes.unmarked():
            node.object, node.mesh = None, text
        refresh.refresh(tree)


class AddModifier(OnTree, Reporting):
    """Hollow, bend or repeat the solid, or its selected part"""

    bl_idname = "pliant.modify_solid"
    bl_label = "Modify Solid"
    bl_options = {"REGISTER", "UNDO"}
    tree_kind = "solid"

    __annotations__ = {
        "modifier": EnumProperty(name="Modifier", items=MODIFIERS),
        "only_part": BoolProperty(name="Only Selected Part", options=_FORGOTTEN),
    }

    def run(self, context: Any) -> None:
        tree = self.chosen_tree(context, editing=True)
        if self.only_part and not selected_part(tree):
            raise PliantError("select a part first")
        part, size = selected_part(tree).name if self.only_part else "", float(np.ptp(_box_of(tree), axis=0).max())
        size = _rounded(size * (_PART_SHARE if part else 1))
        # These are rates, for each unit of height.
        rates = {"twist": "angle", "bend": "angle", "taper": "amount"}
        node = parts.sized_node(self.modifier, size, **({"radius": 0} if part else {}))
        if key := rates.get(self.modifier):
            own = node.values[key]
            node.values[key] = type(own)(own.value / size, own.low / size, own.high / size, own.locked)
        with rewiring(tree) as graph:
            name = parts.add_modifier(graph, node, part)
        select_part(tree, name)
        show(tree)


def _choices(key: str) -> Any:
    spec = DECLARATIONS["emboss"].settings[key]
    return EnumProperty(
        name=caption_of(key),
        description=spelled(spec.description),
        items=[(c, caption_of(c), "") for c in spec.choices],
    )


class Emboss(OnTree, Reporting):
    """Raise or cut a repeating pattern on top of the solid, or round it"""

    bl_idname = "pliant.emboss"
    bl_label = "Emboss"
    bl_options = {"REGISTER", "UNDO"}
    tree_kind = "solid"

    __annotations__ = {
        "preset": EnumProperty(
            name="Pattern",
            items=[
                (name, caption_of(name), spelled(about).removesuffix("."))
                for name, about in kinds.preset_descriptions("pattern").items()
            ],
        ),
        "pattern": StringProperty(
            name="Or Tree",
            description="A pattern tree of this file, whose nodes are copied",
            search=lambda _operator, _context, _text: [
                tree.name for tree in changes.whole_trees() if tree.kind == "pattern"
            ],
            options=_FORGOTTEN,
        ),
        "projection": _choices("projection"),
        "relief": _choices("relief"),
    }

    def run(self, context: Any) -> None:
        tree = self.chosen_tree(context, editing=True)
        source = next((own for own in changes.whole_trees() if (own.name, own.kind) == (self.pattern, "pattern")), None)
        if self.pattern and not source:
            raise PliantError(f"no pattern tree is named '{self.pattern}'")
        solid, values = refresh.compiled(tree)
        low, high = box = solid.at(values, draft=True).bounds
        size, is_round, middle = float((high - low).max()), self.projection == "cylinder", box.mean(axis=0)
        # A handle widens the box along one axis, so a solid that stands on its own axis keeps that.
        reach = float(min(*-low[:2], *high[:2]))
        is_on_axis = reach > 0.4 * float((high - low)[:2].min())
        radius = reach if is_on_axis else float((high - low)[:2].min()) / 2
        middle[:2] *= not (is_round and is_on_axis)
        node = parts.sized_node(
            "emboss",
            size,
            projection=self.projection,
            relief=self.relief,
            depth=_rounded(_DEPTH_SHARE * size),
            size=float(f"{math.tau * radius / _CANVASES_ROUND if is_round else size:.2g}"),
            radius=float(f"{radius:.3g}"),
            **dict(zip(POSITION, middle.tolist(), strict=True)),
        )
        with rewiring(tree) as graph:
            name = parts.add_modifier(graph, node)
            names = parts.add_pattern(graph, name, convert.graph_of(source) if source else kinds.preset(self.preset))
        with changes.unmarked():
            for old, new in names.items():
                if hasattr(tree.nodes[new], "trusted"):
                    tree.nodes[new].trusted = source is not None and source.nodes[old].trusted
        select_part(tree, name)
        show(tree)


CLASSES = (AddPart, AddObjectPart, AddFilePart, LoadMesh, AddModifier, Emboss)
