"""Blender's side of a graph: node trees made from the declarations, and the results that follow them."""

from collections.abc import Iterator
from contextlib import contextmanager

import bpy

from ..engine import jit
from . import handlers, icons, nodes, sockets, tree
from .interpreter import PACKAGE


def _classes() -> list[type]:
    return [*sockets.CLASSES.values(), *nodes.CLASSES.values(), tree.PatternTree, tree.SolidTree]


def register() -> None:
    if PACKAGE.startswith("bl_ext."):
        jit.set_cache_root(bpy.utils.extension_path_user(PACKAGE, path="cache", create=True))
    for cls in _classes():
        bpy.utils.register_class(cls)
    bpy.types.Curve.pliant_tree = tree.pointer("The pattern tree that this curve follows", "pattern")
    bpy.types.Mesh.pliant_tree = tree.pointer("The solid tree that this mesh follows", "solid")
    bpy.types.Material.pliant_tree = tree.pointer("The tree that sets this material's colour", "pattern", "solid")
    handlers.register()
    icons.register()


def unregister() -> None:
    handlers.unregister()
    icons.unregister()
    with _out_of_the_depsgraph():
        for cls in reversed(_classes()):
            bpy.utils.unregister_class(cls)
    del bpy.types.Curve.pliant_tree, bpy.types.Mesh.pliant_tree, bpy.types.Material.pliant_tree


@contextmanager
def _out_of_the_depsgraph() -> Iterator[None]:
    """Evaluated copies of a tree would keep pointers to the node types, and crash Blender when they are freed."""
    candidates = *bpy.data.curves, *bpy.data.meshes, *bpy.data.materials
    followers = [(data, data.pliant_tree) for data in candidates if data.pliant_tree]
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
