"""Keyframes and drivers. Blender evaluates them on its own copy of a tree, and tells no one that a number changed."""

from collections.abc import Iterator
from typing import Any

import bpy

from . import changes

_SETTINGS = ("window_corner", "window_size", "resolution")


def keyed_curves(tree: Any) -> Iterator[Any]:
    action, slot = tree.animation_data.action, getattr(tree.animation_data, "action_slot", None)
    if action and not hasattr(action, "layers"):
        yield from action.fcurves
    elif action and slot:
        for strip in (strip for layer in action.layers for strip in layer.strips):
            yield from getattr(strip.channelbag(slot), "fcurves", ())


def animated_trees() -> list[Any]:
    return [
        tree
        for tree in changes.trees()
        if not tree.library and (data := tree.animation_data) and (data.action or data.drivers or data.nla_tracks)
    ]


def _put(owner: Any, key: str, value: Any) -> None:
    """Writing an equal value would still make Blender evaluate the tree again."""
    own = getattr(owner, key)
    if (tuple(own) != tuple(value)) if hasattr(own, "__len__") else own != value:
        setattr(owner, key, value)


@changes.unmarked()
def take_values(tree: Any, depsgraph: Any) -> None:
    """A tree that no shown object follows is not evaluated at all, so its keyframes are read here."""
    evaluated = tree.evaluated_get(depsgraph)
    if evaluated.is_evaluated:
        for key in (key for key in _SETTINGS if hasattr(tree, key)):
            _put(tree, key, getattr(evaluated, key))
        for node, copy in zip(tree.nodes, evaluated.nodes, strict=False):
            for socket, copied in zip(node.inputs, copy.inputs, strict=False):
                if hasattr(socket, "locked"):
                    _put(socket, "default_value", copied.default_value)
        return
    for curve in (curve for curve in keyed_curves(tree) if not curve.mute and not curve.is_empty):
        path, _, key = curve.data_path.rpartition(".")
        try:
            owner = tree.path_resolve(path) if path else tree
            own, value = getattr(owner, key), curve.evaluate(depsgraph.scene.frame_current_final)
        except (ValueError, AttributeError):  # Its node is gone.
            continue
        if hasattr(own, "__len__"):
            value = [value if place == curve.array_index else part for place, part in enumerate(own)]
        _put(owner, key, round(value) if isinstance(own, int) else value)


def lock_interface(scene: Any) -> None:
    """A render changes the results from its own thread, which is only safe while nothing draws them."""
    if not scene.render.use_lock_interface and not scene.library and not bpy.app.background:
        scene.render.use_lock_interface = True


def is_playing() -> bool:
    screens = (window.screen for manager in bpy.data.window_managers for window in manager.windows)
    return not bpy.app.background and any(screen.is_animation_playing or screen.is_scrubbing for screen in screens)
