"""What the Textures panel's methods share: their settings, their previews, and their results as objects.

A result is one unit wide and `aspect` high, with its origin at the bottom left, and is centred on the 3D cursor.
"""

from collections.abc import Sequence
from typing import Any

import bpy
import numpy as np
from bpy.props import BoolProperty, IntProperty, IntVectorProperty, PointerProperty
from mathutils import Vector

from ...engine.base import limits
from ...engine.base.arrays import Array
from ...engine.base.network import check_online
from ...engine.image.colour import to_linear
from .. import changes
from . import curves, images

MOST_MATERIALS = 24


class TextureSettings(bpy.types.PropertyGroup):
    __annotations__ = {
        "sample": PointerProperty(type=bpy.types.Image, name="Sample", description="The photo or drawing to grow"),
        "size": IntVectorProperty(
            name="Size",
            description="The result's width and height",
            size=2,
            default=(1024, 1024),
            min=16,
            max=limits.RENDER_SIDE,
            soft_max=4096,
            subtype="XYZ",
        ),
        "tile": BoolProperty(name="Tile", description="Make the result repeat without a seam", default=True),
        "seed": IntProperty(name="Seed", description="The same seed gives the same result", min=0),
    }


def register() -> None:
    bpy.utils.register_class(TextureSettings)
    bpy.types.Scene.pliant_textures = PointerProperty(type=TextureSettings)


def unregister() -> None:
    for key in list(_previews):
        hide_preview(key)
    del bpy.types.Scene.pliant_textures
    bpy.utils.unregister_class(TextureSettings)


def chosen_sample(context: Any) -> Any:
    """The panel's sample. With none, an image editor offers the image that it shows."""
    return context.scene.pliant_textures.sample or getattr(context.space_data, "image", None)


def download_is_allowed(consent: bool) -> bool:
    """The user's tick is not enough: Blender's own setting must allow it too."""
    if consent:
        check_online("the model")
    return consent


# Results


def place(context: Any, data: Any, aspect: float) -> Any:
    """A new object for the mesh or curve, which becomes the only one selected."""
    if context.mode != "OBJECT":
        bpy.ops.object.mode_set(mode="OBJECT")
    obj = bpy.data.objects.new(data.name, data)
    obj.location = context.scene.cursor.location - Vector((0.5, aspect / 2, 0))
    collection = context.collection
    (context.scene.collection if collection.library or collection.override_library else collection).objects.link(obj)
    for other in context.view_layer.objects.selected[:]:
        other.select_set(False)
    context.view_layer.update()
    if obj.name in context.view_layer.objects:
        obj.select_set(True)
        context.view_layer.objects.active = obj
    return obj


def new_material(name: str, colour: Sequence[float]) -> tuple[Any, Any]:
    """A matt material of this sRGB colour, and its Base Color socket."""
    material = bpy.data.materials.new(name)
    if material.node_tree is None:
        material.use_nodes = True
    shader = next(node for node in material.node_tree.nodes if node.type == "BSDF_PRINCIPLED")
    material.diffuse_color = shader.inputs["Base Color"].default_value = (*(to_linear(float(c)) for c in colour), 1)
    material.roughness = shader.inputs["Roughness"].default_value = 0.8
    return material, shader.inputs["Base Color"]


def packed_image(name: str, picture: Array) -> Any:
    """From RGB or RGBA, as bytes or from 0 to 1."""
    image = images.write_image(None, name, picture / np.float32(255) if picture.dtype == np.uint8 else picture)
    images.keep_in_file(image)
    return image


def add_textured_plane(context: Any, name: str, picture: Array, tile: bool = True) -> Any:
    """A plane whose material shows the picture, packed. An image editor that asked for it shows it too."""
    image, aspect = packed_image(name, picture), picture.shape[0] / picture.shape[1]
    coarse = picture[::7, ::7] / (255 if picture.dtype == np.uint8 else 1)
    has_alpha = picture.shape[2] == 4 and coarse[..., 3].min() < 1
    return add_image_plane(context, name, image, aspect, coarse[..., :3].mean(axis=(0, 1)), tile, has_alpha)[0]


