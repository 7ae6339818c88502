"""Tiles and maps, against the plain renderer and closed forms."""

from dataclasses import replace

import numpy as np
import pytest
import shapely
from PIL import Image
from support import SAMPLES, UNIT, drawing, match, rendered, tree

import pliant
from pliant.engine.geometry import areas
from pliant.engine.graph.parameters import changed, parameters_of, values_of
from pliant.engine.graph.sockets import Kind
from pliant.engine.image.maps import normal_map, write_maps
from pliant.engine.image.sampling import interpolated
from pliant.engine.pattern import presets
from pliant.engine.pattern.copies import CompiledPattern
from pliant.engine.pattern.fit.unknowns import Unknowns
from pliant.engine.pattern.maps import colour_of, maps_of
from pliant.engine.pattern.tile import Tile
from pliant.engine.pattern.tiling import tiling_of

REPEATING = [name for name in presets.descriptions() if name not in ("rosette", "halftone", "truchet", "terrazzo")]
FAR_OFF = (2.0, -1.5, 2.6, -0.9)


def tiled(graph):
    return tiling_of(CompiledPattern(graph), values_of(graph), UNIT)


def papered(graph, window, size=192):
    """The window, as copies of the tile cover it."""
    pattern, tile, *_ = tiled(graph)
    width, height = tile.size(min(2048, round(size * max(abs(tile.a), abs(tile.b)) / (window[2] - window[0]) * 1.5)))
    picture = colour_of(pattern, values_of(graph), tile, width, height)
    x, y = np.meshgrid(*(a + (b - a) * (np.arange(size) + 0.5) / size for a, b in (window[::2], window[3::-2])))
    columns, rows = np.tensordot(tile.to_pixels(width, height), np.stack([x, y, np.ones_like(x)]), 1) - 0.5
    return interpolated(picture, rows, columns, wrap=True)[..., :3]


def heights(graph, size=256):
    maps, depth = maps_of(CompiledPattern(graph), values_of(graph), Tile.over(UNIT), size, size)
    return maps["height"] * depth


def centres(size=256):
    return np.meshgrid((np.arange(size) + 0.5) / size, 1 - (np.arange(size) + 0.5) / size)


@pytest.mark.parametrize("name", REPEATING)
def test_copies_of_the_tile_are_the_pattern_at_any_spacing_angle_and_shear(name):
    generator, graph = np.random.default_rng(list(name.encode())), presets.build(name)
    free = [p for p in parameters_of(graph) if p.is_free and p.kind in (Kind.LENGTH, Kind.NUMBER, Kind.ANGLE)]
    drawn = (
        changed(graph, {p.name: (2 * p.value + generator.uniform(p.low, p.high)) / 3 for p in free}) for _ in range(9)
    )
    # Shapes that cover everything would leave nothing to compare.
    graph = next(own for own in drawn if rendered(own, 48, FAR_OFF).std(axis=(0, 1)).max() > 0.03)
    assert tiled(graph).tile.repeats == (True, True) and not tiled(graph).note
    assert match(rendered(graph, 192, FAR_OFF), papered(graph, FAR_OFF)) > 0.9


@pytest.mark.parametrize("name", ["truchet", "terrazzo"])
def test_a_random_preset_recurs_over_a_block_and_is_unchanged_in_its_middle(name):
    graph, middle = presets.build(name), (0.3, 0.3, 0.7, 0.7)
    assert (
        tiled(graph).tile.repeats == (True, True) and match(rendered(graph, 192, middle), papered(graph, middle)) > 0.9
    )


def _stripes(add, spacing, rotation=0, fill="#264653"):
    bands = add("stripes", pattern=add("band", width=0.03, fill=fill), spacing=spacing)
    return add("transform", pattern=bands, rotation=rotation)


LAYERED = {
    "tartan": lambda add: add("on_top", below=_stripes(add, 0.1, 10), above=_stripes(add, 0.13, 75, "#ff8800")),
    "three to two": lambda add: add("on_top", below=_stripes(add, 0.1), above=_stripes(add, 0.15, 0, "#ff8800")),
    "a ring of stripes": lambda add: add("radial", pattern=_stripes(add, 0.2), count=3, radius=0.03),
    "rows of rows": lambda add: add("stripes", pattern=add("grid", pattern=add("star"), rows=1), spacing=0.17),
    "nested": SAMPLES["nested"],
    "cut": SAMPLES["difference"],
}


