"""A user adds a brick material in the shader editor, locks a number, fits, cancels, undoes and draws the landscape."""

import os
import sys
from pathlib import Path

import bpy
import numpy as np

sys.path.insert(0, str(Path(__file__).parent))
import window as ui
from bl_ext.user_default.pliant.node_tree.shader.bake import bake
from bl_ext.user_default.pliant.node_tree.shader.choices import choices_of
from bl_ext.user_default.pliant.node_tree.shader.read import DEFAULT_SHEET
from bl_ext.user_default.pliant.node_tree.shader.walk import Place
from bl_ext.user_default.pliant.operators.job import running
from bl_ext.user_default.pliant.operators.material import previews


def material():
    return bpy.data.materials["Simple Brick"]


def bricks():
    return material().node_tree.nodes["Bricks"]


def width():
    return bricks().inputs["Brick Width"].default_value


def baked_target():
    """The same material with other bricks."""
    other = {"Brick Width": 0.13, "Row Height": 0.05, "Mortar": (0.02, 0.02, 0.03, 1)}
    copy = material().copy()
    for name, value in other.items():
        copy.node_tree.nodes["Bricks"].inputs[name].default_value = value
    linear = bake(copy, Place((), copy.node_tree.nodes["Bricks"].outputs[0]), DEFAULT_SHEET, 256, 256, 4)
    bpy.data.materials.remove(copy)
    image = bpy.data.images.new("Wall", 256, 256, float_buffer=True)
    image.pixels.foreach_set(np.dstack([linear[::-1], np.ones((256, 256), np.float32)]).ravel())
    image.pack()
    return image


def scenario():
    yield from ui.start()
    ui.area("VIEW_3D").ui_type = "ShaderNodeTree"
    yield 0.5
    with ui.within("NODE_EDITOR"):
        bpy.ops.pliant.add_material(preset="simple_brick")
    yield 0.5
    yield from ui.open_sidebar("NODE_EDITOR")
    yield from ui.press("HOME", ui.centre("NODE_EDITOR"))
    material().pliant_fit.target = baked_target()
    assert len(bpy.data.scenes) == 1 and bpy.context.view_layer.objects.active.name == "Simple Brick"
    with ui.within("NODE_EDITOR"):
        bpy.ops.ed.undo_push(message="Target")
    ui.area("NODE_EDITOR").tag_redraw()
    yield from ui.until(lambda: previews.icon(material().session_uid, "current"))
    yield 0.5
    ui.screenshot("material_added")

    before, choices = width(), choices_of(material())
    yield from ui.click("NODE_EDITOR", "lock_material_parameter", 0.84)
    assert choices_of(material()) != choices
    yield from ui.press("Z", ui.centre("NODE_EDITOR"), ctrl=True)
    yield 0.5
    assert choices_of(material()) == choices

    yield from ui.click("NODE_EDITOR", "fit_material(")
    yield from ui.cancel_job("NODE_EDITOR")
    assert width() == before

    yield from ui.click("NODE_EDITOR", "fit_material(")
    yield from ui.until(lambda: not running or len(next(iter(running.values())).news.get("losses", ())) > 2)
    yield 0.1
    ui.screenshot("material_fitting")
    yield from ui.settled()
    yield 1
    assert material().pliant_fit.match > 0.9 and abs(width() - 0.13) < 0.002
    ui.screenshot("material_fitted")

    yield from ui.press("Z", ui.centre("NODE_EDITOR"), ctrl=True)
    yield 1
    assert width() == before and not material().pliant_fit.quality
    yield from ui.press("Z", ui.centre("NODE_EDITOR"), ctrl=True, shift=True)
    yield 1
    assert abs(width() - 0.13) < 0.002

    kept = material().pliant_fit
    kept.across, kept.up = "Bricks.Brick Width", "Bricks.Row Height"
    with ui.within("NODE_EDITOR"):
        bpy.ops.pliant.material_landscape("INVOKE_DEFAULT")
    yield from ui.settled()
    assert material().pliant_fit.landscape.size[0] > 400

    if python := os.environ.get("PLIANT_WORKER_PYTHON"):
        bpy.context.preferences.addons["bl_ext.user_default.pliant"].preferences.worker_python = python
        material().pliant_fit.loss, material().pliant_fit.iterations = "mse", 40
        bricks().inputs["Mortar"].default_value = (0.2, 0.2, 0.2, 1)
        with ui.within("NODE_EDITOR"):
            bpy.ops.pliant.fit_material("INVOKE_DEFAULT")
        yield from ui.settled()
        assert bricks().inputs["Mortar"].default_value[0] < 0.1
    with ui.within("NODE_EDITOR"):
        bpy.ops.pliant.show_landscape()
    yield 1
    with ui.within("NODE_EDITOR"):
        bpy.ops.pliant.set_material_range("INVOKE_DEFAULT", name="Bricks.Row Height")
    yield 1
    ui.screenshot("material_landscape")
    yield from ui.press("ESC", ui.centre("NODE_EDITOR"))


ui.play(scenario())
