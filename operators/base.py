"""What the operators share."""

from typing import Any

import bpy
from bpy.props import BoolProperty, StringProperty

from ..engine.base.errors import PliantError
from ..node_tree import changes
from ..node_tree.tree import active_tree
from .properties import ARGUMENT, RELATIVE


def hidden_text(description: str) -> Any:
    return StringProperty(description=description, options=ARGUMENT)


def file_filter(glob: str, confirms_overwrite: bool = False) -> dict[str, Any]:
    """The properties that Blender's file browser looks for."""
    confirm = {"check_existing": BoolProperty(default=True, options={"HIDDEN"})} if confirms_overwrite else {}
    return {"filter_glob": StringProperty(default=glob, options={"HIDDEN"}), **confirm}


def select_only(context: Any, obj: Any) -> None:
    for other in context.selected_objects:
        other.select_set(False)
    obj.select_set(True)
    context.view_layer.objects.active = obj


def node_with(tree: Any, setting: str, name: str, label: str) -> Any:
    """The named node, or the first, among those that have the setting."""
    for node in tree.nodes:
        if hasattr(node, setting) and name in ("", node.name):
            return node
    raise PliantError(f"'{tree.name}' has no {label} node" + (f" named '{name}'" if name else ""))


def hand_over(operator: Any, **arguments: Any) -> None:
    """A file browser can only execute its operator, which would block; so that one starts another with this."""
    try:
        operator("INVOKE_DEFAULT", True, **arguments)
    except RuntimeError as error:  # How one operator hears of another's refusal.
        raise PliantError(str(error).removeprefix("Error: ").strip()) from None


class Reporting(bpy.types.Operator):
    """Bad input becomes a message, and cancels."""

    def run(self, context: Any) -> set[str] | None:
        raise NotImplementedError

    def execute(self, context: Any) -> set[str]:
        try:
            return self.run(context) or {"FINISHED"}
        except PliantError as error:
            return self.refuse(error)

    def conclude(self, verdict: str, warnings: list[str]) -> None:
        self.report({"INFO"}, verdict)
        for warning in warnings:
            self.report({"WARNING"}, warning)

    def refuse(self, error: PliantError) -> set[str]:
        self.report({"ERROR"}, str(error))
        return {"CANCELLED"}


class OnTree:
    """A mix-in for operators that act on one tree, of any kind unless `tree_kind` names one."""

    tree_kind = ""

    __annotations__ = {"tree": hidden_text("The tree's name; the active one if empty")}

    def chosen_tree(self: Any, context: Any, editing: bool = False) -> Any:
        tree = next((t for t in changes.trees() if t.name == self.tree), None) if self.tree else active_tree(context)
        if tree is None:
            wanted = self.tree_kind or "pattern or solid"
            raise PliantError(
                f"no {wanted} tree is named '{self.tree}'" if self.tree else f"select a {wanted}, or add one first"
            )
        if self.tree_kind not in ("", tree.kind):
            raise PliantError(f"'{tree.name}' is a {tree.kind}, and this works on a {self.tree_kind}")
        if editing and tree.library:
            raise PliantError(f"'{tree.name}' is linked from another file; make it local to change it")
        return tree


class Browsing:
    """A mix-in for operators that ask for a file."""

    __annotations__ = {
        "filepath": StringProperty(name="File Path", subtype="FILE_PATH", options={"SKIP_SAVE", *RELATIVE})
    }

    def invoke(self: Any, context: Any, _event: Any) -> set[str]:
        try:
            # The file browser has another context, in which the tree would not be found.
            if isinstance(self, OnTree):
                self.tree = self.chosen_tree(context).name
        except PliantError as error:
            return set(self.refuse(error))
        if hasattr(self, "suffix") and not self.filepath:
            self.filepath = bpy.path.clean_name(self.tree) + self.suffix()
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def path(self: Any) -> str:
        if not self.filepath:
            raise PliantError("no file was chosen")
        return str(bpy.path.abspath(self.filepath))