@pytest.mark.parametrize("name", LAYERED)
def test_layers_share_one_tile(name):
    graph = tree(LAYERED[name])
    assert not tiled(graph).note and match(rendered(graph, 192, FAR_OFF), papered(graph, FAR_OFF)) > 0.9


def _unrelated(add):
    dots = add("grid", pattern=add("circle", fill="#ff8800"), spacing_x=0.1371, spacing_y=0.1093)
    return add("on_top", below=add("grid", pattern=add("star")), above=dots)


WRAPPED = {
    "jitter": SAMPLES["jitter"],
    "noise": SAMPLES["noise"],
    "varied": SAMPLES["varied"],
    "noisy slanted grid": lambda add: add("noise", pattern=add("grid", pattern=add("star"), shear=0.23), strength=0.01),
    "noisy bands": lambda add: add("stripes", pattern=add("noise", pattern=add("band"), strength=0.01)),
    "unrelated spacings": _unrelated,
}


@pytest.mark.parametrize("name", WRAPPED)
def test_what_has_no_period_is_wrapped_and_still_varies(name):
    graph = tree(WRAPPED[name])
    pattern, tile, note, _ = tiled(graph)
    own, *moved = (
        colour_of(pattern, values_of(graph), replace(tile, origin=origin), 256, 256)
        for origin in (0j, tile.a, -2 * tile.b, (tile.a + tile.b) / 2)
    )
    assert tile.repeats == (True, True) and bool(note) == (name == "unrelated spacings")
    assert max(np.abs(other - own).mean() for other in moved[:2]) < 1e-4 < 0.005 < np.abs(moved[2] - own).mean()


def test_a_pattern_that_ends_is_a_decal_or_a_frieze():
    flower = tiled(changed(presets.build("rosette"), {"x": 0.9})).tile
    assert flower.repeats == (False, False) and abs(flower.centre - (0.9 + 0.5j)) < 0.02
    frieze = tiled(tree(lambda add: add("grid", pattern=add("circle"), rows=2))).tile
    assert frieze.repeats == (True, False) and frieze.a == pytest.approx(0.125) and 0.185 < abs(frieze.b) < 0.21
    growing = tree(
        lambda add: add(
            "grid", pattern=add("circle", radius=add("math", operation="multiply", a=add("index"), b=0.005))
        )
    )
    assert tiled(growing).tile == Tile.over(UNIT) and "does not repeat" in tiled(growing).note


@pytest.mark.parametrize("length", [0.05, 1.0, 3.37])
def test_a_cylinder_closes_on_a_translation_of_the_pattern(length):
    for name in ("bricks", "stripes"):
        graph = changed(presets.build(name), {"rotation": 31})
        turn = tiled(graph).tile.closing(length)
        moved = turn.real, turn.imag, 1 + turn.real, 1 + turn.imag
        assert (
            abs(turn) > 0 and abs(turn - length) < 0.2 and match(rendered(graph), rendered(graph, window=moved)) > 0.99
        )


@pytest.mark.parametrize(
    ("profile", "closed_form"),
    [
        ("bevel", lambda depth: np.clip(depth / 0.1, 0, 1)),
        ("pillow", lambda depth: 1 - (1 - np.clip(depth / 0.3, 0, 1)) ** 2),
        ("flat", lambda depth: np.clip(depth * 256, 0, 1)),
    ],
)
def test_a_disc_has_its_profile(profile, closed_form):
    graph = tree(lambda add: add("finish", pattern=add("circle", radius=0.3), height=0.04, edge=0.1, profile=profile))
    x, y = centres()
    np.testing.assert_allclose(heights(graph), 0.04 * closed_form(0.3 - np.hypot(x - 0.5, y - 0.5)), atol=2e-4)


