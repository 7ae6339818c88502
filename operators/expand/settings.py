"""The settings of Expand and Train LoRA, which the scene keeps and the operators can override."""

from typing import Any

import bpy
from bpy.props import BoolProperty, EnumProperty, FloatProperty, IntProperty, PointerProperty, StringProperty

from ...engine.expand import limits
from ...engine.expand.settings import Diffusion, Training

_METHODS = [
    ("lattice", "Lattice", "Find the drawing's repeat and continue it. Needs no model"),
    ("diffusion", "Diffusion", "Outpaint with a Stable Diffusion 1.5 inpainting model"),
]
_RESULTS = [
    ("IMAGE", "Image", "A packed image on a plane, with its material"),
    ("CURVES", "Curves", "A filled curve with a material for each flat colour"),
]
_DEVICES = [
    ("auto", "Automatic", "The fastest one present"),
    ("cpu", "CPU", "Works everywhere, slowly"),
    ("cuda", "CUDA", "An NVIDIA card"),
    ("mps", "Metal", "Apple silicon"),
]
_RELATIVE = {"PATH_SUPPORTS_BLEND_RELATIVE"} if bpy.app.version >= (4, 5) else set()


def _path(name: str, description: str, subtype: str, options: set[str]) -> Any:
    return StringProperty(name=name, description=description, subtype=subtype, options=options | _RELATIVE)


def _number(name: str, description: str, default: float, low: float, high: float, options: set[str]) -> Any:
    if isinstance(default, int):
        return IntProperty(name=name, description=description, default=default, min=low, max=high, options=options)
    digits = 5 if default < 0.01 else 2
    return FloatProperty(
        name=name, description=description, default=default, min=low, max=high, precision=digits, options=options
    )


def model_properties(options: set[str]) -> dict[str, Any]:
    return {
        "model": _path("Model", "A Stable Diffusion 1.5 inpainting model: a folder or a hub id", "DIR_PATH", options),
        "device": EnumProperty(name="Device", description="What runs the model", items=_DEVICES, options=options),
    }


def expand_properties(options: set[str]) -> dict[str, Any]:
    numbers = {
        "steps": ("Steps", "Denoising steps", 1, limits.STEPS),
        "guidance": ("Guidance", "How strongly the prompts count", 0, 50),
        "eta": ("Eta", "The share of fresh noise in each step", 0, 1),
        "lora_scale": ("LoRA Scale", "The LoRA's strength", 0, 2),
        "candidates": ("Candidates", "How many attempts the best is chosen from", 1, limits.CANDIDATES),
        "batch": ("Batch", "Patches denoised at once; fewer need less memory", 1, limits.BATCH),
    }
    return {
        "method": EnumProperty(name="Method", items=_METHODS, options=options),
        "result": EnumProperty(name="Result", items=_RESULTS, options=options),
        "variation": _number(
            "Variation", "New wobble, in proportion to the drawing's own", 1.0, 0, limits.VARIATION, options
        ),
        **model_properties(options),
        "ip_adapter": _path(
            "IP-Adapter", "Prompts the model with the drawing: a path or a hub id", "FILE_PATH", options
        ),
        "lora": _path("LoRA", "Such as Train LoRA writes: a path or a hub id", "FILE_PATH", options),
        "prompt": StringProperty(
            name="Prompt", description="What the pattern shows", default=Diffusion.prompt, options=options
        ),
        **{
            key: _number(name, text, getattr(Diffusion, key), low, high, options)
            for key, (name, text, low, high) in numbers.items()
        },
    }


def training_properties(options: set[str]) -> dict[str, Any]:
    numbers = {
        "steps": ("Steps", "The step to stop at", 1, limits.TRAINING_STEPS),
        "rate": ("Rate", "The learning rate", 1e-8, 1),
        "batch": ("Batch", "Pictures in each step; fewer need less memory", 1, limits.BATCH),
        "rank": ("Rank", "A higher rank can learn more, in a larger file", 1, limits.RANK),
        "pictures": ("Pictures", "Pictures in each class of pattern", 1, limits.PICTURES_PER_CLASS),
        "checkpoint_every": ("Checkpoint", "Steps between checkpoints", 1, limits.TRAINING_STEPS),
    }
    return {
        "output": _path("Output", "The .safetensors file to write", "FILE_PATH", options),
        "resume": BoolProperty(name="Resume", description="Carry on from the output's checkpoint", options=options),
        **{
            key: _number(name, text, getattr(Training, key), low, high, options)
            for key, (name, text, low, high) in numbers.items()
        },
    }


def download_property(options: set[str]) -> Any:
    description = "Let a hub id be downloaded, which may take several gigabytes"
    return BoolProperty(name="Download", description=description, options=options)


class TrainingSettings(bpy.types.PropertyGroup):
    __annotations__ = training_properties(set())


class ExpandSettings(bpy.types.PropertyGroup):
    __annotations__ = {
        **expand_properties(set()),
        "training": PointerProperty(type=TrainingSettings),
        "last_method": StringProperty(description="The method that made the last result"),
        "last_adjustment": FloatProperty(description="By what share the last result was adjusted to tile"),
    }


def register() -> None:
    for settings in (TrainingSettings, ExpandSettings):
        bpy.utils.register_class(settings)
    bpy.types.Scene.pliant_expand = PointerProperty(type=ExpandSettings)
    # Not in the scene: consent must not arrive in someone else's file.
    bpy.types.WindowManager.pliant_expand_download = download_property({"SKIP_SAVE"})


def unregister() -> None:
    del bpy.types.WindowManager.pliant_expand_download
    del bpy.types.Scene.pliant_expand
    for settings in (ExpandSettings, TrainingSettings):
        bpy.utils.unregister_class(settings)
