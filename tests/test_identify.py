"""Identify, on pictures whose subject is known by construction."""

import numpy as np
import pytest
from PIL import Image, ImageDraw
from scipy.ndimage import gaussian_filter

import pliant


def pebbles(generator):
    picture = Image.fromarray(generator.normal(70, 9, (256, 256, 3)).clip(0, 255).astype(np.uint8))
    for x, y, radius in generator.uniform((0, 0, 5), (256, 256, 10), (130, 3)):
        tone = tuple(generator.integers(150, 240, 3).tolist())
        ImageDraw.Draw(picture).ellipse((x - radius, y - radius, x + radius, y + radius), tone)
    return np.asarray(picture) + generator.normal(0, 9, (256, 256, 3))


def streaks(generator):
    return 120 + gaussian_filter(generator.normal(0, 200, (256, 256, 1)), (1, 14, 0)) + np.zeros(3)


def bottle(_generator):
    picture = Image.new("RGB", (200, 300), "white")
    ImageDraw.Draw(picture).polygon(
        [(50, 270), (50, 130), (85, 90), (85, 30), (115, 30), (115, 90), (150, 130), (150, 270)], "navy"
    )
    return np.asarray(picture)


@pytest.mark.parametrize(
    ("draw", "subject", "command"),
    [(pebbles, "scattered", "synthesize"), (streaks, "surface", "make-material"), (bottle, "object", "fit")],
)
def test_a_picture_is_told_by_what_it_shows(draw, subject, command, tmp_path):
    Image.fromarray(draw(np.random.default_rng(0)).clip(0, 255).astype(np.uint8)).save(tmp_path / "picture.jpg")
    report = pliant.identify(tmp_path / "picture.jpg")
    assert (report["subject"], report["commands"][0]) == (subject, command)


def test_a_repeat_in_a_margin_and_a_mesh(tmp_path):
    pliant.render("preset:dots", tmp_path / "dots.png", size=(200, 200))
    page = Image.new("RGB", (320, 300), "#f4f1de")
    page.paste(Image.open(tmp_path / "dots.png"), (50, 40))
    page.save(tmp_path / "dots.png")
    assert pliant.identify(tmp_path / "dots.png")["subject"] == "repeat"
    triangles = pliant.mesh("preset:csg", tmp_path / "part.stl", resolution=16)["triangles"]
    assert pliant.identify(tmp_path / "part.stl")["description"] == f"A mesh of {triangles:,} triangles"


@pytest.mark.parametrize(("size", "cause"), [((400, 3), "too thin"), (None, "thin.png")])
def test_what_cannot_be_told_is_refused(size, cause, tmp_path):
    Image.new("RGB", size).save(tmp_path / "thin.png") if size else (tmp_path / "thin.png").write_text("no picture")
    with pytest.raises(pliant.PliantError, match=cause):
        pliant.identify(tmp_path / "thin.png")