@pytest.mark.parametrize("name", ["difference", "intersection", "stretched", "motif"])
def test_a_bevel_follows_the_drawn_outline(name):
    graph = tree(lambda add: add("finish", pattern=SAMPLES[name](add), height=0.01, edge=0.01, profile="bevel"))
    for node in graph.nodes.values():
        node.values |= {key: replace(v, value=0) for key, v in node.values.items() if key == "stroke_width"}
    area = shapely.union_all(areas.fills(drawing(graph, (-0.1, -0.1, 1.1, 1.1)).paths, 1e-5))
    x, y = (part[::3, ::3] for part in centres())
    depth = shapely.distance(area.boundary, shapely.points(x, y)) * shapely.contains_xy(area, x, y)
    assert np.quantile(np.abs(heights(graph)[::3, ::3] - depth.clip(0, 0.01)), 0.99) < 5e-4


def test_crossing_lines_merge_and_paint_leaves_the_relief_alone():
    def ring(add):
        return add("circle", radius=0.3, stroke_width=0.1, filled=False)

    once = heights(tree(lambda add: add("finish", pattern=ring(add), profile="pillow")))
    twice = tree(lambda add: add("finish", pattern=add("mirror", pattern=ring(add)), profile="pillow"))
    painted = tree(
        lambda add: add("on_top", below=add("finish", pattern=ring(add), profile="pillow"), above=add("band"))
    )
    assert once.max() > 0.0029 and np.allclose(heights(twice), once, atol=1e-6) and np.allclose(heights(painted), once)


def test_normals_are_opengl_whatever_the_tiles_slant():
    rows, columns = np.indices((8, 8))
    rising = normal_map(((7 - rows) * 0.02 + columns * 0.01).astype(np.float32), 50, wrap=False)[4, 4] * 2 - 1
    np.testing.assert_allclose(rising, np.array([-0.5, -1, 1]) / 1.5, atol=1e-5)
    graph = tree(lambda add: add("finish", pattern=add("band", width=5), tilt=0.2))
    maps, _ = maps_of(CompiledPattern(graph), values_of(graph), Tile(0j, 1 + 0.5j, 0.2 + 0.7j), 64, 40, on_canvas=True)
    np.testing.assert_allclose(maps["normal"][20, 30] * 2 - 1, np.array([0, 0.2, 1]) / np.hypot(0.2, 1), atol=1e-4)


def test_render_writes_a_seamless_tile_and_its_maps(tmp_path):
    report = pliant.render("preset:bricks", tmp_path / "wall.png", tile=True, maps=True, values={"spacing_x": 0.23})
    files = {key: np.asarray(Image.open(path)) for key, path in report["maps"].items()}
    assert {path.stem for path in tmp_path.iterdir()} == {
        "wall", "wall_color", "wall_height", "wall_normal", "wall_roughness", "wall_metallic", "wall_id"
    }  # fmt: skip
    np.testing.assert_allclose(report["tile"]["vectors"], [(0.92, 0), (0, 1.08)], atol=1e-9)
    assert (
        files["height"].max() == 65535
        and len(np.unique(files["height"])) > 20
        and report["depth"] == pytest.approx(0.005)
    )
    is_mortar = files["id"] == 0
    assert files["height"][is_mortar].mean() < 500 and np.median(files["roughness"][is_mortar]) == round(0.95 * 255)
    assert (np.median(files["colour"][is_mortar], axis=0) == (0xE8, 0xE2, 0xD4)).all()
    with pytest.raises(pliant.PliantError, match=r"name a \.png file"):
        pliant.render("preset:bricks", tmp_path / "wall.svg", tile=True)
    assert "does not repeat" in pliant.render("preset:rosette", tmp_path / "one.png", tile=True)["warnings"][0]


def test_no_map_is_written_if_one_cannot_be(tmp_path):
    (tmp_path / "a_normal.png").mkdir()
    with pytest.raises(pliant.PliantError, match="a_normal"):
        write_maps({"height": np.zeros((4, 4)), "normal": np.zeros((4, 4, 3))}, tmp_path / "a.png")
    assert len(list(tmp_path.iterdir())) == 1


def test_a_fit_leaves_the_finish_alone_even_when_it_is_unlocked():
    graph = tree(lambda add: add("finish", pattern=add("circle"), height=add("parameter", "relief")))
    graph.nodes["Finish"].values = {k: replace(v, locked=False) for k, v in graph.nodes["Finish"].values.items()}
    names = [p.name for p in Unknowns(graph, False).numbers]
    assert "Circle.radius" in names and not [name for name in names if name == "relief" or name.startswith("Finish")]
