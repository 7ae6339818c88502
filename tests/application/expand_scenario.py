"""Expands a drawing in the real window: preview, cancel, undo, curves, a saved SVG, and diffusion if it can run."""

import os
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import bpy
import numpy as np

sys.path.insert(0, str(Path(__file__).parent))
import window as ui

PACKAGE = "bl_ext.user_default.pliant"
texture_preview = sys.modules[f"{PACKAGE}.operators.texture_preview"]
running = sys.modules[f"{PACKAGE}.operators.job"].running
SCRATCH = Path(tempfile.mkdtemp(dir=ui.OUTPUT))


def painted_sample():
    """An unsaved image, as if it had just been painted in Blender."""
    y, x = np.indices((300, 300))
    pixels, generator = np.tile(np.float32((0.97, 0.94, 0.87, 1)), (300, 300, 1)), np.random.default_rng(0)
    for row, column in np.ndindex(3, 3):
        cx, cy, size, turn = generator.normal((100 * column + 50, 100 * row + 50, 27, 0), (3, 3, 1.5, 0.15))
        away, angle = np.hypot(x - cx, y - cy), np.arctan2(y - cy, x - cx) + turn
        for radius, colour in ((size * (1 + 0.3 * np.sin(5 * angle)), (0.8, 0.3, 0.35)), (8, (0.95, 0.7, 0.3))):
            pixels[..., :3] += np.clip(radius - away, 0, 1)[..., None] * (colour - pixels[..., :3])
    image = bpy.data.images.new("Flowers", 300, 300)
    image.pixels.foreach_set(pixels.ravel())
    return image


def invoke(operator="expand"):
    with ui.within("VIEW_3D"):
        assert getattr(bpy.ops.pliant, operator)("INVOKE_DEFAULT", True) == {"RUNNING_MODAL"}


def finish():
    yield from ui.settled()
    yield 0.5


def undo():
    with ui.within("VIEW_3D"):
        bpy.ops.ed.undo()
    yield 0.5


def lattice():
    bpy.context.scene.pliant_textures.size = (4096, 4096)
    invoke()
    yield from ui.until(lambda: texture_preview.is_previewing("Expand"), 240)
    os.kill(running["Expand"].process_id, signal.SIGSTOP)  # Or it may finish first.
    yield 0.3
    ui.screenshot("expand_preview")
    yield from ui.press("ESC", ui.centre("VIEW_3D"))
    assert not running and not texture_preview.is_previewing("Expand") and not bpy.data.objects

    bpy.context.scene.pliant_textures.size = (1024, 1024)
    invoke()
    yield from finish()
    assert bpy.data.images["Flowers Expanded"].packed_file and bpy.context.scene.pliant_expand.last_method == "lattice"
    assert ui.area("VIEW_3D").spaces.active.shading.color_type == "TEXTURE"
    yield from ui.look_down()
    ui.screenshot("expand_image")
    yield from undo()
    assert not bpy.data.objects and "Flowers Expanded" not in bpy.data.images


def curves_and_svg():
    bpy.context.scene.pliant_expand.result = "CURVES"
    invoke("expand_to_file")
    manager = bpy.context.window_manager
    yield from ui.until(lambda: len(manager.windows) == 2)
    yield 1.5
    browser = manager.windows[1]
    parameters = browser.screen.areas[0].spaces.active.params
    parameters.directory = bytes(SCRATCH)
    assert parameters.filename == "Flowers_expanded.svg"
    with bpy.context.temp_override(window=browser, area=browser.screen.areas[0]):
        bpy.ops.file.execute()
    yield from ui.until(lambda: bpy.data.objects, 240)
    yield 1
    assert len(bpy.data.objects[0].data.materials) == 3 and (SCRATCH / "Flowers_expanded.svg").stat().st_size
    ui.screenshot("expand_curves")
    yield from undo()
    assert not bpy.data.objects


def in_image_editor():
    ui.area("VIEW_3D").type = "IMAGE_EDITOR"
    bpy.context.scene.pliant_expand.result = "IMAGE"
    yield from ui.open_sidebar("IMAGE_EDITOR")
    with ui.within("IMAGE_EDITOR"):
        bpy.ops.pliant.expand("INVOKE_DEFAULT", True)
    yield from finish()
    assert ui.area("IMAGE_EDITOR").spaces.active.image.name == "Flowers Expanded"
    ui.screenshot("expand_image_editor")
    ui.area("IMAGE_EDITOR").type = "VIEW_3D"
    yield 0.5


def diffusion(python):
    script = "import sys, pathlib, tiny_models; tiny_models.save_inpainting_model(pathlib.Path(sys.argv[1]))"
    subprocess.run(
        [python, "-B", "-c", script, SCRATCH / "model"], cwd=Path(__file__).parents[2] / "benchmarks", check=True
    )
    bpy.context.preferences.addons[PACKAGE].preferences.worker_python = python
    settings = bpy.context.scene.pliant_expand
    settings.method, settings.result, settings.model = "diffusion", "IMAGE", str(SCRATCH / "model")
    settings.training.output, settings.training.steps = str(SCRATCH / "lora.safetensors"), 3
    invoke("train_lora")
    yield from finish()
    assert settings.lora == settings.training.output
    invoke()
    yield from ui.until(lambda: texture_preview.is_previewing("Expand"), 240)
    yield 0.3
    ui.screenshot("expand_diffusion")
    yield from finish()
    assert settings.last_method == "diffusion" and bpy.data.objects


def scenario():
    yield from ui.start()
    bpy.context.preferences.view.ui_scale = 0.8
    bpy.context.scene.pliant_textures.sample = painted_sample()
    with ui.within("VIEW_3D"):
        bpy.ops.ed.undo_push(message="Sample")
    yield from ui.open_sidebar("VIEW_3D")
    yield from lattice()
    yield from curves_and_svg()
    yield from in_image_editor()
    if python := os.environ.get("PLIANT_WORKER_PYTHON"):
        yield from diffusion(python)


ui.play(scenario())
