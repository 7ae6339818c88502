"""The nodes that depend on the view, for a flat sheet that is seen from straight above; and the light on its relief."""

from ..expr.core import ONE, ZERO, Expr, substitute
from ..expr.functions import clamp, length, maximum, select, sqrt
from .call import Call, Value, X, Y, dot

UP = (0.0, 0.0, 1.0)
# By Geometry's outputs.
FLAT = {"Normal": UP, "True Normal": UP, "Incoming": UP, "Backfacing": (0.0,), "Pointiness": (0.5,)}


def _reflectance(cosine: Expr, index: Expr) -> Expr:
    """Fresnel's equations for unpolarised light."""
    c = abs(cosine)
    g = sqrt(room := index * index - 1 + c * c)
    return select(room, 0.5 * ((g - c) / (g + c)) ** 2 * (1 + ((c * (g + c) - 1) / (c * (g - c) + 1)) ** 2), ONE)


def fresnel(call: Call) -> dict[str, Value]:
    return {"Fac": [_reflectance(call["Normal"][2], maximum(call.number("IOR"), 1e-5))]}


def layer_weight(call: Call) -> dict[str, Value]:
    cosine, blend = call["Normal"][2], clamp(call.number("Blend"), 0, 1 - 1e-5)
    power = select(blend < 0.5, 2 * blend, 0.5 / (1 - blend))
    index = 1 / maximum(1 - call.number("Blend"), 1e-5)
    return {"Fresnel": [_reflectance(cosine, index)], "Facing": [1 - abs(cosine) ** power]}


def slopes(value: Expr, pixel: float) -> list[Expr]:
    """Across one pixel, to the right and upward."""
    ends = (substitute([value], {axis: axis + side * pixel})[0] for axis in (X, Y) for side in (0.5, -0.5))
    return [(after - before) / pixel for after, before in zip(ends, ends, strict=True)]


def lit(call: Call) -> dict[str, Value]:
    """Lambert's law for one distant light, relative to what a level surface gets. Blender has no such node."""
    rise = slopes(call.number("Height"), call.settings["pixel"])
    shade = maximum(1 - dot(call["Light"], rise) / length(ONE, *rise), ZERO)
    return {"Color": [part * shade for part in call["Color"]]}
