"""With no node editor, a user models a bracket in millimetres and embosses a vase, and exports both."""

import math
import sys
import tempfile
from pathlib import Path

import bpy
import numpy as np
from mathutils import Euler

sys.path.insert(0, str(Path(__file__).parent))
import window as ui
from bl_ext.user_default.pliant.node_tree.results import preview
from bl_ext.user_default.pliant.node_tree.solid_parts import parts_of, selected_part
from bl_ext.user_default.pliant.operators.solid.base import TOOL
from dragging import active, at, hold, let_go, tree

MM = 1e-3
KEYS = dict(
    zip("0123456789", ["ZERO", "ONE", "TWO", "THREE", "FOUR", "FIVE", "SIX", "SEVEN", "EIGHT", "NINE"], strict=True)
)
KEYS |= {".": "PERIOD", "-": "MINUS", " ": "SPACE", "\n": "RET"}


def typed(text, place=None):
    place = place or ui.centre("VIEW_3D")
    yield from ui.move(place)
    for letter in text:
        key = KEYS.get(letter, letter.upper())
        ui.send(key, "PRESS", place, **({} if letter == "\n" else {"unicode": letter}))
        ui.send(key, "RELEASE", place)
        yield 0.1


def meshed():
    yield 0.6
    yield from ui.until(lambda: len(active().data.vertices) and not preview.is_showing(tree()))
    yield 0.5
    assert not tree().error, tree().error


def run(operator, **arguments):
    with ui.within("VIEW_3D"):
        assert operator("INVOKE_DEFAULT", True, **arguments) == {"FINISHED"}
    yield from meshed()


def enter(**numbers):
    """As the sidebar's fields do."""
    for socket in selected_part(tree()).inputs:
        if socket.identifier in numbers:
            socket.default_value = numbers[socket.identifier]
    with ui.within("VIEW_3D"):
        bpy.ops.ed.undo_push(message="Fields")
    yield from meshed()


def numbers(*keys):
    return [socket.default_value for socket in selected_part(tree()).inputs if socket.identifier in keys]


def frame(turn=(65, 0, 55)):
    view = ui.area("VIEW_3D").spaces.active.region_3d
    with ui.within("VIEW_3D"):
        view.view_rotation = Euler([math.radians(angle) for angle in turn]).to_quaternion()
        bpy.ops.view3d.view_selected()
    view.view_distance *= 1.3
    yield 0.5


def exported():
    """The STL file's corners and volume, once it is known to be closed."""
    path = Path(tempfile.mkdtemp()) / "part.stl"
    with ui.within("VIEW_3D"):
        bpy.ops.pliant.mesh(filepath=str(path), unit="mm")
    corners = np.fromfile(path, np.dtype([("numbers", "<f4", (4, 3)), ("spare", "<u2")]), offset=84)["numbers"][:, 1:]
    points, faces = np.unique(corners.reshape(-1, 3), axis=0, return_inverse=True)
    edges = set(zip(faces.ravel().tolist(), np.roll(faces.reshape(-1, 3), 1, axis=1).ravel().tolist(), strict=True))
    assert len(edges) == faces.size and edges == {(b, a) for a, b in edges}
    return points, np.linalg.det(corners.astype(float)).sum() / 6, len(corners)


def bracket():
    units, middle = bpy.context.scene.unit_settings, ui.centre("VIEW_3D")
    units.length_unit, ui.area("VIEW_3D").spaces.active.clip_start = "MILLIMETERS", MM
    yield from ui.open_sidebar("VIEW_3D")
    yield from run(bpy.ops.pliant.add_part, shape="box")
    assert bpy.context.workspace.tools.from_space_view3d_mode("OBJECT").idname == TOOL
    yield from enter(width=60 * MM, depth=40 * MM, height=4 * MM)
    yield from frame()
    yield from run(bpy.ops.pliant.add_part, shape="box")
    yield from enter(width=4 * MM, depth=40 * MM, height=40 * MM, z=18 * MM)
    yield from typed("gx-28\n")
    yield from meshed()
    assert np.allclose(numbers("x", "y", "z"), (-28 * MM, 0, 18 * MM)), numbers("x", "y", "z")
    yield from frame()

    yield from ui.press("LEFTMOUSE", at(-5 * MM, -10 * MM, 2 * MM), ctrl=True, shift=True)
    yield from meshed()
    assert np.allclose(numbers("x", "y", "z"), (-5 * MM, -10 * MM, 2 * MM), atol=0.3 * MM), numbers("x", "y", "z")
    yield from enter(radius=2.5 * MM)
    for keys in ("y20\n", "x25\n"):
        yield from ui.press("D", middle, shift=True)
        yield from typed(keys)
        yield from meshed()
    yield from ui.press("LEFTMOUSE", at(-26 * MM, -10 * MM, 26 * MM), ctrl=True, shift=True)
    yield from meshed()
    yield from enter(radius=2.5 * MM)
    yield from ui.press("D", middle, shift=True)
    yield from typed("y2cm\n")
    yield from meshed()
    ui.screenshot("modelling_bracket")
    points, volume, triangles = exported()
    assert np.allclose(np.ptp(points, axis=0), (60, 40, 40), atol=1e-3) and triangles <= 2000
    assert abs(volume / (60 * 40 * 4 + 36 * 40 * 4 - 5 * 4 * math.pi * 2.5**2) - 1) < 1e-3, volume


