"""The Textons sub-panel's settings, and the results that only textons have: a mesh, an animation, a warped domain."""

from typing import Any

import bpy
import numpy as np
from bpy.props import (
    BoolProperty,
    CollectionProperty,
    EnumProperty,
    FloatProperty,
    FloatVectorProperty,
    IntProperty,
    PointerProperty,
    StringProperty,
)

from ...engine.base.arrays import Array, spread, starts_of
from ...engine.base.errors import PliantError
from ...engine.tasks.devices import DEVICES
from ...engine.texton import limits
from . import textures

_RESULTS = [
    ("IMAGE", "Image", "A plane with a packed image and a material"),
    ("CURVES", "Curves", "One filled curve with the outlines of the primary textons"),
    ("MESH", "Mesh", "One mesh of every shape, with attributes for Geometry Nodes"),
]
# The images that the panel points to, and the operator names.
IMAGES = {
    "mask": ("Mask", "Your own textons: white, or in colours, on black"),
    "density": ("Density", "Textons stay where this is white, and go where it is black"),
    "tint_map": ("Tint Map", "Each texton takes the colour under it, in place of the Tint"),
    "control": ("Control", "Where each sample goes: black is the first and white the last; bands if empty"),
    "blend_to": ("Blend To", "A sample whose texture this one changes into"),
    "blend_map": ("Map", "How far the texture has changed at each place; a ramp if empty"),
}


def plain_options(**more: Any) -> dict[str, Any]:
    """The properties that the panel and the operator both have."""

    def share(name: str, description: str, default: float = 0) -> Any:
        return FloatProperty(
            name=name, description=description, default=default, min=0, max=1, subtype="FACTOR", **more
        )

    def text(name: str, description: str, **settings: Any) -> Any:
        return StringProperty(name=name, description=description, **settings, **more)

    return {
        "result": EnumProperty(name="Result", items=_RESULTS, **more),
        "scale": FloatProperty(
            name="Scale",
            description="How much larger than in the sample textons are",
            default=1,
            min=0.11,
            max=16,
            **more,
        ),
        "detail": FloatProperty(
            name="Detail", description="0 gives flat textons; more gives more shapes", default=1, min=0, max=2, **more
        ),
        "textons": text("Saved Textons", "A .textons file to use in place of the sample", subtype="FILE_PATH"),
        "model": text("Model", "A Segment Anything folder or hub id; if empty, no model is needed"),
        "download": BoolProperty(name="Download", description="Let the model be downloaded from the hub", **more),
        "device": EnumProperty(name="Device", items=[(name, name.upper(), "") for name in DEVICES], **more),
        "thin": share("Thin", "The share of the textons to remove"),
        "shrink": share("Shrink", "How much smaller to make each texton, in its place"),
        "direction": FloatProperty(
            name="Direction",
            description="Where the textons' long axes point",
            subtype="ANGLE",
            min=-6.28,
            max=6.28,
            **more,
        ),
        "tint": FloatVectorProperty(
            name="Tint",
            description="The textons' new colour",
            subtype="COLOR_GAMMA",
            default=(0.75, 0.2, 0.15),
            min=0,
            max=1,
            **more,
        ),
        "tint_amount": share("Amount", "How strongly to tint", 1),
        "blend": share("Amount", "How far the whole texture has changed", 0.5),
        "frames": IntProperty(
            name="Frames", description="The animation's length", default=24, min=0, max=limits.FRAMES, **more
        ),
        "folder": text("Folder", "Where the animation's frames are written", default="//", subtype="DIR_PATH"),
    }


def _image(name: str, description: str) -> Any:
    return PointerProperty(type=bpy.types.Image, name=name, description=description)


class JoinedSample(bpy.types.PropertyGroup):
    __annotations__ = {"image": _image("Sample", "Another photo to grow beside the first")}


class TextonSettings(bpy.types.PropertyGroup):
    __annotations__ = {
        **plain_options(),
        **{key: _image(*about) for key, about in IMAGES.items()},
        "use_direction": BoolProperty(name="Force Direction", description="Turn every texton the same way"),
        "use_tint": BoolProperty(name="Use Tint", description="Recolour the textons"),
        "join": CollectionProperty(type=JoinedSample),
        "blend_over": EnumProperty(
            name="Over",
            items=[
                ("SPACE", "Space", "Change from place to place"),
                ("ALL", "All", "Change the whole texture by one amount"),
                ("TIME", "Time", "Write the change as an image sequence"),
            ],
        ),
        "warp": PointerProperty(
            type=bpy.types.Object,
            name="Warp",
            description="A flat mesh with a UV map, bent out of shape, to refill at the original density",
            poll=lambda _settings, obj: obj.type == "MESH",
        ),
        "found": _image("Found", "The last preview of the textons"),
    }


