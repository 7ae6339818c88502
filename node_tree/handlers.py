"""Keeps results right across loading, saving, undo, animation and rendering."""

import threading
from typing import Any

import bpy
from bpy.app.handlers import persistent

from ..engine.jobs import job
from . import animation, changes, interface, placement, refresh, trust
from .callbacks import stop_timer
from .results import applied, derived, images, map_images, ownership
from .results.patterns import hold_by_image
from .solid_sources import mark_followers


@persistent
def _before_load(*_: Any) -> None:
    job.cancel_all()
    refresh.forget()
    trust.forget()


@persistent
def _after_load_or_undo(*_: Any) -> None:
    """An undo step may hold curves from before its edit was drawn, and holds no pixels."""
    refresh.forget()
    for tree in changes.trees():
        changes.mark(tree)


@persistent
def _before_save(*_: Any) -> None:
    refresh.flush()
    for image in filter(map_images.is_drawn, bpy.data.images):
        images.keep_in_file(image)
    for tree in changes.trees():
        if tree.kind == "pattern":
            images.keep_in_file(tree.image)
            images.keep_in_file(tree.comparison)
            # Or a tree and its image would keep each other in the file for ever.
            hold_by_image(tree, bool(tree.image) and tree.image.users > 1)


@persistent
def _after_save(*_: Any) -> None:
    for tree in changes.trees():
        if tree.kind == "pattern":
            hold_by_image(tree, True)


@persistent
def _before_render(*_: Any) -> None:
    if threading.current_thread() is threading.main_thread():
        refresh.flush()


@persistent
def _before_depsgraph(*_: Any) -> None:
    """With no interface there is no timer to finish what had to wait."""
    if changes.postponed and not changes.is_quiet():
        _before_render()


@persistent
def _after_frame_change(scene: Any, depsgraph: Any) -> None:
    is_main = threading.current_thread() is threading.main_thread()
    for tree in animation.animated_trees() if is_main or scene.render.use_lock_interface else ():
        animation.lock_interface(scene)
        animation.take_values(tree, depsgraph)
        is_playback = is_main and depsgraph.mode == "VIEWPORT" and animation.is_playing()
        if is_playback and tree.session_uid in changes.waiting:
            continue
        refresh.refresh(tree, draft=is_playback)
    if is_main:
        refresh.finish_later()


def _is_newly_appended(data: Any) -> bool:
    """An asset, which is empty, or data of 0.2.0, which must be examined before its tree is edited."""
    is_unknown = data.pliant_tree and not (data.library or ownership.has_record(data))
    return bool(is_unknown and not refresh.has_seen(data.pliant_tree))


@persistent
def _after_depsgraph(scene: Any, depsgraph: Any) -> None:
    if threading.current_thread() is not threading.main_thread():
        return
    if depsgraph.id_type_updated("NODETREE") and (animated := animation.animated_trees()):
        animation.lock_interface(scene)
        updated = {update.id.original for update in depsgraph.updates}
        for tree in (tree for tree in animated if tree in updated):
            for user in interface.users_of(tree) if tree.is_group else [tree]:
                if not (user.is_group or refresh.is_current(user)):
                    changes.mark(user)
    for data in (update.id.original for update in depsgraph.updates):
        if isinstance(data, bpy.types.Mesh | bpy.types.Curve) and _is_newly_appended(data):
            changes.mark(data.pliant_tree)
        if isinstance(data, bpy.types.Curve) and data.pliant_tree and not data.library:
            derived.share_materials(data)
            if derived.lacks_walls(data) and not data.is_editmode:
                changes.mark(data.pliant_tree)
    mark_followers(depsgraph)
    if not (depsgraph.id_type_updated("CURVE") or depsgraph.id_type_updated("MATERIAL")):
        return
    edited = {update.id.original for update in depsgraph.updates}
    for tree in changes.trees():
        if any(node.curve.data in edited for node in tree.nodes if getattr(node, "curve", None)):
            changes.mark(tree)


_HANDLERS = (
    ("load_pre", _before_load),
    ("load_post", _after_load_or_undo),
    ("undo_post", _after_load_or_undo),
    ("redo_post", _after_load_or_undo),
    ("save_pre", _before_save),
    ("save_post", _after_save),
    ("render_init", _before_render),
    ("frame_change_pre", _before_depsgraph),
    ("depsgraph_update_pre", _before_depsgraph),
    ("frame_change_post", _after_frame_change),
    ("depsgraph_update_post", _after_depsgraph),
)


def register() -> None:
    changes.listeners.append(refresh.on_change)
    placement.listeners.append(applied.on_placement_edit)
    for event, handler in _HANDLERS:
        getattr(bpy.app.handlers, event).append(handler)


def unregister() -> None:
    refresh.flush()  # A draft would otherwise stay in place of the result.
    for event, handler in _HANDLERS:
        getattr(bpy.app.handlers, event).remove(handler)
    changes.listeners.clear()
    placement.listeners.clear()
    stop_timer(refresh.tick)
    _before_load()
