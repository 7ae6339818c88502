"""A user imports a printed part, converts it, drags one hole wider, and exports it; then fits a cup to a mug."""

import os
import sys
import tempfile
from pathlib import Path

import bpy
import numpy as np
import trimesh

sys.path.insert(0, str(Path(__file__).parent))
import window as ui
from bl_ext.user_default.pliant.engine.graph.parameters import parameters_of
from bl_ext.user_default.pliant.node_tree import convert
from bl_ext.user_default.pliant.node_tree.results import preview
from bl_ext.user_default.pliant.node_tree.solid_targets import marks_of
from bl_ext.user_default.pliant.operators.drag import selection
from bl_ext.user_default.pliant.operators.job import running
from dragging import active, at, pull, tree
from mathutils import Euler, Vector

MESHES = Path(os.environ["PLIANT_TARGET"]).parents[1] / "meshes"


def numbers():
    return {own.name: own.value for own in parameters_of(convert.graph_of(tree()))}


def look(*degrees):
    with ui.within("VIEW_3D"):
        view = ui.area("VIEW_3D").spaces.active.region_3d
        view.view_rotation, view.view_perspective = Euler(np.radians(degrees)).to_quaternion(), "ORTHO"
        bpy.ops.view3d.view_selected()
    yield 1


def convert_from_the_menu():
    with ui.within("VIEW_3D"):
        bpy.ops.wm.call_menu(name="VIEW3D_MT_object_convert")
    yield 1
    ui.screenshot("convert_menu")
    yield from ui.press("S", ui.centre("VIEW_3D"))
    yield from ui.until(lambda: running, 10)


def wall(start, way):
    is_hit, place, *_ = active().ray_cast(start, way)
    assert is_hit
    return place


def rod_holder():
    with ui.within("VIEW_3D"):
        bpy.ops.wm.stl_import(filepath=str(MESHES / "rod_holder.stl"))
        bpy.ops.ed.undo_push(message="Import")
    original = active()
    yield from look(30, 0, 0)
    yield from ui.open_sidebar("VIEW_3D")
    yield from ui.move(ui.centre("VIEW_3D"))
    yield from convert_from_the_menu()
    yield from ui.press("ESC", ui.centre("VIEW_3D"))
    assert not running and len(bpy.data.objects) == 1
    yield from convert_from_the_menu()
    yield 3
    ui.screenshot("convert_progress")
    yield from ui.settled()
    yield 2
    ui.screenshot("convert_result")
    assert tree().fit_quality == "good" and tree().target_object == original and original.hide_get()
    assert marks_of(active())

    # The rod's hole is the widest. Its far wall is in view.
    low, high = np.array(original.bound_box)[[0, 6]]
    middle = Vector(low + (high - low) * (0.53, 0.32, 0.85))
    middle.x = (wall(middle, (1, 0, 0)).x + wall(middle, (-1, 0, 0)).x) / 2
    far, before, start = wall(middle, (0, 1, 0)), numbers(), wall(middle, (1, 0, 0))
    with ui.within("VIEW_3D"):
        bpy.ops.wm.tool_set_by_id(name=selection.TOOL)
    yield from ui.move(at(*far))
    yield 3
    ui.screenshot("convert_hover")
    yield from pull(at(*far), at(*(far + Vector((0, 0.7, 0)))))
    yield from ui.until(lambda: len(active().data.vertices) and not preview.is_showing(tree()))
    yield 2
    ui.screenshot("convert_dragged")
    changed = {name: value - before[name] for name, value in numbers().items() if value != before[name]}
    assert len(changed) == 1 and all("radius" in name and 0.4 < by < 1 for name, by in changed.items()), changed
    assert wall(middle, (1, 0, 0)).x > start.x + 0.4

    with tempfile.TemporaryDirectory() as folder, ui.within("VIEW_3D"):
        bpy.ops.pliant.mesh(filepath=f"{folder}/wider.stl")
        exported = trimesh.load(f"{folder}/wider.stl")
    assert exported.is_watertight and np.allclose(exported.bounds, (low, high), atol=0.2)
    with ui.within("VIEW_3D"):
        bpy.ops.pliant.show_editor()
    yield 2
    ui.screenshot("convert_nodes")
    for _ in range(6):
        if len(bpy.data.objects) > 1:
            yield from ui.press("Z", ui.centre("VIEW_3D"), ctrl=True)
            yield 1
    assert [obj.hide_get() for obj in bpy.data.objects] == [False] and not bpy.data.node_groups


def mug():
    bpy.data.objects.remove(bpy.data.objects[0])
    with ui.within("VIEW_3D"):
        bpy.ops.wm.obj_import(filepath=str(MESHES / "mug.obj"))
        target = active()
        bpy.ops.pliant.add_solid(preset="cup")
        tree().target_object = target
        bpy.ops.ed.undo_push(message="Target")
        bpy.ops.pliant.fit("INVOKE_DEFAULT", True)
    yield from ui.settled()
    target.hide_set(True)
    yield from look(110, 0, 20)
    ui.screenshot("fit_solid")
    assert tree().fit_match > 0.8 and np.allclose(sorted(active().dimensions), sorted(target.dimensions), rtol=0.1)
    yield from ui.press("Z", ui.centre("VIEW_3D"), ctrl=True)
    yield 2
    assert numbers()["height"] == 1 and "Pose Scale" not in tree().nodes and not marks_of(active())


def scenario():
    yield from ui.start()
    yield from rod_holder()
    yield from mug()


ui.play(scenario())
