"""The lattice method and quilting, against patterns whose continuation is known."""

import json

import numpy as np
import pytest
import resvg_py
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image
from scipy import ndimage
from support import by_resvg, match, resvg, save

import pliant
from pliant.benchmarks import hand_drawn, spoil
from pliant.cli import main
from pliant.engine.base import jit
from pliant.engine.expand import quilting
from pliant.engine.expand.canvas import premultiplied, slide_off_edges
from pliant.engine.expand.options import ExpandSettings
from pliant.engine.expand.patch_selection import numbered
from pliant.engine.expand.run import expanded
from pliant.engine.expand.strain import closed, numbering
from pliant.engine.graph.parameters import changed
from pliant.engine.image.colour import parse_colour
from pliant.engine.image.photo.source import Source
from pliant.engine.image.read import decode_picture, read_picture
from pliant.engine.image.write import to_bytes
from pliant.engine.jobs.progress import Progress
from pliant.engine.pattern import presets

PAPER = np.array(parse_colour(hand_drawn.PAPER))


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def grown(drawing, width=512, height=None, **options):
    return expanded(
        drawing[..., :4].astype(np.float32), "drawing", ExpandSettings(size=(width, height or width), **options)
    )


def seam(picture):
    """The step across the wrapped borders, relative to the steps on either side."""
    steps = [np.abs(picture - np.roll(picture, 1, axis)).mean(axis=(1 - axis, 2)) for axis in (0, 1)]
    return max(step[0] / (np.quantile(step[1:], 0.99) + 1e-3) for step in steps)


def blobs(picture, colour):
    """The areas of the patches of one colour, on a canvas that wraps."""
    inked = np.tile(np.abs(picture[..., :3] - parse_colour(colour)).max(axis=2) < 0.25, (2, 2))
    labels, count = ndimage.label(inked)
    centres = np.array(ndimage.center_of_mass(inked, labels, range(1, count + 1))) / picture.shape[:2]
    return np.bincount(labels.ravel())[1:][((centres >= 0.5) & (centres < 1.5)).all(axis=1)]


@pytest.mark.parametrize(
    ("preset", "values"),
    [
        ("stripes", {"rotation": 27, "spacing": 0.093}),
        ("chevron", {"rotation": -11}),
        ("checker", {"second_colour": "#4a4e69", "spacing_x": 0.071, "spacing_y": 0.083}),
        ("stars", {"rotation": 40}),
        ("tiles", {"spacing_x": 0.243}),
    ],
)
def test_the_middle_of_a_pattern_continues_to_the_whole(preset, values):
    truth = by_resvg(changed(presets.build(preset), values), 384)[..., :3]
    result = grown(truth[80:303, 70:314], 384, tile=False)
    assert result.facts["method"] == "lattice" and result.facts["adjustment"] == 0
    assert np.allclose(result.picture[80:303, 70:314, :3], truth[80:303, 70:314], atol=1e-6)
    assert match(truth, result.picture[..., :3]) > 0.95
    assert seam(grown(truth[80:303, 70:314], 500, 333).picture) <= 1.2


def test_a_repeat_of_whole_pixels_is_copied_exactly():
    cell = np.random.default_rng(0).integers(0, 2, (4, 4, 3)).repeat(4, axis=0).repeat(4, axis=1)
    result = grown(np.tile(cell, (4, 4, 1)), 128, 96)
    assert result.facts["adjustment"] < 1e-9 and np.allclose(
        result.picture[..., :3], np.tile(cell, (6, 8, 1)), atol=1e-5
    )


@given(st.floats(20, 90), st.floats(0, 6.3), st.floats(1, 1.5), st.integers(200, 3000), st.integers(200, 3000))
def test_closing_is_exact_and_no_other_closes_with_less(period, turn, aspect, width, height):
    first = period * np.exp(1j * turn)
    vectors = np.array([[v.real, v.imag] for v in (first, first * (0.3 + 1j * aspect))])
    layout, sides = closed(vectors, (width, height)), np.diag([width, height])
    assert np.allclose(sides @ layout.strain.T, layout.wraps @ vectors)
    others = layout.wraps + np.random.default_rng(0).integers(-2, 3, (200, 2, 2))
    others = others[np.abs(np.linalg.det(others)) > 0.5]
    changes = np.linalg.inv(others @ vectors) @ sides - np.eye(2)
    assert layout.adjustment <= 1.02 * np.linalg.norm(changes, 2, (1, 2)).min() + 1e-12
    cells, order = np.mgrid[-3:4, -3:4].reshape(2, -1).T, numbering(layout, (width, height))
    assert order[0] * order[2] == round(abs(np.linalg.det(layout.wraps)))
    assert all(np.array_equal(numbered(cells, order), numbered(cells + wrap, order)) for wrap in layout.wraps)
    stripes = closed(vectors[:1], (width, height), 40)
    waves = sides @ stripes.strain.T @ vectors[0] / period**2
    assert np.allclose(waves, np.rint(waves)) and np.allclose(sides @ stripes.strain.T, stripes.wraps @ stripes.vectors)


