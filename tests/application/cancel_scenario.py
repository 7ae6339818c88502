"""A user drops a file, exports in the background, and cancels each of the less usual jobs by its button."""

import json
import os
import sys
import tempfile
from pathlib import Path

import bpy

sys.path.insert(0, str(Path(__file__).parent))
import window as ui
from bl_ext.user_default.pliant.operators import opening
from bl_ext.user_default.pliant.panels import expand

FOLDER = Path(tempfile.mkdtemp(dir=bpy.app.tempdir))
TARGET = Path(os.environ["PLIANT_TARGET"])


def export():
    with ui.within("VIEW_3D"):
        bpy.ops.pliant.add_solid(preset="cup")
    yield 1
    yield from ui.click("VIEW_3D", "pliant.mesh(")
    yield from ui.browse(FOLDER / "cancelled.stl")
    yield from ui.cancel_job("VIEW_3D")
    yield from ui.click("VIEW_3D", "pliant.mesh(")
    yield from ui.browse(FOLDER / "cup.stl")
    yield from ui.settled()
    yield 1
    ui.screenshot("exported")
    bpy.ops.pliant.mesh(filepath=str(FOLDER / "scripted.stl"))
    assert (FOLDER / "cup.stl").read_bytes() == (FOLDER / "scripted.stl").read_bytes()
    assert not (FOLDER / "cancelled.stl").exists()
    bpy.data.objects.remove(bpy.data.objects["Cup"])


def batch():
    """Jobs that had begun may finish while the button is looked for."""
    jobs = (json.dumps(["render", "preset:dots", "-o", f"dots{n}.png"]) for n in range(200))
    (FOLDER / "jobs.jsonl").write_text("\n".join(jobs))
    with ui.within("VIEW_3D"):
        bpy.ops.pliant.batch("INVOKE_DEFAULT")
    yield from ui.browse(FOLDER / "jobs.jsonl")
    yield from ui.cancel_job("VIEW_3D")
    made = len(list(FOLDER.glob("dots*.png")))
    yield 3
    assert len(list(FOLDER.glob("dots*.png"))) == made < 200


def flatten():
    ui.area("VIEW_3D").ui_type = "IMAGE_EDITOR"
    ui.area("IMAGE_EDITOR").spaces.active.image = image = bpy.data.images.load(str(TARGET))
    yield from ui.open_sidebar("IMAGE_EDITOR")
    yield from ui.click("IMAGE_EDITOR", "rectify(", 0.25)
    yield from ui.cancel_job("IMAGE_EDITOR")
    assert not image.pliant_photo.flat
    return image


def training():
    """The worker is stopped before it can find that the folder holds no model."""
    expand._section = lambda layout, label: layout.column() if "Train" in label else None  # As if unfolded.
    settings = bpy.context.scene.pliant_expand
    settings.method, settings.model, settings.training.output = "diffusion", str(FOLDER), str(FOLDER / "a.safetensors")
    yield 0.5
    yield from ui.click("IMAGE_EDITOR", "train_lora(")
    yield from ui.cancel_job("IMAGE_EDITOR")
    assert not settings.lora


def difference_map(image):
    ui.area("IMAGE_EDITOR").ui_type = "ShaderNodeTree"
    ui.unfold("PLIANT_PT_material_landscape")
    yield 0.5
    with ui.within("NODE_EDITOR"):
        bpy.ops.pliant.add_material(preset="simple_brick")
    kept = bpy.data.materials["Simple Brick"].pliant_fit
    kept.target, kept.across, kept.up = image, "Bricks.Brick Width", "Bricks.Row Height"
    yield from ui.open_sidebar("NODE_EDITOR")
    yield from ui.click("NODE_EDITOR", "material_landscape(")
    yield from ui.cancel_job("NODE_EDITOR")
    assert not kept.landscape


def drop():
    """Blender turns a drop into this call, which asks the file handlers."""
    ui.area("NODE_EDITOR").ui_type = "PliantPatternTree"
    yield from ui.move(ui.centre("NODE_EDITOR"))
    with ui.within("NODE_EDITOR"):
        bpy.ops.wm.drop_import_file("INVOKE_DEFAULT", directory=str(TARGET.parent), files=[{"name": TARGET.name}])
    yield 1
    yield from ui.type_text("o", ui.centre("NODE_EDITOR"))  # Blender offers its own Add File Node too.
    yield from ui.until(lambda: opening.opened, 100)
    assert opening.opened[0].subject == "repeat"
    yield 1
    ui.screenshot("dropped")


def scenario():
    yield from ui.start()
    bpy.context.preferences.view.ui_scale = 0.6
    yield from ui.open_sidebar("VIEW_3D")
    yield from export()
    yield from batch()
    image = yield from flatten()
    yield from training()
    yield from difference_map(image)
    yield from drop()


ui.play(scenario())
