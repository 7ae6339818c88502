"""The real loading, sampling and training code, on tiny random models in the hub's layout."""

import json
import shutil

import numpy as np
import pytest
from PIL import Image
from support import save

import pliant
from pliant.cli import main
from pliant.engine.base.errors import PliantError
from pliant.engine.expand import networks, training_set
from pliant.engine.expand.model_canvas import model_canvas_for
from pliant.engine.image.read import read_picture
from pliant.engine.jobs.progress import Progress

torch = pytest.importorskip("torch")
diffusers = pytest.importorskip("diffusers", reason="the extra 'models' is not installed")

from safetensors.torch import load_file  # noqa: E402

from pliant.benchmarks.tiny_models import save_inpainting_model, save_ip_adapter  # noqa: E402
from pliant.engine.expand.denoising import Denoiser  # noqa: E402
from pliant.engine.expand.diffusion_method import fault, repeated_to_fill  # noqa: E402
from pliant.engine.expand.task import train_lora  # noqa: E402

QUICK = {"batch": 2, "rank": 2, "rate": 0.02, "classes": ["stripes"], "device": "cpu"}
STRIPES = np.where((np.arange(64) % 6 < 3)[:, None, None], (0.9, 0.2, 0.1), (0.1, 0.2, 0.6)).repeat(64, axis=1)


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("models")
    model = save_inpainting_model(folder / "model")
    pliant.train_lora(model, folder / "lora.safetensors", steps=4, **QUICK)
    adapter = save_ip_adapter(folder / "adapter", model)
    return {"model": model, "ip_adapter": adapter, "lora": folder / "lora.safetensors"}


@pytest.fixture(autouse=True)
def drawing_in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("huggingface_hub.constants.HF_HUB_OFFLINE", True)
    save(STRIPES[:20, :20], "drawing.png")


def seeded(seed=3):
    return torch.Generator().manual_seed(seed)


@pytest.mark.parametrize(("extras", "guidance"), [(False, 6), (True, 6), (True, 1)])
def test_without_rolling_and_replication_it_is_diffusers_own_inpainting(files, extras, guidance):
    picture, known = np.rint(STRIPES[:32, :48] * 255).astype(np.uint8), np.zeros((32, 48), bool)
    known[8:24, 10:30] = True
    prompt = repeated_to_fill(picture[8:24, 10:30] / 255, 32) if extras else None
    theirs = diffusers.StableDiffusionInpaintPipeline.from_pretrained(files["model"])
    theirs.scheduler = diffusers.DDIMScheduler.from_config(theirs.scheduler.config, clip_sample=False)
    ours = networks.load_pipeline(files["model"], "cpu")
    if extras:
        theirs.load_ip_adapter(files["ip_adapter"], "models", "ip-adapter_sd15.safetensors")
        theirs.load_lora_weights(files["lora"])
        networks.add_ip_adapter(ours, files["ip_adapter"])
        networks.add_lora(ours, files["lora"], 0.75)
    expected = theirs(
        "red stripes",
        Image.fromarray(picture),
        Image.fromarray(~known),
        height=32,
        width=48,
        num_inference_steps=6,
        guidance_scale=guidance,
        eta=1,
        generator=seeded(),
        ip_adapter_image=prompt,
        cross_attention_kwargs={"scale": 0.75} if extras else None,
        output_type="np",
    ).images[0]
    with torch.inference_mode():
        denoiser, generator = Denoiser(ours, "red stripes", prompt, steps=6, guidance=guidance, roll=False), seeded()
        canvas = denoiser.start(picture / 255, known, generator)
        for step in range(6):
            canvas = denoiser.step(canvas, step, generator)
        assert np.abs(denoiser.decode(canvas.latent) - expected).max() < 1e-3 < expected.std()


def test_the_latent_the_mask_and_the_masked_latent_roll_together(files):
    pipeline, seen = networks.load_pipeline(files["model"], "cpu"), []
    pipeline.unet.register_forward_pre_hook(lambda _, inputs: seen.append(inputs[0][:1].clone()))
    with torch.inference_mode():
        denoiser, generator = Denoiser(pipeline, "", steps=3), seeded()
        canvas = denoiser.start(STRIPES[:32, :32], np.pad(np.ones((16, 16), bool), 8), generator)
        denoiser.step(canvas, 0, generator)
    stacked = torch.cat([canvas.latent, canvas.mask, canvas.shown], dim=1)
    shifts = [shift for shift in np.ndindex(16, 16) if torch.equal(stacked.roll(shift, (2, 3)), seen[0])]
    assert len(shifts) == 1 and shifts[0] != (0, 0)


