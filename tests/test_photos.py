"""The photo front end, on views of known patterns through a pinhole camera that is written out here."""

import json

import numpy as np
import pytest
from PIL import Image, ImageDraw
from scipy.ndimage import gaussian_filter, map_coordinates
from scipy.spatial.transform import Rotation
from skimage import data
from support import match, rendered

import pliant
from pliant.cli import main
from pliant.engine.base import jit
from pliant.engine.graph.json_format import read_graph
from pliant.engine.image.photo.front_end import prepared
from pliant.engine.image.photo.source import Source
from pliant.engine.image.read import read_picture, to_upright
from pliant.engine.image.repeat import deformed
from pliant.engine.image.repeat.bands import Bands
from pliant.engine.image.repeat.deformed import find_surface

SIZE = 640, 480
GROUND, BLUE, RED = (230, 216, 184), (28, 79, 145), (209, 84, 28)


def tile(width=128, height=128, ground=GROUND, disc=BLUE):
    image = Image.new("RGBA", (4 * width, 4 * height), ground)
    draw = ImageDraw.Draw(image)
    draw.ellipse((50, 50, 250, 250), disc)
    draw.polygon([(290, 470), (470, 470), (380, 300)], RED)
    return np.asarray(image.resize((width, height), Image.Resampling.BOX)) / 255


def camera(tilt, heading=0, focal=1.0, distance=6):
    """From the plane, in tiles' widths, to pixels."""
    turn = Rotation.from_euler("zx", (heading, -tilt), degrees=True).as_matrix()
    lens = np.array([(focal * SIZE[0], 0, (SIZE[0] - 1) / 2), (0, focal * SIZE[0], (SIZE[1] - 1) / 2), (0, 0, 1)])
    return lens @ np.column_stack([turn[:, :2], (0, 0, distance * focal)])


def photo(cell, view, bend=0.0, shades=0.0):
    """Unevenly lit and noisy, with a box in front."""
    y, x = np.indices(SIZE[::-1])
    u, v, w = np.tensordot(np.linalg.inv(view), [x, y, x * 0 + 1], 1)
    u, v = u / w + bend * np.sin(2.1 * u / w + 0.4 * v / w), v / w + 0.5 * bend * np.sin(1.7 * u / w)
    at = np.array([v, u]) * cell.shape[1]
    seen = np.dstack(
        [
            map_coordinates(gaussian_filter(cell[..., n], 0.6, mode="wrap"), at, order=1, mode="grid-wrap")
            for n in range(3)
        ]
    )
    generator = np.random.default_rng(0)
    if shades:
        own = generator.uniform(-shades, shades, (64, 64))[np.floor(v).astype(int) % 64, np.floor(u).astype(int) % 64]
        seen += own[..., None] * (np.abs(seen - np.divide(BLUE, 255)).max(axis=2, keepdims=True) < 0.15)
    seen *= (0.55 + 0.45 * np.exp(-((x - 150) ** 2 + (y - 300) ** 2) / 400**2))[..., None]
    seen[180:260, 400:490] = 0.1, 0.5, 0.2
    return (seen + generator.normal(0, 0.012, seen.shape)).clip(0, 1)


def save(picture, path, **more):
    Image.fromarray(np.rint(picture * 255).astype(np.uint8)).save(path, **more)
    return path


def with_focal(focal):
    exif = Image.Exif()
    exif.get_ifd(0x8769)[0xA405] = round(43.27 * focal * SIZE[0] / np.hypot(*SIZE))
    return exif


def proportions(vectors):
    short, long = sorted(vectors, key=np.linalg.norm)
    return np.linalg.norm(long) / np.linalg.norm(short), np.dot(short, long) / np.dot(short, short)


