"""In Blender's window, saves a screenshot of a graph's nodes. Arguments after --: the graph, the picture."""

import subprocess
import sys
from collections.abc import Iterator
from functools import partial

import bpy


def steps(graph: str, picture: str) -> Iterator[float]:
    window = bpy.context.window_manager.windows[0]
    window.event_simulate("ESC", "PRESS")
    bpy.ops.pliant.import_graph(filepath=graph)
    area = next(area for area in window.screen.areas if area.type == "VIEW_3D")
    area.ui_type = "PliantPatternTree"
    yield 1
    space, region = area.spaces.active, area.regions[-1]
    space.show_region_ui = space.show_region_toolbar = space.overlay.show_context_path = False
    yield 1
    with bpy.context.temp_override(window=window, area=area, region=region):
        bpy.ops.node.view_all()
    yield 2
    box = f"{region.x},{window.height - region.y - region.height + 30},{region.width - 20},{region.height - 50}"
    subprocess.run(["scrot", "-o", "-a", box, picture], check=True)
    bpy.context.preferences.use_preferences_save = bpy.context.preferences.view.use_save_prompt = False
    bpy.ops.wm.quit_blender()


bpy.app.timers.register(partial(next, steps(*sys.argv[-2:]), None), first_interval=1)
