"""Drives Blender's window from a script that runs inside it. A scenario is a generator that yields seconds to wait."""

import os
import shutil
import signal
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


def settled():
    """Until the jobs have ended, and their drafts have given way to results."""
    from bl_ext.user_default.pliant.node_tree import refresh
    from bl_ext.user_default.pliant.operators.job import running

    def is_busy():
        return running or any(own.bl_idname.startswith("PLIANT") for own in window().modal_operators)

    yield 0.2
    yield from until(lambda: not is_busy() and not bpy.app.timers.is_registered(refresh.tick), 300)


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


def unfold(name):
    """A panel that has not been drawn yet. Blender does not expose where its header is."""
    panel = getattr(bpy.types, name)
    bpy.utils.unregister_class(panel)
    panel.bl_options = set()
    bpy.utils.register_class(panel)


def hovered(kind):
    """The operator's call or the property's path under the mouse, as Blender's own Copy commands give them."""
    with within(kind, "UI"):
        for copy in (bpy.ops.ui.copy_python_command_button, bpy.ops.ui.copy_data_path_button):
            if copy.poll() and "FINISHED" in copy():
                return bpy.context.window_manager.clipboard
    return ""


_found = {}


def find(kind, text, across=0.4):
    """Where the sidebar has a live button whose call or path holds the text. Blender does not expose its place."""
    sidebar = region(kind, "UI")
    for drop in (*_found.get((kind, text), ()), *range(21, sidebar.height, 14), *range(28, sidebar.height, 14)):
        place = sidebar.x + across * sidebar.width, sidebar.y + sidebar.height - drop
        send("MOUSEMOVE", "NOTHING", place)
        yield 0.001
        yield 0.001
        if text in hovered(kind):
            _found[kind, text] = [drop]
            return place
    raise AssertionError(f"the sidebar has no button for {text}")


def click(kind, text, across=0.4):
    yield from press("LEFTMOUSE", (yield from find(kind, text, across)))


def cancel_job(kind, across=0.83):
    """By its button, once it runs. Its worker is stopped, so that it cannot finish while the button is looked for."""
    from bl_ext.user_default.pliant.operators.job import running

    yield from until(lambda: running, 200)
    worker = next(iter(running.values())).process_id
    os.kill(worker, signal.SIGSTOP)
    yield from click(kind, "cancel_job", across)
    yield from until(lambda: not running and not Path(f"/proc/{worker}").exists(), 10)


def browse(path):
    """Confirms the file browser that is opening."""

    def browsers():
        windows = bpy.context.window_manager.windows
        return [(own, area) for own in windows for area in own.screen.areas if area.type == "FILE_BROWSER"]

    yield from until(browsers)
    yield 1
    own, area = browsers()[0]
    area.spaces.active.params.directory, area.spaces.active.params.filename = bytes(path.parent), path.name
    yield 0.5
    with bpy.context.temp_override(window=own, area=area):
        bpy.ops.file.execute()
    yield from until(lambda: not browsers())


def type_text(text, at):
    for letter in text:
        window().event_simulate(letter.upper(), "PRESS", unicode=letter, x=round(at[0]), y=round(at[1]))
        send(letter.upper(), "RELEASE", at)
        yield 0.1


def look_down():
    with within("VIEW_3D"):
        bpy.ops.view3d.view_axis(type="TOP")
        bpy.ops.view3d.view_selected()
    yield 0.5


def start():
    """An empty scene with no splash screen, and the engine ready."""
    from bl_ext.user_default.pliant.node_tree import warm_up

    yield 1
    yield from until(lambda: warm_up.is_ready("solid"), 300)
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
