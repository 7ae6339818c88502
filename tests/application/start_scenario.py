"""A new user opens files and takes what is offered, and cancels each job by its button."""

import os
import sys
from pathlib import Path

import bpy

sys.path.insert(0, str(Path(__file__).parent))
import window as ui
from bl_ext.user_default.pliant.operators import opening

DATA = Path(os.environ["PLIANT_TARGET"]).parents[1]


def opened(path, subject):
    with ui.within("VIEW_3D"):
        bpy.ops.pliant.open_file("INVOKE_DEFAULT", filepath=str(path))
    yield from ui.until(lambda: opening.opened, 100)
    yield 0.5
    assert opening.opened[0].subject == subject and ui.region("VIEW_3D", "UI").active_panel_category == "Pliant"


def cancelled(text):
    before = len(bpy.data.objects), len(bpy.data.materials)
    yield from ui.click("VIEW_3D", text)
    yield from ui.cancel_job("VIEW_3D")
    assert (len(bpy.data.objects), len(bpy.data.materials)) == before


def scenario():
    yield 1
    yield from ui.press("ESC", ui.centre("VIEW_3D"))
    bpy.context.preferences.view.smooth_view = 0
    yield from ui.open_sidebar("VIEW_3D")
    ui.screenshot("start")

    # The default cube is where the cursor is.
    with ui.within("VIEW_3D"):
        bpy.ops.pliant.add_solid("INVOKE_DEFAULT", True, preset="cup")
    yield from ui.until(lambda: "Cup" in bpy.data.objects and bpy.data.objects["Cup"].data.polygons, 300)
    assert bpy.data.objects["Cup"].location.length > 1.2
    yield 0.5
    ui.screenshot("start_solid")
    bpy.data.objects["Cup"].select_set(False)
    bpy.context.view_layer.objects.active = cube = bpy.data.objects["Cube"]
    cube.select_set(True)

    yield from cancelled("convert_to_solid")
    yield from opened(DATA / "meshes/mug.obj", "mesh")
    yield from cancelled("pliant.trace(")
    yield from opened(os.environ["PLIANT_PHOTO"], "scattered")
    yield from cancelled("make_material(")
    yield from cancelled("method='expand'")
    yield from cancelled("method='synthesize'")
    ui.screenshot("start_scattered")
    bpy.context.scene.pliant_textures.sample = None
    yield from opened(os.environ["PLIANT_TARGET"], "repeat")
    ui.screenshot("start_repeat")
    yield from ui.click("VIEW_3D", "pliant.trace(")
    yield from ui.until(lambda: cube.active_material.pliant_pattern, 200)
    yield 2
    yield from ui.click("VIEW_3D", "close_file", 0.8)
    assert not opening.opened
    ui.area("VIEW_3D").spaces.active.shading.type = "SOLID"
    yield from cancelled("pliant.fit(")
    ui.screenshot("start_traced")


ui.play(scenario())
