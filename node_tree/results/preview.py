"""Sphere-traces a solid in the viewport, in place of its mesh, while it is being edited. No data changes."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

import bpy
import numpy as np

from .. import changes
from ..callbacks import set_drawing
from ..tree import tree_of
from . import ownership

if TYPE_CHECKING:
    from ...engine.implicit.instance import Instance, Programs
    from ...engine.implicit.shader import Tracer

# Past these a frame would stall. The uniforms must fit the 16 KB that every driver offers.
_MOST_OPERATIONS, _MOST_IN_SOFTWARE, _MOST_VECTORS = 8_000, 600, 1_000
_SOFTWARE = ("llvmpipe", "softpipe", "swiftshader", "basic render", "software")


@dataclass
class _Shader:
    tracer: "Tracer"
    compiled: Any = None
    table: Any = None
    has_failed: bool = False


_shown: dict[int, "Instance"] = {}
_shaders: "WeakKeyDictionary[Programs, _Shader]" = WeakKeyDictionary()


def _can_write_depth() -> bool:
    """Metal refuses gl_FragDepth unless it is declared, which Python can do from Blender 4.5."""
    import gpu

    return hasattr(gpu.types.GPUShaderCreateInfo, "depth_write") or gpu.platform.backend_type_get() == "OPENGL"


def show(tree: Any, instance: "Instance") -> bool:
    """False where there is no shader to do it."""
    if bpy.app.background:
        return False
    import gpu

    from ...engine.implicit.shader import Tracer

    if instance.programs not in _shaders:
        _shaders[instance.programs] = _Shader(Tracer(instance.programs, _can_write_depth()))
    shader, renderer = _shaders[instance.programs], gpu.platform.renderer_get().lower()
    most = _MOST_IN_SOFTWARE if any(name in renderer for name in _SOFTWARE) else _MOST_OPERATIONS
    if shader.has_failed or shader.tracer.program.operations > most or shader.tracer.program.vectors > _MOST_VECTORS:
        return False
    _shown[tree.session_uid] = instance
    set_drawing(_draw, True, "POST_VIEW")
    return True


def is_showing(tree: Any) -> bool:
    return tree.session_uid in _shown


def hide(uid: int) -> None:
    _shown.pop(uid, None)
    set_drawing(_draw, bool(_shown), "POST_VIEW")


def clear() -> None:
    for uid in list(_shown):
        hide(uid)
    _shaders.clear()


def _compile(shader: _Shader) -> None:
    import gpu

    from ...engine.implicit.shader import VERTEX_SOURCE

    between = gpu.types.GPUStageInterfaceInfo("pliant_solid")
    between.smooth("VEC2", "screen")
    info = gpu.types.GPUShaderCreateInfo()
    info.typedef_source(shader.tracer.block)
    info.uniform_buf(0, "Numbers", "numbers")
    if (table := shader.tracer.program.table) is not None:
        info.sampler(0, "FLOAT_2D", "tables")
        buffer = gpu.types.Buffer("FLOAT", table.size, table.ravel())
        shader.table = gpu.types.GPUTexture(table.shape[::-1], format="R32F", data=buffer)
    info.vertex_in(0, "VEC2", "corner")
    info.vertex_out(between)
    info.fragment_out(0, "VEC4", "colour")
    if hasattr(info, "depth_write"):
        info.depth_write("ANY")
    info.vertex_source(VERTEX_SOURCE)
    info.fragment_source(shader.tracer.source)
    shader.compiled = gpu.shader.create_from_info(info)


def _draw() -> None:
    import gpu
    from gpu_extras.batch import batch_for_shader

    view = bpy.context.region_data
    for obj in bpy.context.visible_objects:
        tree = tree_of(obj)
        if not tree or not (instance := _shown.get(tree.session_uid)) or not obj.matrix_world.determinant():
            continue
        shader = _shaders[instance.programs]
        if shader.compiled is None and not shader.has_failed:
            try:
                _compile(shader)
            except Exception:  # What `gpu` raises when a driver refuses a shader.
                shader.has_failed = True
                changes.mark(tree)
        if shader.has_failed:
            continue
        to_view = np.array(view.view_matrix) @ ownership.to_world(obj)
        numbers = gpu.types.GPUUniformBuf(
            shader.tracer.uniforms(instance, to_view, np.array(view.window_matrix) @ to_view)
        )
        gpu.state.depth_test_set("LESS_EQUAL")
        gpu.state.depth_mask_set(True)
        shader.compiled.bind()
        shader.compiled.uniform_block("numbers", numbers)
        if shader.table:
            shader.compiled.uniform_sampler("tables", shader.table)
        batch_for_shader(shader.compiled, "TRIS", {"corner": [(-1, -1), (3, -1), (-1, 3)]}).draw(shader.compiled)
        gpu.state.depth_mask_set(False)
        gpu.state.depth_test_set("NONE")
