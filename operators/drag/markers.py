"""Draws the points, the selection box, the gap that a drag leaves, and the parameters that it changes."""

from dataclasses import dataclass, field
from typing import Any

import bpy
import numpy as np

from ...engine.base.arrays import Array
from ...node_tree import changes
from ...node_tree.callbacks import set_drawing
from ...node_tree.tree import shown_tree_of
from . import selection

MOVED, PINNED, GAP = (0.1, 0.4, 1.0, 1.0), (1.0, 0.1, 0.1, 1.0), (1.0, 0.6, 0.0, 1.0)
_WHITE, _BACKING = (1.0, 1.0, 1.0, 1.0), (0.0, 0.0, 0.0, 0.7)
_AXIS_COLOURS = {"X": (1.0, 0.2, 0.3, 1.0), "Y": (0.5, 0.85, 0.0, 1.0), "Z": (0.15, 0.55, 1.0, 1.0)}
_RADIUS, _VISIBLE_GAP_PIXELS, _MOST_LINES = 5.0, 3.0, 10
_RIM = np.exp(2j * np.pi * np.arange(17) / 16)


@dataclass
class Feedback:
    """What the running operator wants shown. Pixels are those of `region`; points are on the canvas."""

    region: int
    mouse: tuple[float, float] = (0, 0)
    box_start: tuple[float, float] | None = None
    gaps: tuple[Array, Array] | None = None
    axis: tuple[str, Array] | None = None
    lines: list[str] = field(default_factory=list)


_feedback: list[Feedback] = []
_hint: list[Feedback] = []


def hint(feedback: Feedback | None) -> None:
    """Shown while no operator has anything to show."""
    hints = [feedback] if feedback and feedback.lines and not _feedback else []
    if hints or _hint:
        show(next(iter(_feedback), None))
        _hint[:] = hints


def show(feedback: Feedback | None = None) -> None:
    _feedback[:], _hint[:] = [feedback] if feedback else [], []
    set_drawing(_draw, True, "POST_PIXEL")
    changes.redraw_editors()


def stop() -> None:
    _feedback.clear()
    _hint.clear()
    set_drawing(_draw, False, "POST_PIXEL")


def _draw() -> None:
    context = bpy.context
    tool, obj = context.workspace.tools.from_space_view3d_mode(context.mode), context.view_layer.objects.active
    tree, feedback = shown_tree_of(obj), next(iter(_feedback), None)
    if not feedback and not (tool and tool.idname == selection.TOOL):
        return
    feedback = feedback or next(iter(_hint), None)
    scale, has_gap = context.preferences.system.ui_scale, False
    if tree and obj.visible_get():
        view = selection.viewport_of(context, obj)
        present = selection.present(view)
        if feedback and feedback.axis:
            ends = view.to_region(feedback.axis[1])
            _lines(ends[:1], ends[1:], 1.5 * scale, _AXIS_COLOURS[feedback.axis[0]])
        if feedback and feedback.gaps:
            asked, reached = map(view.to_region, feedback.gaps)
            apart = np.hypot(*(asked - reached).T) > _VISIBLE_GAP_PIXELS * scale
            _lines(asked[apart], reached[apart], 2.5 * scale, GAP)
            _discs(asked[apart], 0.8 * _RADIUS * scale, GAP)
            has_gap = apart.any()
        for anchors, colour in ((present.pinned, PINNED), (present.moved, MOVED)):
            if anchors:
                centres = view.to_region(view.places(anchors))
                _discs(centres, (_RADIUS + 1.5) * scale, _WHITE)
                _discs(centres, _RADIUS * scale, colour)
    if feedback and feedback.region == context.region.as_pointer():
        if feedback.box_start:
            (x0, y0), (x1, y1) = feedback.box_start, feedback.mouse
            corners = np.array([(x0, y0), (x1, y0), (x1, y1), (x0, y1)], float)
            for width, colour in ((3, _BACKING), (1, _WHITE)):
                _lines(corners, np.roll(corners, 1, axis=0), width * scale, colour)
        _caption(context, feedback, has_gap, scale)


def _triangles(corners: Array, colour: tuple[float, ...]) -> None:
    """Corners are complex pixels, in threes. Wide lines and points are not portable, so everything is triangles."""
    import gpu
    from gpu_extras.batch import batch_for_shader

    corners = corners.reshape(-1, 3)
    corners = corners[np.isfinite(corners).all(axis=1)].ravel()
    if len(corners):
        shader = gpu.shader.from_builtin("UNIFORM_COLOR")
        batch = batch_for_shader(
            shader, "TRIS", {"pos": np.column_stack([corners.real, corners.imag]).astype(np.float32)}
        )
        gpu.state.blend_set("ALPHA")
        shader.bind()
        shader.uniform_float("color", colour)
        batch.draw(shader)
        gpu.state.blend_set("NONE")


def _discs(centres: Array, radius: float, colour: tuple[float, ...]) -> None:
    fan = radius * np.column_stack([0 * _RIM[1:], _RIM[:-1], _RIM[1:]])
    _triangles((centres @ (1, 1j))[:, None, None] + fan, colour)


def _lines(starts: Array, ends: Array, width: float, colour: tuple[float, ...]) -> None:
    a, b = starts @ (1, 1j), ends @ (1, 1j)
    side = 0.5j * width * (b - a) / np.maximum(np.abs(b - a), 1e-9)
    _triangles(np.column_stack([a - side, a + side, b + side, a - side, b + side, b - side]), colour)


def _caption(context: Any, feedback: Feedback, has_gap: bool, scale: float) -> None:
    import blf

    lines = [(line, _WHITE) for line in feedback.lines[:_MOST_LINES]]
    if len(feedback.lines) > _MOST_LINES:
        lines.append((f"and {len(feedback.lines) - _MOST_LINES} more", _WHITE))
    if has_gap:
        lines.append(("The tree cannot follow all the way", GAP))
    if not lines:
        return
    blf.size(0, 12 * scale)
    pitch, margin = 17 * scale, 7 * scale
    width, height = max(blf.dimensions(0, text)[0] for text, _ in lines) + 2 * margin, len(lines) * pitch + margin
    sidebar = sum(region.width for region in context.area.regions if region.type == "UI")
    left = max(0, min(feedback.mouse[0] + 22 * scale, context.region.width - sidebar - width))
    top = min(context.region.height, max(feedback.mouse[1] - 22 * scale, height))
    _lines(np.array([(left, top - height / 2)]), np.array([(left + width, top - height / 2)]), height, _BACKING)
    for place, (text, colour) in enumerate(lines, 1):
        blf.color(0, *colour)
        blf.position(0, left + margin, top - place * pitch, 0)
        blf.draw(0, text)
