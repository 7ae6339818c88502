"""A user looks at the presets, opens the editor, drops links on empty space, and fills the Asset Browser."""

import sys
from pathlib import Path

import bpy

sys.path.insert(0, str(Path(__file__).parent))
import window as ui
from bl_ext.user_default.pliant.operators import assets, link_search


def in_editor(point):
    region, scale = ui.region("NODE_EDITOR"), bpy.context.preferences.system.ui_scale
    x, y = region.view2d.view_to_region(point[0] * scale, point[1] * scale, clip=False)
    return region.x + x, region.y + y


def drag_link(socket, offset, last_key="LEFTMOUSE"):
    start = in_editor(next(at for own, at in link_search.socket_places(bpy.context, socket.node) if own == socket))
    yield from ui.move(start)
    ui.send("LEFTMOUSE", "PRESS", start)
    for share in (0.0, 0.1, 0.5, 1):
        yield from ui.move(end := (start[0] + share * offset[0], start[1] + share * offset[1]))
    if last_key == "ESC":
        yield from ui.press("ESC", end)
    ui.send("LEFTMOUSE", "RELEASE", end)
    yield 0.6
    return end


def scenario():
    yield from ui.start()
    yield from ui.move(ui.centre("VIEW_3D"))
    with ui.within("VIEW_3D"):
        bpy.ops.pliant.presets("INVOKE_DEFAULT")
    yield 2
    ui.screenshot("nodes_presets")
    yield from ui.press("ESC", ui.centre("VIEW_3D"))

    with ui.within("VIEW_3D"):
        bpy.ops.pliant.add_pattern("INVOKE_DEFAULT", True, preset="bricks")
    yield from ui.until(lambda: "Bricks" in bpy.data.objects)
    with ui.within("VIEW_3D"):
        bpy.ops.pliant.show_editor()
    yield 1.5
    assert ui.region("NODE_EDITOR", "UI").active_panel_category == "Pliant"
    yield from ui.press("SPACE", ui.centre("NODE_EDITOR"), ctrl=True)
    yield 0.5
    yield from ui.press("HOME", ui.centre("NODE_EDITOR"))
    yield 0.5
    tree = bpy.data.node_groups["Bricks"]
    count = len(tree.nodes)
    end = yield from drag_link(tree.nodes["Grid"].outputs[0], (20, 200), "ESC")
    yield from ui.press("RET", end)
    assert len(tree.nodes) == count
    end = yield from drag_link(tree.nodes["Grid"].outputs[0], (20, 200))
    yield from ui.type_text("jit", end)
    ui.screenshot("nodes_search")
    yield from ui.press("RET", end)
    assert tree.nodes["Jitter"].inputs[0].links[0].from_node.name == "Grid"
    end = yield from drag_link(tree.nodes["Jitter"].inputs["Rotation"], (-60, 60))
    yield from ui.type_text("angle", end)
    yield from ui.press("RET", end)
    assert tree.nodes["Jitter"].inputs["Rotation"].links[0].from_node.name == "Angle Parameter"
    yield from ui.move((yield from ui.find("NODE_EDITOR", '["spacing_x"]')))
    yield 2
    ui.screenshot("nodes_nodes")
    yield from ui.press("SPACE", ui.centre("NODE_EDITOR"), ctrl=True)

    with ui.within("VIEW_3D"):
        bpy.ops.pliant.add_assets("INVOKE_DEFAULT")
    yield from ui.until(lambda: assets.library_in(bpy.context))
    ui.area("NODE_EDITOR").ui_type = "ASSETS"
    yield 1
    ui.area("FILE_BROWSER").spaces.active.params.asset_library_reference = assets.LIBRARY
    yield 6
    ui.screenshot("nodes_assets")


ui.play(scenario())
