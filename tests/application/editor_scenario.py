"""A user drags a slider, adds an untrusted Script node from the menu, and goes through the file browsers."""

import os
import sys
import tempfile
from pathlib import Path

import bpy

sys.path.insert(0, str(Path(__file__).parent))
import window as ui
from bl_ext.user_default.pliant.operators import fit

FOLDER = Path(tempfile.mkdtemp())


def tree():
    return bpy.data.node_groups["Motif Grid"]


def a_real_slider():
    def values():
        return [node.inputs[0].default_value for node in tree().nodes if node.bl_idname.endswith("parameter")]

    before, drawn = values(), bpy.data.curves[0]["pliant_drawn_from"]
    x, y = yield from ui.find("VIEW_3D", '["spacing_x"]')
    yield from ui.move((x, y))
    ui.send("LEFTMOUSE", "PRESS", (x, y))
    for step in range(1, 6):
        yield from ui.move((x + 12 * step, y))
    ui.send("LEFTMOUSE", "RELEASE", (x + 60, y))
    yield from ui.until(lambda: values() != before and bpy.data.curves[0]["pliant_drawn_from"] != drawn, 20)
    yield from ui.press("Z", ui.centre("VIEW_3D"), ctrl=True)
    yield from ui.until(lambda: values() == before and bpy.data.curves[0]["pliant_drawn_from"] == drawn, 20)


def files():
    (FOLDER / "ring.svg").write_text(
        '<svg xmlns="http://www.w3.org/2000/svg"><path d="M0 0H9V9H0Z" fill="none" stroke="red"/></svg>'
    )
    with ui.within("VIEW_3D"):
        bpy.ops.pliant.load_motif("INVOKE_DEFAULT")
    yield from ui.browse(FOLDER / "ring.svg")
    yield from ui.settled()
    assert tree().nodes["Motif"].artwork.startswith("#ff0000")
    with ui.within("VIEW_3D"):
        bpy.ops.pliant.render("INVOKE_DEFAULT")
    yield from ui.browse(FOLDER / "out.svg")
    yield from ui.settled()
    assert "<path" in (FOLDER / "out.svg").read_text()


def nodes_from_the_menu():
    with ui.within("VIEW_3D"):
        bpy.ops.pliant.show_editor()
    yield 1
    yield from ui.press("SPACE", ui.centre("NODE_EDITOR"), ctrl=True)
    yield 0.5
    below = ui.centre("NODE_EDITOR")[0] - 200, ui.centre("NODE_EDITOR")[1] - 200
    yield from ui.move(below)
    with ui.within("NODE_EDITOR"):
        bpy.ops.wm.call_menu(name="PLIANT_MT_add_script")
    yield 0.5
    yield from ui.press("S", below)
    yield from ui.press("LEFTMOUSE", below)
    script, motif = tree().nodes["Script"], tree().nodes["Motif"]
    script.location, motif.select = (motif.location.x, motif.location.y - 300), True
    tree().links.new(script.outputs[0], tree().nodes["Output"].inputs["Pattern"])
    with ui.within("NODE_EDITOR"):
        bpy.ops.node.view_selected()
    yield 1.5
    ui.region("NODE_EDITOR", "UI").active_panel_category = "Node"
    ui.area("NODE_EDITOR").tag_redraw()
    yield 0.5
    assert "not trusted" in script.error
    ui.screenshot("script")
    yield from ui.press("ESC", ui.centre("NODE_EDITOR"))
    tree().nodes.remove(script)
    tree().links.new(tree().nodes["Transform"].outputs[0], tree().nodes["Output"].inputs["Pattern"])
    yield from ui.press("SPACE", ui.centre("NODE_EDITOR"), ctrl=True)
    yield 1
    assert not tree().error


def leaving_in_the_middle_of_a_fit():
    with ui.within("VIEW_3D"):
        bpy.ops.pliant.fit("INVOKE_DEFAULT", target=os.environ["PLIANT_TARGET"])
    yield from ui.until(lambda: fit.running)
    worker = next(iter(fit.running.values())).process_id
    yield 2
    bpy.ops.wm.read_homefile()
    yield 1.5
    assert not fit.running and not Path(f"/proc/{worker}").exists()


def scenario():
    yield from ui.start()
    with ui.within("VIEW_3D"):
        bpy.ops.pliant.add_pattern(preset="motif_grid")
        bpy.ops.ed.undo_push(message="Add")
    yield from ui.look_down()
    yield from ui.open_sidebar("VIEW_3D")
    for part in (a_real_slider, files, nodes_from_the_menu, leaving_in_the_middle_of_a_fit):
        yield from part()


ui.play(scenario())
