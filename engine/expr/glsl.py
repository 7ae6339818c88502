"""The GLSL back end. What depends on the parameters alone is computed by a tape, and reaches the shader as uniforms."""

from collections.abc import Mapping, Sequence

import numpy as np

from ..base.arrays import Array
from ..geometry import triangles
from .core import Expr, dependents, in_order
from .native import Tape
from .operations import HASH_FACTORS, TABLE_OPS, Op

TABLE_WIDTH = 1024

_FORMS = {
    Op.ADD: "{0} + {1}",
    Op.SUBTRACT: "{0} - {1}",
    Op.MULTIPLY: "{0} * {1}",
    Op.DIVIDE: "{1} != 0.0 ? {0} / {1} : 0.0",
    Op.NEGATE: "-{0}",
    Op.ABS: "abs({0})",
    Op.SQRT: "sqrt(max({0}, 0.0))",
    Op.MIN: "min({0}, {1})",
    Op.MAX: "max({0}, {1})",
    Op.FLOOR: "floor({0})",
    Op.MOD: "pliant_mod({0}, {1})",
    Op.SIN: "sin({0})",
    Op.COS: "cos({0})",
    Op.ATAN2: "pliant_atan2({0}, {1})",
    Op.EXP: "exp(min({0}, 80.0))",
    Op.LOG: "{0} > 0.0 ? log({0}) : 0.0",
    Op.POWER: "pliant_power({0}, {1})",
    Op.LESS: "{0} < {1} ? 1.0 : 0.0",
    Op.SELECT: "{0} > 0.0 ? {1} : {2}",
    Op.HASH: "pliant_hash({0}, {1})",
}
# A GPU's division is not exact, so a whole multiple could otherwise leave the divisor as its remainder.
_HELPERS = f"""
float pliant_mod(float a, float b) {{
    float rest = a - b * floor(a / b);
    return b == 0.0 || rest == b ? 0.0 : rest;
}}
float pliant_atan2(float y, float x) {{
    return y != 0.0 ? atan(y, x) : x < 0.0 ? 3.14159265 : 0.0;
}}
float pliant_power(float base, float exponent) {{
    if (base == 0.0) return exponent == 0.0 ? 1.0 : 0.0;
    if (base < 0.0 && exponent != floor(exponent)) return 0.0;
    return pow(abs(base), exponent) * (base < 0.0 && floor(exponent * 0.5) != exponent * 0.5 ? -1.0 : 1.0);
}}
float pliant_hash(float first, float second) {{
    uint bits = uint(int(floor(first))) * {HASH_FACTORS[0]}u + 1u;
    bits = ((bits ^ (bits >> 15u)) + uint(int(floor(second)))) * {HASH_FACTORS[1]}u;
    bits = (bits ^ (bits >> 15u)) * {HASH_FACTORS[2]}u;
    return float(((bits ^ (bits >> 15u)) * {HASH_FACTORS[0]}u) >> 8u);
}}
"""
_LOOKUP = f"""
float pliant_lookup(float position, int start, float last) {{
    int at = start + int(clamp(position, 0.0, last));
    return texelFetch(tables, ivec2(at % {TABLE_WIDTH}, at / {TABLE_WIDTH}), 0).r;
}}
"""
# As `geometry.triangles` does it, but with the closest point taken from the plane or from the nearest of the edges.
_NEAREST = f"""
float pliant_entry(int at) {{
    return texelFetch(tables, ivec2(at % {TABLE_WIDTH}, at / {TABLE_WIDTH}), 0).r;
}}
vec3 pliant_triple(int at) {{
    return vec3(pliant_entry(at), pliant_entry(at + 1), pliant_entry(at + 2));
}}
float pliant_to_box(vec3 p, int at) {{
    return length(max(max(pliant_triple(at) - p, p - pliant_triple(at + 3)), vec3(0.0)));
}}
vec2 pliant_to_edge(vec2 best, vec3 way, vec3 side, vec3 regions) {{
    float along = clamp(dot(way, side) / max(dot(side, side), 1e-30), 0.0, 1.0), gap = length(way - along * side);
    return gap < best.x ? vec2(gap, along <= 0.0 ? regions.x : along >= 1.0 ? regions.z : regions.y) : best;
}}
float pliant_nearest(vec3 p, int start) {{
    int pending[{triangles.DEEPEST}];
    int waiting = 1;
    float least = 1e30, label = 0.0;
    pending[0] = start + {triangles.ROOT};
    while (waiting > 0) {{
        int node = pending[--waiting];
        if (pliant_to_box(p, node) >= least) continue;
        int count = int(pliant_entry(node + 7));
        if (count == 0) {{
            int first = node + {triangles.NODE}, second = start + int(pliant_entry(first + 6));
            bool in_order = pliant_to_box(p, first) < pliant_to_box(p, second);
            pending[waiting++] = in_order ? second : first;
            pending[waiting++] = in_order ? first : second;
        }}
        for (int at = node + {triangles.NODE}; count > 0; count--, at += {triangles.TRIANGLE}) {{
            vec3 ap = p - pliant_triple(at), ab = pliant_triple(at + 3), ac = pliant_triple(at + 6), n = cross(ab, ac);
            vec2 found = pliant_to_edge(vec2(1e30, 0.0), ap, ab, vec3(0.0, 3.0, 1.0));
            found = pliant_to_edge(found, ap - ab, ac - ab, vec3(1.0, 4.0, 2.0));
            found = pliant_to_edge(found, ap, ac, vec3(0.0, 5.0, 2.0));
            float v = dot(cross(ap, ac), n), w = dot(cross(ab, ap), n);
            if (v > 0.0 && w > 0.0 && v + w < dot(n, n)) found = vec2(abs(dot(ap, normalize(n))), 6.0);
            if (found.x < least) {{
                least = found.x;
                label = pliant_entry(at + 9 + int(found.y));
            }}
        }}
    }}
    return label;
}}
"""
# What one search costs, in operations.
_SEARCH_COST = 2_000


