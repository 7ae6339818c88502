"""A user groups nodes, goes in and out with Tab, adds the group again from the menu, previews a node, and undoes."""

import sys
from pathlib import Path

import bpy

sys.path.insert(0, str(Path(__file__).parent))
import window as ui
from bl_ext.user_default.pliant.node_tree import changes


def tree():
    return bpy.data.node_groups["Islamic Star"]


def editor():
    return ui.area("NODE_EDITOR").spaces.active


def header_of(node):
    scale, region = bpy.context.preferences.system.ui_scale, ui.region("NODE_EDITOR")
    x, y = region.view2d.view_to_region((node.location.x + 0.7 * node.width) * scale, (node.location.y - 10) * scale)
    return region.x + x, region.y + y


def key(name, **modifiers):
    region = ui.region("NODE_EDITOR")
    yield from ui.press(name, (region.x + 60, region.y + region.height - 80), **modifiers)
    yield 0.8


def frame(*nodes):
    for node in editor().edit_tree.nodes:
        node.select = node in nodes
    with ui.within("NODE_EDITOR"):
        bpy.ops.node.view_selected()
    yield 1


def grouping():
    names = ("Line", "Line 2", "Draw on Top", "Offset")
    yield from frame(*(tree().nodes[name] for name in names))
    yield from key("G", ctrl=True)
    group = editor().edit_tree
    assert group.is_group and len(editor().path) == 2 and "Offset" not in tree().nodes and not tree().error
    yield from ui.open_sidebar("NODE_EDITOR")
    yield from key("HOME")
    first = next(node for node in group.nodes if node.bl_idname.endswith("group_input"))
    group.links.new(first.outputs[-1], group.nodes["Line"].inputs["End Y"])
    yield 1.5
    assert group.group_inputs[-1].name == "End Y" and "End Y" in tree().nodes["Group"].inputs
    drawn = bpy.data.curves[0]["pliant_drawn_from"]
    group.nodes["Line 2"].inputs["End X"].default_value = 0.2
    yield from ui.until(lambda: bpy.data.curves[0]["pliant_drawn_from"] != drawn)
    yield from ui.press("LEFTMOUSE", header_of(group.nodes["Offset"]), ctrl=True, shift=True)
    yield 1
    assert changes.previews[group.session_uid].icon
    ui.screenshot("group_inside")
    for expected in (tree(), group, tree()):
        yield from key("TAB")
        assert editor().edit_tree == expected


def sharing():
    yield from ui.move(ui.centre("NODE_EDITOR"))
    with ui.within("NODE_EDITOR"):
        bpy.ops.wm.call_menu(name="PLIANT_MT_groups")
    yield 0.8
    ui.screenshot("group_menu")
    for name in ("DOWN_ARROW", "DOWN_ARROW", "DOWN_ARROW", "RET"):
        for value in ("PRESS", "RELEASE"):
            ui.send(name, value, ui.centre("NODE_EDITOR"))
        yield 0.6
    second = tree().nodes["Group.001"]
    assert second.group == tree().nodes["Group"].group and len(second.inputs) == len(tree().nodes["Group"].inputs)
    yield from key("X")
    assert "Group.001" not in tree().nodes


def previewing_and_ungrouping():
    yield from frame(tree().nodes["Group"], tree().nodes["Symmetry"])
    yield from ui.press("LEFTMOUSE", header_of(tree().nodes["Symmetry"]), ctrl=True, shift=True)
    yield 1
    assert changes.previews[tree().session_uid].node == "Symmetry"
    ui.screenshot("group_outside")
    yield from ui.press("LEFTMOUSE", header_of(tree().nodes["Group"]))
    yield from key("G", ctrl=True, alt=True)
    assert "Offset" in tree().nodes and "Group" not in tree().nodes and not tree().error
    yield from key("Z", ctrl=True)
    yield 1
    assert "Group" in tree().nodes and not tree().error
    yield from key("TAB")
    for _ in range(6):  # Past the making of the group that is open.
        yield from key("Z", ctrl=True)
    assert not bpy.data.node_groups or not tree().error


def scenario():
    yield from ui.start()
    with ui.within("VIEW_3D"):
        bpy.ops.pliant.add_pattern(preset="islamic_star")
        bpy.ops.ed.undo_push(message="Add")
        bpy.ops.pliant.show_editor()
    yield 1
    yield from key("SPACE", ctrl=True)
    for part in (grouping, sharing, previewing_and_ungrouping):
        yield from part()


ui.play(scenario())
