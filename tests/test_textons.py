"""Finding textons, growing textures and editing them, on samples whose elements are known."""

import io
import re
import runpy
from xml.etree import ElementTree

import numpy as np
import pytest
import resvg_py
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image
from scipy import ndimage
from skimage import data, measure
from texton_samples import GROUND, STONES, opened, pebbles, saved, stones_in

import pliant
from pliant.engine.geometry.pixel_contours import trace
from pliant.engine.jobs.progress import Progress
from pliant.engine.texton import merging, raster, warp
from pliant.engine.texton.canvas import AREA, BODY, stamp
from pliant.engine.texton.file_format import read_textons
from pliant.engine.texton.options import Recipe, uniform
from pliant.engine.texton.raster import Coverage, polygon_cover
from pliant.engine.texton.sampling import poisson_disk
from pliant.engine.texton.shapes import Shapes
from pliant.engine.texton.synthesis import synthesise

BLUE = (40, 60, 200)


def analysed(folder, pixels, **options):
    pliant.synthesize(saved(folder / "sample.png", pixels), folder / "sample.textons", **options)
    return folder / "sample.textons"


@pytest.fixture(scope="module")
def stones(tmp_path_factory):
    return analysed(tmp_path_factory.mktemp("stones"), pebbles(stretch=1.5)[0])


@pytest.fixture(scope="module")
def blue(tmp_path_factory):
    return analysed(tmp_path_factory.mktemp("blue"), pebbles(radius=12, colours=[BLUE], ground=(240, 230, 200))[0])


@pytest.fixture
def grown(tmp_path):
    def grow(source, mode="RGB", **options):
        grow.report = pliant.synthesize(source, tmp_path / "out.png", **{"size": (320, 320)} | options)
        return opened(tmp_path / "out.png", mode)

    return grow


def cover(picture):
    return (stones_in(picture)[0] > 0).mean()


def is_blue(picture):
    return np.abs(picture - np.divide(BLUE, 255)).max(axis=2) < 0.15


# Analysis


@pytest.mark.parametrize(("radius", "side", "grain"), [(6, 128, 0.02), (11, 160, 0.05), (28, 300, 0.03), (9, 160, 0)])
def test_every_stone_is_found_whole_and_nothing_else(tmp_path, radius, side, grain):
    pixels, truth = pebbles(side, radius, radius, grain)
    analysis = read_textons(analysed(tmp_path, pixels))
    found = np.where((analysis.map >= 0) & (analysis.map < analysis.primaries) & ~analysis.is_rim, analysis.map + 1, 0)
    assert analysis.primaries == truth.max()
    for stone in range(1, truth.max() + 1):
        own = found == np.bincount(found[truth == stone]).argmax()
        assert (own & (truth == stone)).sum() / (own | (truth == stone)).sum() > 0.75
    colour = np.array([truth[y, x] % len(STONES) for x, y in analysis.anchors[: analysis.primaries]])
    if analysis.categories.max() >= 3:
        assert all(len(set(colour[analysis.categories == kind])) == 1 for kind in set(analysis.categories))


def test_the_coins_of_a_real_photo_are_found_and_do_not_touch(tmp_path, grown):
    result = grown(analysed(tmp_path, data.coins()), size=(512, 512))
    assert grown.report["found"]["primary"] in (23, 24)
    coins = measure.regionprops(
        ndimage.label(ndimage.binary_opening(ndimage.binary_fill_holes(result[..., 0] > 0.42), iterations=6))[0]
    )
    assert len(coins) > 45 and np.mean([coin.solidity > 0.9 for coin in coins]) > 0.9


def test_a_mask_decides_the_textons_and_the_preview_shows_them(tmp_path):
    pixels, truth = pebbles()
    mask = Image.fromarray(np.uint8(255) * ((truth > 0) & (truth <= 14))).resize((320, 320), Image.Resampling.BILINEAR)
    mask.save(tmp_path / "mask.jpg")
    analysis = read_textons(analysed(tmp_path, pixels, mask=tmp_path / "mask.jpg", preview=tmp_path / "seen.png"))
    is_marked = (opened(tmp_path / "seen.png") > pixels / 255 + 0.2).any(axis=2)
    assert analysis.primaries == 14 and set(truth[is_marked]) - {0} == set(range(1, 15))


