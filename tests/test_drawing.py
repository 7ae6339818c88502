import math
import re

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from support import BLACK, SAMPLES, by_resvg, drawing, inked_area, match, rendered, row_index, tree

from pliant.engine.base.arrays import spread
from pliant.engine.base.errors import NodeError
from pliant.engine.geometry.regions import MOST_COLOURS, regions_of
from pliant.engine.geometry.svg_export import to_svg
from pliant.engine.graph.parameters import changed, values_of
from pliant.engine.pattern import presets, strips
from pliant.engine.pattern.copies import CompiledPattern
from pliant.engine.pattern.drawing import draw


def disc(add, radius=0.2, x=0.0):
    return add("transform", pattern=add("circle", radius=radius, **BLACK), x=x)


LENS = 2 * 0.2**2 * math.acos(0.5) - 0.1 * math.sqrt(4 * 0.2**2 - 0.2**2)
DISC = math.pi * 0.2**2
OUTLINE = {"stroke": "#000000", "stroke_width": 0.04, "filled": False}


@pytest.mark.parametrize(
    ("recipe", "area"),
    [
        (disc, DISC),
        (lambda add: add("ellipse", radius_x=0.4, radius_y=0.1, **BLACK), math.pi * 0.04),
        (lambda add: add("rectangle", width=0.5, height=0.3, corner_radius=0.1, **BLACK), 0.15 - (4 - math.pi) * 0.01),
        (lambda add: add("polygon", sides=7, radius=0.3, **BLACK), 3.5 * 0.09 * math.sin(math.tau / 7)),
        (lambda add: add("star", points=5, radius=0.4, notch=0.5, **BLACK), 5 * 0.4 * 0.2 * math.sin(math.pi / 5)),
        (lambda add: add("rectangle", width=0.5, height=0.3, **OUTLINE), 1.6 * 0.04),
        (
            lambda add: add("rectangle", width=0.5, height=0.3, corners="round", **OUTLINE),
            1.6 * 0.04 - (4 - math.pi) * 0.0004,
        ),
        (lambda add: add("circle", radius=0.01, **OUTLINE | {"stroke_width": 0.3}), math.pi * 0.16**2),
        (lambda add: add("line", start_x=-0.2, end_x=0.2, stroke="#000", stroke_width=0.1), 0.04),
        (
            lambda add: add("line", start_x=-0.2, end_x=0.2, stroke="#000", stroke_width=0.1, corners="round"),
            0.04 + math.pi * 0.0025,
        ),
        (lambda add: add("union", first=disc(add), second=disc(add, x=0.2)), 2 * DISC - LENS),
        (lambda add: add("intersection", first=disc(add), second=disc(add, x=0.2)), LENS),
        (lambda add: add("difference", first=disc(add), second=disc(add, x=0.2)), DISC - LENS),
        (lambda add: add("stripes", pattern=add("band", width=0.03, **BLACK), spacing=0.1), 0.3),
        (lambda add: add("grid", pattern=disc(add, 0.03), columns=3, rows=5), 15 * math.pi * 0.0009),
        (lambda add: add("radial", pattern=disc(add, 0.02), count=5, rings=3, growth=2), 21 * math.pi * 0.0004),
    ],
)
def test_areas_match_their_closed_forms(recipe, area):
    assert inked_area(tree(recipe)) == pytest.approx(area, rel=0.004)


def test_the_origin_is_at_the_bottom_left():
    picture = rendered(tree(disc, placed=False))
    assert picture[-1, 0].max() == 0 and picture[0, 0].min() == 1


def test_shapes_that_touch_leave_no_seam():
    graph = changed(
        tree(lambda add: add("grid", pattern=add("rectangle", width=0.125, height=0.125, **BLACK))),
        {"Place.rotation": 17},
    )
    assert rendered(graph).max() == 0
    assert by_resvg(graph).max() < 0.1


