"""A user selects, pins, drags, cancels and undoes with the Drag Parameters tool."""

import math
import sys
from pathlib import Path

import bpy
from mathutils import Euler, Vector

sys.path.insert(0, str(Path(__file__).parent))
import window as ui
from bl_ext.user_default.pliant.operators.drag import selection
from dragging import active, at, changes_since, counts, expect, glide, hold, let_go, numbers, pull, tree


def undo():
    yield from ui.press("Z", ui.centre("VIEW_3D"), ctrl=True)
    yield 1.2
    shown = active().evaluated_get(bpy.context.evaluated_depsgraph_get())
    assert shown.data.splines[-1].points[0].co == active().data.splines[-1].points[0].co


def add(preset):
    for obj in list(bpy.data.objects):
        bpy.data.objects.remove(obj)
    with ui.within("VIEW_3D"):
        bpy.ops.pliant.add_pattern(preset=preset)
        bpy.ops.ed.undo_push(message="Add")
    yield from ui.look_down()


def plain_drags():
    start = numbers()
    yield from pull(at(0.5, 0.5), at(0.56, 0.53))
    expect(start, x=0.56, y=0.53)
    yield from undo()
    expect(start)
    for key in ("ESC", "RIGHTMOUSE"):
        yield from hold(at(0.64, 0.5), at(0.7, 0.6))
        assert changes_since(start)
        yield from ui.press(key, at(0.7, 0.6))
        yield from let_go(at(0.7, 0.6))
        expect(start)
    yield from ui.press("LEFTMOUSE", at(0.57, 0.57))
    yield from ui.press("LEFTMOUSE", at(-0.2, 0.5))
    assert counts() == (0, 0)


def pins_and_keys():
    start = numbers()
    yield from ui.press("LEFTMOUSE", at(0.5, 0.5), ctrl=True)
    yield from hold(at(0.78, 0.64), at(0.84, 0.66))
    ui.screenshot("drag_spacing")
    yield from let_go(at(0.84, 0.66))
    expect(start, spacing_x=0.17, spacing_y=0.16)
    yield from undo()
    expect(start)
    assert counts() == (1, 1)

    yield from ui.press("G", at(0.8, 0.8))
    yield from ui.press("X", at(0.8, 0.8))
    yield from glide(at(0.8, 0.8), at(0.6, 0.9), shift=True)
    yield from ui.press("RET", at(0.6, 0.9))
    expect(start, 0.001, spacing_x=0.13)
    yield from undo()

    yield from ui.press("R", at(0.9, 0.5))
    yield from glide(at(0.9, 0.5), at(0.9, 0.9))
    yield from ui.press("LEFTMOUSE", at(0.9, 0.9))
    expect(start, 0.01, rotation=math.pi / 4)
    yield from undo()

    yield from ui.press("P", at(0.5, 0.5), alt=True)
    yield from pull(at(0.29, 0.29), at(0.71, 0.71))
    assert counts() == (45, 0)
    yield from ui.press("S", at(0.7, 0.5))
    yield from glide(at(0.7, 0.5), at(0.78, 0.5))
    ui.screenshot("drag_scale")
    yield from ui.press("RET", at(0.78, 0.5))
    expect(start, spacing_x=0.196, spacing_y=0.196, radius=0.049)
    yield from undo()


