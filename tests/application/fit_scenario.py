"""A user adds a honeycomb, fits it, cancels, undoes, slides a number and miswires a node."""

import os
import sys
from pathlib import Path

import bpy

sys.path.insert(0, str(Path(__file__).parent))
import window as ui
from bl_ext.user_default.pliant.node_tree.results import overlay
from bl_ext.user_default.pliant.operators import fit


def tree():
    return bpy.data.node_groups["Honeycomb"]


def spacing():
    return tree().nodes["spacing"].inputs[0].default_value


def splines():
    return len(bpy.data.curves["Honeycomb"].splines)


def scenario():
    yield from ui.start()
    with ui.within("VIEW_3D"):
        bpy.ops.wm.call_menu(name="PLIANT_MT_presets")
    yield 0.7
    ui.screenshot("presets")
    yield from ui.press("H", ui.centre("VIEW_3D"))
    yield from ui.until(lambda: bpy.data.curves and splines())
    yield from ui.look_down()
    yield from ui.open_sidebar("VIEW_3D")
    tree().target = bpy.data.images.load(os.environ["PLIANT_TARGET"])
    with ui.within("VIEW_3D"):
        bpy.ops.ed.undo_push(message="Target")
    before, splines_before = spacing(), splines()
    yield 0.5
    ui.screenshot("added")

    yield from ui.click("VIEW_3D", "pliant.fit(")
    yield from ui.until(lambda: fit.running)
    worker = next(iter(fit.running.values())).process_id
    yield from ui.press("ESC", ui.centre("VIEW_3D"))
    assert not fit.running and spacing() == before and not Path(f"/proc/{worker}").exists()

    yield from ui.click("VIEW_3D", "pliant.fit(")
    yield from ui.until(lambda: overlay.is_showing(tree()))
    yield 0.3
    ui.screenshot("fitting")
    yield from ui.until(lambda: not fit.running)
    yield 1
    assert tree().fit_match >= 0.9 and spacing() != before and not overlay.is_showing(tree())
    fitted = spacing()
    ui.screenshot("fitted")

    for _ in range(4):  # Blender's own image previews crash it within a few rounds.
        yield from ui.press("Z", ui.centre("VIEW_3D"), ctrl=True)
        yield 1
        assert spacing() == before and splines() == splines_before and not tree().fit_quality
        yield from ui.press("Z", ui.centre("VIEW_3D"), ctrl=True, shift=True)
        yield 1
        assert spacing() == fitted

    with ui.within("VIEW_3D"):
        bpy.ops.pliant.show_editor()
    yield 1
    with ui.within("VIEW_3D"):
        bpy.ops.pliant.show_comparison()
    yield 1
    assert ui.area("NODE_EDITOR").spaces.active.edit_tree == tree()
    ui.screenshot("editors")
    with ui.within("IMAGE_EDITOR"):
        bpy.ops.screen.area_close()
    yield 0.5

    for step in range(8):
        tree().nodes["spacing"].inputs[0].default_value = 0.07 - 0.005 * step
        yield 0.05
    assert overlay.is_showing(tree())
    ui.screenshot("draft")
    yield from ui.until(lambda: not overlay.is_showing(tree()))
    assert splines() > 1000

    tree().nodes["spacing"].inputs[0].default_value = fitted
    yield 1.5
    yield from ui.until(lambda: not overlay.is_showing(tree()))
    good = splines()
    grid = tree().nodes["Hexagonal"]
    tree().links.new(tree().nodes["colour"].outputs[0], grid.inputs["Spacing"])
    yield from ui.settled()
    assert "takes a number" in grid.error and splines() == good
    yield from ui.press("SPACE", ui.centre("NODE_EDITOR"), ctrl=True)
    yield 0.5
    yield from ui.open_sidebar("NODE_EDITOR")
    yield from ui.press("HOME", ui.centre("NODE_EDITOR"))
    yield from ui.press("A", ui.centre("NODE_EDITOR"), shift=True)
    yield 0.7
    ui.screenshot("mistake")
    yield from ui.press("ESC", ui.centre("NODE_EDITOR"))


ui.play(scenario())
