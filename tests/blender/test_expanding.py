"""Expand and Train LoRA as operators, with no window."""

import bpy
import numpy as np
import pytest
from scene import by_cycles, pixels
from support import match, save

import pliant
from pliant.benchmarks import hand_drawn
from pliant.engine.image.read import read_picture


@pytest.fixture
def drawing(tmp_path):
    save(hand_drawn.drawing("flowers", 120, 2.5), tmp_path / "flowers.png")
    return str(tmp_path / "flowers.png")


def test_the_panel_s_settings_give_the_command_s_picture_packed_in_the_file(drawing, tmp_path):
    shared = bpy.context.scene.pliant_textures
    shared.sample, shared.size, shared.seed = bpy.data.images.load(drawing), (300, 200), 5
    assert bpy.ops.pliant.expand() == {"FINISHED"}
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "saved.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "saved.blend"))
    report = pliant.expand(drawing, tmp_path / "out.png", size=(300, 200), seed=5)
    image, settings = bpy.data.images["flowers Expanded"], bpy.context.scene.pliant_expand
    assert image.packed_file and np.allclose(pixels(image), read_picture(tmp_path / "out.png"), atol=1e-3)
    assert settings.last_method == "lattice" and settings.last_adjustment == pytest.approx(report["adjustment"])


def test_curves_render_like_the_picture(drawing, tmp_path):
    bpy.ops.pliant.expand(image=drawing, size=(256, 256), result="CURVES", filepath=str(tmp_path / "out.png"))
    curve = bpy.context.active_object
    assert curve.type == "CURVE" and len(curve.data.materials) == 4 and not bpy.data.images
    assert match(read_picture(tmp_path / "out.png")[..., :3], by_cycles(tmp_path, 256)) > 0.9


def test_bad_input_leaves_the_scene_alone(drawing, tmp_path):
    for options, message in (
        ({}, "choose a sample"),
        ({"image": drawing, "size": (64, 64)}, "smaller than the drawing"),
        ({"image": drawing, "filepath": drawing}, "overwrite an input"),
        ({"image": drawing, "method": "diffusion"}, "choose a model"),
    ):
        with pytest.raises(RuntimeError, match=message):
            bpy.ops.pliant.expand(**options)
    if not bpy.app.online_access:
        with pytest.raises(RuntimeError, match="Allow Online Access"):
            bpy.ops.pliant.expand(image=drawing, model=str(tmp_path), download=True)
    assert not bpy.data.objects and not bpy.data.images and not bpy.context.scene.pliant_expand.last_method


def test_a_lora_is_trained_and_then_used(drawing, tmp_path):
    pytest.importorskip("diffusers", reason="the extra 'models' is not installed")
    from pliant.benchmarks.tiny_models import save_inpainting_model

    settings = bpy.context.scene.pliant_expand
    settings.model, settings.steps = str(save_inpainting_model(tmp_path / "model")), 2
    bpy.ops.pliant.train_lora(output=str(tmp_path / "lora.safetensors"), steps=1, batch=1, classes="dots, grid")
    assert settings.lora == str(tmp_path / "lora.safetensors")
    bpy.ops.pliant.expand(image=drawing, method="diffusion", size=(200, 200), candidates=1)
    assert settings.last_method == "diffusion" and tuple(bpy.data.images["flowers Expanded"].size) == (200, 200)
