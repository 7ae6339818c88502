"""What the scenarios of the Drag Parameters tool share."""

import bpy
import window as ui
from bl_ext.user_default.pliant.operators.drag import selection
from bpy_extras.view3d_utils import location_3d_to_region_2d
from mathutils import Vector


def active():
    return bpy.context.view_layer.objects.active


def tree():
    return active().data.pliant_tree


def numbers():
    named = (node for node in tree().nodes if node.bl_idname.endswith("parameter"))
    return {node.name: node.inputs[0].default_value for node in named}


def changes_since(before):
    return {name: value for name, value in numbers().items() if value != before[name]}


def expect(before, tolerance=0.004, **values):
    changed = changes_since(before)
    assert set(changed) == set(values) and all(abs(changed[k] - v) < tolerance for k, v in values.items()), changed


def at(x, y, z=0, obj=None):
    """The window's pixel that shows this point of the object."""
    region, view = ui.region("VIEW_3D"), ui.area("VIEW_3D").spaces.active.region_3d
    pixel = location_3d_to_region_2d(region, view, (obj or active()).matrix_world @ Vector((x, y, z)))
    return region.x + pixel.x, region.y + pixel.y


def glide(start, end, **modifiers):
    for step in range(1, 6):
        yield from ui.move([a + (b - a) * step / 5 for a, b in zip(start, end, strict=True)], **modifiers)


def hold(start, end, button="LEFTMOUSE", **modifiers):
    yield from ui.move(start)
    ui.send(button, "PRESS", start, **modifiers)
    yield 0.15
    yield from glide(start, end, **modifiers)


def let_go(where, button="LEFTMOUSE"):
    ui.send(button, "RELEASE", where)
    yield 0.8


def pull(start, end, **modifiers):
    yield from hold(start, end, **modifiers)
    yield from let_go(end)


def counts():
    with ui.within("VIEW_3D"):
        present = selection.present(selection.viewport_of(bpy.context, active()))
    return len(present.moved), len(present.pinned)
