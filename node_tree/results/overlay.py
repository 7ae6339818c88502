"""Shows a picture over a tree's objects in the viewport, while their curves are out of date. No data changes."""

from dataclasses import dataclass
from typing import Any

import bpy
import numpy as np

from ...engine.base.arrays import Array
from .. import changes
from ..callbacks import set_drawing
from ..tree import tree_of
from . import ownership


@dataclass
class _Sheet:
    picture: Array
    window: tuple[float, ...]
    texture: Any = None


# The gain and gloss that Solid shading gives a flat object, so that the sheet does not flash against the curves.
_STUDIO_LIGHT = 0.42, 0.04

_sheets: dict[int, _Sheet] = {}
_shader: list[Any] = []


def show(tree: Any, picture: Array, window: tuple[float, ...]) -> None:
    _sheets[tree.session_uid] = _Sheet(picture, window)
    set_drawing(_draw, True, "POST_VIEW")
    changes.redraw_editors()


def is_showing(tree: Any) -> bool:
    return tree.session_uid in _sheets


def hide(uid: int) -> None:
    if _sheets.pop(uid, None):
        changes.redraw_editors()
    set_drawing(_draw, bool(_sheets), "POST_VIEW")


def clear() -> None:
    for uid in list(_sheets):
        hide(uid)
    _shader.clear()


def _make_shader() -> Any:
    import gpu

    between = gpu.types.GPUStageInterfaceInfo("pliant_sheet")
    between.smooth("VEC2", "uv")
    info = gpu.types.GPUShaderCreateInfo()
    info.push_constant("MAT4", "to_screen")
    info.push_constant("VEC2", "lighting")
    info.sampler(0, "FLOAT_2D", "picture")
    info.vertex_in(0, "VEC2", "corner")
    info.vertex_out(between)
    info.fragment_out(0, "VEC4", "colour")
    info.vertex_source(
        """void main() {
            uv = vec2(corner.x, 1.0 - corner.y);
            gl_Position = to_screen * vec4(corner, 0.0, 1.0);
            gl_Position.z -= 4e-6 * gl_Position.w;
        }"""
    )
    # The viewport's framebuffer takes linear colour. Grey backs the sheet, to hide the stale curves.
    info.fragment_source(
        """void main() {
            vec4 srgb = texture(picture, uv);
            vec3 bright = pow((srgb.rgb + 0.055) / 1.055, vec3(2.4));
            vec3 light = mix(bright, srgb.rgb / 12.92, step(srgb.rgb, vec3(0.04045)));
            colour = vec4(mix(vec3(0.05), light * lighting.x + lighting.y, srgb.a), 1.0);
        }"""
    )
    return gpu.shader.create_from_info(info)


def _draw() -> None:
    import gpu
    from gpu_extras.batch import batch_for_shader
    from mathutils import Matrix

    if not _shader:
        _shader.append(_make_shader())
    shader, shading = _shader[0], bpy.context.space_data.shading
    batch = batch_for_shader(shader, "TRI_STRIP", {"corner": [(0, 0), (1, 0), (0, 1), (1, 1)]})
    gpu.state.depth_test_set("LESS_EQUAL")
    for obj in bpy.context.visible_objects:
        tree = tree_of(obj)
        if not tree or not (sheet := _sheets.get(tree.session_uid)):
            continue
        if sheet.texture is None:
            height, width, channels = sheet.picture.shape
            pixels = (
                sheet.picture if channels == 4 else np.dstack([sheet.picture, np.ones((height, width), np.float32)])
            )
            buffer = gpu.types.Buffer("FLOAT", pixels.size, np.ascontiguousarray(pixels, np.float32).ravel())
            sheet.texture = gpu.types.GPUTexture((width, height), format="RGBA16F", data=buffer)
        left, bottom, right, top = sheet.window
        place = Matrix.Translation((left, bottom, obj.data.extrude + obj.data.bevel_depth)) @ Matrix.Diagonal(
            (right - left, top - bottom, 1, 1)
        )
        to_world = Matrix(ownership.to_world(obj).tolist())
        shader.bind()
        shader.uniform_float("to_screen", bpy.context.region_data.perspective_matrix @ to_world @ place)
        shader.uniform_float(
            "lighting", _STUDIO_LIGHT if shading.type == "SOLID" and shading.light != "FLAT" else (1, 0)
        )
        shader.uniform_sampler("picture", sheet.texture)
        batch.draw(shader)
    gpu.state.depth_test_set("NONE")