def add_image_plane(
    context: Any, name: str, image: Any, aspect: float, colour: Sequence[float], tile: bool, has_alpha: bool
) -> tuple[Any, Any]:
    """The plane, and its material's image node."""
    material, base_colour = new_material(name, colour)
    node = material.node_tree.nodes.new("ShaderNodeTexImage")
    node.image, node.extension = image, "REPEAT" if tile else "EXTEND"
    node.location = base_colour.node.location - Vector((320, 0))
    material.node_tree.nodes.active = node
    material.node_tree.links.new(node.outputs["Color"], base_colour)
    if has_alpha:
        material.node_tree.links.new(node.outputs["Alpha"], base_colour.node.inputs["Alpha"])
    mesh = bpy.data.meshes.new(name)
    mesh.from_pydata([(0, 0, 0), (1, 0, 0), (1, aspect, 0), (0, aspect, 0)], [], [(0, 1, 2, 3)])
    mesh.uv_layers.new(name="UVMap").data.foreach_set("uv", (0, 0, 1, 0, 1, 1, 0, 1))
    mesh.materials.append(material)
    reveal(context, image)
    return place(context, mesh, aspect), node


def reveal(context: Any, image: Any = None, shading: str = "TEXTURE") -> None:
    """Solid shading hides images and colour attributes, so the viewport is told to show them."""
    for space in _spaces_with_our_panel(context):
        if space.type == "IMAGE_EDITOR" and image:
            settings = context.scene.pliant_textures
            settings.sample = settings.sample or space.image
            space.image = image
        elif space.type == "VIEW_3D" and shading and space.shading.color_type in ("MATERIAL", "TEXTURE", "VERTEX"):
            space.shading.color_type = shading


def _spaces_with_our_panel(context: Any) -> list[Any]:
    """A job that ends later no longer knows the editor in which it began."""
    return [
        area.spaces.active
        for window in context.window_manager.windows
        for area in window.screen.areas
        if area == context.area
        or any(r.type == "UI" and r.width > 1 and r.active_panel_category == "Pliant" for r in area.regions)
    ]


def add_curves(context: Any, name: str, areas: Array, colours: Array, aspect: float, tolerance: float = 2e-4) -> Any:
    """One filled curve from shapely areas with an sRGB colour each; later ones cover earlier ones.

    There is one material for each colour, and colours are merged down to MOST_MATERIALS.
    """
    from ...engine.geometry.flat_colours import flat_regions

    outlines = [curves.fillable(region) for region in flat_regions(areas, colours, tolerance, MOST_MATERIALS)]
    curve = curves.flat_curve(bpy.data, name)
    for slot, (colour, rings) in enumerate(outlines):
        curve.materials.append(new_material(f"{name} {slot + 1}", colour)[0])
        curves.add_splines(curve, rings, slot)
    reveal(context)
    return place(context, curve, aspect)


# Previews are drawn over the editors and are no part of the file, so cancelling leaves nothing behind.

_PREVIEW_SHARE, _PREVIEW_SIDE = 0.6, 1024
_previews: dict[str, list[Any]] = {}
_handlers: list[tuple[Any, Any]] = []


def show_preview(key: str, picture: Array) -> None:
    """RGB or RGBA, as bytes or from 0 to 1. `key` is the job's."""
    step = -(-max(picture.shape[:2]) // _PREVIEW_SIDE)
    small = picture[::-step, ::step]
    pixels = np.ones((*small.shape[:2], 4), np.float32)
    pixels[..., :3] = to_linear(small[..., :3] / np.float32(255 if small.dtype == np.uint8 else 1))
    _previews[key] = [pixels, None]
    if not _handlers:
        for space in (bpy.types.SpaceView3D, bpy.types.SpaceImageEditor):
            _handlers.append((space, space.draw_handler_add(_draw_preview, (), "WINDOW", "POST_PIXEL")))
    changes.redraw_editors()


def is_previewing(key: str) -> bool:
    return key in _previews


def hide_preview(key: str) -> None:
    _previews.pop(key, None)
    while _handlers and not _previews:
        space, handler = _handlers.pop()
        space.draw_handler_remove(handler, "WINDOW")
    changes.redraw_editors()


def _draw_preview() -> None:
    import gpu
    from gpu_extras.presets import draw_texture_2d

    preview, region = list(_previews.values())[-1], bpy.context.region
    height, width = preview[0].shape[:2]
    if preview[1] is None:
        buffer = gpu.types.Buffer("FLOAT", preview[0].size, preview[0].ravel())
        preview[1] = gpu.types.GPUTexture((width, height), format="RGBA16F", data=buffer)
    scale = _PREVIEW_SHARE * min(region.width / width, region.height / height)
    corner = (region.width - scale * width) / 2, (region.height - scale * height) / 2
    draw_texture_2d(preview[1], corner, scale * width, scale * height)
