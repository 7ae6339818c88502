"""What an empty kernel cache adds to `pliant fit`, and how long first clicks hold Blender's window.

    python benchmarks/first_use.py [EARLIER]   EARLIER is a folder with another release's package, as the baseline
    blender --python benchmarks/first_use.py   with Pliant installed; add `-- blocking` for a script's own calls

For the window, set PLIANT_CACHE to an empty folder to see the first run after installation.
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from importlib import import_module
from itertools import repeat
from pathlib import Path
from typing import Any

TARGET = Path(__file__).resolve().parents[2] / "shared/data/patterns/pm_hexagon-1.png"
_QUIET_SECONDS = 2


def cold_fit(label: str, variables: dict[str, str]) -> None:
    with tempfile.TemporaryDirectory() as folder:
        command, seconds = [sys.executable, "-m", "pliant", "fit", "preset:honeycomb", TARGET, "-o", "out.json"], []
        for _ in range(3):
            began, own = time.perf_counter(), os.environ | variables | {"PLIANT_CACHE": folder}
            subprocess.run(command, cwd=folder, env=own, check=True, capture_output=True)
            seconds.append(time.perf_counter() - began)
    print(f"{label}: cold {seconds[0]:.1f} s, warm {seconds[2]:.1f} s, added {seconds[0] - seconds[2]:.1f} s")


def clicks(mode: str) -> Iterator[float]:
    """A timer that asks to run every 5 ms measures the longest gap between its calls."""
    import bpy

    refresh = next(module for name, module in sys.modules.items() if name.endswith("pliant.node_tree.refresh"))
    window = bpy.context.window_manager.windows[0]
    area = next(area for area in window.screen.areas if area.type == "VIEW_3D")
    photo = Path(bpy.app.tempdir) / "photo.jpg"
    import_module("PIL.Image").open(TARGET).convert("RGB").resize((4032, 3024)).save(photo)
    ops, objects, folder = bpy.ops.pliant, bpy.context.view_layer.objects, photo.parent

    def adds(operator: Any, part: str, **arguments: Any) -> Iterator[bool]:
        before = objects.active
        operator(mode, True, **arguments)
        while True:
            yield objects.active != before and bool(len(getattr(objects.active.data, part)))

    def saves(operator: Any, name: str) -> Iterator[bool]:
        operator(mode, True, filepath=str(folder / name))
        while True:
            yield (folder / name).exists()

    def edits(socket: str) -> Iterator[bool]:
        material = objects.active.active_material
        nodes = (material.pliant_pattern or objects.active.data.pliant_tree).nodes
        next(own for node in nodes for own in node.inputs if own.name == socket).default_value *= 1.05
        yield from repeat(True)

    def applies(preset: str) -> Iterator[bool]:
        bpy.ops.mesh.primitive_cube_add()
        ops.add_pattern(mode, True, preset=preset, on_selection=True)
        while True:
            yield bool(objects.active.active_material)

    def grows(operator: Any) -> Iterator[bool]:
        settings = bpy.context.scene.pliant_textures
        settings.sample, settings.size = bpy.data.images.load(str(TARGET)), (2048, 2048)
        yield from adds(operator, "polygons")

    for label, steps in (
        ("Add Monkey, as the baseline", adds(bpy.ops.mesh.primitive_monkey_add, "polygons")),
        ("Add Pattern", adds(ops.add_pattern, "splines", preset="dots")),
        ("Add Solid", adds(ops.add_solid, "polygons", preset="cup")),
        ("Add the damask", adds(ops.add_pattern, "splines", preset="damask")),
        ("Export it", saves(ops.render_in_worker, "damask.png")),
        ("Add the locomotive", adds(ops.add_solid, "polygons", preset="locomotive")),
        ("Edit it", edits("Radius")),
        ("Export it", saves(ops.mesh_in_worker, "locomotive.stl")),
        ("Put the damask on a cube", applies("damask")),
        ("Edit it", edits("Spacing X")),
        ("Trace a 12-megapixel picture", adds(ops.trace, "splines", target=str(photo))),
        ("Expand to 2048 pixels", grows(ops.expand)),
    ):
        for obj in objects[:] if label.startswith(("Add", "Put", "Trace", "Expand")) else ():
            bpy.data.objects.remove(obj)
        yield _QUIET_SECONDS / 2
        longest = shown = 0.0
        began = last = time.perf_counter()
        while not shown or last < shown + _QUIET_SECONDS or refresh.is_busy():
            with bpy.context.temp_override(window=window, area=area, region=area.regions[-1]):
                shown = shown or next(steps) * time.perf_counter()
            area.spaces.active.shading.type = "SOLID"  # EEVEE's own compiling would hide all else.
            yield 0.005
            now = time.perf_counter()
            longest, last = max(longest, now - last), now
        print(f"{label}: shown after {shown - began:.2f} s, longest hold {longest:.2f} s", flush=True)
    bpy.context.preferences.use_preferences_save = bpy.context.preferences.view.use_save_prompt = False
    bpy.ops.wm.quit_blender()


if __name__ == "__main__":
    if "bpy" in sys.modules:
        steps = clicks("EXEC_DEFAULT" if "blocking" in sys.argv else "INVOKE_DEFAULT")
        sys.modules["bpy"].app.timers.register(partial(next, steps, None), first_interval=3)
    else:
        for earlier in sys.argv[1:]:
            cold_fit("Baseline", {"PYTHONPATH": earlier})
        cold_fit("Pliant", {})