def a_box_an_axis_and_the_cursor():
    start = numbers()
    yield from ui.press("A", at(0.5, 0.5), alt=True)
    for last_key, selected in (("ESC", 0), ("", 20)):
        yield from ui.press("B", at(0.43, 0.43))
        yield from hold(at(0.43, 0.43), at(0.71, 0.71))
        if last_key:
            yield from ui.press(last_key, at(0.71, 0.71))
        yield from let_go(at(0.71, 0.71))
        assert counts() == (selected, 0)

    yield from ui.press("G", at(0.8, 0.8))
    yield from ui.press("Y", at(0.8, 0.8))
    yield from glide(at(0.8, 0.8), at(0.7, 0.85))
    ui.screenshot("drag_axis")
    yield from ui.press("RET", at(0.7, 0.85))
    expect(start, y=0.55)
    yield from undo()

    # A quarter turn about (0.3, 0.5) takes the pattern's origin from (0.5, 0.5) to (0.3, 0.7).
    scene = bpy.context.scene
    scene.tool_settings.transform_pivot_point = "CURSOR"
    scene.cursor.location = active().matrix_world @ Vector((0.3, 0.5, 0))
    yield from ui.press("R", at(0.7, 0.5))
    yield from glide(at(0.7, 0.5), at(0.3, 0.9))
    yield from ui.press("RET", at(0.3, 0.9))
    expect(start, 0.02, rotation=math.pi / 2, x=0.3, y=0.7)
    yield from undo()
    bpy.context.scene.tool_settings.transform_pivot_point = "MEDIAN_POINT"
    bpy.context.scene.cursor.location = 0, 0, 0


def an_edit_that_cannot_be_made():
    start = numbers()
    tree().nodes["shear"].inputs[0].locked = True
    yield from ui.press("LEFTMOUSE", at(0.36, 0.5))
    yield from ui.press("LEFTMOUSE", at(0.64, 0.5), shift=True)
    yield from ui.press("P", at(0.5, 0.5))
    yield from ui.press("LEFTMOUSE", at(0.36, 0.78))
    yield from ui.press("LEFTMOUSE", at(0.64, 0.78), shift=True)
    assert counts() == (2, 2)
    yield from hold(at(0.64, 0.78), at(0.73, 0.78))
    ui.screenshot("drag_gap")
    yield from let_go(at(0.73, 0.78))
    expect(start)


def a_deleted_node():
    tree().nodes.remove(tree().nodes["Circle"])
    with ui.within("VIEW_3D"):
        bpy.ops.ed.undo_push(message="Delete")
    yield 0.5
    yield from pull(at(0.64, 0.78), at(0.7, 0.8))
    yield from ui.press("ESC", at(0.1, 0.1))
    yield from undo()
    assert counts() == (2, 2) and not tree().error


def hidden_shapes_from_an_angle():
    yield from add("tiles")
    active().rotation_euler, active().scale = (0.4, -0.2, 0.5), (1.3, 0.8, 1)
    view = ui.area("VIEW_3D").spaces.active.region_3d
    view.view_perspective, view.view_rotation = "PERSP", Euler((0.9, 0, 0.3)).to_quaternion()
    with ui.within("VIEW_3D"):
        bpy.context.view_layer.update()
        bpy.ops.view3d.view_selected()
    yield 0.8
    start, reached = numbers(), []
    for _ in range(3):
        yield from ui.press("LEFTMOUSE", at(0.5, 0.5))
        reached.append(selection.of(tree()).moved[0].layer[0])
        yield 0.5
    assert reached[:2] == ["Circle 2", "Star"] and len(set(reached)) == 3, reached

    yield from ui.press("G", at(0.3, 0.3))
    yield from glide(at(0.3, 0.3), at(0.35, 0.3))
    before = view.view_distance
    yield from ui.press("WHEELUPMOUSE", at(0.35, 0.3))
    assert view.view_distance < before
    yield 0.5
    yield from ui.move(at(0.35, 0.3))
    yield from glide(at(0.35, 0.3), at(0.35, 0.38))
    ui.screenshot("drag_angle")
    yield from ui.press("RET", at(0.35, 0.38))
    expect(start, 0.008, x=0.55, y=0.58)


def scenario():
    yield from ui.start()
    yield from add("dots")
    yield from ui.open_sidebar("VIEW_3D")
    with ui.within("VIEW_3D"):
        bpy.ops.wm.tool_set_by_id(name=selection.TOOL)
    yield 0.5
    for part in (
        plain_drags,
        pins_and_keys,
        a_box_an_axis_and_the_cursor,
        an_edit_that_cannot_be_made,
        a_deleted_node,
        hidden_shapes_from_an_angle,
    ):
        yield from part()


ui.play(scenario())