def test_touching_colours_of_a_mask_are_separate_textons(tmp_path):
    mask = np.zeros((160, 160, 3), np.uint8)
    mask[40:60, 40:60], mask[40:60, 60:80], mask[60:80, 40:60] = (255, 0, 0), (0, 255, 0), (255, 255, 255)
    analysis = read_textons(analysed(tmp_path, pebbles()[0], mask=saved(tmp_path / "mask.png", mask)))
    assert analysis.body_areas.tolist() == [400] * 3


def test_transparent_areas_are_not_sampled(tmp_path, grown):
    pixels = np.dstack([pebbles()[0], np.full((160, 160), 255, np.uint8)])
    pixels[50:120, 60:] = (255, 0, 255, 0)
    result = grown(analysed(tmp_path, pixels))
    assert (result[..., 0] - result[..., 1]).max() < 0.6 and (result[..., 2] - result[..., 1]).max() < 0.25
    assert cover(result) == pytest.approx(cover(pebbles()[0] / 255), rel=0.3)


def test_a_small_sample_keeps_the_textons_near_its_border(tmp_path, grown):
    pixels, truth = pebbles(56, 7)
    result = grown(analysed(tmp_path, pixels))
    assert grown.report["found"]["primary"] == truth.max() and "repeat visibly" in grown.report["warnings"][0]
    assert cover(result) == pytest.approx(cover(pixels / 255), rel=0.15)


def test_a_large_photo_is_scaled_down_with_a_note(tmp_path):
    Image.fromarray(pebbles(256, 5)[0][:40]).resize((6000, 938), Image.Resampling.BILINEAR).save(tmp_path / "big.jpg")
    report = pliant.synthesize(tmp_path / "big.jpg", tmp_path / "out.png", size=(64, 64))
    assert "scaled down to 1024x160" in report["warnings"][0]


# Outlines


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.floats(0.5, 3))
def test_an_outline_covers_its_pixels_and_keeps_its_holes(seed, blur):
    region = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=(40, 48)), blur) > 0
    region[20, 20], one, drawn = True, np.ones(1, np.int64), np.zeros((40, 48, 3), np.float32)
    shape = Shapes(*trace(region.astype(int) - 1, one, 1), one, one - 1, np.ones((1, 3)))
    Coverage.of(shape, one - 1, np.eye(2, 3)[None], one - 1, drawn.shape).paint(shape.colours, drawn)
    pieces, holes = (
        ndimage.label(region, np.ones((3, 3)))[1],
        ndimage.label(np.pad(~region, 1, constant_values=1))[1] - 1,
    )
    assert len(shape.points_per_ring) == pieces + holes
    assert drawn[..., 0].sum() == pytest.approx(region.sum(), rel=0.04, abs=1)
    padded = np.pad(region, 1)
    is_at_edge = (ndimage.maximum_filter(padded, 3) != ndimage.minimum_filter(padded, 3))[1:-1, 1:-1]
    assert ((drawn[..., 0] > 0.5) == region)[~is_at_edge].all()


def test_the_rasteriser_measures_areas_as_shapely_does():
    corners = np.array([(-3.2, 1.1), (14.6, -2.3), (9.4, 6.7), (25.5, 13.9), (2.25, 9.5)])
    x, y = np.meshgrid(np.arange(20), np.arange(12))
    exact = shapely.area(shapely.intersection(shapely.box(x, y, x + 1, y + 1), shapely.Polygon(corners)))
    assert np.abs(polygon_cover(corners, 20, 12) - exact).max() < 2e-3


def test_rings_stay_round_and_open_when_drawn_large(tmp_path, grown):
    result = grown(analysed(tmp_path, pebbles(200, 14, grain=0, hole=0.45)[0]), size=(900, 900), scale=5)
    whole = measure.regionprops(measure.label(stones_in(result)[0] > 0))
    whole = [ring for ring in whole if min(ring.bbox) > 0 and max(ring.bbox) < 900]
    assert len(whole) > 3 and all(ring.euler_number == 0 for ring in whole)
    assert all(ring.area_filled / ring.area_convex > 0.96 for ring in whole)


# Synthesis


@settings(max_examples=10)
@given(st.integers(0, 1000), st.floats(2, 20))
def test_poisson_points_keep_apart_across_the_wrap_and_leave_no_room(seed, spacing):
    points = poisson_disk(np.ones((70, 90), bool), spacing, np.random.default_rng(seed))
    probes = np.vstack([points, np.random.default_rng(seed).integers(0, (90, 70), (200, 2))])
    gaps = np.sort(np.linalg.norm((probes[:, None] - points + (45, 35)) % (90, 70) - (45, 35), axis=2), axis=1)
    assert gaps[: len(points), 1].min() >= spacing and gaps[:, 0].max() < 1.7 * spacing


