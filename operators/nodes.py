"""Small operators for working on a tree."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import bpy

from ..engine.base.errors import PliantError
from ..node_tree import refresh, trust
from ..node_tree.results.patterns import give_image
from .base import OnTree, Reporting, hidden_text, node_with


class Refresh(OnTree, Reporting):
    """Read the tree's scripts and curves again, and bring its results up to date now"""

    bl_idname = "pliant.refresh"
    bl_label = "Refresh Tree"
    bl_options = {"UNDO"}

    def run(self, context: Any) -> None:
        tree = self.chosen_tree(context)
        trust.forget()
        give_image(tree)
        refresh.refresh(tree)
        if tree.error:
            raise PliantError(tree.error)


class EditScript(OnTree, Reporting):
    """Put the node's script in a text that the Text Editor can change"""

    bl_idname = "pliant.edit_script"
    bl_label = "Edit Script"
    bl_options = {"UNDO"}

    __annotations__ = {"node": hidden_text("The Script node's name; the first one if empty")}

    def run(self, context: Any) -> None:
        node = node_with(self.chosen_tree(context, editing=True), "source", self.node, "Script")
        text = bpy.data.texts.new("pattern.py")
        text.from_string(node.source)
        node.text = text
        self.report({"INFO"}, f"Open '{text.name}' in the Text Editor")


class _SplitsArea(OnTree):
    @classmethod
    def poll(cls, context: Any) -> bool:
        return context.area is not None


class ShowEditor(_SplitsArea, Reporting):
    """Show the tree's nodes below the viewport"""

    bl_idname = "pliant.show_editor"
    bl_label = "Edit Nodes"

    def run(self, context: Any) -> None:
        tree = self.chosen_tree(context)
        show_beside(
            context,
            "NODE_EDITOR",
            tree.bl_idname,
            lambda space: setattr(space, "node_tree", tree),
            bpy.ops.node.view_all,
            with_tab=True,
        )


class ShowComparison(_SplitsArea, Reporting):
    """Show the last fit's before, target and after in an image editor"""

    bl_idname = "pliant.show_comparison"
    bl_label = "Compare"

    def run(self, context: Any) -> None:
        image = self.chosen_tree(context).comparison
        if image is None:
            raise PliantError("this tree has not been fitted yet")
        show_beside(
            context,
            "IMAGE_EDITOR",
            "IMAGE_EDITOR",
            lambda space: setattr(space, "image", image),
            partial(bpy.ops.image.view_all, fit_view=True),
        )


def show_beside(
    context: Any,
    area_type: str,
    ui_type: str,
    fill: Callable[[Any], None],
    frame: Callable[[], Any],
    with_tab: bool = False,
) -> None:
    """In an editor of that kind, split off from this area if the screen has none."""
    screen = context.screen
    area = next((area for area in screen.areas if area.type == area_type and area.ui_type == ui_type), None)
    if area is None:
        before = set(screen.areas)
        bpy.ops.screen.area_split(direction="HORIZONTAL", factor=0.4)
        area = next((area for area in screen.areas if area not in before), None)
        if area is None:
            raise PliantError("there is no room to split this area")
        area.ui_type = ui_type
    fill(area.spaces.active)
    if with_tab:
        open_tab(area)
    _once_drawn(area, frame)


def open_tab(area: Any) -> None:
    """The sidebar, on Pliant's tab."""

    def choose() -> None:
        with suppress(TypeError, AttributeError):  # It has no tabs if it is too small to be drawn.
            next(own for own in bpy.context.area.regions if own.type == "UI").active_panel_category = "Pliant"
            bpy.context.area.tag_redraw()

    area.spaces.active.show_region_ui = True
    _once_drawn(area, choose)


def _once_drawn(area: Any, action: Callable[[], Any]) -> None:
    address, area_type = area.as_pointer(), area.type

    def act() -> None:
        for window in bpy.context.window_manager.windows:
            for area in window.screen.areas:
                if area.as_pointer() == address and area.type == area_type:
                    with (
                        bpy.context.temp_override(window=window, area=area, region=area.regions[-1]),
                        suppress(RuntimeError),
                    ):
                        action()

    bpy.app.timers.register(act, first_interval=0.2)


CLASSES = (Refresh, EditScript, ShowEditor, ShowComparison)
