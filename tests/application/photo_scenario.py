"""A user flattens a phone photo, sees its repeat, drags corners, paints a mask, and traces it."""

import os
import sys
from pathlib import Path

import bpy
import numpy as np

sys.path.insert(0, str(Path(__file__).parent))
import window as ui
from bl_ext.user_default.pliant.operators.job import running
from bl_ext.user_default.pliant.operators.photo import marks

PHOTO = Path(os.environ["PLIANT_TARGET"]).parents[1] / "photos/mosaic_museum_perspective.jpg"


def on_photo(u, v):
    region = ui.region("IMAGE_EDITOR")
    return tuple(np.add(marks.in_region(region, np.array([u, v])), (region.x, region.y)))


def drag(start, end, **modifiers):
    yield from ui.move(on_photo(*start))
    ui.send("LEFTMOUSE", "PRESS", on_photo(*start), **modifiers)
    for share in (0.3, 0.7, 1):
        yield from ui.move(on_photo(*np.add(start, share * np.subtract(end, start))), **modifiers)
    ui.send("LEFTMOUSE", "RELEASE", on_photo(*end), **modifiers)
    yield 0.2


def start(operator):
    with ui.within("IMAGE_EDITOR", "UI"):
        operator("INVOKE_DEFAULT", True)
    yield 0.3


def press_button(share_across, name):
    sidebar = ui.region("IMAGE_EDITOR", "UI")
    yield from ui.press("LEFTMOUSE", (sidebar.x + share_across * sidebar.width, sidebar.y + sidebar.height - 52))
    yield from ui.until(lambda: list(running) == [name], 20)
    yield from ui.settled()
    yield 1


def scenario():
    yield from ui.start()
    name = bpy.data.images.load(str(PHOTO)).name
    with ui.within("VIEW_3D"):
        bpy.ops.pliant.show_photo(image=name)
    yield 2
    assert ui.region("IMAGE_EDITOR", "UI").active_panel_category == "Pliant"
    yield from ui.press("SPACE", ui.centre("IMAGE_EDITOR"), ctrl=True)
    yield 1
    yield from ui.press("HOME", ui.centre("IMAGE_EDITOR"), shift=True)
    yield from press_button(0.25, "Flatten")
    image = bpy.data.images[name]
    assert image.pliant_photo.flat and len(marks.found[image.session_uid][0]) > 50
    ui.screenshot("photo_lattice")

    yield from start(bpy.ops.pliant.place_corners)
    yield from drag((0.2, 0.8), (0.3, 0.6))
    yield from ui.press("ESC", on_photo(0.5, 0.5))
    assert not image.pliant_photo.use_corners and abs(image.pliant_photo.corners[0] - 0.2) < 1e-6
    yield from start(bpy.ops.pliant.place_corners)
    wanted = (0.08, 0.93), (0.95, 0.9), (0.83, 0.2), (0.17, 0.24)
    for before, after in zip(np.reshape(image.pliant_photo.corners, (4, 2)), wanted, strict=True):
        yield from drag(before, after)
    yield from ui.press("RET", on_photo(0.5, 0.5))
    assert np.allclose(np.reshape(image.pliant_photo.corners, (4, 2)), wanted, atol=0.01)

    yield from start(bpy.ops.pliant.paint_mask)
    yield from drag((0.3, 0.5), (0.45, 0.55), ctrl=True)
    ui.screenshot("photo_painting")
    yield from ui.press("RET", on_photo(0.5, 0.5))
    assert 0.9 < marks.mask_pixels(image.pliant_photo.mask, 256).mean() < 0.995
    yield from press_button(0.7, "Trace")
    (tree,) = bpy.data.node_groups
    assert tree.fit_match > 0.7 and marks.found[image.session_uid][1]["used"] < 0.6
    ui.screenshot("photo_traced")
    yield from ui.press("SPACE", ui.centre("IMAGE_EDITOR"), ctrl=True)
    yield 1
    yield from ui.open_sidebar("VIEW_3D")
    yield from ui.look_down()
    ui.screenshot("photo_result")


ui.play(scenario())