@pytest.mark.parametrize("seed", range(3))
def test_the_result_has_the_samples_density_colours_and_spacing(stones, grown, seed):
    sample, result = pebbles(stretch=1.5)[0] / 255, grown(stones, seed=seed, size=(400, 300))
    assert result.shape == (300, 400, 3) and cover(result) == pytest.approx(cover(sample), rel=0.1)
    for colour in STONES:
        share = [(np.abs(x - np.divide(colour, 255)).max(axis=2) < 0.1).mean() for x in (result, sample)]
        assert share[0] == pytest.approx(share[1], rel=0.25)
    largest, widest = (
        [measured(stones_in(x)[0]) for x in (result, sample)]
        for measured in (
            lambda s: np.bincount(s.ravel())[1:].max(),
            lambda s: ndimage.distance_transform_edt(np.pad(s, 60, "wrap") == 0)[60:-60, 60:-60].max(),
        )
    )
    assert largest[0] < 1.2 * largest[1] and widest[0] < 1.5 * widest[1]


@pytest.mark.parametrize(("width", "least"), [(17, 0.0), (64, 0.5), (150, 0.3)])
def test_stamps_take_the_free_pixels_in_turn_across_the_wrap(stones, width, least):
    analysis, generator = read_textons(stones), np.random.default_rng(width)
    textons, places = generator.integers(0, analysis.primaries, 30), generator.integers(-20, 200, (30, 2))
    free, (offsets, starts) = generator.random((70, width)) > 0.1, analysis.pixels
    expected = free.copy()
    taken = stamp(analysis, textons, places, free, least)
    for texton, place, sums in zip(textons, places, taken, strict=True):
        x, y = ((offsets[starts[texton] : starts[texton + 1]] + place) % (width, 70)).T
        before = expected.sum()
        expected[y, x] &= expected[y, x].sum() < least * len(x)
        assert sums[BODY] <= sums[AREA] == before - expected.sum()
    assert np.array_equal(free, expected)


def test_the_atlas_paints_what_the_shapes_do(stones, monkeypatch):
    recipe = Recipe(size=(300, 200), tint=uniform([0.4, 0.5, 0.3]))
    texture = next(synthesise([read_textons(stones)], None, recipe, Progress()))
    built, atlas = [], raster.Atlas
    monkeypatch.setattr(raster, "Atlas", lambda library: built.append(atlas(library)) or built[0])
    pasted = raster.rasterise(texture, 300, 200)
    monkeypatch.setattr(raster, "Atlas", lambda _: None)
    assert built and np.abs(pasted.astype(int) - raster.rasterise(texture, 300, 200)).max() <= 2


def test_merging_gives_the_same_pieces_on_any_number_of_cores(monkeypatch):
    picture, within = data.astronaut()[:90, :90] / 255, np.indices((90, 90)).sum(axis=0) // 20 - 1
    results = []
    for cores in (1, 5):
        monkeypatch.setattr(merging, "THREADS", cores)
        results.append(merging.flat_pieces(picture, within, 0.05))
    assert np.array_equal(*results) and len(np.unique(results[0][within >= 0])) < 0.2 * within.size


def test_textons_are_used_evenly(stones, tmp_path):
    pliant.synthesize(stones, tmp_path / "out.svg", size=(640, 640))
    report, text = read_textons(stones), (tmp_path / "out.svg").read_text()
    placed = len(re.findall("<use", text.partition('id="primary"')[2]))
    outlines = dict(re.findall(r'<g id="(t\w+)">.*? (?:d|xlink:href)="([^"]+)"', text))
    uses = np.unique(
        [outlines[name] for name in re.findall(r'"#(t\w+)"', text.partition('id="primary"')[2])], return_counts=True
    )[1]
    assert len(uses) == report.primaries and uses.max() < 2 * placed / report.primaries


def test_it_tiles_unless_told_not_to(stones, grown):
    def jump(picture):
        return max(np.abs(picture[0] - picture[-1]).mean(), np.abs(picture[:, 0] - picture[:, -1]).mean())

    tiled = grown(stones)
    assert jump(tiled) < np.abs(np.diff(tiled, axis=0)).mean(axis=(1, 2)).max() < jump(grown(stones, tile=False))


