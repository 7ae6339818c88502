"""What the operators share."""

import time
from collections.abc import Generator
from contextlib import nullcontext, suppress
from typing import Any

import bpy
from bpy.props import BoolProperty, StringProperty

from ..engine.base.errors import PliantError
from ..node_tree import changes, warm_up
from ..node_tree.tree import active_tree
from .properties import ARGUMENT, RELATIVE

POLL_SECONDS = 0.05
_STEP_SECONDS = 0.06
# A layout sets this member of the context, to have its buttons greyed out when they cannot run.
CHECKED = "pliant_checked"

Steps = Generator[None, None, None]


def hidden_text(description: str) -> Any:
    return StringProperty(description=description, options=ARGUMENT)


def file_filter(glob: str, confirms_overwrite: bool = False) -> dict[str, Any]:
    """The properties that Blender's file browser looks for."""
    confirm = {"check_existing": BoolProperty(default=True, options={"HIDDEN"})} if confirms_overwrite else {}
    return {"filter_glob": StringProperty(default=glob, options={"HIDDEN"}), **confirm}


def picture_filter(glob: str = "*.svg") -> dict[str, Any]:
    """Blender does not count SVG files as images."""
    flags = {"HIDDEN", "SKIP_SAVE"}
    shown = {key: BoolProperty(default=True, options=flags) for key in ("filter_image", "filter_folder")}
    return shown | {"filter_glob": StringProperty(default=glob, options=flags)}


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


def lasting_window(context: Any) -> Any:
    """Closing the preferences or a file browser would end what runs in its window."""
    return context.window_manager.windows[0] if context.screen.is_temporary else context.window


class Reporting(bpy.types.Operator):
    """Bad input becomes a message, and cancels. From a click it waits for the engine, with the window still in use."""

    # The stage of `warm_up` that it needs.
    stage = _awaited = ""
    _steps: Steps | None = None

    @classmethod
    def obstacle(cls, context: Any) -> str:
        """Why it cannot run with no arguments."""
        return ""

    @classmethod
    def poll(cls, context: Any) -> bool:
        """A script's arguments may supply what the context lacks, so only buttons are checked."""
        if getattr(context, CHECKED, None) and (reason := cls.obstacle(context)):
            cls.poll_message_set(reason[0].upper() + reason[1:])
            return False
        return True

    def needed_stage(self, context: Any) -> str:
        return self.stage

    def selection(self, context: Any) -> Any:
        """What it will act on. It is refused if that changes while it waits."""
        objects = context.view_layer.objects
        return context.mode, [obj and obj.session_uid for obj in (objects.active, *objects.selected)]

    def preparing(self, context: Any) -> Steps:
        """Slow work that a click does before `run`, in short steps. `context` holds until the first yield."""
        yield from ()

    def run(self, context: Any) -> set[str] | None:
        raise NotImplementedError

    def execute(self, context: Any) -> set[str]:
        try:
            if self.options.is_invoke and self.waits(context):
                return {"RUNNING_MODAL"}
            return self.run(context) or {"FINISHED"}
        except PliantError as error:
            return self.refuse(error)

    def waits(self, context: Any) -> bool:
        """If the engine is not ready, or there are steps left, this becomes modal, and `proceed` follows."""
        if bpy.app.background or self.options.is_repeat or getattr(self, "_timer", None):
            return False
        self._steps = None
        if warm_up.is_ready(stage := self.needed_stage(context)) and self._is_prepared(context):
            return False
        self._awaited = stage
        self.listen(context)
        return True

    def _is_prepared(self, context: Any) -> bool:
        if not self._steps:
            self._steps, self._reloads = self.preparing(context), changes.reloads
        end = time.perf_counter() + _STEP_SECONDS
        with suppress(ReferenceError), changes.unmarked():
            if self._reloads == changes.reloads:
                return not any(time.perf_counter() > end for _ in self._steps)
        raise PliantError(f"the file changed meanwhile; choose {self.bl_label} again")

    def listen(self, context: Any) -> None:
        """Makes it modal, with a timer."""
        self._selection = self.selection(context)
        window = lasting_window(context)
        with nullcontext() if window == context.window else context.temp_override(window=window):
            self._timer = context.window_manager.event_timer_add(POLL_SECONDS, window=window)
            context.window_manager.modal_handler_add(self)

    def proceed(self, context: Any) -> set[str]:
        return self.execute(context)

    def modal(self, context: Any, event: Any) -> set[str]:
        if event.type == "ESC" and event.value == "PRESS":
            self.cancel(context)
            return {"CANCELLED"}
        if not warm_up.is_ready(self._awaited):
            context.workspace.status_text_set(f"{warm_up.note()}. {self.bl_label} will follow. Esc: Cancel")
            return {"PASS_THROUGH"}
        if event.type != "TIMER":
            return {"PASS_THROUGH"}
        try:
            if self.selection(context) != self._selection:
                raise PliantError(f"the selection changed meanwhile; choose {self.bl_label} again")
            if not self._is_prepared(context):
                context.workspace.status_text_set(f"{self.bl_label}: Preparing. Esc: Cancel")
                return {"PASS_THROUGH"}
        except PliantError as error:
            self.cancel(context)
            return self.refuse(error)
        self._awaited = ""
        if "RUNNING_MODAL" not in (outcome := self.proceed(context)):
            self.cancel(context)
        return outcome

    def cancel(self, context: Any) -> None:
        if self._steps:
            self._steps.close()
        if getattr(self, "_timer", None):
            context.window_manager.event_timer_remove(self._timer)
            self._timer = None
        if context.workspace:
            context.workspace.status_text_set(None)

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

    @classmethod
    def obstacle(cls, context: Any) -> str:
        tree = active_tree(context)
        return "" if tree and cls.tree_kind in ("", tree.kind) else f"select a {cls.tree_kind or 'pattern or solid'}"

    def needed_stage(self: Any, context: Any) -> str:
        tree = bpy.data.node_groups.get(self.tree) if self.tree else active_tree(context)
        return str(self.stage or getattr(tree, "kind", ""))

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
