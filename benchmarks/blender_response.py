"""How long Blender waits: to enable the extension, and for the curves after a slider moves.

blender_response.py [PRESET[:SIDE] ...]   With none, about 1,000 shapes of each preset, and 10,000 of two.
"""

import os
import subprocess
import sys
import time
from typing import Any

import bpy
import numpy as np
import resvg_py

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
_MORE = ["truchet:3.1", "terrazzo:2.8", "dots:13.9", "bricks:13.3"]


def edit(tree: Any) -> tuple[float, ...]:
    """Seconds for the draft, the longest step after it, Blender's fill, and all the steps by the clock and the CPU."""
    from pliant.node_tree import changes, refresh
    from pliant.node_tree.results import overlay

    began = time.perf_counter()
    with changes.unmarked():
        tree.nodes["rotation"].inputs[0].default_value += 0.07
    refresh.refresh(tree, draft=True)
    bpy.context.view_layer.update()
    draft, steps, is_pending, cpu = time.perf_counter() - began, [], True, time.process_time()
    assert overlay.is_showing(tree)
    time.sleep(1.3)
    while is_pending:
        began = time.perf_counter()
        is_pending = refresh.tick() is not None
        written = time.perf_counter()
        bpy.context.view_layer.update()
        steps.append(time.perf_counter() - began)
    return draft, max(steps), time.perf_counter() - written, sum(steps), time.process_time() - cpu


def main() -> None:
    runs = [float(subprocess.check_output([sys.executable, "-c", _ENABLE]).split()[-1]) for _ in range(3)]
    print(f"enabling: {np.median(runs):.3f} s")

    pliant.register()
    from pliant.engine.geometry.svg_export import to_svg
    from pliant.engine.pattern.drawing import draw
    from pliant.node_tree import refresh
    from pliant.node_tree.results.patterns import window_of

    print("| Preset | Shapes | Draft | Longest wait | Of that, Blender's fill | All steps | CPU | resvg |")
    print("|---" * 8 + "|")
    for name, _, given in (word.partition(":") for word in sys.argv[1:] or [*WINDOWS, *_MORE]):
        bpy.ops.wm.read_homefile(use_empty=True)
        bpy.ops.pliant.add_pattern(preset=name)
        tree = bpy.context.object.data.pliant_tree
        tree.window_size = (float(given or WINDOWS[name]),) * 2
        times = np.median([edit(tree) for _ in range(3)], axis=0)
        drawing = draw(*refresh.compiled(tree), window_of(tree), 1e-3)
        svg, began = to_svg(drawing, 1024, 1024), time.perf_counter()
        resvg_py.svg_to_bytes(svg_string=svg)
        figures = " | ".join(f"{1e3 * seconds:.0f}" for seconds in (*times, time.perf_counter() - began))
        print(f"| {name} | {len(drawing.paths)} | {figures} |", flush=True)


if __name__ == "__main__":
    main()
    os._exit(0)  # The bpy module can hang at exit once custom nodes have been registered.
