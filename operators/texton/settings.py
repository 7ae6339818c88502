"""The Synthesize panel's settings, which the operator's arguments override."""

import math
from collections.abc import Iterable
from typing import Any

import bpy
from bpy.props import (
    BoolProperty,
    CollectionProperty,
    EnumProperty,
    FloatProperty,
    FloatVectorProperty,
    PointerProperty,
    StringProperty,
)

from ...engine.tasks.shared_options import FlattenOptions, TextureOptions
from ...engine.texton.options import AnalysisSettings, GrowthSettings
from ...engine.texton.task import SynthesizeOptions
from ...node_tree.wording import caption_of, spelled
from ..properties import RELATIVE, properties_for, property_for

_RESULTS = [
    ("IMAGE", "Image", "A plane with a packed image and a material"),
    ("CURVES", "Curves", "One filled curve with the outlines of the elements"),
    ("MESH", "Mesh", "One mesh of every shape, with attributes for Geometry Nodes"),
]
_ABOUT = {name: spelled(option.description) for name, option in SynthesizeOptions.declared().items()}
# The images that the panel points to, and the operator names.
IMAGES = {
    **{
        name: _ABOUT[name]
        for name, own in SynthesizeOptions.declared().items()
        if own.default is None and own.metavar in ("IMAGE", "MAP")
    },
    **{f"{name}_map": _ABOUT[name] for name in ("tint", "blend")},
}


def growth_properties(flags: Iterable[str] = ()) -> dict[str, Any]:
    """Where the command takes either a value or a map, Blender has a property for each."""
    own, paths = {"options": set(flags)}, {"options": {*flags, *RELATIVE}}
    return properties_for(GrowthSettings, flags, without=TextureOptions.declared()) | {
        "result": EnumProperty(name="Result", description="What to add to the scene", items=_RESULTS, **own),
        "direction": property_for(GrowthSettings, "direction", flags, subtype="ANGLE", min=-math.tau, max=math.tau),
        "frames": property_for(GrowthSettings, "frames", flags, default=24),
        "tint": FloatVectorProperty(
            name="Tint",
            description=_ABOUT["tint"],
            subtype="COLOR_GAMMA",
            default=(0.75, 0.2, 0.15),
            min=0,
            max=1,
            **own,
        ),
        "blend": FloatProperty(
            name="Amount", description=_ABOUT["blend"], default=0.5, min=0, max=1, subtype="FACTOR", **own
        ),
        "folder": StringProperty(
            name="Folder",
            description="Where the animation's frames are written",
            default="//",
            subtype="DIR_PATH",
            **paths,
        ),
    }


def _image(name: str, description: str) -> Any:
    return PointerProperty(type=bpy.types.Image, name=name, description=description)


class JoinedSample(bpy.types.PropertyGroup):
    __annotations__ = {"image": _image("Sample", "Another photo to grow beside the first")}


class TextonSettings(bpy.types.PropertyGroup):
    __annotations__ = {
        **properties_for(AnalysisSettings),
        "flatten": property_for(FlattenOptions, "flatten"),
        **growth_properties(),
        "textons": StringProperty(
            name="Saved Elements",
            description="A .textons file to use in place of the sample",
            subtype="FILE_PATH",
            options=RELATIVE,
        ),
        **{key: _image(caption_of(key), about) for key, about in IMAGES.items()},
        "use_direction": BoolProperty(name="Force Direction", description="Turn every element the same way"),
        "use_tint": BoolProperty(name="Use Tint", description="Recolor the elements"),
        "join": CollectionProperty(type=JoinedSample),
        "blend_over": EnumProperty(
            name="Over",
            description="How the texture changes into the other sample",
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
        "found": _image("Found", "The last preview of the elements"),
    }