class GlslProgram:
    """Functions from a vec3 to up to four numbers. No name from a tree reaches the text.

    The word operations of Cycles' textures are left out: single precision cannot hold a word, and no solid uses them.

    The shader around them declares `numbers.at`, an array of `vectors` vec4, and, if there is a `table`, its sampler
    `tables`.
    """

    def __init__(
        self, functions: Mapping[str, Sequence[Expr]], uniforms: Sequence[Expr], point: Sequence[Expr]
    ) -> None:
        self._point = point
        self._hoisted: dict[Expr, int] = {}
        self._starts: dict[bytes, int] = {}
        self.operations = 0
        bodies = [self._function(name, outputs) for name, outputs in functions.items()]
        searches = any("pliant_nearest" in body for body in bodies)
        self.source = "\n".join([_HELPERS, _LOOKUP if self._starts else "", _NEAREST * searches, *bodies])
        self.vectors = len(self._hoisted) // 4 + 1
        self._tape = Tape(list(self._hoisted), uniforms)
        entries = np.frombuffer(b"".join(self._starts))
        padded = np.append(entries, np.zeros(-len(entries) % TABLE_WIDTH))
        self.table: Array | None = padded.astype(np.float32).reshape(-1, TABLE_WIDTH) if self._starts else None

    def numbers(self, uniforms: Array) -> Array:
        packed = np.zeros(4 * self.vectors, np.float32)
        packed[: len(self._hoisted)] = self._tape(uniforms)[:, 0].clip(-1e30, 1e30)
        return packed

    def _function(self, name: str, outputs: Sequence[Expr]) -> str:
        ordered = in_order(outputs)
        varying = dependents(ordered, self._point)
        names = {part: f"p.{axis}" for part, axis in zip(self._point, "xyz", strict=True)}
        lines = []
        for expr in ordered:
            if expr in varying and expr not in names:
                operands = [names.get(arg) or self._fixed(arg) for arg in expr.args]
                names[expr] = f"v{len(names)}"
                lines.append(f"    float {names[expr]} = {self._formula(expr, operands)};")
        self.operations = max(self.operations, len(lines) + _SEARCH_COST * sum(e.op is Op.NEAREST for e in ordered))
        kind = "float" if len(outputs) == 1 else f"vec{len(outputs)}"
        results = ", ".join(names.get(output) or self._fixed(output) for output in outputs)
        return "\n".join([f"{kind} {name}(vec3 p) {{", *lines, f"    return {kind}({results});", "}"])

    def _fixed(self, expr: Expr) -> str:
        if expr.op is Op.CONSTANT:
            return f"({min(max(expr.value, -1e30), 1e30):.9e})"
        place = self._hoisted.setdefault(expr, len(self._hoisted))
        return f"numbers.at[{place // 4}].{'xyzw'[place % 4]}"

    def _formula(self, expr: Expr, operands: list[str]) -> str:
        if expr.op not in TABLE_OPS:
            return _FORMS[expr.op].format(*operands)
        start = self._starts.setdefault(expr.value, sum(map(len, self._starts)) // 8)
        if expr.op is Op.NEAREST:
            return f"pliant_nearest(vec3({', '.join(operands)}), {start})"
        return f"pliant_lookup({operands[0]}, {start}, {len(expr.value) // 8 - 1}.0)"
