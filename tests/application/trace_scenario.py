"""A user traces a picture from the Add menu, undoes it, traces another from the Fit panel, cancels, and drags."""

import os
import sys
from pathlib import Path

import bpy

sys.path.insert(0, str(Path(__file__).parent))
import window as ui
from bl_ext.user_default.pliant.operators.drag.selection import TOOL
from bl_ext.user_default.pliant.operators.job import running

PICTURES = Path(os.environ["PLIANT_TARGET"]).parent


def trees():
    return [tree.name for tree in bpy.data.node_groups]


def choose(name):
    yield from ui.browse(PICTURES / name)
    yield from ui.until(lambda: running)


def show_nodes(name):
    with ui.within("VIEW_3D"):
        bpy.ops.pliant.show_editor()
    yield 1
    yield from ui.press("SPACE", ui.centre("NODE_EDITOR"), ctrl=True)
    yield 1
    yield from ui.press("HOME", ui.centre("NODE_EDITOR"))
    yield 1
    ui.screenshot(name)
    yield from ui.press("SPACE", ui.centre("NODE_EDITOR"), ctrl=True)
    yield 1


def scenario():
    yield from ui.start()
    yield from ui.open_sidebar("VIEW_3D")
    yield from ui.press("A", ui.centre("VIEW_3D"), shift=True)
    yield 0.7
    ui.screenshot("trace_menu")
    for letter in "pattern from":
        ui.window().event_simulate("SPACE" if letter == " " else letter.upper(), "PRESS", unicode=letter, x=700, y=500)
        yield 0.1
    yield 0.5
    for value in ("PRESS", "RELEASE"):
        ui.send("RET", value, (700, 500))
    yield from choose("pm_leaves-3.png")
    yield 1
    ui.screenshot("tracing")
    yield from ui.settled()
    yield 1
    assert trees() == ["pm_leaves-3"] and bpy.data.node_groups[0].fit_match > 0.95
    yield from ui.look_down()
    ui.screenshot("traced")

    yield from ui.press("Z", ui.centre("VIEW_3D"), ctrl=True)
    yield 1
    assert not trees() and not bpy.data.objects
    yield from ui.press("Z", ui.centre("VIEW_3D"), ctrl=True, shift=True)
    yield from ui.settled()
    assert trees() == ["pm_leaves-3"] and len(bpy.data.curves[0].splines) > 50

    tree = bpy.data.node_groups[0]
    tree.fit_quality, tree.target = "", bpy.data.images.load(str(PICTURES / "pm_herringbone-1.png"))
    yield 1
    ui.screenshot("trace_button")
    yield from ui.click("VIEW_3D", "pliant.trace(")
    yield from ui.press("ESC", ui.centre("VIEW_3D"))
    assert not running and len(trees()) == 1
    yield from show_nodes("traced_nodes")
    bpy.data.objects[0].hide_set(True)
    with ui.within("VIEW_3D"):
        bpy.ops.pliant.trace("INVOKE_DEFAULT", True, target="pm_herringbone-1.png")
    yield from ui.settled()
    yield 1
    yield from show_nodes("traced_network_nodes")

    tree = bpy.data.node_groups["pm_herringbone-1"]
    before = tree.nodes["Position"].inputs["X"].default_value
    with ui.within("VIEW_3D"):
        bpy.ops.wm.tool_set_by_id(name=TOOL)
    yield from ui.look_down()
    x, y = ui.centre("VIEW_3D")
    for step in range(12):
        yield from ui.move((x, y + 3 * step))
        ui.send("LEFTMOUSE", "PRESS", (x, y + 3 * step))
        for offset in (8, 16, 24):
            yield from ui.move((x + offset, y + 3 * step))
        ui.send("LEFTMOUSE", "RELEASE", (x + 24, y + 3 * step))
        yield 0.5
        if tree.nodes["Position"].inputs["X"].default_value > before:
            break
    else:
        raise AssertionError("the traced pattern did not follow a drag")
    yield 1
    ui.screenshot("traced_dragged")


ui.play(scenario())
