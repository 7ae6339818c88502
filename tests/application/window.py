"""Drives Blender's window from a script that runs inside it. A scenario is a generator that yields seconds to wait."""

import os
import shutil
import subprocess
import sys
import time
import traceback
from pathlib import Path

import bpy

OUTPUT = Path(os.environ["PLIANT_SHOTS"])


def window():
    return bpy.context.window_manager.windows[0]


def area(kind):
    return next(area for area in window().screen.areas if area.type == kind)


def region(kind, part="WINDOW"):
    return next(region for region in area(kind).regions if region.type == part)


def within(kind, part="WINDOW"):
    return bpy.context.temp_override(window=window(), area=area(kind), region=region(kind, part))


def centre(kind):
    found = region(kind)
    return found.x + found.width // 2, found.y + found.height // 2


def send(kind, value, at, **modifiers):
    window().event_simulate(kind, value, x=round(at[0]), y=round(at[1]), **modifiers)


def move(at, **modifiers):
    send("MOUSEMOVE", "NOTHING", at, **modifiers)
    yield 0.15


def press(key, at, **modifiers):
    yield from move(at)
    for value in ("PRESS", "RELEASE"):
        send(key, value, at, **modifiers)
        yield 0.15


def until(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        yield 0.05


def screenshot(name):
    """Returns the picture's path, or None where there is no scrot. Blender's own is black under software OpenGL."""
    if not shutil.which("scrot"):
        return None
    subprocess.run(["scrot", "-o", str(OUTPUT / f"{name}.png")], check=True)
    return OUTPUT / f"{name}.png"


def open_sidebar(kind):
    area(kind).spaces.active.show_region_ui = True
    yield 0.5
    region(kind, "UI").active_panel_category = "Pliant"
    area(kind).tag_redraw()
    yield 0.5


def look_down():
    with within("VIEW_3D"):
        bpy.ops.view3d.view_axis(type="TOP")
        bpy.ops.view3d.view_selected()
    yield 0.5


def start():
    """An empty scene with no splash screen."""
    yield 1
    yield from press("ESC", centre("VIEW_3D"))
    bpy.context.preferences.view.smooth_view = 0
    for obj in list(bpy.data.objects):
        bpy.data.objects.remove(obj)
    with within("VIEW_3D"):
        bpy.ops.ed.undo_push(message="Empty")


def play(scenario):
    def step():
        try:
            return next(scenario)
        except StopIteration:
            print("SCENARIO PASSED", flush=True)
            bpy.ops.wm.quit_blender()
        except BaseException:
            traceback.print_exc()
            screenshot("failure")
            sys.stderr.flush()
            os._exit(1)

    # Or the next scenario would inherit what this one sets.
    bpy.context.preferences.use_preferences_save = False
    bpy.context.preferences.view.use_save_prompt = False
    bpy.app.timers.register(step, persistent=True)