def editing():
    """A cutter inside the plate is reached by a second click, moved by its arrow, turned, resized and deleted."""
    middle, count = ui.centre("VIEW_3D"), len(parts_of(tree()))
    yield from run(
        bpy.ops.pliant.add_part, shape="box", operation="difference", size=3 * MM, location=(0.018, -0.01, 0)
    )
    hidden, over = selected_part(tree()).name, at(18 * MM, -10 * MM, 0)
    yield from ui.press("LEFTMOUSE", at(-28 * MM, 0, 37 * MM))
    assert selected_part(tree()).name == "Box 2"
    for name in ("Box", hidden):
        yield 0.6
        yield from ui.press("LEFTMOUSE", over)
        assert selected_part(tree()).name == name, selected_part(tree()).name
    way = np.subtract(at(18 * MM, -10 * MM, 10 * MM), over)
    arrow = over + way / np.linalg.norm(way) * 1.45 * bpy.context.preferences.view.gizmo_size
    yield from ui.move(arrow + 1)
    yield from hold(arrow, arrow + way / 5)
    yield 1
    ui.screenshot("modelling_gizmo")
    yield from let_go(arrow + way / 5)
    yield from meshed()
    assert np.allclose(numbers("x", "y", "z"), (18 * MM, -10 * MM, 2 * MM), atol=0.3 * MM), numbers("x", "y", "z")
    yield from typed("rz45\nsxx2\n")
    assert np.allclose(numbers("width", "depth", "rotation_z"), (6 * MM, 3 * MM, math.pi / 4)), numbers(
        "width", "depth", "rotation_z"
    )
    yield from typed("s3")
    yield from ui.press("ESC", middle)
    assert np.allclose(numbers("width"), 6 * MM)
    yield from meshed()
    yield from ui.press("X", middle)
    yield from meshed()
    assert len(parts_of(tree())) == count
    yield from ui.press("Z", middle, ctrl=True)
    yield from meshed()
    assert hidden in parts_of(tree())
    yield from ui.press("A", middle, shift=True)
    yield from ui.press("ESC", middle)
    with ui.within("VIEW_3D"):
        bpy.ops.wm.call_menu(name="PLIANT_MT_solid_presets")
    yield 1
    ui.screenshot("modelling_menu")
    yield from ui.press("ESC", middle)


def vase():
    active().hide_set(True)
    yield from run(bpy.ops.pliant.add_part, shape="ellipsoid", operation="new", size=0.1)
    yield from enter(radius_x=50 * MM, radius_y=50 * MM, radius_z=65 * MM)
    yield from run(bpy.ops.pliant.add_part, shape="cylinder", blend="smooth", size=0.05)
    yield from enter(height=90 * MM, z=60 * MM)
    yield from run(bpy.ops.pliant.add_part, shape="box", operation="intersection", blend="hard", size=0.2)
    yield from enter(z=50 * MM)
    yield from run(bpy.ops.pliant.modify_solid, modifier="shell")
    yield from enter(thickness=3 * MM)
    yield from run(bpy.ops.pliant.add_part, shape="box", operation="difference", size=0.1)
    yield from enter(z=150 * MM)
    yield from run(bpy.ops.pliant.emboss, preset="honeycomb", projection="cylinder")
    yield from enter(height=70 * MM, z=0, depth=2 * MM)
    yield from frame((70, 0, 170))
    ui.screenshot("modelling_vase")
    points, volume, _ = exported()
    assert np.allclose(np.ptp(points, axis=0), (104, 104, 150), atol=0.5), np.ptp(points, axis=0)
    assert 0 < volume < 0.3 * math.pi * 50**2 * 100


def operands():
    """A monkey and a curve become parts, and a part is placed by a click."""
    active().hide_set(True)
    yield from run(bpy.ops.pliant.add_part, shape="box", operation="new", size=2, location=(0, 0, -1.5))
    solid = active()
    for adding, operation in (
        (bpy.ops.mesh.primitive_monkey_add, "union"),
        (bpy.ops.curve.primitive_bezier_circle_add, "difference"),
    ):
        with ui.within("VIEW_3D"):
            adding(location=(0, 0, 0 if operation == "union" else -0.5))
        solid.select_set(True)
        bpy.context.view_layer.objects.active = solid
        yield from run(bpy.ops.pliant.add_object_part, operation=operation)
    yield from frame((75, 0, 25))
    bpy.context.window_manager.pliant_on_surface = True
    with ui.within("VIEW_3D"):
        assert bpy.ops.pliant.add_part("INVOKE_DEFAULT", True, shape="cone", blend="smooth") == {"RUNNING_MODAL"}
    yield from ui.press("LEFTMOUSE", at(0.3, -1, -0.2))
    yield from meshed()
    assert np.allclose(numbers("x", "y", "z", "rotation_x"), (0.3, -1, -0.2, math.pi / 2), atol=0.03)
    assert list(parts_of(tree())) == ["Box", "Mesh", "Tube", "Cone"]
    ui.screenshot("modelling_operands")


def scenario():
    yield from ui.start()
    yield from bracket()
    yield from editing()
    yield from vase()
    yield from operands()


ui.play(scenario())
