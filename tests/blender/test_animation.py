"""Keyframes and drivers, on frame changes and in rendered animations."""

import bpy
import numpy as np
import pytest
from scene import added, by_cycles, pixels, slider


def keyed(socket, *values):
    for frame, value in enumerate(values, 1):
        socket.default_value = value
        socket.keyframe_insert("default_value", frame=frame)


def inked(picture):
    return float((picture[..., 0] < 0.6).mean())


def dots_cover(radius):
    return pytest.approx(49 * np.pi * radius**2, rel=0.08)


def test_each_rendered_frame_has_its_own_pattern(tmp_path):
    keyed(slider(added(), "radius"), 0.02, 0.04, 0.06)
    by_cycles(tmp_path, 32)
    bpy.context.scene.frame_end, bpy.context.scene.render.filepath = 3, str(tmp_path / "frame#")
    bpy.ops.render.render(animation=True)
    for frame, radius in enumerate((0.02, 0.04, 0.06), 1):
        assert inked(1.2 * pixels(bpy.data.images.load(str(tmp_path / f"frame{frame}.exr")))) == dots_cover(radius)


@pytest.mark.parametrize("keeps_object", [True, False])
def test_the_image_follows_keyframes_on_numbers_counts_and_colours(keeps_object):
    tree = added()
    tree.resolution = 256
    keyed(slider(tree, "radius"), 0.02, 0.05)
    keyed(slider(tree, "colour"), (0, 0, 0), (0, 0, 1))
    keyed(tree.nodes["Grid"].inputs["Rows"], 7, 7, 1)
    if not keeps_object:
        bpy.data.objects.remove(bpy.context.object)
    for frame, radius, rows in ((2, 0.05, 7), (1, 0.02, 7), (3, 0.05, 1)):
        bpy.context.scene.frame_set(frame)
        assert inked(pixels(tree.image)) * 7 / rows == dots_cover(radius)
        assert pixels(tree.image)[128, 128, 2] == (frame > 1)


def test_a_driver_moves_a_solid_with_the_frame_and_with_another_object():
    bpy.ops.object.empty_add()
    handle = bpy.context.object
    bpy.ops.pliant.add_solid(preset="cup")
    cup = bpy.context.object
    driver = slider(cup.data.pliant_tree, "height").driver_add("default_value").driver
    variable = driver.variables.new()
    variable.name, variable.targets[0].id, variable.targets[0].data_path = "z", handle, "location.z"
    driver.expression = "1 + z + frame / 10"

    def height():
        shown = cup.evaluated_get(bpy.context.evaluated_depsgraph_get())
        return max(vertex.co.z for vertex in shown.data.vertices)

    bpy.context.scene.frame_set(5)
    assert height() == pytest.approx(1.5, abs=0.01)
    handle.location.z = 0.7
    bpy.context.view_layer.update()
    assert height() == pytest.approx(2.2, abs=0.01)
