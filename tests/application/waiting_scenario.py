"""A large tree is built, compiled and drafted in the background, and the user does not wait for it."""

import sys
from pathlib import Path

import bpy

sys.path.insert(0, str(Path(__file__).parent))
import window as ui
from bl_ext.user_default.pliant.node_tree import refresh
from bl_ext.user_default.pliant.node_tree.results import images, map_images


def click(operator, **arguments):
    with ui.within("VIEW_3D"):
        return operator("INVOKE_DEFAULT", True, **arguments)


def begin_locomotive():
    assert click(bpy.ops.pliant.add_solid, preset="locomotive") == {"RUNNING_MODAL"}
    yield from ui.until(lambda: "Locomotive" in bpy.data.node_groups, 300)


def interrupted():
    yield from begin_locomotive()
    ui.send("ESC", "PRESS", (400, 400))
    yield from ui.settled()
    assert not bpy.data.node_groups and "Locomotive" not in bpy.data.objects
    with ui.within("VIEW_3D"):
        bpy.ops.ed.undo_push()
    yield from begin_locomotive()
    with ui.within("VIEW_3D"):
        bpy.ops.ed.undo()
    yield from ui.settled()
    assert not bpy.data.node_groups and "Locomotive" not in bpy.data.objects
    yield from ui.press("ESC", (400, 400))  # The message.


def finished():
    yield from begin_locomotive()
    bpy.context.scene.collection.objects.link(other := bpy.data.objects.new("Other", None))
    other.select_set(True)
    yield from ui.settled()
    clicked = bpy.data.objects["Locomotive"]
    ui.screenshot("locomotive_in_steps")
    with ui.within("VIEW_3D"):
        bpy.ops.pliant.add_solid(preset="locomotive")
    scripted = bpy.data.objects["Locomotive.001"]
    assert len(clicked.data.polygons) == len(scripted.data.polygons) > 0
    for obj in (clicked, scripted):
        bpy.data.objects.remove(obj)


def moving_slider():
    """Drafts are shown while it moves, and the result has its last value."""

    def colour(material):
        return map_images.shown_by(material)["colour"]

    with ui.within("VIEW_3D"):
        bpy.ops.mesh.primitive_cube_add()
    click(bpy.ops.pliant.add_pattern, preset="damask", on_selection=True)
    yield from ui.until(lambda: bpy.context.view_layer.objects.active.active_material)
    ui.area("VIEW_3D").spaces.active.shading.type = "SOLID"  # EEVEE takes seconds a frame on software OpenGL.
    yield from ui.settled()
    material = bpy.context.view_layer.objects.active.active_material
    tree, uid = material.pliant_pattern, colour(material).session_uid
    socket = next(own for node in tree.nodes for own in node.inputs if own.name == "Spacing X")
    before = images.writes[uid]
    for _ in range(40):
        socket.default_value *= 1.004
        yield 0.02
    assert images.writes[uid] >= before + 2
    yield from ui.settled()
    shown = colour(material).pixels[:]
    refresh.forget()
    refresh.refresh(tree)
    assert colour(material).pixels[:] == shown


def scenario():
    yield from ui.start()
    yield from interrupted()
    yield from finished()
    yield from moving_slider()


ui.play(scenario())
