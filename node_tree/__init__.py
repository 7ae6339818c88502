"""Blender's side of a graph: node trees made from the declarations, and the curves and images that follow them."""

from collections.abc import Iterator
from contextlib import contextmanager

import bpy

from ..engine import jit
from . import handlers, nodes, overlay, sockets, tree

PACKAGE = __name__.rpartition(".")[0]


def _classes() -> list[type]:
    return [*sockets.CLASSES.values(), *nodes.CLASSES.values(), tree.PatternTree]


def register() -> None:
    if PACKAGE.startswith("bl_ext."):
        jit.set_cache_root(bpy.utils.extension_path_user(PACKAGE, path="cache", create=True))
    for cls in _classes():
        bpy.utils.register_class(cls)
    bpy.types.Curve.pliant_tree = tree.pointer("The pattern tree that this curve follows")
    bpy.types.Material.pliant_tree = tree.pointer("The pattern tree that sets this material's colour")
    handlers.register()


def unregister() -> None:
    handlers.unregister()
    overlay.clear()
    with _out_of_the_depsgraph():
        for cls in reversed(_classes()):
            bpy.utils.unregister_class(cls)
    del bpy.types.Curve.pliant_tree, bpy.types.Material.pliant_tree


@contextmanager
def _out_of_the_depsgraph() -> Iterator[None]:
    """Evaluated copies of a tree would keep pointers to the node types, and crash Blender when they are freed."""
    followers = [(data, data.pliant_tree) for data in (*bpy.data.curves, *bpy.data.materials) if data.pliant_tree]
    for data, _ in followers:
        data.pliant_tree = None
    for scene in bpy.data.scenes if followers else ():
        for view_layer in scene.view_layers:
            view_layer.update()
    try:
        yield
    finally:
        for data, followed in followers:
            data.pliant_tree = followed