def test_a_seed_gives_one_result_from_the_photo_or_its_saved_analysis(stones, grown):
    first = grown(stones, seed=4)
    assert np.array_equal(first, grown(stones.with_suffix(".png"), seed=4))
    assert np.abs(first - grown(stones, seed=-5)).mean() > 0.03


@settings(max_examples=12)
@given(st.integers(16, 90), st.integers(16, 90), st.sampled_from([0.3, 1, 16]), st.booleans(), st.booleans())
def test_any_small_size_works(stones, blue, width, height, scale, tile, mixed):
    more = {"join": [blue], "blend_to": blue, "direction": 10} if mixed else {}
    pliant.synthesize(stones, stones.with_name("small.png"), size=(width, height), scale=scale, tile=tile, **more)
    assert opened(stones.with_name("small.png")).shape == (height, width, 3)


SQUARE, BULGE = [[0.3, 0.3], [0.7, 0.3], [0.7, 0.7], [0.3, 0.7]], [[0.05, 0.1], [0.9, 0.02], [0.98, 0.95], [0.1, 0.8]]


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"scale": 2.5, "direction": 30, "tint": "#f00", "tile": False},
        {"warp": {"from": SQUARE, "to": BULGE}},
        "blend",
    ],
)
def test_the_svg_is_pure_vector_and_resvg_draws_it_as_the_png(stones, blue, grown, tmp_path, options):
    options = {"size": (200, 150)} | ({"blend_to": blue} if options == "blend" else options)
    pliant.synthesize(stones, tmp_path / "out.svg", **options)
    tags = {element.tag.partition("}")[2] for element in ElementTree.parse(tmp_path / "out.svg").iter()}
    assert tags <= {
        "svg",
        "defs",
        "g",
        "use",
        "path",
        "rect",
        "circle",
        "radialGradient",
        "stop",
        "clipPath",
        "polygon",
    }
    theirs = opened(io.BytesIO(bytes(resvg_py.svg_to_bytes(svg_path=str(tmp_path / "out.svg")))), "RGBA")
    ours = grown(stones, "RGBA", **options)
    difference = np.abs(ours * ours[..., 3:] - theirs * theirs[..., 3:])
    assert difference.mean() < 0.004 and np.quantile(difference, 0.999) < 0.1


def test_a_real_photo_meets_the_targets(shared, grown):
    score, photo = runpy.run_path(str(shared / "tools/score.py")), shared / "data/textures/palazzolo_concrete_4.jpg"
    result, sample = grown(photo, size=(500, 500)), opened(photo)
    assert score["texture"](sample, result) <= 0.08
    assert score["seam"](result) <= 1.2 and score["copied"](sample, result) <= 0.2


# Edits


def halves(folder):
    """Black on the left and white on the right."""
    return saved(folder / "halves.png", np.array([[0, 255]], np.uint8))


def test_thinning_and_density_only_take_textons_away(stones, grown, tmp_path):
    full, thinned, sided = (
        stones_in(grown(stones, **o))[0] > 0 for o in ({}, {"thin": 0.6}, {"density": halves(tmp_path)})
    )
    assert thinned.sum() / full.sum() == pytest.approx(0.4, abs=0.1) and (thinned & ~full).mean() < 0.002
    assert not sided[:, 15:145].any() and np.array_equal(sided[:, 175:305], full[:, 175:305])
    assert cover(grown(stones, shrink=0.3)) / full.mean() == pytest.approx(0.49, abs=0.06)


@pytest.mark.parametrize("degrees", [0, 30, -70])
def test_textons_turn_to_the_forced_direction(stones, grown, degrees):
    shapes = measure.regionprops(stones_in(grown(stones, direction=degrees))[0])
    # scikit-image measures from the downward axis.
    misses = [(np.degrees(shape.orientation) - degrees) % 180 - 90 for shape in shapes]
    assert np.quantile(np.abs(misses), 0.7) < 8