def test_patches_come_in_bounded_batches_whose_size_does_not_change_the_result(files):
    pipeline, shapes, results = networks.load_pipeline(files["model"], "cpu"), [], []
    pipeline.unet.register_forward_pre_hook(lambda _, inputs: shapes.append(tuple(inputs[0].shape)))
    networks.add_ip_adapter(pipeline, files["ip_adapter"])
    for batch in (1, 4):
        with torch.inference_mode():
            denoiser, generator = Denoiser(pipeline, "a", repeated_to_fill(STRIPES, 32), batch=batch), seeded()
            canvas = denoiser.start(STRIPES[:24, :32], np.pad(np.ones((8, 16), bool), 8), generator)
            results.append(denoiser.step(denoiser.replicated(canvas, 3, 2, generator), 30, generator, True).latent)
    assert shapes == [(2, 9, 16, 16)] * 6 + [(8, 9, 16, 16), (4, 9, 16, 16)]
    assert torch.allclose(*results, atol=1e-4)


def test_decoding_in_tiles_wraps_like_the_middle_of_a_repeated_latent(files):
    pipeline, latent = networks.load_pipeline(files["model"], "cpu"), torch.randn(1, 4, 40, 32, generator=seeded())
    with torch.inference_mode():
        tiled, plain = (Denoiser(pipeline, "", roll=roll) for roll in (True, False))
        whole = pipeline.vae.decode(latent.repeat(1, 1, 3, 3) / pipeline.vae.config.scaling_factor).sample
        expected = (whole[0, :, 80:160, 64:128].permute(1, 2, 0) / 2 + 0.5).clamp(0, 1).numpy()
        wrapped, unwrapped = tiled.decode(latent), plain.decode(latent[:, :, :32])
    assert np.abs(wrapped - expected).mean() < 0.1 * expected.std()
    assert np.abs(wrapped - expected)[0].mean() < 0.3 * np.abs(unwrapped[0] - expected[0]).mean()


def test_the_command_uses_every_part_and_keeps_the_drawing(files, capsys):
    words = ["expand", "drawing.png", "--size", "100x72", "--steps", "3", "--candidates", "2", "--no-tile", "--json"]
    flags = [word for key, path in files.items() for word in (f"--{key.replace('_', '-')}", str(path))]
    assert main([*words, *flags, "-o", "all.png"]) == 0
    report, result = json.loads(capsys.readouterr().out), read_picture("all.png")
    assert report["method"] == "diffusion" and len(report["candidates"]) == 2 and np.prod(report["copies"]) > 1
    assert result.shape == (72, 100, 4) and np.array_equal(result[26:46, 40:60], read_picture("drawing.png"))
    options = {"size": (100, 72), "steps": 3, "candidates": 2, "tile": False, **files}
    for change in ({}, {"lora_scale": 0}, {"ip_adapter": None}, {"seed": 1}):
        pliant.expand("drawing.png", "other.png", **options | change)
        assert np.array_equal(read_picture("other.png"), result) == (not change), change


def test_a_model_with_only_half_precision_files_is_found_by_its_hub_id_in_the_cache(tmp_path, monkeypatch):
    stored = tmp_path / "cache/models--someone--inpainting"
    save_inpainting_model(stored / "snapshots" / ("0" * 40), variant="fp16")
    (stored / "refs").mkdir()
    (stored / "refs/main").write_text("0" * 40)
    monkeypatch.setattr("huggingface_hub.constants.HF_HUB_CACHE", str(tmp_path / "cache"))
    report = pliant.expand("drawing.png", "out.svg", size=(36, 36), model="someone/inpainting", steps=2, candidates=1)
    assert report["method"] == "diffusion" and "no IP-Adapter and no LoRA" in report["warnings"][0]


@pytest.mark.parametrize("size", [(512, 512), (1000, 700), (2048, 2048), (300, 4096)])
def test_the_canvas_holds_a_whole_number_of_repeats(size):
    vectors = np.array([[71.3, 9.0], [-20.0, 88.8]])
    model_canvas = model_canvas_for(np.array([256, 256]), vectors, size, True, 512, 64)
    repeats = (model_canvas.layout.strain * model_canvas.span).T @ np.linalg.inv(vectors)
    assert np.allclose(repeats, np.rint(repeats)) and np.allclose(model_canvas.span * model_canvas.copies, size)
    assert (
        not (model_canvas.pixels % 64).any()
        and model_canvas.pixels.max() <= 768
        and model_canvas.layout.adjustment < 0.16
    )


def test_a_candidate_that_breaks_the_pattern_has_more_fault():
    picture, known, vectors = STRIPES[:36, :36], np.pad(np.ones((18, 18), bool), 9), np.array([[0.0, 6.0]])
    shifted, faded = (np.where(known[..., None], picture, other) for other in (np.roll(picture, 3, 0), picture / 2))
    assert fault(picture, picture, known, vectors) < 0.5 * min(
        fault(x, picture, known, vectors) for x in (shifted, faded)
    )