@pytest.mark.parametrize("seed", range(4))
def test_any_view_gives_the_true_proportions(seed, tmp_path):
    generator = np.random.default_rng(seed)
    height, focal = generator.integers(150, 190), generator.uniform(0.7, 1.3)
    view = camera(generator.uniform(25, 50), generator.uniform(-180, 180), focal, 7)
    path = save(photo(tile(128, height), view), tmp_path / "in.jpg", exif=with_focal(focal), quality=85)
    report = pliant.rectify(path, tmp_path / "flat.png")
    assert proportions(np.array(report["lattice"])) == pytest.approx((height / 128, 0), abs=0.04)
    flat = read_picture(tmp_path / "flat.png")[..., :3]
    ground = flat[np.abs(flat - np.median(flat, axis=(0, 1))).max(axis=2) < 0.15]
    assert ground.std(axis=0).max() < 0.03 and (flat[..., 1] > flat[..., [0, 2]].max(axis=2) + 0.15).mean() < 1e-4
    assert all(
        jumps[0] < 1.2 * jumps[1:].max()
        for jumps in (np.abs(flat - np.roll(flat, 1, n)).mean(axis=(1 - n, 2)) for n in (0, 1))
    )


@pytest.mark.parametrize("bend", [0, 0.1])
def test_a_trace_is_the_pattern_and_lies_on_the_photo(bend, tmp_path):
    seen = photo(tile(), camera(35, 10), bend)
    report = pliant.trace(save(seen, tmp_path / "in.jpg", quality=80), tmp_path / "a.json", overlay=tmp_path / "on.png")
    assert report["quality"] == "good" and len(report["colours"]) == 3 and 0.8 < report["photo"]["used"] < 0.99
    assert proportions(np.array(report["lattice"])) == pytest.approx((1, 0), abs=0.08)
    assert "random" not in {node.type for node in read_graph(tmp_path / "a.json").nodes.values()}
    overlay = read_picture(tmp_path / "on.png")
    inside = overlay[..., 3] > 0.9
    assert overlay.shape[:2] == seen.shape[:2] and not inside[205:235, 430:460].any()
    assert np.corrcoef(overlay[inside, :3].ravel(), seen[inside].ravel())[0, 1] > 0.88


def test_shades_that_differ_from_cell_to_cell_become_random(tmp_path):
    pliant.trace(save(photo(tile(), camera(20), shades=0.11), tmp_path / "in.png"), tmp_path / "a.json")
    types = [node.type for node in read_graph(tmp_path / "a.json").nodes.values()]
    assert types.count("random") == types.count("mix_colour") == 1


def test_fit_and_expand_work_on_the_flat_picture(tmp_path):
    pliant.render(
        "preset:honeycomb",
        tmp_path / "tile.png",
        size=(128, 222),
        window=(0, 0, 0.125, 0.125 * 3**0.5),
        values={"spacing": 0.125},
    )
    path = save(photo(read_picture(tmp_path / "tile.png"), camera(40, 5)), tmp_path / "in.jpg")
    report = pliant.fit("preset:honeycomb", path, tmp_path / "a.json", overlay=tmp_path / "on.png")
    assert report["match"] > 0.85 and report["parameters"]["stretch"] == pytest.approx(1, abs=0.03)
    report = pliant.expand(path, tmp_path / "wide.png", size=(512, 512))
    assert report["method"] == "lattice" and proportions(np.array(report["repeat"]["vectors"]))[0] < 1.02
    assert pliant.fit("preset:honeycomb", tmp_path / "wide.png", tmp_path / "b.json", as_is=True)["match"] > 0.7


def pixels_of(view, *points):
    seen = np.column_stack([points, np.ones(len(points))]) @ view.T
    return seen[:, :2] / seen[:, 2:] + 0.5


def test_corners_name_a_rectangle_or_one_repeat(tmp_path, capsys):
    view = camera(40, 20, 0.9)
    path = save(photo(tile(), view), tmp_path / "in.png")
    corners = [f"{x:.1f},{y:.1f}" for x, y in pixels_of(view, (-3, -1), (1, -1), (1, 1), (-3, 1))]
    assert main(["rectify", str(path), "-o", str(tmp_path / "flat.png"), "--json", "--corners", *corners]) == 0
    width, height = json.loads(capsys.readouterr().out)["size"]
    wanted = Image.fromarray(np.rint(255 * np.tile(tile(), (2, 4, 1))[..., :3]).astype(np.uint8)).resize(
        (width, height)
    )
    assert width / height == pytest.approx(2, rel=0.04)
    assert np.corrcoef(read_picture(tmp_path / "flat.png")[..., :3].ravel(), np.ravel(wanted))[0, 1] > 0.95
    two = pixels_of(view, (-2, 0), (0, 0), (0, 1), (-2, 1))
    report = pliant.rectify(path, tmp_path / "flat.png", corners=two, one_tile=True)
    assert proportions(np.array(report["lattice"]))[0] == pytest.approx(2, rel=0.05)