def test_a_tint_recolours_the_textons_and_spares_the_ground(stones, grown, tmp_path):
    plain = grown(stones)
    inside = ndimage.binary_erosion(stones_in(plain)[0])
    outside = ~ndimage.binary_dilation(stones_in(plain)[0], iterations=3)
    tinted, half = grown(stones, tint="#2040e0"), grown(stones, tint=(32 / 255, 64 / 255, 224 / 255), tint_amount=0.5)
    assert np.abs(tinted[inside].mean(axis=0) - np.divide((32, 64, 224), 255)).max() < 0.03
    assert np.abs(tinted - plain)[outside].mean() < 1e-3 and np.abs(half - (tinted + plain) / 2).mean() < 2e-3
    mapped = grown(stones, tint=saved(tmp_path / "tint.png", np.array([[[*BLUE, 255], [0, 0, 0, 0]]], np.uint8)))
    assert is_blue(mapped)[:, :150].mean() > 0.05 and np.array_equal(mapped[:, 175:305], plain[:, 175:305])


def test_a_control_map_says_where_each_sample_grows(stones, blue, grown, tmp_path):
    result = grown(stones, join=[blue], control=saved(tmp_path / "rows.png", np.array([[255], [0]], np.uint8)))
    top, bottom = result[20:140], result[180:300]
    assert is_blue(top).sum() > 0.8 * (stones_in(top)[0] > 0).sum() > 0 and not is_blue(bottom).any()
    assert np.abs(np.median(bottom, axis=(0, 1)) * 255 - GROUND).max() < 6 < np.median(top[..., 0]) * 255 - GROUND[0]


def test_an_animation_runs_smoothly_from_one_texture_to_the_other(stones, blue, grown, tmp_path):
    report = pliant.synthesize(stones, tmp_path / "run.png", size=(200, 200), blend_to=blue, frames=21)
    frames = np.array([opened(path) for path in report["frames"]])
    assert (
        report["frames"][-1].endswith("run_0021.png")
        and np.abs(frames[0] - grown(stones, size=(200, 200))).mean() < 0.003
    )
    assert is_blue(frames[-1]).sum() > 0.8 * (stones_in(frames[-1])[0] > 0).sum() > 0
    steps = np.abs(np.diff(frames, axis=0)).mean(axis=(1, 2, 3))
    assert steps.max() < 0.2 * np.abs(frames[-1] - frames[0]).mean() and steps.max() < 2 * steps.min()
    # Halfway there are solid stones, where a cross-fade would leave twice as many faint ones.
    assert np.median(frames[10][stones_in(frames[10])[0] > 0].mean(axis=1)) < 0.45
    assert np.array_equal(frames[10], grown(stones, size=(200, 200), blend_to=blue, blend=0.5))


def test_a_blend_across_space_follows_its_map(stones, blue, grown, tmp_path):
    ramp, mapped = (
        grown(stones, blend_to=blue, tile=False, size=(600, 200)),
        grown(stones, blend_to=blue, blend=halves(tmp_path)),
    )
    assert not is_blue(ramp[:, :100]).any() and is_blue(ramp[:, 500:]).mean() > 0.08
    assert not is_blue(mapped[:, 30:130]).any() and is_blue(mapped[:, 190:290]).mean() > 0.08


@pytest.mark.parametrize(("before", "after"), [(SQUARE, BULGE), (BULGE, SQUARE)])
def test_a_warped_domain_is_refilled_at_the_original_density(stones, grown, before, after):
    plain, result = (
        grown(stones, size=(500, 500)),
        grown(stones, "RGBA", size=(500, 500), warp={"from": before, "to": after}),
    )
    y, x = (np.mgrid[:500, :500] + 0.5) / 500
    inside = shapely.contains_xy(shapely.Polygon(after), x, 1 - y)
    assert ((result[..., 3] > 0.5) == inside).mean() > 0.999
    found, usual = stones_in(result[..., :3])[0][inside], stones_in(plain)[0]
    assert (found > 0).mean() == pytest.approx(cover(plain), rel=0.2)
    assert np.median(np.unique(found, return_counts=True)[1]) == pytest.approx(
        np.median(np.bincount(usual.ravel())), rel=0.2
    )


@given(st.lists(st.floats(-2, 2), min_size=6, max_size=6))
def test_mean_value_coordinates_reproduce_affine_maps(numbers):
    border = np.array([(0, 0), (4, 0), (4, 1), (1, 1), (1, 4), (0, 4)], float)
    places, affine = np.array([(0.5, 3.5), (3, 0.2), (0.9, 0.9), (0, 2), (4, 0)]), np.reshape(numbers, (3, 2))
    assert np.allclose(
        warp.moved(places, border, border @ affine[:2] + affine[2]), places @ affine[:2] + affine[2], atol=1e-4
    )
