"""How long Blender waits: to enable the extension, and to redraw about 1,000 shapes after a slider moves."""

import os
import subprocess
import sys
import time

import bpy
import numpy as np

import pliant

_ENABLE = """
import bpy, os, time
began = time.perf_counter()
import pliant
pliant.register()
print(time.perf_counter() - began, flush=True)
os._exit(0)
"""
WINDOWS = {"dots": 4.4, "bricks": 4.2, "honeycomb": 4.0, "stars": 5.0, "tiles": 3.1, "rings": 4.9, "shingles": 3.3}


def main() -> None:
    runs = [float(subprocess.check_output([sys.executable, "-c", _ENABLE]).split()[-1]) for _ in range(5)]
    print(f"enabling: {np.median(runs):.3f} s")

    pliant.register()
    from pliant.engine.pattern.drawing import draw
    from pliant.node_tree import changes, refresh
    from pliant.node_tree.results import overlay
    from pliant.node_tree.results.patterns import window_of

    print(
        "| Preset | Shapes | Redraw while sliding, ms | Curves and image afterwards, ms | Of that, Blender's fill, ms |"
    )
    print("|---" * 5 + "|")
    for name, side in WINDOWS.items():
        bpy.ops.wm.read_homefile(use_empty=True)
        bpy.ops.pliant.add_pattern(preset=name)
        tree = bpy.context.object.data.pliant_tree
        tree.window_size = side, side
        times = {}
        for draft, repeats in ((True, 20), (False, 3)):
            rows = []
            for _ in range(repeats):
                began = time.perf_counter()
                with changes.unmarked():
                    tree.nodes["rotation"].inputs[0].default_value += 0.01
                refresh.refresh(tree, draft)
                drawn = time.perf_counter()
                bpy.context.view_layer.update()
                rows.append((time.perf_counter() - began, time.perf_counter() - drawn))
                assert overlay.is_showing(tree) == draft
            times[draft] = 1e3 * np.median(rows, axis=0)
        shapes = len(draw(*refresh.compiled(tree), window_of(tree), 1e-3).paths)
        print(
            f"| {name} | {shapes} | {times[True][0]:.0f} | {times[False][0]:.0f} | {times[False][1]:.0f} |", flush=True
        )


if __name__ == "__main__":
    main()
    os._exit(0)  # The bpy module can hang at exit once custom nodes have been registered.
