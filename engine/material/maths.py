"""The nodes that calculate with numbers and vectors."""

import math
from collections.abc import Callable

from ..expr import functions as f
from ..expr.core import ZERO, Expr
from .call import Call, Value, dot, saturate, smooth


def _sign(a: Expr) -> Expr:
    return (a > 0) - (a < 0)


def _truncated(a: Expr) -> Expr:
    return f.select(a < 0, f.ceil(a), f.floor(a))


def _smooth_minimum(a: Expr, b: Expr, distance: Expr) -> Expr:
    near = f.maximum(distance - abs(a - b), 0) / distance
    return f.minimum(a, b) - near * near * near * distance / 6


def _arcsine(a: Expr) -> Expr:
    return f.atan2(f.clamp(a, -1, 1), f.sqrt(1 - a * a))


_ON_NUMBERS: dict[str, Callable[[Expr, Expr, Expr], Expr]] = {
    "ADD": lambda a, b, c: a + b,
    "SUBTRACT": lambda a, b, c: a - b,
    "MULTIPLY": lambda a, b, c: a * b,
    "DIVIDE": lambda a, b, c: a / b,
    "MULTIPLY_ADD": lambda a, b, c: a * b + c,
    "POWER": lambda a, b, c: a**b,
    "LOGARITHM": lambda a, b, c: f.log(a) / f.log(b),
    "SQRT": lambda a, b, c: f.sqrt(a),
    "INVERSE_SQRT": lambda a, b, c: 1 / f.sqrt(a),
    "ABSOLUTE": lambda a, b, c: abs(a),
    "EXPONENT": lambda a, b, c: f.exp(a),
    "MINIMUM": lambda a, b, c: f.minimum(a, b),
    "MAXIMUM": lambda a, b, c: f.maximum(a, b),
    "SIGN": lambda a, b, c: _sign(a),
    "COMPARE": lambda a, b, c: abs(a - b) <= f.maximum(c, 2**-23),
    "SMOOTH_MIN": _smooth_minimum,
    "SMOOTH_MAX": lambda a, b, c: -_smooth_minimum(-a, -b, c),
    "ROUND": lambda a, b, c: f.nearest(a),
    "FLOOR": lambda a, b, c: f.floor(a),
    "CEIL": lambda a, b, c: f.ceil(a),
    "TRUNC": lambda a, b, c: _truncated(a),
    "FRACT": lambda a, b, c: a % 1,
    "FRACTION": lambda a, b, c: a % 1,
    "MODULO": lambda a, b, c: f.select(abs(b), a - _truncated(a / b) * b, 0),
    "FLOORED_MODULO": lambda a, b, c: a % b,
    "WRAP": lambda a, b, c: c + (a - c) % (b - c),
    "SNAP": lambda a, b, c: a // b * b,
    "PINGPONG": lambda a, b, c: abs((a - b) % (2 * b) - b),
    "SINE": lambda a, b, c: f.sin(a),
    "COSINE": lambda a, b, c: f.cos(a),
    "TANGENT": lambda a, b, c: f.sin(a) / f.cos(a),
    "ARCSINE": lambda a, b, c: _arcsine(a),
    "ARCCOSINE": lambda a, b, c: math.pi / 2 - _arcsine(a),
    "ARCTANGENT": lambda a, b, c: f.atan2(a, 1),
    "ARCTAN2": lambda a, b, c: f.atan2(a, b),
    "SINH": lambda a, b, c: (f.exp(a) - f.exp(-a)) / 2,
    "COSH": lambda a, b, c: (f.exp(a) + f.exp(-a)) / 2,
    "TANH": lambda a, b, c: 1 - 2 / (f.exp(2 * f.minimum(a, 20)) + 1),
    "RADIANS": lambda a, b, c: f.radians(a),
    "DEGREES": lambda a, b, c: a * (180 / math.pi),
}


def _unit(vector: Value) -> list[Expr]:
    return [part / f.length(*vector) for part in vector]


def _sum(a: Value, a_weight: Expr | float, b: Value, b_weight: Expr | float) -> list[Expr]:
    return [x * a_weight + y * b_weight for x, y in zip(a, b, strict=True)]


def _refracted(ray: Value, normal: Value, ratio: Expr) -> list[Expr]:
    facing = dot(ray, normal)
    room = 1 - ratio * ratio * (1 - facing * facing)
    return [part * (room >= 0) for part in _sum(ray, ratio, normal, -(ratio * facing + f.sqrt(room)))]


_ON_VECTORS: dict[str, Callable[[Value, Value, Value, Expr], Value]] = {
    "CROSS_PRODUCT": lambda a, b, c, s: [a[n - 2] * b[n - 1] - a[n - 1] * b[n - 2] for n in range(3)],
    "PROJECT": lambda a, b, c, s: [part * (dot(a, b) / dot(b, b)) for part in b],
    "REFLECT": lambda a, b, c, s: _sum(a, 1, b, -2 * dot(a, b) / dot(b, b)),
    "REFRACT": lambda a, b, c, s: _refracted(a, _unit(b), s),
    "FACEFORWARD": lambda a, b, c, s: [f.select(dot(b, c) < 0, part, -part) for part in a],
    "DOT_PRODUCT": lambda a, b, c, s: [dot(a, b)],
    "DISTANCE": lambda a, b, c, s: [f.length(*_sum(a, 1, b, -1))],
    "LENGTH": lambda a, b, c, s: [f.length(*a)],
    "SCALE": lambda a, b, c, s: [part * s for part in a],
    "NORMALIZE": lambda a, b, c, s: _unit(a),
}
NUMBER_OPERATIONS = {*_ON_NUMBERS, "LESS_THAN", "GREATER_THAN"}
VECTOR_OPERATIONS = {*_ON_NUMBERS, *_ON_VECTORS}