def test_an_interrupted_training_resumes_to_the_same_weights(files, tmp_path):
    class Interrupting(Progress):
        def advance(self, fraction, model_canvas):
            if fraction > 0.7:
                raise KeyboardInterrupt

    settings = {"model": files["model"], "output": "lora.safetensors", "steps": 4, "checkpoint_every": 2}
    with pytest.raises(KeyboardInterrupt):
        train_lora(settings | QUICK, Interrupting())
    assert not (tmp_path / "lora.safetensors").exists()
    with pytest.raises(PliantError, match="stopped at step 2; resume it"):
        pliant.train_lora(files["model"], "lora.safetensors", steps=4, **QUICK)
    with pytest.raises(PliantError, match="rank 2"):
        pliant.train_lora(files["model"], "lora.safetensors", steps=4, resume=True, **QUICK | {"rank": 4})
    words = "-o lora.safetensors --resume --steps 4 --rate 0.02 --batch 2 --rank 2 --class stripes --device cpu"
    assert main(["train-lora", str(files["model"]), *words.split()]) == 0
    resumed, unbroken = load_file("lora.safetensors"), load_file(files["lora"])
    assert resumed.keys() == unbroken.keys() and all(torch.equal(resumed[key], unbroken[key]) for key in resumed)
    (tmp_path / "lora.checkpoint").write_bytes(b"cut short")
    with pytest.raises(PliantError, match="damaged"):
        pliant.train_lora(files["model"], "lora.safetensors", resume=True, **QUICK)


def _without_mask(folder):
    path = folder / "unet/config.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | {"in_channels": 4}))


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (_without_mask, "not an inpainting model"),
        (lambda folder: (folder / "text_encoder_2").mkdir(), "SDXL"),
        (lambda folder: shutil.rmtree(folder / "vae"), "no 'vae' folder"),
        (lambda folder: next(folder.glob("unet/*.safetensors")).rename(folder / "unet/a.bin"), "no .safetensors"),
        (lambda folder: next(folder.glob("vae/*.safetensors")).write_bytes(b"version https"), "damaged"),
        (lambda folder: (folder / "unet/config.json").write_text("{"), "settings cannot be read"),
    ],
)
def test_a_model_of_the_wrong_kind_is_named(files, tmp_path, spoil, message):
    spoil(shutil.copytree(files["model"], tmp_path / "model"))
    with pytest.raises(PliantError, match=f"^model: .*{message}"):
        pliant.expand("drawing.png", "out.png", size=(40, 40), model="model")
    assert not (tmp_path / "out.png").exists()


def test_wrong_adapters_missing_libraries_and_no_memory_say_what_to_do(files, tmp_path, monkeypatch):
    def refused(message, **options):
        with pytest.raises(PliantError, match=message):
            pliant.expand("drawing.png", "out.png", size=(40, 40), steps=2, **{"model": files["model"]} | options)

    (tmp_path / "lora.bin").write_bytes(b"pickle")
    refused("only .safetensors", lora="lora.bin")
    refused("not a LoRA", lora=files["ip_adapter"] / "models/ip-adapter_sd15.safetensors")
    refused("image_encoder", ip_adapter=files["lora"])
    refused("--download", model="someone/absent")
    monkeypatch.setattr(Denoiser, "step", lambda *_: torch.empty(2**60, dtype=torch.uint8))
    refused("not enough memory; lower the batch")
    monkeypatch.setattr("pliant.engine.tasks.weights.find_spec", lambda name: None if name == "peft" else name)
    refused(r"missing: peft.*pliant\[models\]")


@pytest.mark.parametrize("name", training_set.CLASSES)
def test_a_training_picture_shows_the_colours_that_its_caption_names(name):
    from PIL import ImageColor

    first, again, other = (training_set.example(name, number, 96) for number in (499, 499, 0))
    assert np.array_equal(first.picture, again.picture) and first.caption != other.caption
    colours, counts = np.unique(np.rint(first.picture.reshape(-1, 3) * 255), axis=0, return_counts=True)
    for colour in colours[np.argsort(counts)[-2:]]:
        names = [word for word in ImageColor.colormap if ImageColor.getrgb(word) == tuple(colour)]
        assert any(word in first.caption.replace(" ", "") for word in names), first.caption


@pytest.mark.parametrize("name", ["scaled.safetensors", "SCALED.SAFETENSORS"])
def test_a_lora_keeps_its_alpha(files, name, tmp_path):
    from peft import LoraConfig, get_peft_model_state_dict

    theirs, config = (
        networks.load_pipeline(files["model"], "cpu"),
        LoraConfig(r=4, lora_alpha=16, target_modules=["to_q"]),
    )
    theirs.unet.add_adapter(config)
    layers = get_peft_model_state_dict(theirs.unet)
    theirs.save_lora_weights(tmp_path, layers, weight_name=name, unet_lora_adapter_metadata=config.to_dict())
    ours = networks.load_pipeline(files["model"], "cpu")
    networks.add_lora(ours, tmp_path / name, 0.5)
    assert {layer.scaling["patterns"] for layer in ours.unet.modules() if hasattr(layer, "scaling")} == {4 * 0.5}
