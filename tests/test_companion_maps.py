import numpy as np
import pytest
from PIL import Image
from texton_samples import pebbles

import pliant
from pliant.engine.image.companions import companions_of


def grey(path):
    pixels = np.asarray(Image.open(path))
    return (pixels / np.iinfo(pixels.dtype).max).reshape(*pixels.shape[:2], -1)[..., 0]


def with_height(folder, pixels):
    """The height is the red channel, so that wherever it has come to can be told from the colour."""
    Image.fromarray(pixels).save(folder / "Wall_Diff_2k.png")
    Image.fromarray(pixels[..., 0].astype(np.uint16) * 257).save(folder / "Wall_Disp_2k.png")
    Image.fromarray(pixels[..., 1]).resize((2 * pixels.shape[1], 2 * len(pixels))).save(folder / "Wall_Rough_2k.jpg")
    return folder / "Wall_Diff_2k.png"


def correlation(first, second):
    return np.corrcoef(first.ravel(), second.ravel())[0, 1]


@pytest.mark.parametrize("method", ["lattice", "quilting"])
def test_expand_arranges_the_maps_with_the_colour(method, tmp_path):
    pliant.render("preset:stars", tmp_path / "stars.png", size=(200, 200))
    pixels = np.asarray(Image.open(tmp_path / "stars.png")) if method == "lattice" else pebbles(200, 1)[0]
    report = pliant.expand(with_height(tmp_path, pixels), tmp_path / "out.png", size=(400, 300), maps=True)
    colour = np.asarray(Image.open(tmp_path / "out.png")) / 255
    assert report["method"] == method and set(report["maps"]) == {"colour", "height", "normal", "roughness"}
    assert np.abs(grey(report["maps"]["height"]) - colour[..., 0]).max() < 0.01
    assert correlation(grey(report["maps"]["roughness"]), colour[..., 1]) > 0.95


def test_synthesize_arranges_the_maps_with_the_colour(tmp_path):
    path = with_height(tmp_path, pebbles(200, 1)[0])
    report = pliant.synthesize(path, tmp_path / "out.png", size=(256, 256), maps=True, direction=30)
    colour = np.asarray(Image.open(tmp_path / "out.png")) / 255
    assert correlation(grey(report["maps"]["height"]), colour[..., 0]) > 0.85
    assert correlation(grey(report["maps"]["roughness"]), colour[..., 1]) > 0.85


def test_textons_stand_above_the_ground_and_tile(tmp_path):
    Image.fromarray(pebbles(200, 1)[0]).save(tmp_path / "in.png")
    report = pliant.synthesize(tmp_path / "in.png", tmp_path / "out.png", size=(256, 256), maps=True)
    height, is_stone = grey(report["maps"]["height"]), grey(report["maps"]["id"]) > 0
    assert (
        height[is_stone].mean() > 10 * height[~is_stone].mean() and Image.open(report["maps"]["height"]).mode == "I;16"
    )
    assert np.abs(height[0] - height[-1]).mean() < 2 * np.abs(np.diff(height, axis=0)).mean(axis=1).max()
    assert correlation(grey(report["maps"]["normal"]), np.roll(height, 1, 1) - np.roll(height, -1, 1)) > 0.9


def test_maps_never_replace_the_samples_own(tmp_path):
    for name in ("wall.jpg", "wall_height.png", "wall2_normal.png"):
        Image.fromarray(pebbles(64, 1)[0]).save(tmp_path / name)
    before = (tmp_path / "wall_height.png").read_bytes()
    assert list(companions_of(tmp_path / "wall.jpg")) == ["height"]
    for task in (pliant.expand, pliant.synthesize):
        with pytest.raises(pliant.PliantError, match="wall_height"):
            task(tmp_path / "wall.jpg", tmp_path / "wall.png", maps=True)
    assert (tmp_path / "wall_height.png").read_bytes() == before and not (tmp_path / "wall.png").exists()
