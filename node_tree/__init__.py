"""Blender's side of a graph: node trees made from the declarations, and the results that follow them."""

from collections.abc import Iterator
from contextlib import contextmanager

import bpy

from . import handlers, headers, interface, nodes, placement, sockets, tree, warm_up


def _classes() -> list[type]:
    trees = interface.InterfaceSocket, tree.PatternTree, tree.SolidTree
    return [*sockets.CLASSES.values(), *nodes.CLASSES.values(), *trees, placement.Placement]


def register() -> None:
    for cls in _classes():
        bpy.utils.register_class(cls)
    bpy.types.Curve.pliant_tree = tree.pointer("The pattern tree that this curve follows", "pattern")
    bpy.types.Mesh.pliant_tree = tree.pointer("The solid tree that this mesh follows", "solid")
    bpy.types.Material.pliant_tree = tree.pointer("The tree that sets this material's colour", "pattern", "solid")
    bpy.types.Image.pliant_tree = tree.pointer("The tree that draws this image", "pattern")
    bpy.types.Material.pliant_pattern = tree.pointer("The pattern that it shows", "pattern", key="pliant_pattern")
    bpy.types.Material.pliant_placement = bpy.props.PointerProperty(type=placement.Placement)
    for owner in (bpy.types.Curve, bpy.types.Mesh, bpy.types.Material):
        owner.pliant_detached = bpy.props.PointerProperty(type=bpy.types.NodeTree, description="The tree it followed")
    handlers.register()
    headers.register()
    warm_up.register()


def unregister() -> None:
    warm_up.unregister()
    headers.unregister()
    handlers.unregister()
    with _out_of_the_depsgraph():
        for cls in reversed(_classes()):
            bpy.utils.unregister_class(cls)
    for owner in (bpy.types.Curve, bpy.types.Mesh, bpy.types.Material, bpy.types.Image):
        del owner.pliant_tree
    del bpy.types.Curve.pliant_detached, bpy.types.Mesh.pliant_detached, bpy.types.Material.pliant_detached
    del bpy.types.Material.pliant_pattern, bpy.types.Material.pliant_placement


@contextmanager
def _out_of_the_depsgraph() -> Iterator[None]:
    """Evaluated copies of a tree would keep pointers to the node types, and crash Blender when they are freed."""
    candidates = *bpy.data.curves, *bpy.data.meshes, *bpy.data.materials, *bpy.data.images
    keys = "pliant_tree", "pliant_detached", "pliant_pattern"
    pointers = [(data, key, getattr(data, key)) for data in candidates for key in keys if getattr(data, key, None)]
    for data, key, _ in pointers:
        setattr(data, key, None)
    for scene in bpy.data.scenes if pointers else ():
        for view_layer in scene.view_layers:
            view_layer.update()
    try:
        yield
    finally:
        for data, key, followed in pointers:
            setattr(data, key, followed)
