"""What a material keeps about its fit, and how operators find the material."""

from typing import Any

import bpy
from bpy.props import (
    BoolProperty,
    EnumProperty,
    FloatProperty,
    FloatVectorProperty,
    IntProperty,
    PointerProperty,
    StringProperty,
)

from ...engine.base.errors import PliantError
from ...engine.material import limits
from ...engine.material.options import Options, is_address
from ...node_tree.shader.read import Reading
from ...node_tree.shader.walk import DEFAULT_SOCKET, Links, editable, editable_material
from ..base import hidden_text

_LOSSES = [
    ("auto", "Automatic", "Search for the repeat, the noise and the colours. Needs no settings and no torch"),
    ("mse", "Mean Squared Error", "Descend on the difference of pixels; needs torch"),
    ("bins", "Squared Bins", "Descend on the difference of square averages; needs torch"),
    ("vgg", "VGG19 Gram Matrices", "Descend on a network's statistics; needs torch and weights"),
]
_OPTIMISERS = [("adam", "Adam", "Steps with momentum"), ("rmsprop", "RMSprop", "Steps scaled by recent gradients")]
_DEVICES = [("cpu", "CPU", "Works everywhere"), ("cuda", "CUDA", "An NVIDIA card"), ("mps", "Metal", "An Apple GPU")]


def option_properties(flags: set[str]) -> dict[str, Any]:
    """One for each of the engine's options."""
    usual, fraction = Options(), {"min": 0, "max": 0.9999, "precision": 3}
    declared: dict[str, tuple[Any, str, str, dict[str, Any]]] = {
        "loss": (EnumProperty, "Loss", "What the fit makes small", {"items": _LOSSES}),
        "optimiser": (EnumProperty, "Optimiser", "How it steps", {"items": _OPTIMISERS}),
        "iterations": (IntProperty, "Iterations", "Stop after this many", {"min": 0, "max": limits.ITERATIONS}),
        "threshold": (FloatProperty, "Threshold", "Stop at this loss", {"min": 0, "precision": 5, "step": 0.01}),
        "rate": (FloatProperty, "Rate", "The size of a step, as a share of each range", fraction),
        "betas": (FloatVectorProperty, "Betas", "Adam's decay rates", {"size": 2, **fraction}),
        "alpha": (FloatProperty, "Alpha", "RMSprop's decay rate", fraction),
        "momentum": (FloatProperty, "Momentum", "RMSprop's momentum", fraction),
        "bin_size": (IntProperty, "Bin Size", "The side of a bin in pixels", {"min": 1, "max": 200}),
        "weights": (
            StringProperty,
            "Weights",
            "VGG19's .pth or .safetensors file, or its address",
            {"subtype": "FILE_PATH"},
        ),
        "layers": (StringProperty, "Layers", "VGG19's layers to compare", {"default": "0, 2, 4, 5"}),
        "layer_weights": (StringProperty, "Layer Weights", "One for each layer; equal if empty", {"default": ""}),
        "hard_edges": (BoolProperty, "Hard Edges", "Never soften edges, so that they have no gradient", {}),
        "device": (EnumProperty, "Device", "Where torch runs", {"items": _DEVICES}),
        "seed": (IntProperty, "Seed", "The same seed gives the same result", {"min": 0}),
    }
    return {
        key: kind(name=name, description=description, options=flags, **{"default": getattr(usual, key), **more})
        for key, (kind, name, description, more) in declared.items()
    }


def options_of(operator: Any, material: Any) -> Options:
    """What the operator was given, and otherwise what the material's panel shows."""
    given = {
        key: getattr(operator if operator.properties.is_property_set(key) else material.pliant_fit, key)
        for key in vars(Options())
    }
    for key, kind in (("layers", int), ("layer_weights", float)):
        try:
            given[key] = [kind(part) for part in given[key].replace(",", " ").split()]
        except ValueError:
            raise PliantError(f"{key.replace('_', ' ')}: '{given[key]}' is not a list of numbers") from None
    if not is_address(given["weights"]):
        given["weights"] = bpy.path.abspath(given["weights"])
    given["betas"] = tuple(given["betas"])
    return Options(**given)


def _linked_sockets(self: Any, _context: Any, _text: str) -> list[str]:
    places = Links().shader_inputs(self.id_data)
    return list(dict.fromkeys(place.socket.name for place in places if place.socket.is_linked))


def _parameter_names(self: Any, _context: Any, _text: str) -> list[str]:
    try:
        return list(Reading(self.id_data, self.socket).slots)
    except PliantError:
        return []


class FitSettings(bpy.types.PropertyGroup):
    __annotations__ = {
        "target": PointerProperty(type=bpy.types.Image, name="Target", description="The picture to match"),
        "socket": StringProperty(
            name="Socket",
            description="The input whose nodes are fitted",
            default=DEFAULT_SOCKET,
            search=_linked_sockets,
        ),
        "across": StringProperty(name="Across", description="The landscape's first parameter", search=_parameter_names),
        "up": StringProperty(name="Up", description="The landscape's second parameter", search=_parameter_names),
        "landscape": PointerProperty(type=bpy.types.Image, name="Landscape"),
        "quality": StringProperty(description="The last fit's verdict: good, fair or poor"),
        "match": FloatProperty(description="The share of the target's contrast that the last fit explained"),
        "difference": FloatProperty(description="How far the last fit's statistics were from the target's"),
        **option_properties(set()),
    }


def active_material(context: Any) -> Any:
    shown = getattr(context.space_data, "id", None)
    return shown if isinstance(shown, bpy.types.Material) else context.object and context.object.active_material


class OnMaterial:
    """A mix-in for operators that act on the nodes behind one socket of one material."""

    __annotations__ = {
        "material": hidden_text("The material's name; the active one if empty"),
        "socket": hidden_text("The input to fit, such as Roughness; the panel's if empty"),
    }

    def chosen_material(self: Any, context: Any) -> Any:
        if not self.material and not active_material(context):
            raise PliantError("select an object with a material, or add a starting material")
        return editable_material(self.material) if self.material else editable(active_material(context))

    def reading(self: Any, context: Any) -> Reading:
        material = self.chosen_material(context)
        return Reading(material, self.socket or material.pliant_fit.socket)