def test_corners_flatten_a_surface_that_does_not_repeat(tmp_path):
    view, gravel = camera(35, 0, 0.9, 1.5), np.dstack([gaussian_filter(data.gravel() / 255, 1.5)] * 3)
    path = save(photo(gravel, view), tmp_path / "in.jpg", exif=with_focal(0.9), quality=95)
    corners = pixels_of(view, (-0.5, -0.25), (0, -0.25), (0, 0.25), (-0.5, 0.25))
    width, height = pliant.rectify(path, tmp_path / "flat.png", corners=corners)["size"]
    flat = Image.open(tmp_path / "flat.png").convert("L").resize((256, 256))
    assert width / height == pytest.approx(1, abs=0.03)
    assert np.corrcoef(np.ravel(flat), np.roll(gravel, 128, 0)[:256, 256:, 0].ravel())[0, 1] > 0.85
    assert not pliant.synthesize(path, tmp_path / "a.png", size=(64, 64), corners=corners)["warnings"]


def test_a_mask_chooses_between_two_patterns(tmp_path):
    seen, mask = photo(tile(), camera(30)), np.zeros((48, 64))
    seen[:, :260], mask[:, :26] = photo(tile(disc=(150, 20, 150)), camera(25, 30, distance=12))[:, :260], 1
    path = save(seen, tmp_path / "in.png")
    for given, is_purple in ((None, False), (save(mask, tmp_path / "mask.png"), True)):
        colours = pliant.trace(path, tmp_path / "a.json", mask=given)["colours"]
        assert any(int(c[1:3], 16) > 100 < int(c[5:], 16) > 2 * int(c[3:5], 16) for c in colours) == is_purple


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--corners", "0,0", "0,90", "90,90", "90,0"], "clockwise"),
        (["--corners", "0,0", "90,90", "90,0", "0,90"], "clockwise"),
        (["--corners", "0,0", "1,0", "1,1", "0,1"], "counted in pixels"),
        (["--corners", "900,0", "990,0", "990,90", "900,90"], "outside the picture, which is 128x128"),
        (["--corners", "0,0", "nan,0", "9,9", "0,9"], "4 points"),
        (["--as-is", "--one-tile"], "cannot go with"),
        (["--mask", "black.png"], "mask is empty"),
        (["--mask", "wide.png"], "other proportions"),
    ],
)
def test_bad_hints_name_their_cause(flags, cause, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for name, picture in (("in", tile()), ("black", np.zeros((9, 9))), ("wide", np.ones((9, 30)))):
        save(picture, f"{name}.png")
    assert main(["rectify", "in.png", "-o", "out.png", *flags]) == 2
    assert cause in capsys.readouterr().err and not (tmp_path / "out.png").exists()


@pytest.mark.parametrize("name", ["gravel", "astronaut", "clouds"])
def test_what_does_not_repeat_is_given_no_lattice(name, tmp_path):
    noise = np.random.default_rng(1).normal(size=(400, 400))
    clouds = 0.5 + 0.02 * sum(s**1.5 * gaussian_filter(noise, s, mode="wrap") for s in (2, 5, 12, 30))
    picture = clouds.clip(0, 1) if name == "clouds" else getattr(data, name)() / 255
    for task, ending in ((pliant.rectify, "png"), (pliant.trace, "json")):
        with pytest.raises(pliant.PliantError, match="Synthesize"):
            task(save(picture, tmp_path / "in.png"), tmp_path / f"out.{ending}")


@pytest.mark.parametrize("seed", range(20, 26))
def test_scattered_discs_are_not_bent_into_a_lattice(seed):
    image, generator = Image.new("RGB", (900, 900), GROUND), np.random.default_rng(seed)
    for x, y, radius in generator.integers((0, 0, 15), (900, 900, 36), (generator.integers(15, 90), 3)):
        ImageDraw.Draw(image).ellipse((x - radius, y - radius, x + radius, y + radius), BLUE)
    assert find_surface(Bands(np.asarray(image.resize((300, 300), Image.Resampling.BOX), np.float32) / 255)) is None


def test_the_surface_is_the_same_on_any_number_of_cores(monkeypatch):
    bands, found = Bands(np.dstack([data.brick()[:300, :300] / np.float32(255)] * 3)), []
    for threads in (1, 4):
        monkeypatch.setattr(jit, "THREADS", threads)
        found.append([(score, own.frames.tolist()) for score, own in deformed._candidates(bands)])
    assert found[0] == found[1] and len(found[0]) > 1


def test_a_clean_picture_is_left_alone():
    picture = np.tile(tile(), (3, 4, 1)).astype(np.float32)
    assert prepared(Source(picture), 200).picture is picture


@pytest.mark.parametrize("seed", range(3))
def test_a_frame_and_a_caption_are_cropped_exactly(seed):
    generator = np.random.default_rng(seed)
    inner, pads = np.tile(tile(), (3, 3, 1))[9:, 30:, :3], generator.integers(0, 40, (2, 2))
    picture = np.pad(inner, (*pads, (0, 0)), constant_values=seed % 2)
    bar = Image.new("RGB", (picture.shape[1], 30), (40, 30, 90))
    ImageDraw.Draw(bar).text((8, 8), "No. 4711, all rights reserved")
    found = prepared(Source(np.vstack([picture, np.asarray(bar) / 255]).astype(np.float32)), 512)
    assert found.steps == ("cropped",) and np.allclose(found.picture, inner)


@pytest.mark.parametrize("copies", [(1, 1), (1, 9), (7, 1)])
def test_one_tile_or_one_row_is_repeated_whole(copies, tmp_path):
    path = save(np.tile(np.roll(tile(), (40, 25), (0, 1)), (*copies, 1)), tmp_path / "in.png")
    report = pliant.trace(path, tmp_path / "a.json")
    wanted = np.tile(np.roll(tile(), (40, 25), (0, 1))[..., :3], (2, 2, 1))
    assert match(wanted, rendered(read_graph(tmp_path / "a.json"), 256, window=(0, 0, *[2 / copies[1]] * 2))) > 0.95
    assert report["photo"]["steps"] == ["tiled"]
    pliant.expand(path, tmp_path / "wide.png", size=(1152, 1152))
    assert match(np.tile(wanted[:128, :128], (9, 9, 1)), read_picture(tmp_path / "wide.png")[..., :3]) > 0.97


def test_white_on_a_clear_ground_survives_every_task(tmp_path):
    cell = tile(ground=(0, 0, 0, 0), disc=(255, 255, 255))
    path, cover = save(np.tile(cell, (3, 3, 1)), tmp_path / "in.png"), cell[..., 3].mean()
    pliant.trace(path, tmp_path / "a.json")
    pliant.render(tmp_path / "a.json", tmp_path / "traced.png", size=(384, 384))
    pliant.expand(path, tmp_path / "expanded.png", size=(512, 512))
    pliant.synthesize(path, tmp_path / "a.textons")
    pliant.synthesize(tmp_path / "a.textons", tmp_path / "grown.png", size=(640, 640))
    for name in ("traced", "expanded", "grown"):
        result = read_picture(tmp_path / f"{name}.png")
        assert result[..., 3].mean() == pytest.approx(cover, rel=0.2), name
        assert (result.min(axis=2) > 0.95).mean() > 0.4 * cover, name
    pliant.fit("preset:dots", path, tmp_path / "b.json")
    pliant.render(tmp_path / "b.json", tmp_path / "fitted.png", size=(96, 96))
    assert read_picture(tmp_path / "fitted.png")[..., 3].mean() < 2 * cover


def test_pixel_art_keeps_its_pixels(tmp_path):
    cell = (
        np.array([GROUND, BLUE, RED])[np.random.default_rng(3).integers(0, 3, (7, 7)) * np.pad(np.ones((5, 5), int), 1)]
        / 255
    )
    path = save(np.tile(cell, (5, 5, 1)), tmp_path / "in.png")
    for size in (63, 100):
        report = pliant.expand(path, tmp_path / "wide.png", size=(size, size))
        assert len(Image.open(tmp_path / "wide.png").getcolors()) == 3 and bool(report["warnings"]) == (size == 100)
    pliant.trace(path, tmp_path / "a.json")
    assert np.abs(rendered(read_graph(tmp_path / "a.json"), 35) - np.tile(cell, (5, 5, 1))).mean() < 0.01


def test_dithering_is_not_taken_for_the_pattern(tmp_path):
    clean = np.tile(tile()[..., :3], (3, 3, 1))
    Image.fromarray(np.rint(clean * 255).astype(np.uint8)).convert("P", palette=Image.Palette.WEB).save(
        tmp_path / "in.gif"
    )
    report = pliant.trace(tmp_path / "in.gif", tmp_path / "a.json")
    assert len(report["colours"]) == 3 and match(clean, rendered(read_graph(tmp_path / "a.json"), 384)) > 0.92


def test_a_long_strip_is_grown_at_its_own_scale(tmp_path):
    strip = Image.new("RGB", (3000, 44), GROUND)
    for x, y in zip(range(10, 2970, 31), np.random.default_rng(0).integers(3, 25, 99), strict=False):
        ImageDraw.Draw(strip).ellipse((x, y, x + 15, y + 15), BLUE)
    strip.save(tmp_path / "in.png")
    assert pliant.synthesize(tmp_path / "in.png", tmp_path / "a.png", size=(200, 200))["found"]["primary"] > 80


@pytest.mark.parametrize("orientation", range(1, 9))
def test_the_way_to_upright_is_pillows(orientation, tmp_path):
    stored, exif = np.zeros((20, 40), np.uint8), Image.Exif()
    stored[3, 30], exif[0x0112] = 255, orientation
    Image.fromarray(stored).save(tmp_path / "a.png", exif=exif)
    upright = read_picture(tmp_path / "a.png")[..., 0]
    wanted = (np.argwhere(upright)[0, ::-1] + 0.5) / upright.shape[::-1] - 0.5
    assert to_upright(orientation) @ (30.5 / 40 - 0.5, 3.5 / 20 - 0.5) == pytest.approx(wanted)


def test_straightening_a_shaky_print_keeps_the_size_of_its_shapes():
    generator, (y, x) = np.random.default_rng(0), np.indices((480, 480))
    dy, dx = (1.2 * noise / noise.std() for noise in gaussian_filter(generator.normal(size=(2, 480, 480)), (0, 9, 9)))
    ink = (12.5 - np.hypot((x + dx) % 96 - 48, (y + dy) % 96 - 48)).clip(0, 1)[..., None]
    lit = gaussian_filter(0.9 - 0.75 * ink, (0.8, 0.8, 0)) * (0.6 + 0.4 * x / 480)[..., None]
    front = prepared(Source((lit + generator.normal(0, 0.015, (480, 480, 3))).astype(np.float32), "print"), 640)
    tone = front.mean.mean(axis=2)
    is_ink = tone < np.quantile(tone, (0.01, 0.7)).mean()
    assert front.steps == ("flattened",) and is_ink.mean() == pytest.approx(ink.mean(), rel=0.04)


def test_a_ruled_plaid_with_uneven_stripes_stays_straight(tmp_path):
    generator = np.random.default_rng(0)
    down, across = (np.tile((0, 0.3, 0.1, 0.4), 4).repeat(generator.integers(12, 22, 16)) for _ in range(2))
    picture = (down[:, None] + across)[..., None] * (1, 0.6, 0.3)
    Image.fromarray(np.uint8(255 * picture)).save(tmp_path / "plaid.png")
    pliant.expand(tmp_path / "plaid.png", tmp_path / "wide.png", size=(700, 700), tile=False)
    red = read_picture(tmp_path / "wide.png")[..., 0]
    assert np.abs(red - red[:1] - red[:, :1] + red[0, 0]).mean() < 0.005 < red.std()


def test_a_grainy_grey_photo_is_not_taken_for_a_dithered_one():
    grey = np.random.default_rng(0).integers(0, 256, (200, 200, 1)) / np.float32(255)
    picture = np.dstack([grey, grey, grey, np.ones_like(grey)])
    assert "undithered" not in prepared(Source(picture, "grain"), 640).steps
