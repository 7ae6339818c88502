"""A user hovers over solids, drags the cup taller and the arm by one joint, and sees the traced preview."""

import math
import sys
from pathlib import Path

import bpy
import numpy as np
from mathutils import Euler

sys.path.insert(0, str(Path(__file__).parent))
import window as ui
from bl_ext.user_default.pliant.node_tree.results import preview
from bl_ext.user_default.pliant.operators.drag import markers, selection
from dragging import active, at, changes_since, counts, expect, glide, hold, let_go, numbers, pull, tree


def add(preset, turn=(90, 0, 0), perspective="ORTHO"):
    for obj in list(bpy.data.objects):
        bpy.data.objects.remove(obj)
    view = ui.area("VIEW_3D").spaces.active.region_3d
    with ui.within("VIEW_3D"):
        bpy.ops.pliant.add_solid(preset=preset)
        bpy.ops.ed.undo_push(message="Add")
        view.view_rotation = Euler([math.radians(angle) for angle in turn]).to_quaternion()
        view.view_perspective = perspective
        bpy.ops.view3d.view_selected()
    view.view_distance *= 1.4
    yield 1


def meshed():
    yield from ui.until(lambda: len(active().data.vertices) and not preview.is_showing(tree()))
    yield 0.5


def top():
    return max(vertex.co.z for vertex in active().data.vertices)


def colour_at(shot, pixel):
    picture = bpy.data.images.load(str(shot))
    place = 4 * (round(pixel[1]) * picture.size[0] + round(pixel[0]))
    return np.array(picture.pixels[place : place + 3])


def cup():
    yield from add("cup", (72, 0, 0), "PERSP")
    with ui.within("VIEW_3D"):
        bpy.ops.mesh.primitive_cube_add(size=0.25, location=(0.2, -0.8, 0.55))
        bpy.ops.mesh.primitive_cube_add(size=0.6, location=(-0.5, 0.9, 0.5))
        bpy.ops.ed.undo_push(message="Cubes")
        bpy.ops.wm.tool_set_by_id(name=selection.TOOL)
    rim, higher = at(0, -0.45, 0.9, bpy.data.objects["Cup"]), at(0, -0.45, 1.26, bpy.data.objects["Cup"])
    yield from ui.move(rim)
    yield from ui.until(lambda: markers._hint)
    yield 0.5
    ui.screenshot("solid_hover")
    assert markers._hint[0].lines[1] == "Height", markers._hint
    yield from ui.press("LEFTMOUSE", rim)
    assert active().name == "Cup" and counts() == (1, 0)

    start = numbers()
    yield from hold(rim, higher)
    yield 1.5
    shader = preview._shaders[preview._shown[tree().session_uid].programs].compiled
    assert shader and not len(active().data.vertices)
    if shot := ui.screenshot("solid_cup_preview"):
        (red, green, _), cube = colour_at(shot, at(-0.36, -0.27, 0.75)), colour_at(shot, at(0.2, -0.925, 0.55))
        assert green > red + 0.1 and np.ptp(cube) < 0.05, "the cup hides the far cube, and the near cube hides the cup"
    yield from glide(higher, rim)
    yield from glide(rim, higher)
    assert preview._shaders[preview._shown[tree().session_uid].programs].compiled is shader
    yield from let_go(higher)
    yield from meshed()
    expect(start, 0.01, height=1.4)
    assert abs(top() - 1.4) < 0.02
    ui.screenshot("solid_cup_mesh")
    yield from ui.press("Z", ui.centre("VIEW_3D"), ctrl=True)
    yield 1
    bpy.context.view_layer.objects.active = bpy.data.objects["Cup"]
    yield from meshed()
    assert abs(top() - 1) < 0.01

    tree().use_preview = False
    yield from hold(rim, at(0.2, -0.45, 1.26))
    yield from ui.press("Z", at(0.2, -0.45, 1.26))
    assert not preview.is_showing(tree()) and top() > 1.3 and set(changes_since(start)) == {"height"}
    ui.screenshot("solid_cup_coarse")
    yield from ui.press("ESC", higher)
    yield from let_go(higher)
    yield from ui.until(lambda: abs(top() - 1) < 0.01)
    expect(start)


def on_forearm(elbow):
    shoulder, turn = math.radians(-20), math.radians(elbow - 20)
    return at(math.sin(shoulder) + 0.55 * math.sin(turn), 0, 0.45 + math.cos(shoulder) + 0.55 * math.cos(turn))


def arm():
    yield from add("robot-arm")
    for pin in (at(0, 0, 0.2), at(-0.2, 0, 1.0)):
        yield from ui.press("LEFTMOUSE", pin, ctrl=True)
    start = numbers()
    yield from hold(on_forearm(75), on_forearm(40))
    yield 1
    ui.screenshot("solid_arm_preview")
    yield from let_go(on_forearm(40))
    expect(start, 0.01, elbow=math.radians(40))
    yield from meshed()
    yield from ui.press("P", ui.centre("VIEW_3D"), alt=True)
    yield from pull(at(-0.9, 0, 2.7), at(0.6, 0, 1.2))
    assert counts()[0] > 3 and counts()[1] == 0
    yield from ui.open_sidebar("VIEW_3D")
    with ui.within("VIEW_3D"):
        bpy.ops.pliant.show_editor()
    yield 2
    ui.screenshot("solid_editor")
    yield from ui.press("A", ui.centre("NODE_EDITOR"), shift=True)
    yield 1
    ui.screenshot("solid_add_menu")
    yield from ui.press("ESC", ui.centre("NODE_EDITOR"))


def slider():
    yield from add("house", (70, 0, 25), "PERSP")
    for step in range(8):
        tree().nodes["twist"].inputs[0].default_value = 0.1 * step
        yield 0.05
    assert preview.is_showing(tree())
    yield from meshed()


def scenario():
    yield from ui.start()
    yield from cup()
    yield from slider()
    yield from arm()


ui.play(scenario())