def number_math(call: Call) -> dict[str, Value]:
    a, b, c = (call.inputs.get(name, [ZERO])[0] for name in ("Value", "Value_001", "Value_002"))
    operation = call.settings["operation"]
    if operation in _ON_NUMBERS:
        result = _ON_NUMBERS[operation](a, b, c)
    else:
        result = call.above(b, a) if operation == "LESS_THAN" else call.above(a, b)
    return {"Value": [saturate(result) if call.settings["use_clamp"] else result]}


def vector_math(call: Call) -> dict[str, Value]:
    a, b, c, scale = (call.inputs.get(name, [ZERO] * 3) for name in ("Vector", "Vector_001", "Vector_002", "Scale"))
    operation = call.settings["operation"]
    by_part = _ON_NUMBERS.get(operation)
    result = list(map(by_part, a, b, c)) if by_part else _ON_VECTORS[operation](a, b, c, scale[0])
    return {"Vector": result, "Value": result}


def _clamped_between(value: Expr, first: Expr, second: Expr) -> Expr:
    return f.clamp(value, f.minimum(first, second), f.maximum(first, second))


def clamp(call: Call) -> dict[str, Value]:
    limit = _clamped_between if call.settings["clamp_type"] == "RANGE" else f.clamp
    return {"Result": [limit(call.number("Value"), call.number("Min"), call.number("Max"))]}


def map_range(call: Call) -> dict[str, Value]:
    kind, is_vector = call.settings["interpolation_type"], call.settings["data_type"] != "FLOAT"
    names = ["From Min", "From Max", "To Min", "To Max", "Steps"]
    names = ["Vector", *(name.replace(" ", "_") + "_FLOAT3" for name in names)] if is_vector else ["Value", *names]

    def mapped(value: Expr, start: Expr, end: Expr, low: Expr, high: Expr, steps: Expr) -> Expr:
        t = (value - start) / (end - start)
        if kind == "STEPPED":
            t = f.select(steps, f.floor(t * (steps + 1)) / steps, 0)
        elif kind == "SMOOTHSTEP":
            t = smooth(t)
        elif kind == "SMOOTHERSTEP":
            t = saturate(t)
            t = t * t * t * (t * (t * 6 - 15) + 10)
        result = f.mix(low, high, t) if is_vector else f.select(abs(end - start), f.mix(low, high, t), 0)
        return _clamped_between(result, low, high) if call.settings["clamp"] else result

    result = list(map(mapped, *(call.inputs.get(name, [ZERO] * 3) for name in names)))
    return {"Result": result, "Vector": result}


def _turned(vector: Value, angles: Value, back: bool = False) -> list[Expr]:
    parts = list(vector)
    for axis in (2, 1, 0) if back else (0, 1, 2):
        angle = -angles[axis] if back else angles[axis]
        parts[axis - 2], parts[axis - 1] = f.rotate(parts[axis - 2], parts[axis - 1], angle)
    return parts


def mapping(call: Call) -> dict[str, Value]:
    kind, vector, angles, scale = call.settings["vector_type"], call["Vector"], call["Rotation"], call["Scale"]
    if kind == "TEXTURE":
        vector = _turned(_sum(vector, 1, call["Location"], -1), angles, back=True)
    factors = [1 / size for size in scale] if kind in ("TEXTURE", "NORMAL") else scale
    vector = [part * factor for part, factor in zip(vector, factors, strict=True)]
    if kind != "TEXTURE":
        vector = _turned(vector, angles)
    if kind == "POINT":
        vector = _sum(vector, 1, call["Location"], 1)
    return {"Vector": _unit(vector) if kind == "NORMAL" else vector}


def rotate(call: Call) -> dict[str, Value]:
    kind, is_back = call.settings["rotation_type"], call.settings["invert"]
    vector = _sum(call["Vector"], 1, call["Center"], -1)
    if kind == "EULER_XYZ":
        return {"Vector": _sum(_turned(vector, call["Rotation"], is_back), 1, call["Center"], 1)}
    axis = _unit(call["Axis"]) if kind == "AXIS_ANGLE" else [ZERO + (name == kind[0]) for name in "XYZ"]
    angle = call.number("Angle") * (dot(axis, axis) > 0) * (-1 if is_back else 1)
    # Rodrigues' formula.
    level = _sum(vector, f.cos(angle), _ON_VECTORS["CROSS_PRODUCT"](axis, vector, vector, ZERO), f.sin(angle))
    return {"Vector": _sum(_sum(level, 1, axis, dot(axis, vector) * (1 - f.cos(angle))), 1, call["Center"], 1)}


def separate(call: Call) -> dict[str, Value]:
    return {name: [part] for name, part in zip("XYZ", call["Vector"], strict=True)}


def combine(call: Call) -> dict[str, Value]:
    return {"Vector": [call.number(name) for name in "XYZ"]}