@pytest.mark.parametrize(("repeats", "turn"), [(2.2, 0), (3, 17)])
def test_hand_drawn_dots_stay_whole_flat_and_varied(repeats, turn):
    result = grown(hand_drawn.drawing("dots", 240, repeats, turn=turn), 700)
    period, (large, small) = 240 / repeats, (blobs(result.picture, ink) for ink in (hand_drawn.RED, hand_drawn.INK))
    layout = closed(np.array(result.facts["repeat"]["vectors"]), (700, 700))
    assert len(large) == len(small) == round(abs(np.linalg.det(layout.wraps)))
    assert np.abs(large / (np.pi * (0.2 * period) ** 2) - 1).max() < 0.5 and len(set(large)) > 0.7 * len(large)
    inks = np.array([parse_colour(ink) for ink in (hand_drawn.PAPER, hand_drawn.RED, hand_drawn.INK)])
    blended = np.abs(result.picture[..., None, :3] - inks).max(axis=3).min(axis=2) > 0.01
    assert not ndimage.binary_erosion(blended, np.ones((4, 4))).any() and seam(result.picture) <= 1.2


@pytest.mark.parametrize("kind", ["stripes", "grid"])
def test_hand_drawn_lines_run_on_unbroken_across_every_join(kind):
    drawing = hand_drawn.drawing(kind, 256, 2.6, seed=2)
    picture = np.tile(grown(drawing, 500).picture[..., :3], (2, 2, 1))
    lines = ndimage.label(np.abs(picture - PAPER).max(axis=2) > 0.3)[0]
    inner = [box for box in ndimage.find_objects(lines) if box[0].start > 0 and box[0].stop < 1000]
    assert all(box[1] == slice(0, 1000) for box in inner) and (len(inner) >= 18 or kind == "grid")
    assert kind == "stripes" or ndimage.label(lines[250:750, 250:750] == 0)[1] in (25, 30, 36)


def test_a_wobbly_drawing_keeps_its_place_and_a_seed_its_result():
    drawing = hand_drawn.drawing("scales", 201, 3)
    first, again, other = (grown(drawing, 400, 301, tile=False, seed=seed).picture[..., :3] for seed in (1, 1, 2))
    assert np.array_equal(first, again) and np.abs(first - other).mean() > 0.01
    assert np.allclose(first[90:211, 139:260], drawing[40:-40, 40:-40], atol=1e-6)


def test_a_further_channel_follows_the_colour_and_changes_no_stroke():
    """Flat colour is copied, and the rest is interpolated. With a further channel, all of it is."""
    drawing, settings = (
        to_bytes(hand_drawn.drawing("scales", 200, 2.5)) / np.float32(255),
        ExpandSettings(size=(301, 263)),
    )
    alone = expanded(Source(drawing, "drawing", reading="plain"), "drawing", settings)
    both = expanded(drawing, "drawing", settings, companions={"roughness": drawing[..., 1:2]})
    assert np.abs(both.maps["roughness"] - both.picture[..., 1:2]).max() < 0.51 / 255
    assert (np.abs(alone.picture - both.picture) > 0.05).mean() < 1e-3


def test_blank_margins_are_drawn_over():
    hand = hand_drawn.Hand(300, 6, 0.02, 0, seed=1)
    for cell in np.ndindex(3, 3):
        hand.fill(hand.placed(0.25 * np.exp(1j * np.linspace(0, 6.3, 60)), complex(*cell) - 0.5 - 0.5j), hand_drawn.RED)
    result = grown(np.asarray(hand.image.resize((300, 300))) / 255, 500)
    assert result.facts["method"] == "lattice" and len(blobs(result.picture, hand_drawn.RED)) == 100


