"""The shader nodes that are implemented, by Blender's name for them less its "ShaderNode"."""

from collections.abc import Callable, Mapping
from typing import Any

from ..expr.core import as_expr
from ..expr.functions import floor
from . import colours, facing, gabor, maths, noise, ramp, textures, voronoi
from .call import Call, Value, X, Y, dot


def _coordinates(call: Call) -> dict[str, Value]:
    """The picture lies on a flat sheet. `sheet` holds its corner and its width in the object's own space."""
    left, bottom, level, width = call.settings["sheet"]
    x, y = (place + shift for place, shift in zip((X, Y), call.inputs.get("Shift", [as_expr(0)] * 2), strict=True))
    return {
        "UV": [x, y, as_expr(0)],
        "Generated": [x, y, as_expr(0.5)],
        "Object": [left + width * x, bottom + width * y, as_expr(level)],
    }


def _converted(call: Call) -> dict[str, Value]:
    """What Blender does unseen between sockets of different types."""
    value, source, into = call["Value"], call.settings["from"], call.settings["to"]
    if into in ("RGBA", "VECTOR"):
        return {"Value": value if len(value) == 3 else [value[0]] * 3}
    number = value[0] if len(value) == 1 else dot(value, colours.LUMINANCE if source == "RGBA" else [1 / 3] * 3)
    return {"Value": [floor(abs(number)) * (1 - 2 * (number < 0)) if into == "INT" else number]}


TWINS: dict[str, Callable[[Call], dict[str, Value]]] = {
    "TexCoord": _coordinates,
    "Convert": _converted,
    "Mapping": maths.mapping,
    "TexNoise": noise.noise,
    "TexWhiteNoise": noise.white_noise,
    "TexVoronoi": voronoi.voronoi,
    "TexBrick": textures.brick,
    "TexChecker": textures.checker,
    "TexWave": textures.wave,
    "TexGradient": textures.gradient,
    "TexMagic": textures.magic,
    "TexGabor": gabor.gabor,
    "Fresnel": facing.fresnel,
    "LayerWeight": facing.layer_weight,
    "Lit": facing.lit,
    "VectorRotate": maths.rotate,
    "RGBCurve": ramp.curves,
    "VectorCurve": ramp.curves,
    "FloatCurve": ramp.curves,
    "ValToRGB": ramp.colour_ramp,
    "Mix": colours.mix_node,
    "MixRGB": colours.legacy_mix,
    "HueSaturation": colours.hue_saturation,
    "Invert": colours.invert,
    "Gamma": colours.gamma,
    "BrightContrast": colours.brightness_contrast,
    "RGBToBW": colours.to_grey,
    "SeparateColor": colours.separate,
    "CombineColor": colours.combine,
    "Math": maths.number_math,
    "VectorMath": maths.vector_math,
    "MapRange": maths.map_range,
    "Clamp": maths.clamp,
    "SeparateXYZ": maths.separate,
    "CombineXYZ": maths.combine,
}


def is_covered(kind: str, settings: Mapping[str, Any], output: str) -> bool:
    """A later Blender may add modes, which are then baked like any unknown node."""
    match kind:
        case "TexCoord":
            return output in ("UV", "Generated", "Object")
        case "TexVoronoi":
            return bool(settings["feature"] != "N_SPHERE_RADIUS")
        case "Math":
            return settings["operation"] in maths.NUMBER_OPERATIONS
        case "VectorMath":
            return settings["operation"] in maths.VECTOR_OPERATIONS
    return kind in TWINS
