"""A user makes a material from a photo on a selected object, cancels once, clicks a runner-up, and undoes."""

import sys
import tempfile
from pathlib import Path

import bpy
import numpy as np

sys.path.insert(0, str(Path(__file__).parent))
import window as ui
from bl_ext.user_default.pliant.engine.image.write import write_png
from bl_ext.user_default.pliant.node_tree.shader.made import alternatives_of
from bl_ext.user_default.pliant.operators.job import running


def photo():
    """Bricks of many shades."""
    (y, x), generator = np.indices((256, 256)), np.random.default_rng(0)
    x = x + 32 * (y // 28 % 2)
    bricks = generator.uniform(0.6, 1, (10, 5, 1))[y // 28, x // 64] * (0.75, 0.35, 0.25)
    wall = np.where(((y % 28 < 4) | (x % 64 < 4))[..., None], 0.8, bricks) + generator.normal(0, 0.03, (256, 256, 1))
    write_png(wall, path := Path(tempfile.mkdtemp()) / "wall.png")
    return str(path)


def material():
    return bpy.data.objects["Cube"].active_material


def make(path):
    with ui.within("NODE_EDITOR"):
        bpy.ops.pliant.make_material("INVOKE_DEFAULT", True, image=path)
    yield 0.3


def scenario():
    yield from ui.start()
    with ui.within("VIEW_3D"):
        bpy.ops.mesh.primitive_cube_add(calc_uvs=False)
        bpy.ops.view3d.view_selected()
        bpy.ops.screen.area_split(direction="VERTICAL", factor=0.6)
    yield 0.5
    min(
        (area for area in ui.window().screen.areas if area.type == "VIEW_3D"), key=lambda a: a.x
    ).ui_type = "ShaderNodeTree"
    yield 0.5
    yield from ui.open_sidebar("NODE_EDITOR")
    with ui.within("VIEW_3D"):
        bpy.ops.ed.undo_push(message="Cube")

    yield from make(path := photo())
    yield from ui.press("ESC", ui.centre("NODE_EDITOR"))
    assert not running and material() is None

    yield from make(path)
    yield from ui.until(lambda: not running or next(iter(running.values())).fraction > 0.4, 200)
    ui.screenshot("make_material_running")
    yield from ui.settled()
    best = material().name
    assert best == "wall Bricks" and len(alternatives_of(material())) == 4
    yield from ui.press("HOME", ui.centre("NODE_EDITOR"))
    # EEVEE draws a material that it cannot compile in magenta.
    scene = bpy.context.scene
    scene.render.resolution_x = scene.render.resolution_y = 64
    scene.render.filepath, scene.eevee.taa_render_samples = str(ui.OUTPUT / "make_material_eevee.png"), 1
    with ui.within("VIEW_3D"):
        bpy.ops.object.camera_add(location=(0, 0, 4), rotation=(0, 0, 0), align="WORLD")
        scene.camera = bpy.context.object
        bpy.ops.render.render(write_still=True)
    bpy.data.objects.remove(scene.camera)
    bpy.context.view_layer.objects.active = bpy.data.objects["Cube"]
    yield 1
    red, green, blue, _ = np.reshape(bpy.data.images.load(scene.render.filepath).pixels, (64, 64, 4))[
        24:40, 24:40
    ].mean((0, 1))
    assert red > green + 0.02 and green > blue - 0.02
    ui.screenshot("make_material_done")

    yield from ui.click("NODE_EDITOR", "use_runner_up", 0.65)
    assert material() == alternatives_of(material())[1]
    yield 1
    ui.screenshot("make_material_runner_up")
    for expected in (best, None):
        yield from ui.press("Z", ui.centre("NODE_EDITOR"), ctrl=True)
        yield 1
        assert getattr(material(), "name", None) == expected


ui.play(scenario())
