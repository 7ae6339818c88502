"""The pattern tree and the solid tree, and their editors."""

from typing import Any

import bpy
from bpy.props import (
    BoolProperty,
    CollectionProperty,
    FloatProperty,
    FloatVectorProperty,
    IntProperty,
    PointerProperty,
    StringProperty,
)

from . import changes
from .changes import TREE_TYPES, on_edit
from .interface import InterfaceSocket

# Raise this, and migrate in `convert`, when the way that a tree is stored in a .blend changes.
FORMAT_VERSION = 1

_FOLLOWED_KINDS = {"CURVE": "pattern", "MESH": "solid"}
_followed_object: dict[int, int] = {}


def pointer(description: str, *kinds: str, key: str = "pliant_tree") -> Any:
    def on_change(owner: Any, _context: Any) -> None:
        changes.mark(getattr(owner, key))

    return PointerProperty(
        type=bpy.types.NodeTree,
        name="Tree",
        description=description,
        poll=lambda _, tree: getattr(tree, "kind", "") in kinds and not tree.is_group,
        update=on_change,
    )


def tree_of(obj: Any) -> Any:
    """A mesh that was converted from a pattern's curve may still point at that tree, but does not follow it."""
    kind = _FOLLOWED_KINDS.get(obj.type) if obj else None
    return obj.data.pliant_tree if kind and getattr(obj.data.pliant_tree, "kind", "") == kind else None


def applied_material_of(obj: Any) -> Any:
    """The active material if it follows a pattern, or else the first that does."""
    materials = (obj.active_material, *(slot.material for slot in obj.material_slots)) if obj else ()
    return next((material for material in materials if material and material.pliant_pattern), None)


def detached_material_of(obj: Any) -> Any:
    material = obj.active_material if obj else None
    return material if material and material.pliant_detached and not material.library else None


def shown_tree_of(obj: Any) -> Any:
    """The tree that the sidebar and the Drag tool work on. A solid with a pattern on it has two."""
    own, material = tree_of(obj), applied_material_of(obj)
    is_shown = material and (own is None or (own.kind == "solid" and material.pliant_placement.is_shown))
    return material.pliant_pattern if is_shown else own


def detached_tree_of(obj: Any) -> Any:
    kind = _FOLLOWED_KINDS.get(obj.type) if obj and not tree_of(obj) else None
    return obj.data.pliant_detached if kind and getattr(obj.data.pliant_detached, "kind", "") == kind else None


def active_tree(context: Any) -> Any:
    """The tree in this node editor, even from inside one of its groups, or else the active object's."""
    space = getattr(context, "space_data", None)
    if space and space.type == "NODE_EDITOR" and space.tree_type in TREE_TYPES.values():
        return space.node_tree if space.node_tree and not space.node_tree.is_group else None
    return shown_tree_of(context.view_layer.objects.active)


def _error(tree: Any) -> str:
    node, cause = changes.faults.get(tree.session_uid, ("", ""))
    return f"{node}: {cause}" if node else cause


class _Tree:
    bl_use_group_interface = False

    __annotations__ = {
        "format_version": IntProperty(default=0, options={"HIDDEN"}),
        "is_group": BoolProperty(options={"HIDDEN"}),
        "group_inputs": CollectionProperty(type=InterfaceSocket),
        "group_outputs": CollectionProperty(type=InterfaceSocket),
        "sockets_made": IntProperty(options={"HIDDEN"}),
        "error": StringProperty(name="Error", description="Why the result does not follow the tree", get=_error),
        "target": PointerProperty(
            type=bpy.types.Image,
            name="Target",
            description="The picture to fit the tree to",
            update=lambda _, __: changes.redraw_editors(),
        ),
        "comparison": PointerProperty(type=bpy.types.Image, description="The last fit's before, target and after"),
        "fit_match": FloatProperty(
            name="Match", description="The share of the target's contrast that the last fit explains"
        ),
        "fit_quality": StringProperty(name="Quality", description="The last fit's verdict: good, fair or poor"),
    }

    def update(self) -> None:
        changes.on_rewiring(self)

    @classmethod
    def get_from_context(cls: Any, context: Any) -> tuple[Any, None, None]:
        """Follows the selection, but lets the header's menu choose another tree until that changes."""
        space, obj = context.space_data, context.view_layer.objects.active
        applied = getattr(applied_material_of(obj), "pliant_pattern", None)
        shown, own, applied = (
            tree if tree and tree.bl_idname == cls.bl_idname else None
            for tree in (space.node_tree, tree_of(obj), applied)
        )
        editor, uid = space.as_pointer(), obj.session_uid if obj else 0
        is_new_selection, _followed_object[editor] = _followed_object.get(editor) != uid, uid
        return (own or applied or shown) if is_new_selection or not shown else shown, None, None


class PatternTree(_Tree, bpy.types.NodeTree):
    """Build a vector pattern from shapes and repeats"""

    kind = "pattern"
    bl_idname = TREE_TYPES[kind]
    bl_label = "Pliant Pattern"
    bl_icon = "TEXTURE"

    __annotations__ = {
        "window_corner": FloatVectorProperty(
            name="Corner",
            description="The lower left of the part that is drawn",
            size=2,
            subtype="XYZ",
            step=1,
            min=-1e4,
            max=1e4,
            update=on_edit,
        ),
        "window_size": FloatVectorProperty(
            name="Size",
            description="How much of the canvas is drawn; a target picture is 1 wide",
            size=2,
            subtype="XYZ",
            default=(1, 1),
            min=0.01,
            max=1e4,
            soft_max=10,
            step=1,
            update=on_edit,
        ),
        "image": PointerProperty(type=bpy.types.Image, name="Image", description="The picture that follows the tree"),
        "resolution": IntProperty(
            name="Resolution",
            description="The image's longer side",
            subtype="PIXEL",
            default=1024,
            min=16,
            max=8192,
            soft_max=4096,
            update=on_edit,
        ),
    }


class SolidTree(_Tree, bpy.types.NodeTree):
    """Build a solid from primitives, joins and bends"""

    kind = "solid"
    bl_idname = TREE_TYPES[kind]
    bl_label = "Pliant Solid"
    bl_icon = "META_DATA"

    __annotations__ = {
        "resolution": IntProperty(
            name="Resolution",
            description="The number of the mesh's cells along the solid's longest side",
            default=128,
            min=8,
            max=1024,
            soft_max=384,
            update=on_edit,
        ),
        "tolerance": FloatProperty(
            name="Tolerance",
            description="The mesh's greatest error, as a share of the solid's longest side. 0 gives uniform quads",
            min=0,
            max=0.1,
            soft_max=0.01,
            step=0.01,
            precision=4,
            update=on_edit,
        ),
        "target_object": PointerProperty(
            type=bpy.types.Object, name="Mesh", description="The mesh to fit the solid to"
        ),
        "use_preview": BoolProperty(
            name="Traced Preview",
            description="While editing, trace the surface on the graphics card. Otherwise a coarse mesh stands in",
            default=True,
            options=set(),
        ),
    }
