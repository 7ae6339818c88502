"""Trace as an operator, without a window."""

import bpy
import numpy as np
import pytest
from scene import curve_of, pixels
from support import match, rendered, save, tree

from pliant.node_tree import convert


def _strokes(add):
    art = add("line_art", size=0.16, stroke="#1d3557", stroke_width=0.016, corners="round", lines=_LINES)
    return add("grid", pattern=art, spacing_x=0.22, spacing_y=0.24)


_LINES = "M-.5 -.5L-.1 -.4L-.4 -.1M.1 -.5C.5 -.5 .5 -.3 .5 -.1M-.5 .2L-.2 .5M.1 .1L.5 .2L.2 .5M-.2 .1L-.05 -.15"


def test_a_file_becomes_a_pattern_that_survives_saving(tmp_path):
    picture = rendered(tree(_strokes), 400)[100:]
    assert bpy.ops.pliant.trace(target=str(save(picture, tmp_path / "strokes.png"))) == {"FINISHED"}
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "traced.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "traced.blend"))
    traced = bpy.data.node_groups["strokes"]
    assert traced.target.name == "strokes.png" and traced.fit_quality == "good" and len(curve_of(traced).splines) > 20
    assert tuple(traced.window_size) == (1, 0.75) and pixels(traced.comparison).shape[0] == 300
    assert match(picture, rendered(convert.graph_of(traced), 400)[100:]) > 0.92


def test_a_picture_with_no_repeat_adds_nothing():
    image = bpy.data.images.new("Blot", 64, 64)
    image.pixels = np.repeat(np.hypot(*np.indices((64, 64))) > 29, 4) | np.tile([False, False, False, True], 64 * 64)
    with pytest.raises(RuntimeError, match=r"Blot: no repeat.*Expand"):
        bpy.ops.pliant.trace(target="Blot")
    with pytest.raises(RuntimeError, match="choose a picture"):
        bpy.ops.pliant.trace()
    assert not bpy.data.node_groups and not bpy.data.objects
