"""The synthesize command's files: saved textons, Segment Anything models, and bad input."""

import json
import zipfile
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image
from support import FIXTURES
from texton_samples import opened, pebbles, saved, stones_in

import pliant
from pliant import PliantError
from pliant.cli import main
from pliant.engine.jobs.progress import Progress
from pliant.engine.texton import segment_anything
from pliant.engine.texton.file_format import read_textons, write_textons

RELEASED = FIXTURES / "textons_v1.textons"


def altered(path, **changes):
    with np.load(RELEASED) as content, path.open("wb") as file:
        arrays = {name: content[name] for name in content.files}
        np.savez(file, **arrays | {name: change(arrays[name]) for name, change in changes.items()})
    return path


def test_a_file_of_version_1_opens_whole(tmp_path):
    analysis, sample = read_textons(RELEASED), opened(FIXTURES / "textons_v1.png")
    assert analysis.primaries == stones_in(sample)[1] and np.array_equal(analysis.picture, np.rint(sample * 255))
    pliant.synthesize(RELEASED, tmp_path / "out.png", size=(300, 300))
    assert (stones_in(opened(tmp_path / "out.png"))[0] > 0).mean() == pytest.approx(
        (stones_in(sample)[0] > 0).mean(), rel=0.15
    )
    write_textons(analysis, tmp_path / "renamed.dat")
    with np.load(RELEASED) as old, np.load(tmp_path / "renamed.dat") as new:
        assert all(np.array_equal(old[name], new[name]) for name in old.files if name != "pliant_textons")
    assert pliant.synthesize(tmp_path / "renamed.dat", tmp_path / "out.svg", size=(32, 32))["found"]["primary"]


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"pliant_textons": lambda version: version + np.int32(1)}, "newer Pliant"),
        ({"colours": lambda colours: colours.astype(object)}, "wrong type"),
        ({"colours": lambda colours: colours[1:]}, "wrong type or shape"),
        ({"map": lambda textons: textons + 1}, "do not agree"),
        ({"categories": lambda categories: categories * 2 + 1}, "do not agree"),
        ({"points_per_ring": lambda counts: counts + 1}, "do not agree"),
        ({"reach": lambda reach: reach * np.nan}, "do not agree"),
    ],
)
def test_newer_and_damaged_files_are_refused(tmp_path, changes, cause):
    with pytest.raises(PliantError, match=rf"bad\.textons: .*{cause}"):
        pliant.synthesize(altered(tmp_path / "bad.textons", **changes), tmp_path / "out.png")


@given(st.integers(0, 10**9), st.integers(1, 255), st.booleans())
def test_a_changed_byte_or_a_cut_is_refused_or_harmless(tmp_path_factory, place, flip, is_cut):
    content, path = bytearray(RELEASED.read_bytes()), tmp_path_factory.getbasetemp() / "spoiled.textons"
    content[place % len(content)] ^= flip
    path.write_bytes(content[: place % len(content)] if is_cut else content)
    with suppress(PliantError):
        assert np.array_equal(read_textons(path).shapes.points, read_textons(RELEASED).shapes.points)


def test_another_zip_is_not_taken_for_textons(tmp_path):
    with zipfile.ZipFile(tmp_path / "other.textons", "w") as archive:
        archive.writestr("hello.txt", "hello")
    with pytest.raises(PliantError, match="not a texton file"):
        read_textons(tmp_path / "other.textons")


_RAMP = np.linspace(0, 255, 128).astype(np.uint8)
_NOISE = np.random.default_rng(0).normal(0, 1, (200, 200, 3))


@pytest.mark.parametrize("grain", [1.5 * _NOISE, 40 * _NOISE, 40 * _NOISE[..., 0]])
def test_a_surface_with_no_distinct_elements_is_grown_too(tmp_path, grain):
    pixels = (128 + grain).clip(0, 255).astype(np.uint8)
    assert (
        main(
            [
                "synthesize",
                str(saved(tmp_path / "in.png", pixels)),
                "-o",
                str(tmp_path / "out.png"),
                "--size",
                "128x128",
            ]
        )
        == 0
    )
    grown = np.asarray(Image.open(tmp_path / "out.png"))
    assert abs(grown.mean() - pixels.mean()) < 4 and grown.std() <= 1.2 * pixels.std()


@pytest.mark.parametrize(
    ("pixels", "cause"),
    [
        (np.full((64, 64, 3), 90, np.uint8), "one flat colour"),
        (np.tile(_RAMP // 16 % 2 * 255, (128, 1)), "cut by the picture's border"),
        (np.zeros((64, 64, 4), np.uint8), "transparent"),
        (np.tile(_RAMP, (3, 1)), "too small"),
    ],
)
def test_a_picture_without_elements_gets_a_message(tmp_path, capsys, pixels, cause):
    (tmp_path / "out.png").write_text("kept")
    assert main(["synthesize", str(saved(tmp_path / "in.png", pixels)), "-o", str(tmp_path / "out.png")]) == 2
    message = capsys.readouterr().err.splitlines()[-1]
    assert "in.png" in message and cause in message and (tmp_path / "out.png").read_text() == "kept"


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"size": (0, 64)}, "size must be a width"),
        ({"size": 64}, "a width and a height"),
        ({"size": (16000, 16000)}, "more than the limit"),
        ({"size": (4000, 4000), "scale": 0.2}, "raise the scale"),
        ({"scale": float("nan")}, "scale must be"),
        ({"thin": 2}, "thin must be"),
        ({"seed": "x"}, "seed must be"),
        ({"tint": "reddish"}, "tint must be a colour"),
        ({"tint": "missing.png"}, "no such file"),
        ({"density": 0.5}, "density must be a path"),
        ({"frames": 5}, "second sample"),
        ({"blend_to": RELEASED, "blend": 1.5}, "blend must be"),
        ({"control": FIXTURES / "textons_v1.png"}, "add another sample"),
        ({"join": [RELEASED] * 8}, "limit of 8"),
        ({"mask": FIXTURES / "textons_v1.png"}, "already found"),
        ({"save_textons": RELEASED}, "overwrite an input"),
        ({"preview": "seen.jpg"}, "must end in .png"),
        ({"warp": {"from": [[0, 0]]}}, "three or more"),
        (
            {"warp": {"from": [[0, 0], [1, 0], [1, 1], [0, 1]], "to": [[0, 0], [1, 1], [1, 0], [0, 1]]}},
            "crosses itself",
        ),
        ({"warp": {"from": [[0, 0], [1, 0], [1, 1]], "to": [[5, 5], [6, 5], [6, 6]]}}, "outside the picture"),
    ],
)
def test_bad_options_are_named(tmp_path, options, cause):
    with pytest.raises(PliantError, match=cause):
        pliant.synthesize(RELEASED, tmp_path / "out.png", **options)
    assert not list(tmp_path.iterdir())


