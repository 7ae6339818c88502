"""How a material lays a pattern or a texture on its objects. It is saved with the material."""

from typing import Any

import bpy
from bpy.props import BoolProperty, EnumProperty, FloatProperty, FloatVectorProperty

from . import changes

OUTPUTS = [
    ("IMAGES", "Images", "Maps of one tile: quick to render, and they export"),
    ("NODES", "Nodes", "A group of Blender's own nodes: sharp at any zoom, with the parameters as its inputs"),
]
PROJECTIONS = [
    ("UV", "UV", "By the object's UV map"),
    ("BOX", "Box", "From the three axes, blended where they meet"),
    ("CYLINDER", "Cylinder", "Round the object's Z axis, in a whole number of repeats"),
    ("FLAT", "Flat", "Along the axis on which the object is thinnest"),
]
SIZE_HELP = "The length of one canvas unit, or of a texture's width. 0 suits the object, or leaves a UV map as it is"
BLEND, BLEND_HELP = 0.15, "How widely the box's sides fade into each other"
# Called with a material whose placement has been edited.
listeners: list[Any] = []


def _on_edit(placement: Any, _context: Any) -> None:
    if not changes.is_quiet():
        for listener in listeners:
            listener(placement.id_data)


def _lengths(count: int, default: float = 0) -> Any:
    return FloatVectorProperty(size=count, default=(default,) * count, options={"HIDDEN"})


class Placement(bpy.types.PropertyGroup):
    __annotations__ = {
        "output": EnumProperty(name="Output", items=OUTPUTS, update=_on_edit, options=set()),
        "projection": EnumProperty(name="Projection", items=PROJECTIONS, update=_on_edit, options=set()),
        "size": FloatProperty(
            name="Size", description=SIZE_HELP, unit="LENGTH", min=0, max=1e6, step=1, update=_on_edit, options=set()
        ),
        "blend": FloatProperty(
            name="Blend",
            description=BLEND_HELP,
            subtype="FACTOR",
            default=BLEND,
            min=0,
            max=1,
            update=_on_edit,
            options=set(),
        ),
        "is_shown": BoolProperty(
            name="Edit the Pattern",
            description="Show and drag the pattern on this solid, in place of the solid itself",
            default=True,
            update=lambda _, __: changes.redraw_editors(),
            options=set(),
        ),
        "fills_uv": BoolProperty(description="A texture covers the UV square, whatever its shape", options={"HIDDEN"}),
        # The object as it was measured, in its own axes and in scene units.
        "scale": _lengths(3, 1),
        "centre": _lengths(3),
        "sides": _lengths(3, 1),
        "axis_place": _lengths(2),
        "radius": FloatProperty(default=1, options={"HIDDEN"}),
        "uv_length": FloatProperty(options={"HIDDEN"}),
    }