@pytest.mark.parametrize("name", presets.descriptions())
def test_presets_match_resvg(name):
    graph = changed(presets.build(name), {"rotation": 11})
    assert match(by_resvg(graph, 512), rendered(graph, 512)) > 0.95


@given(
    st.sampled_from(["nested", "jitter", "noise", "stripes", "varied", "difference"]),
    st.integers(-300, 300),
    st.integers(-300, 300),
)
def test_any_window_is_a_crop_of_a_larger_one(name, x, y):
    graph, x, y = tree(SAMPLES[name]), x / 7, y / 7
    large = rendered(graph, 192, (x - 0.5, y - 0.5, x + 1, y + 1))
    assert np.abs(large[64:128, 64:128] - rendered(graph, 64, (x, y, x + 0.5, y + 0.5))).mean() < 2e-3


def test_copies_from_cells_far_outside_the_window_still_appear():
    endless = tree(lambda add: add("grid", pattern=disc(add, 0.02, x=0.125 * 40)))
    assert np.abs(rendered(endless) - rendered(tree(lambda add: add("grid", pattern=disc(add, 0.02))))).max() < 0.07


def test_an_index_counts_the_repeat_at_its_level():
    def recipe(add):
        fill = add("alternate", index=row_index(add, level=1), first="#ff0000", second="#0000ff")
        ring = add("radial", pattern=add("circle", fill=fill), count=4, radius=0.1)
        return add("stripes", pattern=ring, spacing=0.5, count=2)

    paths = drawing(tree(recipe)).paths
    assert paths.paints["fill"].tolist() == [[1, 0, 0]] * 4 + [[0, 0, 1]] * 4
    assert paths.cubics[:16, :, 1].max() < 0.5 < paths.cubics[16:, :, 1].min()


def test_layers_inside_a_repeat_are_drawn_copy_by_copy():
    pair = lambda add: add("on_top", below=add("circle", fill="#ff0000"), above=add("star", fill="#0000ff"))  # noqa: E731
    paints = drawing(tree(lambda add: add("grid", pattern=pair(add), columns=2, rows=2))).paths.paints
    assert paints["fill"][:, 0].tolist() == [1, 0] * 4


def test_jitter_is_seeded_bounded_and_the_same_before_or_after_the_repeat():
    def centres(recipe):
        return drawing(tree(recipe)).paths.cubics.reshape(25, -1, 2).mean(axis=1)

    grid = lambda add, pattern: add("grid", pattern=pattern, columns=5, rows=5)  # noqa: E731
    plain = centres(lambda add: grid(add, add("circle")))
    after = centres(lambda add: add("jitter", pattern=grid(add, add("circle")), position=0.02))
    assert 0.015 < np.abs(after - plain).max() <= 0.02
    np.testing.assert_allclose(
        centres(lambda add: grid(add, add("jitter", pattern=add("circle"), position=0.02))), after
    )
    assert not np.allclose(
        centres(lambda add: add("jitter", pattern=grid(add, add("circle")), position=0.02, seed=1)), after
    )


@pytest.mark.parametrize(("name", "most_segments"), [("circle", 4), ("union", 40), ("intersection", 60)])
def test_svg_keeps_true_curves(name, most_segments):
    data = " ".join(re.findall(r' d="([^"]*)"', to_svg(drawing(tree(SAMPLES[name]), smooth_cuts=True), 512, 512)))
    assert "C" in data and len(re.findall("[CL]", data)) <= most_segments * (1 if name == "circle" else 3)


@pytest.mark.parametrize(
    ("recipe", "node", "cause"),
    [
        (lambda add: add("grid", pattern=add("circle"), spacing_x=0), "Grid", "spacing is zero"),
        (lambda add: add("grid", pattern=add("circle"), spacing_x=1e-4, spacing_y=1e-4), "Grid", "100,000 shapes"),
        (lambda add: add("grid", pattern=add("band")), "Grid", "along its own length"),
        (lambda add: add("radial", pattern=add("circle"), count=10**9), "Radial", "100,000 shapes"),
        (lambda add: add("polygon", sides=10**9), "Polygon", "points"),
        (lambda add: add("circle", radius=add("math", operation="power", a=1e9, b=1e9)), "Circle", "too large"),
        (lambda add: add("bezier_path", points=add("path_point")), "Bézier Path", "two Path Points"),
        (lambda add: add("motif", artwork="#000 Q 1 2"), "Motif", "path data"),
    ],
)
def test_absurd_trees_are_refused_at_the_node(recipe, node, cause):
    with pytest.raises(NodeError, match=cause) as refusal:
        drawing(tree(recipe))
    assert refusal.value.node == node


