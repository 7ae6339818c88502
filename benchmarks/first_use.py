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
from pathlib import Path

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

    window = bpy.context.window_manager.windows[0]
    area = next(area for area in window.screen.areas if area.type == "VIEW_3D")
    photo = Path(bpy.app.tempdir) / "photo.jpg"
    import_module("PIL.Image").open(TARGET).convert("RGB").resize((4032, 3024)).save(photo)
    for label, operator, arguments, part in (
        ("Add Monkey, as the baseline", bpy.ops.mesh.primitive_monkey_add, {}, "polygons"),
        ("Add Pattern", bpy.ops.pliant.add_pattern, {"preset": "dots"}, "splines"),
        ("Add Solid", bpy.ops.pliant.add_solid, {"preset": "cup"}, "polygons"),
        ("Add the damask", bpy.ops.pliant.add_pattern, {"preset": "damask"}, "splines"),
        ("Add the locomotive", bpy.ops.pliant.add_solid, {"preset": "locomotive"}, "polygons"),
        ("Trace a 12-megapixel picture", bpy.ops.pliant.trace, {"target": str(photo)}, "splines"),
    ):
        before, longest, shown = bpy.context.view_layer.objects.active, 0.0, 0.0
        began = last = time.perf_counter()
        with bpy.context.temp_override(window=window, area=area, region=area.regions[-1]):
            operator(mode, True, **arguments)
        while not shown or last < shown + _QUIET_SECONDS:
            yield 0.005
            now, obj = time.perf_counter(), bpy.context.view_layer.objects.active
            longest, last = max(longest, now - last), now
            shown = shown or now * bool(obj != before and len(getattr(obj.data, part)))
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
