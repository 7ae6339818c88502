"""A first click and a whole drag event in Blender, at about 1,000 shapes: solving, setting sliders, and the draft."""

import os
import time

import bpy
import numpy as np
from blender_response import WINDOWS

import pliant


def main() -> None:
    pliant.register()
    from pliant.node_tree import refresh
    from pliant.node_tree.results import overlay
    from pliant.operators.drag.transform import LiveEdit

    print("| Preset | First click, ms | Whole event, ms | A full rebuild, ms |\n" + "|---" * 4 + "|")
    for name, side in WINDOWS.items():
        bpy.ops.wm.read_homefile(use_empty=True)
        bpy.ops.pliant.add_pattern(preset=name)
        tree, began = bpy.context.object.data.pliant_tree, time.perf_counter()
        tree.window_size = side, side
        bpy.context.view_layer.update()
        rebuild, began = time.perf_counter() - began, time.perf_counter()

        from pliant.engine.graph.dragging import Gesture
        from pliant.engine.pattern.drag.picking import Picker
        from pliant.engine.pattern.drag.session import Drag

        anchors = Picker(*refresh.last_drawn(tree)).under(np.array([0.5, 0.5]), 0.02, 0.005)[:1]
        edit = LiveEdit(tree)
        drag = Drag(edit.compiled, edit.parameters, anchors, [])
        click, times = time.perf_counter() - began, []
        for step in range(1, 31):
            began = time.perf_counter()
            edit.show(tree, drag.apply(Gesture((0.003 * step, 0.001 * step))))
            bpy.context.view_layer.update()
            times.append(time.perf_counter() - began)
            assert overlay.is_showing(tree)
        print(f"| {name} | {1e3 * click:.0f} | {1e3 * np.median(times):.1f} | {1e3 * rebuild:.0f} |", flush=True)


if __name__ == "__main__":
    main()
    os._exit(0)  # The bpy module can hang at exit once custom nodes have been registered.