def test_a_mask_must_fit_and_mark_something(tmp_path):
    for mask, cause in ((np.zeros((50, 50), np.uint8), "marks no elements"), (_RAMP[None], "proportions")):
        with pytest.raises(PliantError, match=rf"mask\.png: .*{cause}"):
            pliant.synthesize(
                FIXTURES / "textons_v1.png", tmp_path / "out.png", mask=saved(tmp_path / "mask.png", mask)
            )


def test_the_command_gives_what_the_function_does(tmp_path, capsys):
    (tmp_path / "warp.json").write_text('{"from": [[0,0],[1,0],[0,1]], "to": [[0,0],[1,0.2],[0.4,0.6]]}', "utf-8-sig")
    options = {"seed": 3, "thin": 0.2, "direction": -20, "tint": "#08f", "blend_to": RELEASED, "blend": 0.3}
    options |= {"join": RELEASED, "warp": tmp_path / "warp.json"}
    flags = [f"--{key.replace('_', '-')}={value}" for key, value in options.items()]
    assert (
        main(
            [
                "synthesize",
                str(RELEASED),
                "-o",
                str(tmp_path / "a.png"),
                "--size",
                "90x60",
                "--no-tile",
                "--json",
                *flags,
            ]
        )
        == 0
    )
    report = json.loads(capsys.readouterr().out)
    pliant.synthesize(RELEASED, tmp_path / "b.png", size=(90, 60), tile=False, **options)
    assert report["size"] == [90, 60] and (tmp_path / "a.png").read_bytes() == (tmp_path / "b.png").read_bytes()


# Segment Anything, as a tiny model with random weights.


@pytest.fixture(scope="module")
def tiny_model(tmp_path_factory):
    transformers, torch = pytest.importorskip("transformers"), pytest.importorskip("torch")
    torch.manual_seed(0)
    picture = {"image_size": 128, "patch_size": 8}
    layers = {"num_hidden_layers": 1, "num_attention_heads": 2, "mlp_dim": 16}
    config = transformers.SamConfig(
        vision_config=picture
        | layers
        | {"hidden_size": 16, "output_channels": 16, "num_pos_feats": 8, "global_attn_indexes": [0]},
        prompt_encoder_config=picture | {"hidden_size": 16},
        mask_decoder_config=layers | {"hidden_size": 16, "iou_head_hidden_dim": 16},
    )
    folder = tmp_path_factory.mktemp("sam")
    transformers.SamModel(config).save_pretrained(folder)
    return folder


def test_a_random_model_loads_runs_and_finds_nothing(tiny_model, tmp_path):
    with pytest.raises(PliantError, match="no distinct elements"):
        pliant.synthesize(
            saved(tmp_path / "in.png", pebbles(32, 5)[0]), tmp_path / "out.png", model=tiny_model, device="cpu"
        )


def test_a_models_masks_become_the_textons(tiny_model):
    """The real network runs, and a hook replaces its answers with those that a perfect one would give."""
    import torch

    pixels, truth = (part[:40] for part in pebbles(64, 6))
    square = torch.from_numpy(np.pad(truth, ((0, 24), (0, 0))))

    def perfect(_network, _arguments, named, answer):
        x, y = (named["input_points"][0, :, 0] / 2).long().T
        masks = (square == square[y, x][:, None, None]).float()
        assert masks.shape[1:] == answer.pred_masks.shape[-2:]
        answer.pred_masks[0], answer.iou_scores[:] = (40 * masks - 19)[:, None], 0.95

    network = segment_anything.load(tiny_model, False, "cpu")
    network.register_forward_hook(perfect, with_kwargs=True)
    labels = segment_anything.segment(network, pixels / 255, np.ones(truth.shape, bool), Progress())
    assert labels.max() == len(np.unique(truth)) - 1 and ((labels > 0) == (truth > 0)).mean() > 0.97


def test_a_wrong_or_damaged_model_is_named(tiny_model, tmp_path):
    (tmp_path / "model.safetensors").write_bytes((tiny_model / "model.safetensors").read_bytes()[:500])
    for config, cause in (
        ('{"model_type": "bert"}', "not a Segment Anything"),
        ((tiny_model / "config.json").read_text(), "cannot be loaded"),
    ):
        (tmp_path / "config.json").write_text(config)
        with pytest.raises(PliantError, match=cause):
            pliant.synthesize(FIXTURES / "textons_v1.png", tmp_path / "out.png", model=tmp_path)
