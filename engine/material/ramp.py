"""The Color Ramp, and the curves nodes."""

from itertools import pairwise

from ..expr.core import ONE, ZERO, Expr, lookup, pack
from ..expr.functions import clamp, floor, maximum, mix, select
from .call import Call, Value, dot, saturate, smooth
from .colours import SPACES

_TENSION, _ENTRIES = 0.71, 256
# Each row is one stop's weight, as the factors of t³, t², t and 1, for the four stops around t.
_SPLINES = {
    "CARDINAL": (
        (-_TENSION, 2 * _TENSION, -_TENSION, 0),
        (2 - _TENSION, _TENSION - 3, 0, 1),
        (_TENSION - 2, 3 - 2 * _TENSION, _TENSION, 0),
        (_TENSION, -_TENSION, 0, 0),
    ),
    "B_SPLINE": ((-1 / 6, 0.5, -0.5, 1 / 6), (0.5, -1, 0, 2 / 3), (-0.5, 0.5, 0.5, 1 / 6), (1 / 6, 0, 0, 0)),
}


def _along(value: Expr, start: Expr, end: Expr) -> Expr:
    return saturate((value - start) * (1 / maximum(end - start, 1e-9)))


def _entry(call: Call, place: Expr) -> Expr:
    """Cycles reads a ramp from a table, so a step lies at the next entry. Under a wide blur it slides freely."""
    whole = floor(place * _ENTRIES)
    return (whole + saturate((place * _ENTRIES - whole) / clamp(call.blur * _ENTRIES * 4, 1e-6, 1))) / _ENTRIES - 1e-9


def _spline(kind: str, value: Expr, places: list[Expr], stops: list[list[Expr]]) -> list[Expr]:
    """It runs on to both ends of the ramp, with the outer stops repeated."""
    padded, result = [stops[0]] * 2 + stops + [stops[-1]] * 2, stops[0]
    for n, (start, end) in enumerate(pairwise([ZERO, *places, ONE])):
        t = _along(value, start, end)
        weights = [((a * t + b) * t + c) * t + d for a, b, c, d in _SPLINES[kind]]
        here = [dot(weights, channel) for channel in zip(*padded[n : n + 4], strict=True)]
        result = [select(value < start, old, new) for old, new in zip(result, here, strict=True)] if n else here
    return [saturate(part) for part in result]


def _hue_turn(way: str, turn: Expr) -> Expr:
    """The change of hue from one stop to the next, the chosen way round."""
    near = turn - floor(turn + 0.5)
    return {"NEAR": near, "FAR": near - select(near < 0, -1, 1), "CW": turn % 1, "CCW": -(-turn % 1)}[way]


def colour_ramp(call: Call) -> dict[str, Value]:
    value, count, space = saturate(call.number("Fac")), call.settings["stops"], call.settings["color_mode"]
    kind = call.settings["interpolation"] if space == "RGB" else "LINEAR"
    into, back = SPACES[space]
    places = [call.number(f"Position {n}") for n in range(count)]
    stops = [[*into(call[f"Color {n}"]), call.number(f"Alpha {n}")] for n in range(count)]
    if kind in _SPLINES:
        result = _spline(kind, value, places, stops)
    else:
        result = stops[0]
        for (start, end), (before, after) in zip(pairwise(places), pairwise(stops), strict=True):
            share = _along(value, start, end)
            share = {"LINEAR": share, "EASE": smooth(share), "CONSTANT": call.above(value, _entry(call, end))}[kind]
            changes = [b - a for a, b in zip(before, after, strict=True)]
            if space != "RGB":
                changes[0] = _hue_turn(call.settings["hue_interpolation"], changes[0])
            result = [part + change * share for part, change in zip(result, changes, strict=True)]
    colour = result[:3] if space == "RGB" else back([result[0] % 1, *result[1:3]])
    return {"Color": colour, "Alpha": result[3:]}


def curves(call: Call) -> dict[str, Value]:
    """Cycles reads a table of each curve, and so does this. The curves' points are not fitted."""
    (low, high), tables = call.settings["span"], call.settings["tables"]
    socket = next(name for name in ("Color", "Vector", "Value") if name in call.inputs)
    factor, result = call.number("Fac" if "Fac" in call.inputs else "Factor"), []
    for value, table in zip(call[socket], tables, strict=True):
        place = (value - low) * ((len(table) - 1) / (high - low))
        before = clamp(floor(place), 0, len(table) - 2)
        share = place - before if call.settings["extend"] == "EXTRAPOLATED" else saturate(place - before)
        result.append(mix(value, mix(lookup(pack(table), before), lookup(pack(table), before + 1), share), factor))
    return {socket: result}
