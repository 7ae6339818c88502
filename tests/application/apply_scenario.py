"""A user traces a picture onto a vase that modifiers make, drags it there with a pin, tries nodes, and renders."""

import sys
from pathlib import Path

import bpy
import numpy as np
from mathutils import Vector

sys.path.insert(0, str(Path(__file__).parent))
import dragging
import window as ui
from bl_ext.user_default import pliant
from bl_ext.user_default.pliant.node_tree.results import applied
from bl_ext.user_default.pliant.operators.drag import markers, selection
from bl_ext.user_default.pliant.operators.job import running

PROFILE = [(0, 0), (0.2, 0), (0.22, 0.03), (0.38, 0.35), (0.37, 0.62), (0.13, 0.82), (0.13, 0.95), (0.2, 1.0)]


def add_vase():
    mesh = bpy.data.meshes.new("Vase")
    mesh.from_pydata([(r, 0, z) for r, z in PROFILE], [(n, n + 1) for n in range(len(PROFILE) - 1)], [])
    vase = bpy.data.objects.new("Vase", mesh)
    bpy.context.scene.collection.objects.link(vase)
    screw = vase.modifiers.new("Screw", "SCREW")
    screw.use_merge_vertices = screw.use_normal_calculate = True
    vase.modifiers.new("Smooth", "SUBSURF").levels = 2
    vase.select_set(True)
    bpy.context.view_layer.objects.active = vase
    return vase


def material():
    return dragging.active().active_material


def numbers():
    named = (node for node in material().pliant_pattern.nodes if node.bl_idname.endswith("parameter"))
    return {node.name: node.inputs[0].default_value for node in named}


def viewport():
    with ui.within("VIEW_3D"):
        return selection.viewport_of(bpy.context, dragging.active())


def markers_at(kind):
    view, region = viewport(), ui.region("VIEW_3D")
    return view.to_region(view.places(getattr(selection.present(view), kind))) + np.array((region.x, region.y))


def on_a_shape(x, z):
    """The pixel of the middle of a shape near this place on the vase's front."""
    view, region = viewport(), ui.region("VIEW_3D")
    start = np.array(dragging.at(x, 0, z)) - (region.x, region.y)
    for step in sorted(((i, j) for i in range(-40, 41, 8) for j in range(-40, 41, 8)), key=lambda s: np.hypot(*s)):
        if (found := view.under(start + step)) and not found[0].spot.follow:
            return tuple(start + step + (region.x, region.y))
    raise AssertionError("no shape was found")


def in_sidebar(across, drop):
    sidebar = ui.region("VIEW_3D", "UI")
    return sidebar.x + across, sidebar.y + sidebar.height - drop


def drag_with_a_pin(name):
    pin, start = on_a_shape(-0.1, 0.35), on_a_shape(0.12, 0.55)
    yield from ui.press("LEFTMOUSE", pin, ctrl=True)
    yield from ui.move((start[0] + 1, start[1]))
    yield from ui.until(lambda: markers._hint)
    before, end = numbers(), (start[0] + 22, start[1] + 14)
    yield from dragging.hold(start, end)
    yield 2
    ui.screenshot(name)
    assert np.abs(markers_at("moved") - end).max() < 4, (markers_at("moved"), end)
    assert np.abs(markers_at("pinned") - pin).max() < 4, (markers_at("pinned"), pin)
    yield from dragging.let_go(end)
    assert numbers() != before
    yield from ui.press("P", end, alt=True)
    return before


def scenario():
    yield from ui.start()
    picture = Path(bpy.app.tempdir) / "floor.png"
    pliant.render("preset:circles", picture, size=(512, 512), values={"spacing_x": 0.2, "spacing_y": 0.2})
    add_vase()
    with ui.within("VIEW_3D"):
        bpy.ops.view3d.view_axis(type="FRONT")
        bpy.ops.view3d.view_selected()
        bpy.ops.ed.undo_push(message="Vase")
    yield from ui.open_sidebar("VIEW_3D")
    ui.screenshot("apply-empty")

    # The first of the sidebar's patterns, twice: the second takes the place of the first.
    for _ in range(2):
        yield from ui.press("LEFTMOUSE", in_sidebar(50, 82))
        yield 2
        ui.screenshot("apply-presets")
        yield from ui.press("LEFTMOUSE", in_sidebar(-212, 206))
        yield from ui.press("ESC", in_sidebar(-212, 206))
        yield from ui.until(material, 20)
        yield 3
    assert len(bpy.data.objects) == 1 and material().pliant_placement.projection == "CYLINDER"
    assert [tree.name for tree in bpy.data.node_groups if hasattr(tree, "kind")] == ["Dots"]
    assert ui.area("VIEW_3D").spaces.active.shading.type == "MATERIAL"
    with ui.within("VIEW_3D"):
        bpy.ops.wm.tool_set_by_id(name=selection.TOOL)
    yield 8
    before = yield from drag_with_a_pin("apply-drag")
    with ui.within("VIEW_3D"):
        bpy.ops.ed.undo()
    yield 2
    yield from ui.settled()
    assert numbers() == before and material().session_uid in applied.shown

    material().pliant_placement.output = "NODES"
    yield 12
    yield from drag_with_a_pin("apply-drag-nodes")
    group = material().node_tree.nodes["Pliant Pattern"]
    assert abs(group.inputs["Spacing X"].default_value - numbers()["spacing_x"]) < 1e-6
    material().pliant_placement.output = "IMAGES"

    with ui.within("VIEW_3D"):
        bpy.ops.pliant.trace("INVOKE_DEFAULT", target=str(picture), on_selection=True)
    yield from ui.until(lambda: not running and material().pliant_pattern.name == "floor", 200)
    assert len(bpy.data.objects) == 1
    yield 8
    yield from drag_with_a_pin("apply-traced")

    scene = bpy.context.scene
    scene.camera = bpy.data.objects.new("Camera", bpy.data.cameras.new("Camera"))
    scene.collection.objects.link(scene.camera)
    scene.camera.location, scene.camera.rotation_euler = Vector((0, -1.7, 0.5)), (np.pi / 2, 0, 0)
    scene.world.node_tree.nodes["Background"].inputs["Color"].default_value = (1, 1, 1, 1)
    scene.render.engine, scene.cycles.samples, scene.cycles.use_denoising = "CYCLES", 8, False
    scene.render.resolution_x = scene.render.resolution_y = 256
    scene.render.filepath = str(ui.OUTPUT / "apply-render.png")
    bpy.ops.render.render(write_still=True)
    pixels = np.reshape(bpy.data.images.load(scene.render.filepath).pixels[:], (256, 256, 4))[80:150, 100:156]
    assert (pixels[..., 0] - pixels[..., 2]).std() > 0.03

    material().pliant_placement.output = "NODES"
    yield 2
    ui.area("VIEW_3D").ui_type = "ShaderNodeTree"
    yield 1
    space = ui.area("NODE_EDITOR").spaces.active
    for depth, name in enumerate(("material", "group", "repeat")):
        if depth:
            node = next(n for n in space.edit_tree.nodes if n.type == "GROUP" and (depth > 1 or "Pattern" in n.name))
            space.path.append(node.node_tree, node=node)
        yield 1
        with ui.within("NODE_EDITOR"):
            bpy.ops.node.view_all()
        yield 1
        ui.screenshot(f"apply-nodes-{name}")


ui.play(scenario())
