"""The settings of Expand and Train LoRA, which the scene keeps and the operators can override."""

from collections.abc import Iterable
from types import SimpleNamespace
from typing import Any

import bpy
from bpy.props import EnumProperty, FloatProperty, PointerProperty, StringProperty

from ...engine.expand.options import ExpandSettings
from ...engine.expand.task import TrainOptions
from ...engine.tasks.shared_options import TextureOptions
from ..properties import properties_for

_METHODS = [
    ("lattice", "Repeat", "Find the drawing's repeat and continue it. Needs no model"),
    ("diffusion", "Diffusion", "Outpaint with a Stable Diffusion 1.5 inpainting model"),
]
_RESULTS = [
    ("IMAGE", "Image", "A packed image on a plane, with its material"),
    ("CURVES", "Curves", "A filled curve with a material for each flat color"),
]


def method_properties(flags: Iterable[str] = ()) -> dict[str, Any]:
    return {
        "method": EnumProperty(
            name="Method", description="How the drawing is continued", items=_METHODS, options=set(flags)
        ),
        "result": EnumProperty(
            name="Result", description="What to add to the scene", items=_RESULTS, options=set(flags)
        ),
    }


class TrainingSettings(bpy.types.PropertyGroup):
    __annotations__ = properties_for(TrainOptions, without=["classes", "model", "device", "download", "seed"])


class ExpansionSettings(bpy.types.PropertyGroup):
    __annotations__ = {
        **method_properties(),
        **properties_for(ExpandSettings, without=[*TextureOptions.declared(), "download"]),
        "training": PointerProperty(type=TrainingSettings),
        "last_method": StringProperty(description="The method that made the last result"),
        "last_adjustment": FloatProperty(description="By what share the last result was adjusted to tile"),
    }


def panels_of(context: Any) -> tuple[Any, ...]:
    """The consent to download is not in the scene, since it must not arrive in someone else's file."""
    consent = SimpleNamespace(download=context.window_manager.pliant_expand_download)
    return context.scene.pliant_expand, context.scene.pliant_textures, consent
