"""A new user opens files and takes what is offered, cancels each job by its button, picks presets and links nodes."""

import os
import signal
import sys
from pathlib import Path

import bpy

sys.path.insert(0, str(Path(__file__).parent))
import window as ui
from bl_ext.user_default.pliant.operators import assets, link_search, opening
from bl_ext.user_default.pliant.operators.job import running

DATA = Path(os.environ["PLIANT_TARGET"]).parents[1]


def opened(path, subject):
    """As a drop does."""
    with ui.within("VIEW_3D"):
        bpy.ops.pliant.open_file("INVOKE_DEFAULT", filepath=str(path))
    yield from ui.until(lambda: opening.opened, 100)
    yield 0.5
    assert opening.opened[0].subject == subject and ui.region("VIEW_3D", "UI").active_panel_category == "Pliant"


def cancelled(text):
    before = len(bpy.data.objects), len(bpy.data.materials)
    yield from ui.click("VIEW_3D", text)
    yield from ui.until(lambda: running, 200)
    worker = next(iter(running.values())).process_id
    os.kill(worker, signal.SIGSTOP)  # Stopped, so that it cannot finish while the button is looked for.
    yield from ui.cancel_button("VIEW_3D")
    assert not running and not Path(f"/proc/{worker}").exists()
    assert (len(bpy.data.objects), len(bpy.data.materials)) == before


def in_editor(point):
    region, scale = ui.region("NODE_EDITOR"), bpy.context.preferences.system.ui_scale
    x, y = region.view2d.view_to_region(point[0] * scale, point[1] * scale, clip=False)
    return region.x + x, region.y + y


def drag_link(socket, offset, last_key="LEFTMOUSE"):
    start = in_editor(next(at for own, at in link_search.socket_places(bpy.context, socket.node) if own == socket))
    yield from ui.move(start)
    ui.send("LEFTMOUSE", "PRESS", start)
    for share in (0.0, 0.1, 0.5, 1):
        yield from ui.move(end := (start[0] + share * offset[0], start[1] + share * offset[1]))
    if last_key == "ESC":
        yield from ui.press("ESC", end)
    ui.send("LEFTMOUSE", "RELEASE", end)
    yield 0.6
    return end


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

    yield from ui.move(ui.centre("VIEW_3D"))
    with ui.within("VIEW_3D"):
        bpy.ops.pliant.presets("INVOKE_DEFAULT")
    yield 2
    ui.screenshot("start_presets")
    yield from ui.press("ESC", ui.centre("VIEW_3D"))

    with ui.within("VIEW_3D"):
        bpy.ops.pliant.add_pattern("INVOKE_DEFAULT", True, preset="bricks")
        bpy.ops.pliant.show_editor()
    yield 1.5
    assert ui.region("NODE_EDITOR", "UI").active_panel_category == "Pliant"
    yield from ui.press("SPACE", ui.centre("NODE_EDITOR"), ctrl=True)
    yield 0.5
    yield from ui.press("HOME", ui.centre("NODE_EDITOR"))
    yield 0.5
    tree = bpy.data.node_groups["Bricks"]
    count = len(tree.nodes)
    end = yield from drag_link(tree.nodes["Grid"].outputs[0], (20, 200), "ESC")
    yield from ui.press("RET", end)
    assert len(tree.nodes) == count
    end = yield from drag_link(tree.nodes["Grid"].outputs[0], (20, 200))
    yield from ui.type_text("jit", end)
    ui.screenshot("start_search")
    yield from ui.press("RET", end)
    assert tree.nodes["Jitter"].inputs[0].links[0].from_node.name == "Grid"
    end = yield from drag_link(tree.nodes["Jitter"].inputs["Rotation"], (-60, 60))
    yield from ui.type_text("angle", end)
    yield from ui.press("RET", end)
    assert tree.nodes["Jitter"].inputs["Rotation"].links[0].from_node.name == "Angle Parameter"
    yield from ui.move((yield from ui.find("NODE_EDITOR", '["spacing_x"]')))
    yield 2
    ui.screenshot("start_nodes")
    yield from ui.press("SPACE", ui.centre("NODE_EDITOR"), ctrl=True)

    with ui.within("VIEW_3D"):
        bpy.ops.pliant.add_assets("INVOKE_DEFAULT")
    yield from ui.until(lambda: assets.library_in(bpy.context))
    ui.area("NODE_EDITOR").ui_type = "ASSETS"
    yield 1
    ui.area("FILE_BROWSER").spaces.active.params.asset_library_reference = assets.LIBRARY
    yield 6
    ui.screenshot("start_assets")


ui.play(scenario())
