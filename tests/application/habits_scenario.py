"""A user plays and renders an animation, duplicates an object, opens the preferences, and disables the extension."""

import os
import sys
import tempfile
from pathlib import Path

import addon_utils
import bpy
import numpy as np

sys.path.insert(0, str(Path(__file__).parent))
import window as ui
from bl_ext.user_default.pliant.node_tree import callbacks, warm_up
from bl_ext.user_default.pliant.node_tree.results import preview
from bl_ext.user_default.pliant.operators import engine, job
from dragging import active, tree

PACKAGE = "bl_ext.user_default.pliant"


def top():
    return max(vertex.co.z for vertex in active().data.vertices)


def children():
    return Path(f"/proc/{os.getpid()}/task/{os.getpid()}/children").read_text().split()


def animation():
    scene = bpy.context.scene
    with ui.within("VIEW_3D"):
        bpy.ops.pliant.add_solid(preset="cup")
        bpy.ops.object.camera_add(location=(0, -7, 1), rotation=(np.pi / 2, 0, 0))
    scene.camera, bpy.context.view_layer.objects.active = active(), bpy.data.objects["Cup"]
    height, scene.frame_end = tree().nodes["height"].inputs[0], 3
    for frame, value in ((1, 1), (3, 2)):
        height.default_value = value
        height.keyframe_insert("default_value", frame=frame)
    yield 1
    scene.frame_set(1)
    assert abs(top() - 1) < 0.01 and scene.render.use_lock_interface
    yield from ui.press("SPACE", ui.centre("VIEW_3D"))
    yield from ui.until(lambda: preview.is_showing(tree()))
    yield from ui.press("SPACE", ui.centre("VIEW_3D"))
    yield from ui.until(lambda: not preview.is_showing(tree()))
    assert abs(top() - (1, 1.5, 2)[scene.frame_current - 1]) < 0.01

    folder = Path(tempfile.mkdtemp())
    scene.render.engine, scene.cycles.samples, scene.cycles.use_denoising = "CYCLES", 1, False
    scene.render.resolution_percentage, scene.render.film_transparent, scene.render.filepath = 8, True, f"{folder}/#"
    bpy.context.preferences.view.render_display_type = "NONE"
    with ui.within("VIEW_3D"):
        bpy.ops.render.render("INVOKE_DEFAULT", animation=True)
    yield from ui.until(lambda: (folder / "3.png").exists() and not bpy.app.is_job_running("RENDER"))
    covered = [np.mean(bpy.data.images.load(f"{folder}/{frame}.png").pixels[:][3::4]) for frame in (1, 2, 3)]
    assert covered[2] > 1.2 * covered[1] > 1.5 * covered[0], covered


def duplicates():
    active().select_set(True)
    with ui.within("VIEW_3D"):
        bpy.ops.object.duplicate_move(TRANSFORM_OT_translate={"value": (2, 0, 0)})
    yield from ui.open_sidebar("VIEW_3D")
    ui.screenshot("habits_duplicate")
    with ui.within("VIEW_3D"):
        bpy.ops.pliant.own_tree()
    assert tree() != bpy.data.objects["Cup"].data.pliant_tree


def preferences():
    """The installation is given nowhere to download from, so it fails; tests/test_setup.py has one that works."""
    ui.area("VIEW_3D").type = "PREFERENCES"
    bpy.context.preferences.active_section, bpy.context.window_manager.addon_search = "ADDONS", "Pliant"
    with ui.within("PREFERENCES"):
        bpy.ops.preferences.addon_expand(module=PACKAGE)
    yield from ui.until(lambda: isinstance(engine.known.get(""), dict))
    yield 1
    ui.screenshot("habits_preferences")
    for repository in bpy.context.preferences.extensions.repos:
        repository.enabled &= not repository.use_remote_url
    os.environ["PIP_NO_INDEX"], bpy.context.preferences.system.use_online_access = "1", True
    for is_cancelled in (True, False):
        with ui.within("PREFERENCES"):
            bpy.ops.pliant.install_torch("INVOKE_DEFAULT", hardware="GPU")
        yield from ui.until(lambda: job.running["Install Torch"].stage != "Starting")
        if is_cancelled:
            yield 0.5
            ui.screenshot("habits_installing")
            bpy.ops.pliant.cancel_job(key="Install Torch")
        yield from ui.until(lambda: not job.running, 240)
        yield 1
    ui.screenshot("habits_install_failed")
    bpy.context.preferences.system.use_online_access = False
    if python := os.environ.get("PLIANT_WORKER_PYTHON"):
        yield from ui.press("ESC", ui.centre("PREFERENCES"))
        bpy.context.preferences.addons[PACKAGE].preferences.worker_python = python
        ui.area("PREFERENCES").tag_redraw()
        yield from ui.until(lambda: isinstance(engine.known.get(python), dict))
        yield 1
        ui.screenshot("habits_torch")
        assert not engine.known[python]["missing"]["models"]
        bpy.context.preferences.addons[PACKAGE].preferences.worker_python = ""
    ui.area("PREFERENCES").type = "VIEW_3D"
    with ui.within("VIEW_3D"):
        bpy.ops.screen.userpref_show("INVOKE_DEFAULT")
    yield 2
    engine.known.clear()
    with bpy.context.temp_override(window=bpy.context.window_manager.windows[1]):
        bpy.ops.pliant.doctor("INVOKE_DEFAULT")
        bpy.ops.wm.window_close()
    yield from ui.until(lambda: isinstance(engine.known.get(""), dict))


def disabling():
    yield 1
    with ui.within("VIEW_3D"):
        bpy.ops.pliant.doctor("INVOKE_DEFAULT")
    tree().nodes["radius"].inputs[0].default_value = 0.7
    warm_up.start()
    yield 0.1
    addon_utils.disable(PACKAGE, default_set=True)
    yield 2
    lists = (getattr(bpy.app.handlers, name) for name in dir(bpy.app.handlers))
    assert not [h for own in lists if isinstance(own, list) for h in own if h.__module__.startswith(PACKAGE)]
    assert not children() and not callbacks._draw_handlers and not bpy.app.timers.is_registered(warm_up._tend)
    assert len(active().data.vertices)
    addon_utils.enable(PACKAGE, default_set=True)
    yield 1
    tree().nodes["radius"].inputs[0].default_value = 0.9
    yield from ui.until(lambda: min((vertex.co.x for vertex in active().data.vertices), default=0) < -0.89)


def scenario():
    yield from ui.start()
    for part in (animation, duplicates, preferences, disabling):
        yield from part()


ui.play(scenario())
