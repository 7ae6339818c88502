"""Blender's side of a graph: node trees made from the declarations, and the curves and images that follow them."""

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
    del bpy.types.Curve.pliant_tree, bpy.types.Material.pliant_tree
    for cls in reversed(_classes()):
        bpy.utils.unregister_class(cls)