def test_motifs_coloured_at_random_keep_one_colour_each():
    hand, inks = hand_drawn.Hand(240, 4, 0.025, 0, seed=3), (hand_drawn.RED, hand_drawn.TEAL, hand_drawn.INK)
    for cell in hand.cells():
        hand.fill(hand.placed(0.3 * np.exp(1j * np.linspace(0, 6.3, 60)), cell), hand.random.choice(inks))
    picture = grown(np.asarray(hand.image.reduce(3)) / 255, 600).picture
    areas = np.concatenate([blobs(picture, ink) for ink in inks])
    assert (areas > 0.6 * np.pi * 18**2).sum() == 100 and not ((areas > 8) & (areas < 0.6 * np.pi * 18**2)).any()


def test_lines_that_end_raggedly_in_a_margin_are_continued_without_gaps():
    hand, along = hand_drawn.Hand(300, 5, 0.025, 0, seed=7), np.linspace(-1.3, 2.3, 200)
    for row in range(4):
        zigzag = along + 1j * (0.8 * row - 0.8 + 0.25 * np.abs(along % 1 * 2 - 1))
        hand.stroke(zigzag[hand.random.integers(12) : -1 - hand.random.integers(12)], 0.08, hand_drawn.INK, 0.5)
    picture = grown(np.asarray(hand.image.reduce(3)) / 255, 600).picture
    lines = ndimage.find_objects(ndimage.label(picture[..., 0] < 0.6)[0])
    inner = [box for box in lines if box[0].start > 0 and box[0].stop < 600]
    assert len(inner) >= 10 and all(box[1] == slice(0, 600) for box in inner)


def test_only_a_border_on_the_sharpest_edge_makes_the_canvas_slide():
    canvas = np.zeros((300, 300, 4), np.uint8)
    canvas[:, :40] = 255
    assert slide_off_edges(canvas) == (-1, 0) and slide_off_edges(np.roll(canvas, 9, axis=1)) == (0, 0)


def test_a_photographed_drawing_gives_even_paper():
    result = grown(spoil.photo(hand_drawn.drawing("flowers", 300, 3)), 600)
    paper = ndimage.percentile_filter(result.picture[::10, ::10, 1], 75, 12)
    assert result.facts["method"] == "lattice" and "evened out" in result.warnings[0] and np.ptp(paper) < 0.06


def scattered(side=160):
    field = ndimage.gaussian_filter(np.random.default_rng(5).standard_normal((side, side)), 3)
    return np.clip(field / field.std() * 4, 0, 1)[..., None] * np.array([-0.8, -0.5, -0.1]) + 0.95


@pytest.mark.parametrize("tile", [True, False])
def test_with_no_repeat_it_says_so_and_quilts(tile):
    drawing = to_bytes(scattered()) / 255
    result = grown(drawing, 400, 300, tile=tile)
    assert (
        result.facts["method"] == "quilting" and "no repeat" in result.warnings[0] and result.picture[..., 3].min() == 1
    )
    assert np.allclose(result.picture[86:214, 136:264, :3], drawing[16:-16, 16:-16], atol=1e-6)
    edges, drawn_edges = (np.abs(np.diff(x[..., 0], axis=1)).mean() for x in (result.picture, drawing))
    assert edges == pytest.approx(drawn_edges, rel=0.15) and (seam(result.picture) <= 1.2) == tile


@pytest.mark.parametrize("size", [(333, 250), (165, 900)])
def test_quilting_leaves_no_hole_and_is_the_same_on_any_number_of_cores(size, monkeypatch):
    """The last channel has no say, and must be carried along."""
    picture, results = premultiplied(scattered()), []
    channels = np.dstack([picture, picture[..., 0], picture[..., 1]])
    monkeypatch.setattr(quilting, "_PART", 1)
    for threads in (1, 5):
        monkeypatch.setattr(jit, "THREADS", threads)
        results.append(quilting.quilted(channels, np.array([2, 40]), size, True, 0, Progress()))
    assert np.array_equal(*results) and results[0][..., 3].min() == 1
    assert np.array_equal(results[0][..., 5], results[0][..., 1])


