"""Grown and expanded textures as objects.

A result is one unit wide and `aspect` high, with its origin at the bottom left, and is centred on the 3D cursor.
"""

from collections.abc import Sequence
from typing import Any

import bpy
import numpy as np
from mathutils import Vector

from ...engine.base.arrays import Array
from ...engine.image.colour import to_linear
from . import curves, images
from .scene import add_object, uncover

MOST_MATERIALS = 24
_SWATCH = "pliant_swatch"


def place(context: Any, data: Any, aspect: float) -> Any:
    obj = add_object(context, bpy.data.objects.new(data.name, data), (0.5, aspect / 2))
    uncover(context, obj, [(0, 0), (1, aspect)])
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
    image = images.new_image(name, picture / np.float32(255) if picture.dtype == np.uint8 else picture)
    images.keep_in_file(image)
    return image


def add_swatch(context: Any, name: str, aspect: float) -> Any:
    """A plane that its UV square covers."""
    mesh = bpy.data.meshes.new(name)
    mesh.from_pydata(_corners(aspect).tolist(), [], [(0, 1, 2, 3)])
    mesh.uv_layers.new(name="UVMap").data.foreach_set("uv", (0, 0, 1, 0, 1, 1, 0, 1))
    mesh[_SWATCH] = aspect
    return place(context, mesh, aspect)


def _corners(aspect: float) -> Array:
    return np.array([(0, 0, 0), (1, 0, 0), (1, aspect, 0), (0, aspect, 0)], np.float32)


def is_swatch(obj: Any) -> bool:
    """Unless it has been edited."""
    if obj.type != "MESH" or _SWATCH not in obj.data or len(obj.data.vertices) != 4 or obj.mode == "EDIT":
        return False
    return bool(np.allclose([vertex.co for vertex in obj.data.vertices], _corners(obj.data[_SWATCH])))


def reshape_swatch(obj: Any, aspect: float) -> None:
    """Any other object is left as it is."""
    if is_swatch(obj) and obj.data.users == 1 and not obj.data.library:
        obj.data.vertices.foreach_set("co", _corners(aspect).ravel())
        obj.data[_SWATCH] = aspect
        obj.data.update()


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
    plane = add_swatch(context, name, aspect)
    plane.data.materials.append(material)
    reveal(context, image)
    return plane, node


def reveal(context: Any, image: Any = None, shading: str = "TEXTURE") -> None:
    """Solid shading hides images and colour attributes, so the viewport is told to show them."""
    for space in _spaces_with_our_panel(context):
        if space.type == "IMAGE_EDITOR" and image:
            settings = context.scene.pliant_textures
            settings.sample = settings.sample or space.image
            space.image = image
        elif space.type == "VIEW_3D" and shading and space.shading.color_type in ("MATERIAL", "TEXTURE", "VERTEX"):
            space.shading.color_type = shading


def reveal_materials(context: Any) -> None:
    """Solid shading knows nothing of a material's nodes."""
    for space in _spaces_with_our_panel(context):
        if space.type == "VIEW_3D" and space.shading.type == "SOLID":
            space.shading.type = "MATERIAL"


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
    """One filled curve from packed shapely areas with an sRGB colour each; later ones cover earlier ones.

    There is one material for each colour, and colours are merged down to MOST_MATERIALS.
    """
    from ...engine.geometry.areas import unpacked
    from ...engine.geometry.flat_colours import flat_regions

    outlines = [curves.fillable(region) for region in flat_regions(unpacked(areas), colours, tolerance, MOST_MATERIALS)]
    curve = curves.flat_curve(bpy.data, name)
    for slot, (colour, _) in enumerate(outlines):
        curve.materials.append(new_material(f"{name} {slot + 1}", colour)[0])
    curves.add_splines(curve, [(rings, slot) for slot, (_, rings) in enumerate(outlines)])
    reveal(context)
    return place(context, curve, aspect)
