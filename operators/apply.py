"""Putting patterns and textures on the user's objects."""

from typing import Any

import bpy
from bpy.props import BoolProperty, EnumProperty, FloatProperty

from ..engine.base.errors import PliantError
from ..node_tree import changes, convert, placement, refresh
from ..node_tree.results import applying, textures
from ..node_tree.results.map_images import Texture
from ..node_tree.tree import active_tree
from .base import OnTree, Reporting, Steps, hidden_text
from .job import InWorker
from .properties import ARGUMENT, is_given

ON_SELECTION = {
    "on_selection": BoolProperty(
        description="Put the result on the selected meshes, if there are any", options=ARGUMENT
    )
}


def report_on(operator: Any, context: Any, outcome: applying.Outcome) -> None:
    textures.reveal_materials(context)
    for note in outcome.notes:
        operator.report({"WARNING"}, note)


class Apply(OnTree, Reporting):
    """Put the pattern or the texture on the selected objects, or in Edit Mode on the selected faces"""

    bl_idname = "pliant.apply"
    bl_label = "Apply to Selected"
    bl_options = {"UNDO"}
    tree_kind, stage = "pattern", "picture"

    __annotations__ = {
        "image": hidden_text("An image's name, to apply that texture in place of a tree"),
        "output": EnumProperty(name="Output", items=placement.OUTPUTS, options=ARGUMENT),
        "projection": EnumProperty(
            name="Projection",
            items=[*placement.PROJECTIONS, ("AUTO", "Automatic", "Whichever suits each object")],
            default="AUTO",
            options=ARGUMENT,
        ),
        "size": FloatProperty(
            name="Size", description=placement.SIZE_HELP, unit="LENGTH", min=0, max=1e6, options=ARGUMENT
        ),
        "blend": FloatProperty(
            name="Blend", description=placement.BLEND_HELP, default=placement.BLEND, min=0, max=1, options=ARGUMENT
        ),
    }

    @classmethod
    def obstacle(cls, context: Any) -> str:
        return "" if applying.selected_surfaces(context) else "select the objects to put it on"

    def preparing(self, context: Any) -> Steps:
        if not self.image and self.output != "NODES":
            yield from refresh.preparing(self._tree(context), on_surfaces=True)

    def run(self, context: Any) -> None:
        names = "output", "projection", "size", "blend"
        choices = applying.Choices(**{name: getattr(self, name) for name in names if is_given(self, name)})
        objects = applying.selected_surfaces(context)
        if not self.image:
            outcome = applying.apply_tree(context, objects, self._tree(context), choices, self.options.is_invoke)
        elif (image := bpy.data.images.get(self.image)) is None:
            raise PliantError(f"no image is named '{self.image}'")
        elif choices.output == "NODES":
            raise PliantError("only a pattern can become nodes; trace the picture first")
        else:
            outcome = applying.apply_image(context, objects, image, choices)
        report_on(self, context, outcome)

    def _tree(self: Any, context: Any) -> Any:
        """With no name and none active, that of a selected pattern."""
        if not self.tree and getattr(active_tree(context), "kind", "") != "pattern":
            curves = (obj.data for obj in context.view_layer.objects.selected if obj.type == "CURVE")
            self.tree = next((curve.pliant_tree.name for curve in curves if curve.pliant_tree), "")
        return self.chosen_tree(context, editing=True)


class ApplyingJob(InWorker):
    """A job whose result can go on the meshes that were selected when it began."""

    __annotations__ = dict(ON_SELECTION)

    def _start(self, context: Any, previews: bool) -> Any:
        chosen = applying.selected_surfaces(context, meshes_only=True) if self.on_selection else []
        self._chosen = {obj.session_uid for obj in chosen}
        return super()._start(context, previews)

    def _objects(self, context: Any) -> list[Any]:
        return [obj for obj in context.view_layer.objects if obj.session_uid in self._chosen]

    def put_tree(self, context: Any, tree: Any) -> bool:
        """False if there is nothing to put it on, or it cannot go there."""
        if not (objects := self._objects(context)):
            return False
        try:
            report_on(self, context, applying.apply_tree(context, objects, tree, may_wait=self.options.is_invoke))
        except PliantError as error:
            self.report({"WARNING"}, f"It could not be applied: {error}")
            return False
        return True

    def put_texture(self, context: Any, name: str, texture: Texture, repeats: bool, depth: float = 0.01) -> Any:
        """On the meshes, or else on a new plane, which is returned."""
        if objects := self._objects(context):
            try:
                report_on(self, context, applying.apply_texture(context, objects, name, texture, repeats, depth))
                return None
            except PliantError as error:
                self.report({"WARNING"}, f"It could not be applied: {error}")
        return applying.add_textured_plane(context, name, texture, repeats, depth)


class AddFinish(OnTree, Reporting):
    """Give the pattern's shapes relief and gloss, with a Finish node before its Output"""

    bl_idname = "pliant.add_finish"
    bl_label = "Add Relief"
    bl_options = {"UNDO"}
    tree_kind = "pattern"

    def run(self, context: Any) -> None:
        from ..node_tree.nodes import node_type, socket_named

        tree = self.chosen_tree(context, editing=True)
        output = tree.nodes[convert.graph_of(tree).output()]
        if not (into := socket_named(output.inputs, "pattern")).is_linked:
            raise PliantError("nothing is linked to the Output node")
        with changes.unmarked():
            node = tree.nodes.new(node_type("finish"))
            node.parent, node.location, node.select = output.parent, output.location, False
            output.location.x += node.width + 60
            for key, value in _STARTING_FINISH.items():
                socket_named(node.inputs, key).default_value = value
            tree.links.new(into.links[0].from_socket, socket_named(node.inputs, "pattern"))
            tree.links.new(node.outputs[0], into)
        refresh.refresh(tree)


_STARTING_FINISH = {"height": 0.002, "edge": 0.004, "rise": 0.0005, "roughness": 0.25}


class BakeForExport(Reporting):
    """Turn the applied materials into plain ones, with a UV map that holds the projection, as glTF and FBX need"""

    bl_idname = "pliant.bake_for_export"
    bl_label = "Bake for Export"
    bl_options = {"UNDO"}

    @classmethod
    def obstacle(cls, context: Any) -> str:
        return "" if context.mode == "OBJECT" else "go to Object Mode"

    def run(self, context: Any) -> None:
        from ..node_tree.results.exporting import baked_copy

        if context.mode != "OBJECT":
            raise PliantError("leave Edit Mode first")
        if not (copies := [c for obj in applying.selected_surfaces(context) if (c := baked_copy(context, obj))]):
            raise PliantError("select an object that has a pattern or a texture applied")
        for obj in context.view_layer.objects.selected[:]:
            obj.select_set(False)
        for copy in copies:
            copy.select_set(True)
        context.view_layer.objects.active = copies[0]
        self.report({"INFO"}, "The copies are selected, for an export of Selected Objects; the originals are unchanged")


class GeometryNodes(OnTree, Reporting):
    """Add a copy of the solid that is made by Blender's own Geometry Nodes, with its parameters as inputs"""

    bl_idname = "pliant.geometry_nodes"
    bl_label = "Copy as Geometry Nodes"
    bl_options = {"UNDO"}
    tree_kind = "solid"

    def run(self, context: Any) -> None:
        from ..node_tree.results.geometry_nodes import add_as_nodes

        add_as_nodes(context, self.chosen_tree(context))


CLASSES = (Apply, AddFinish, BakeForExport, GeometryNodes)
