"""A user previews a photo's textons, grows it, cancels, undoes, makes a mesh and curves, and exports an SVG."""

import os
import sys
from contextlib import contextmanager
from pathlib import Path

import bpy

sys.path.insert(0, str(Path(__file__).parent))
import window as ui
from bl_ext.user_default.pliant.operators import texture_preview
from bl_ext.user_default.pliant.operators.job import running
from bl_ext.user_default.pliant.panels import texton


def settings():
    return bpy.context.scene.pliant_textons


@contextmanager
def other_panels_hidden():
    """They would push ours off the screen."""
    names = [name for name in dir(bpy.types) if name.startswith("PLIANT_PT_") and "_synthesize" not in name]
    panels = [getattr(bpy.types, name) for name in sorted(names, key=len) if not name.endswith("_textures")]
    for panel in reversed(panels):
        bpy.utils.unregister_class(panel)
    yield
    for panel in panels:
        bpy.utils.register_class(panel)


def open_parts(*labels):
    """A panel's state is not exposed, so it is registered afresh, under another name, as open."""
    for label in labels:
        for panel in texton.textures.sub_panels(f"{label} Open", texton._PARTS[label], False, "Synthesize"):
            bpy.utils.register_class(panel)


def finish():
    yield from ui.settled()
    yield 1


def scenario():
    yield from ui.start()
    with other_panels_hidden():
        yield from in_the_viewport()
        yield from in_the_image_editor()


def in_the_viewport():
    shared = bpy.context.scene.pliant_textures
    shared.sample, shared.size = bpy.data.images.load(os.environ["PLIANT_PHOTO"]), (900, 600)
    yield from ui.open_sidebar("VIEW_3D")
    with ui.within("VIEW_3D"):
        bpy.ops.ed.undo_push(message="Sample")
    ui.screenshot("textons_panel")

    yield from ui.click("VIEW_3D", "pliant.synthesize(")
    yield from ui.until(lambda: running)
    worker = running["Textons"].process_id
    yield from ui.press("ESC", ui.centre("VIEW_3D"))
    assert not running and not bpy.data.objects and not Path(f"/proc/{worker}").exists()

    yield from ui.click("VIEW_3D", "pliant.synthesize(")
    yield from ui.until(lambda: texture_preview.is_previewing("Textons"), 300)
    yield 0.3
    ui.screenshot("textons_growing")
    yield from finish()
    assert len(bpy.data.objects) == 1 and not texture_preview.is_previewing("Textons")
    assert ui.area("VIEW_3D").spaces.active.shading.color_type == "TEXTURE"
    yield from ui.look_down()
    ui.screenshot("textons_image")
    yield from ui.press("Z", ui.centre("VIEW_3D"), ctrl=True)
    yield 1
    assert not bpy.data.objects and "gravel Texture" not in bpy.data.images
    yield from ui.press("Z", ui.centre("VIEW_3D"), ctrl=True, shift=True)
    yield 1
    assert bpy.data.images["gravel Texture"].size[:] == (900, 600) and bpy.data.images["gravel Texture"].pixels[0] > 0

    bpy.context.scene.pliant_textures.size = 450, 300
    for result, kind in (("MESH", "MESH"), ("CURVES", "CURVE")):
        bpy.data.objects.remove(bpy.data.objects[0])
        settings().result = result
        settings().use_tint, settings().tint_amount = True, 0.5
        ui.area("VIEW_3D").tag_redraw()
        yield 1
        yield from ui.click("VIEW_3D", "pliant.synthesize(")
        yield from finish()
        assert [obj.type for obj in bpy.data.objects] == [kind]
        ui.screenshot(f"textons_{result.lower()}")


def in_the_image_editor():
    with ui.within("VIEW_3D"):
        bpy.ops.pliant.find_textons()
        bpy.ops.pliant.show_textons()
    yield 1
    assert ui.area("IMAGE_EDITOR").spaces.active.image == settings().found
    with ui.within("IMAGE_EDITOR"):
        bpy.ops.screen.area_close()
    yield 0.5
    ui.area("VIEW_3D").ui_type = "IMAGE_EDITOR"
    yield from ui.open_sidebar("IMAGE_EDITOR")
    open_parts("Elements")
    with ui.within("IMAGE_EDITOR"):
        bpy.ops.pliant.find_textons("INVOKE_DEFAULT")
    yield from finish()
    assert ui.area("IMAGE_EDITOR").spaces.active.image == settings().found
    ui.screenshot("textons_found")

    with ui.within("IMAGE_EDITOR"):
        bpy.ops.pliant.join_sample()
        settings().join[0].image = settings().blend_to = bpy.context.scene.pliant_textures.sample
        bpy.ops.pliant.export_texture("INVOKE_DEFAULT", format=".svg")
    yield from ui.browse(ui.OUTPUT / "texture.svg")
    yield from ui.until((ui.OUTPUT / "texture.svg").exists, 200)
    open_parts("Edits", "Mixing")
    yield from finish()
    assert (ui.OUTPUT / "texture.svg").read_text().startswith("<svg")
    (ui.OUTPUT / "texture.svg").unlink()
    sidebar = ui.region("IMAGE_EDITOR", "UI")
    for _ in range(2):
        yield from ui.press("PAGE_DOWN", (sidebar.x + 20, sidebar.y + 200))
    ui.screenshot("textons_edits")


ui.play(scenario())