@settings(max_examples=25)
@given(st.integers(8, 70), st.integers(8, 70), st.integers(0, 60), st.integers(0, 3), st.booleans())
def test_any_small_picture_and_size_gives_a_full_result_in_its_own_colours(rows, columns, more, kind, tile):
    y, x = np.indices((rows, columns))
    tone = (np.sin(x * 0.9 + y * 0.4), np.sin(x * 0.5) * np.sin(y * 0.7), x * 0, scattered(70)[:rows, :columns, 0])[
        kind
    ]
    drawing = to_bytes(0.5 + 0.3 * tone[..., None] * np.ones(3)) / 255
    picture = grown(drawing, columns + more, rows + more // 2, tile=tile).picture
    assert picture.shape == (rows + more // 2, columns + more, 4) and np.allclose(picture[..., 3], 1, atol=1e-4)
    assert drawing.min() - 1e-4 <= picture[..., :3].min() and picture[..., :3].max() <= drawing.max() + 1e-4


def test_no_memory_says_what_to_do(monkeypatch):
    monkeypatch.setattr("pliant.engine.expand.run.quilted", lambda *_: np.zeros(2**58))
    with pytest.raises(pliant.PliantError, match="not enough memory; ask for a smaller size"):
        grown(scattered(40))


def test_the_svg_shows_the_png_in_the_drawing_s_colours(capsys, tmp_path):
    save(hand_drawn.drawing("flowers", 200, 2.5), "drawing.png")
    for output in ("out.png", "out.SVG"):
        assert main(["expand", "drawing.png", "-o", output, "--size", "480x320", "--json"]) == 0
        report = json.loads(capsys.readouterr().out)
    assert report["method"] == "lattice" and 0 < report["adjustment"] < 0.1 and report["seconds"] > 0
    text = (tmp_path / "out.SVG").read_text()
    assert text.count("<path") == 4 and hand_drawn.RED in text and hand_drawn.TEAL in text
    assert match(read_picture("out.png")[..., :3], resvg(text)[..., :3]) > 0.95


@pytest.mark.parametrize("inverted", [False, True])
def test_transparency_survives_without_a_fringe(inverted, tmp_path):
    alpha = np.clip(np.abs(hand_drawn.drawing("dots", 200, 2.5) - PAPER).max(axis=2) * 2, 0, 1)
    alpha = 1 - alpha if inverted else alpha
    colour = np.where(alpha[..., None] > 0, (1, 0.6, 0), (0, 0, 1))
    Image.fromarray(np.rint(np.dstack([colour, alpha]) * 255).astype(np.uint8)).save("drawing.png")
    for output in ("out.png", "out.svg"):
        pliant.expand("drawing.png", output, size=(400, 400))
    result = read_picture("out.png")
    assert np.abs(result[result[..., 3] > 0.05, :3] - (1, 0.6, 0)).max() < 0.02
    assert result[..., 3].mean() == pytest.approx(alpha.mean(), abs=0.04)
    drawn = decode_picture(bytes(resvg_py.svg_to_bytes(svg_string=(tmp_path / "out.svg").read_text())), "svg")
    assert np.abs(drawn[..., 3] - result[..., 3]).mean() < 0.01


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("drawing.png -o out.png --size 100x39", "drawing.png: the size 100x39 is smaller than the drawing; ask for"),
        ("drawing.png -o out.png --size 20000x64", "from 1 to 16,384"),
        ("drawing.png -o out.png --size 16000x16000", "limit of 100,000,000"),
        ("drawing.png -o out.png --variation nan", "variation must be"),
        ("drawing.png -o out.png --variation -1", "variation must be"),
        ("drawing.png -o out.png --lora mine.safetensors", "name a model too"),
        ("drawing.png -o out.png --model absent", "absent: no such folder"),
        ("drawing.png -o out.jpg", "must end in .png or .svg"),
        ("drawing.png -o drawing.png", "overwrite an input"),
        ("speck.png -o out.png", "speck.png: is only 40x3"),
        ("absent.png -o out.png", "absent.png: no such file"),
    ],
)
def test_bad_input_is_named_and_harms_nothing(words, message, capsys, tmp_path):
    save(scattered(40), "drawing.png")
    save(scattered(40)[:3], "speck.png")
    (tmp_path / "out.png").write_text("earlier work")
    assert main(["expand", *words.split()]) == 2
    error = capsys.readouterr().err
    assert message in error and error.count("\n") == 1 and (tmp_path / "out.png").read_text() == "earlier work"