def test_a_tree_that_doubles_at_every_node_is_refused():
    def recipe(add):
        pattern = add("circle")
        for _ in range(60):
            pattern = add("on_top", below=pattern, above=pattern)
        return pattern

    with pytest.raises(NodeError, match="parts"):
        drawing(tree(recipe))


def test_zero_sizes_draw_nothing():
    for graph in (tree(lambda add: disc(add, 0)), changed(tree(SAMPLES["star"]), {"Place.scale": 0})):
        assert rendered(graph).min() == 1
        assert len(regions_of(drawing(graph), 1e-4)) == 1


@pytest.mark.parametrize(
    "graph", [*map(presets.build, ["shingles", "rings", "tiles", "honeycomb"]), tree(SAMPLES["union"])]
)
def test_regions_tile_the_window_in_the_rendered_colours(graph):
    picture, generator = rendered(graph, 512), np.random.default_rng(0)
    rows, columns = generator.integers(0, 512, (2, 3000))
    claims, colours = np.zeros(3000), np.zeros((3000, 3))
    for region in regions_of(drawing(graph), 1e-4):
        colour, rings = region.colour, region.rings()
        loops = (
            shapely.polygons(shapely.linearrings(rings.points, indices=spread(rings.sizes)[0]))
            if len(rings.sizes)
            else []
        )
        inside = (
            sum(shapely.contains_xy(loop, (columns + 0.51) / 512, 1 - (rows + 0.51) / 512) for loop in loops) % 2 == 1
        )
        claims, colours[inside] = claims + inside, colour
    assert (claims == 1).mean() > 0.999
    assert np.median(np.abs(colours - picture[rows, columns])) < 0.003
    assert np.abs(colours - picture[rows, columns]).mean() < 0.03


@pytest.mark.parametrize(
    ("name", "rotation"), [("dots", 0), ("checker", 0), ("rings", 17), ("tiles", -40), ("truchet", 5), ("halftone", 0)]
)
def test_strips_hold_the_same_regions_and_cut_no_shape(name, rotation, monkeypatch):
    monkeypatch.setattr(strips, "_WORK_PER_SLOT", 1e3)
    graph, window = changed(presets.build(name), {"rotation": rotation}), (-0.3, 0.1, 1.2, 1.1)
    pattern, values = CompiledPattern(graph), values_of(graph)
    pieces = strips.resolved(pattern, values, window, 4e-4)
    wholes = regions_of(draw(pattern, values, window, 4e-4), 4e-4)
    assert len(pieces) > len(wholes)
    for whole in wholes:
        own = [piece.area for piece in pieces if piece.colour == whole.colour]
        assert shapely.area(own).sum() == pytest.approx(whole.area.area, abs=1e-4)
        assert shapely.union_all(own).symmetric_difference(whole.area).area < 1e-3
    if name == "dots":
        assert shapely.get_num_geometries(own).sum() == len(whole.area.geoms)


def test_a_gradient_of_colours_is_rounded_to_a_bounded_set():
    def recipe(add):
        fill = add(
            "mix_colour", factor=add("random"), first=add("mix_colour", factor=add("random", seed=1), second="#00ff00")
        )
        return add("grid", pattern=add("circle", radius=0.01, fill=fill), spacing_x=0.03, spacing_y=0.03)

    assert 20 < len(regions_of(drawing(tree(recipe)), 1e-3)) <= MOST_COLOURS
