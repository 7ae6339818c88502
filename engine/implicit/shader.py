"""A fragment shader that sphere-traces a solid, and the one block of uniforms that it reads."""

import numpy as np

from ..base.arrays import Array
from ..expr.glsl import GlslProgram
from .drag.projection import unprojected
from .instance import Instance, Programs
from .model import POINT

_TRACER = """
vec3 to_light(vec3 srgb) {
    return mix(pow((srgb + 0.055) / 1.055, vec3(2.4)), srgb / 12.92, step(srgb, vec3(0.04045)));
}

void main() {
    vec3 origin = (numbers.origins * vec4(screen, 1.0, 0.0)).xyz;
    vec3 direction = normalize((numbers.directions * vec4(screen, 1.0, 0.0)).xyz);
    vec3 inverse = 1.0 / (direction + vec3(equal(direction, vec3(0.0))) * 1e-12);
    vec3 first = (numbers.low.xyz - origin) * inverse, second = (numbers.high.xyz - origin) * inverse;
    vec3 nearer = min(first, second), further = max(first, second);
    float along = max(max(nearer.x, nearer.y), max(nearer.z, 0.0)), leave = min(further.x, min(further.y, further.z));
    float close = numbers.low.w, stride = numbers.high.w, gap = 1.0e30;
    for (int turn = 0; turn < 300 && along < leave && abs(gap) > close; turn++) {
        gap = solid_distance(origin + along * direction);
        if (turn == 0 && gap < 0.0) break;
        along += gap * stride;
    }
    if (along >= leave || gap > 20.0 * close) discard;

    vec3 point = origin + along * direction, normal = vec3(0.0);
    for (int corner = 0; corner < 4; corner++) {
        vec3 toward = 2.0 * vec3(((corner + 3) >> 1) & 1, (corner >> 1) & 1, corner & 1) - 1.0;
        normal += toward * solid_distance(point + 2.0 * close * toward);
    }
    vec3 seen = normalize((numbers.to_view * vec4(normal, 0.0)).xyz + vec3(0.0, 0.0, 1e-12));
    float key = max(dot(seen, vec3(-0.35, 0.5, 0.79)), 0.0), fill = max(dot(seen, vec3(0.8, 0.2, 0.57)), 0.0);
    vec3 light = to_light(clamp(solid_colour(point), 0.0, 1.0));
    colour = vec4(light * (0.06 + 0.36 * key + 0.09 * fill) + 0.008 + 0.03 * pow(key, 16.0), 1.0);
"""
_DEPTH = """
    vec4 clip = numbers.to_clip * vec4(point, 1.0);
    gl_FragDepth = 0.5 * clip.z / clip.w + 0.5;
"""
# A shader that writes no depth lies at the front of the solid's box, so only what is nearer still hides it.
VERTEX_SOURCE = "void main() { screen = corner; gl_Position = vec4(corner, numbers.front.x, 1.0); }"


class Tracer:
    """The shader takes `screen`, from -1 to 1, and gives linear `colour` and depth. `numbers` is a `Numbers`."""

    def __init__(self, programs: Programs, writes_depth: bool = True) -> None:
        functions = {"solid_distance": [programs.field.distance], "solid_colour": programs.field.colour}
        self.program = GlslProgram(functions, programs.symbols, POINT)
        self.source = self.program.source + _TRACER + _DEPTH * writes_depth + "}"
        self.block = (
            "struct Numbers { mat4 origins; mat4 directions; mat4 to_view; mat4 to_clip; vec4 low; vec4 high; "
            f"vec4 front; vec4 at[{self.program.vectors}]; }};"
        )

    def uniforms(self, instance: Instance, to_view: Array, to_clip: Array) -> Array:
        """The matrices start from the solid's own space."""
        low, high = instance.box + np.array([[-1], [1]]) * 2e-3 * instance.size
        corners = np.array(
            [(x, y, z, 1) for x in (low[0], high[0]) for y in (low[1], high[1]) for z in (low[2], high[2])]
        )
        clipped = corners @ to_clip.T
        # Rays start just before the solid. The near plane of an orthographic view is too far off for single precision.
        depth = max(float((clipped[:, 2] / clipped[:, 3]).min()), -1) if clipped[:, 3].min() > 0 else -1
        screen = np.array([(1, 0), (0, 1), (0, 0)])
        starts, ends = (unprojected(to_clip, screen, at) for at in (depth, (depth + 1) / 2))
        # Each matrix takes x, y and 1 to its vector.
        rays = np.zeros((2, 4, 4))
        rays[:, :3, :3] = starts, ends - starts
        rays[:, :2] -= rays[:, 2:3]
        for_normals = np.eye(4)
        for_normals[:3, :3] = np.linalg.pinv(to_view[:3, :3]).T
        limits = *low, 1.5e-4 * instance.size, *high, 1 / instance.steepness, np.clip(depth, -0.999999, 1), 0, 0, 0
        parts = rays.ravel(), for_normals.T.ravel(), to_clip.T.ravel(), limits, self.program.numbers(instance.values)
        return np.concatenate(parts).astype(np.float32)
