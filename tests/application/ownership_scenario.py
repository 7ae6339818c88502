"""A user converts a duplicate, applies a scale, edits the tree, reattaches, and fits by the torch method."""

import os
import sys
from pathlib import Path

import bpy

sys.path.insert(0, str(Path(__file__).parent))
import window as ui
from bl_ext.user_default.pliant.node_tree.results import preview
from bl_ext.user_default.pliant.operators.job import running

PACKAGE = "bl_ext.user_default.pliant"


def select(obj):
    for other in bpy.context.view_layer.objects:
        other.select_set(other == obj)
    bpy.context.view_layer.objects.active = obj


def solids():
    with ui.within("VIEW_3D"):
        bpy.ops.pliant.add_solid(preset="cup")
        cup, tree = bpy.context.object, bpy.context.object.data.pliant_tree
        bpy.ops.object.duplicate()
        copy = bpy.context.object
        copy.location.x, copy.modifiers.new("Decimate", "DECIMATE").ratio = -2.5, 0.03
        bpy.ops.object.convert(target="MESH")
        copy.data.uv_layers.new()
        select(cup)
        cup.scale, cup.rotation_euler.x = (2, 2, 2), 0.5
        bpy.ops.object.transform_apply()
        bpy.ops.view3d.view_all()
    faces, width = len(copy.data.polygons), cup.dimensions.x
    yield from ui.open_sidebar("VIEW_3D")
    for _ in range(6):
        tree.nodes["height"].inputs[0].default_value += 0.03
        yield 0.1
    assert preview.is_showing(tree)
    ui.screenshot("ownership_draft")
    yield from ui.until(lambda: not preview.is_showing(tree))
    yield 1
    ui.screenshot("ownership_notice")
    assert len(copy.data.polygons) == faces and copy.data.uv_layers and abs(cup.dimensions.x / width - 1) < 0.1
    select(copy)
    yield 1
    ui.screenshot("ownership_detached")
    with ui.within("VIEW_3D"):
        bpy.ops.pliant.reattach("INVOKE_DEFAULT")
    yield 1
    ui.screenshot("ownership_reattach")
    yield from ui.press("RET", ui.centre("VIEW_3D"))
    yield from ui.until(lambda: len(copy.data.polygons) == len(cup.data.polygons))
    for obj in (cup, copy):
        bpy.data.objects.remove(obj)


def torch_fit():
    with ui.within("VIEW_3D"):
        bpy.ops.pliant.add_pattern(preset="honeycomb")
    tree = bpy.data.node_groups["Honeycomb"]
    yield from ui.look_down()
    tree.target, bpy.context.scene.pliant_fit.method = bpy.data.images.load(os.environ["PLIANT_TARGET"]), "genetic"
    yield 1
    ui.screenshot("ownership_needs_torch")
    if python := os.environ.get("PLIANT_WORKER_PYTHON"):
        bpy.context.preferences.addons[PACKAGE].preferences.worker_python = python
        ui.area("VIEW_3D").tag_redraw()
        yield 1
        yield from ui.click("VIEW_3D", "pliant.fit(")
        yield from ui.until(lambda: running)
        assert next(iter(running.values())).python == python
        yield from ui.settled()
        yield 1
        ui.screenshot("ownership_torch_fit")
        assert tree.fit_match >= 0.9


def scenario():
    yield from ui.start()
    yield from solids()
    yield from torch_fit()


ui.play(scenario())