def register() -> None:
    for cls in (JoinedSample, TextonSettings):
        bpy.utils.register_class(cls)
    bpy.types.Scene.pliant_textons = PointerProperty(type=TextonSettings)


def unregister() -> None:
    del bpy.types.Scene.pliant_textons
    for cls in (TextonSettings, JoinedSample):
        bpy.utils.unregister_class(cls)


def add_mesh(context: Any, name: str, parts: dict[str, Any], aspect: float) -> Any:
    """From the arrays of engine/texton/geometry.py."""
    mesh, corners, sizes = bpy.data.meshes.new(name), parts["corners"], parts["face_sizes"]
    starts, (face, place) = starts_of(sizes), spread(sizes)
    mesh.vertices.add(len(corners))
    mesh.attributes["position"].data.foreach_set("vector", corners.ravel())
    # The engine's faces run clockwise, and would face down. Each corner has its own edge, to the next.
    order = (starts[face + 1] - 1 - place).astype(np.int32)
    following = order[np.where(place + 1 < sizes[face], np.arange(len(order)) + 1, starts[face])]
    mesh.edges.add(len(corners))
    mesh.edges.foreach_set("vertices", np.stack([order, following], axis=1).ravel())
    mesh.loops.add(len(corners))
    mesh.loops.foreach_set("vertex_index", order)
    mesh.loops.foreach_set("edge_index", np.arange(len(order), dtype=np.int32))
    mesh.polygons.add(len(sizes))
    mesh.polygons.foreach_set("loop_start", starts[:-1].astype(np.int32))
    rgba = np.ones((len(corners), 4), np.float32)
    rgba[:, :3] = parts["colours"] / np.float32(255)
    mesh.attributes.new("Color", "BYTE_COLOR", "POINT").data.foreach_set("color_srgb", rgba.ravel())
    for key in ("texton_id", "category", "layer"):
        mesh.attributes.new(key, "INT", "FACE").data.foreach_set("value", parts[key])
    centres = np.pad(parts["centres"], ((0, 0), (0, 1)))
    mesh.attributes.new("texton_center", "FLOAT_VECTOR", "FACE").data.foreach_set("vector", centres.ravel())
    mesh.color_attributes.active_color_name = mesh.color_attributes.default_color_name = "Color"
    mesh.shade_flat()
    mesh.update()
    material, base_colour = textures.new_material(name, rgba[::16, :3].mean(axis=0))
    node = material.node_tree.nodes.new("ShaderNodeVertexColor")
    node.layer_name, node.location = "Color", (base_colour.node.location.x - 220, base_colour.node.location.y)
    material.node_tree.links.new(node.outputs["Color"], base_colour)
    mesh.materials.append(material)
    textures.reveal(context, shading="VERTEX")
    return textures.place(context, mesh, aspect)


def add_animated_plane(context: Any, name: str, first_frame: str, frames: int, tile: bool) -> Any:
    """A plane that plays an image sequence from the scene's first frame, and then holds its last picture."""
    image = bpy.data.images.load(first_frame)
    aspect, image.source = image.size[1] / image.size[0], "SEQUENCE"
    if bpy.data.filepath and context.preferences.filepaths.use_relative_paths:
        try:
            image.filepath = bpy.path.relpath(first_frame)
        except ValueError:  # On another drive.
            image.filepath = first_frame
    plane, node = textures.add_image_plane(context, name, image, aspect, (0.5, 0.5, 0.5), tile, has_alpha=True)
    user = node.image_user
    user.frame_duration, user.frame_start, user.use_auto_refresh = frames, context.scene.frame_start, True
    return plane


def border_of(context: Any, obj: Any) -> tuple[Array, Array]:
    """The longest open border of a mesh as its modifiers leave it: in its UV map, and in its own scaled x and y."""
    import bmesh

    if obj.type != "MESH":
        raise PliantError(f"'{obj.name}' is not a mesh, so it cannot be the warped domain")
    if obj.mode == "EDIT":
        obj.update_from_editmode()
    mesh = bmesh.new()
    try:
        mesh.from_object(obj, context.evaluated_depsgraph_get())
        layer, borders = mesh.loops.layers.uv.active, []
        onward = {loop.vert: loop for face in mesh.faces for loop in face.loops if loop.edge.is_boundary}
        if layer is None or not onward:
            raise PliantError(f"'{obj.name}' needs a UV map and an open border to be the warped domain, as a grid has")
        while onward:
            loop, corners = onward.popitem()[1], []
            while loop is not None:
                corners.append((*loop[layer].uv, *loop.vert.co[:2]))
                loop = onward.pop(loop.link_loop_next.vert, None)
            borders.append(np.array(corners))
    finally:
        mesh.free()
    border = max(borders, key=lambda corners: np.ptp(corners[:, 2:], axis=0).sum())
    border = border[:: -(-len(border) // limits.WARP_CORNERS)]
    return border[:, :2], border[:, 2:] * obj.matrix_world.to_scale()[:2]
