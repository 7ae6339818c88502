"""The symmetry nodes against the groups' general positions, and what Trace makes of symmetric and woven pictures."""

import sys

import numpy as np
import pytest
from scipy.spatial import cKDTree
from support import ROOT, by_resvg, drawing, match, rendered, resvg, tree

from pliant.engine.geometry import areas
from pliant.engine.geometry.plane_groups import FRIEZES
from pliant.engine.trace.run import trace_picture

sys.path.append(str(ROOT / "benchmarks"))
from wallpapers import POSITIONS, images_of, wallpaper


def centres(graph):
    paths = drawing(graph).paths
    return paths.cubics[:, 0].reshape(len(paths), -1, 2).mean(axis=1)


@pytest.mark.parametrize("group", POSITIONS)
def test_a_motif_lands_on_the_groups_general_positions(group):
    second = {
        "oblique": (0.06, 0.4),
        "rectangular": (0, 0.4),
        "square": (0, 0.3),
        "hexagonal": (-0.15, 0.3 * 0.75**0.5),
    }
    basis, point = np.array([(0.3, 0), second[POSITIONS[group][0]]]), np.array([0.13, 0.31, 1])
    x, y = point[:2] @ basis

    def recipe(add):
        dot = add("transform", pattern=add("circle", radius=1e-4), x=x, y=y)
        return add("symmetry", pattern=dot, spacing_x=0.3, spacing_y=0.4, shear=0.2, group=group)

    cells = np.indices((13, 13)).reshape(2, -1).T - 6
    expected = np.vstack([((image @ point)[:2] + cells) @ basis for image in images_of(group)]) + 0.5
    expected, found = expected[(np.abs(expected - 0.5) < 0.5001).all(axis=1)], centres(tree(recipe))
    assert len(found) == len(expected) and cKDTree(found).query(expected)[0].max() < 1e-9


CLIPPED = [("symmetry", group, 1) for group in (*POSITIONS, "half_drop")] + [
    ("frieze", group, 0.2) for group in FRIEZES
]


@pytest.mark.parametrize(("kind", "group", "share"), CLIPPED)
def test_the_clipped_regions_cover_the_plane_once(kind, group, share):
    graph = tree(
        lambda add: add(
            "opacity", pattern=add(kind, pattern=add("circle", radius=2, fill="#000"), group=group, clip=True)
        )
    )
    picture = rendered(graph, 100)
    assert (picture[..., 0] < 0.99).mean() == pytest.approx(share, abs=0.021) and 1 - picture.mean() == pytest.approx(
        share / 2, rel=0.02
    )


def test_scattered_copies_keep_their_distance_even_when_tossed():
    for seed in range(3):
        graph = tree(
            lambda add, seed=seed: add(
                "jitter",
                pattern=add("scatter", pattern=add("circle", radius=1e-3), spacing=0.05, seed=seed),
                position=0,
                rotation=180,
            )
        )
        points = centres(graph)
        gaps = cKDTree(points).query(points, 2)[0][:, 1]
        assert len(points) == pytest.approx(400, rel=0.05) and gaps.min() > 0.8 * 0.05


def test_copies_stand_at_even_distances_along_a_curve():
    def recipe(add):
        return add(
            "along_curve",
            pattern=add("circle", radius=1e-3),
            curve=add("ellipse", radius_x=0.4, radius_y=0.15),
            count=48,
        )

    points = centres(tree(recipe)) - 0.5
    gaps = np.linalg.norm(points - np.roll(points, 1, axis=0), axis=1)
    assert np.abs(np.linalg.norm(points / (0.4, 0.15), axis=1) - 1).max() < 1e-3 and np.ptp(gaps) < 0.08 * gaps.mean()


@pytest.mark.parametrize(
    ("corners", "grown"), [("sharp", 0.5 * 0.3), ("round", 0.4 * 0.2 + 1.2 * 0.05 + np.pi * 0.05**2)]
)
def test_an_offset_has_the_area_that_steiner_gives(corners, grown):
    graph = tree(
        lambda add: add(
            "pattern_offset", pattern=add("rectangle", width=0.4, height=0.2, corners=corners), distance=0.05
        )
    )
    assert areas.fills(drawing(graph).paths, 1e-5)[0].area == pytest.approx(grown, rel=1e-3)


def test_booleans_take_any_number_of_patterns():
    def combined(kind):
        def recipe(add):
            bands = [add("transform", pattern=add("rectangle", width=0.4, height=0.2), x=x) for x in (0, 0.1, -0.2)]
            return add(kind, first=bands[0], second=bands[1], more_1=bands[2])

        return sum(area.area for area in areas.fills(drawing(tree(recipe)).paths, 1e-5)) / 0.2

    assert [combined(kind) for kind in ("union", "intersection", "difference")] == pytest.approx(
        [0.7, 0.1, 0], abs=1e-6
    )


@pytest.mark.parametrize("group", ["p1", "pg", "cmm", "p4g", "p3m1", "p31m", "p6"])
def test_trace_names_the_group_and_keeps_one_region(group):
    picture = wallpaper(group, 3, 384)
    traced = trace_picture(picture)
    used = {node.settings["group"] for node in traced.graph.nodes.values() if node.type == "symmetry"}
    assert traced.symmetry == group and used == {group} - {"p1"} and match(picture, by_resvg(traced.graph, 384)) > 0.9


def page(body):
    return resvg(f'<svg xmlns="http://www.w3.org/2000/svg" width="400" height="400">{body}</svg>')


@pytest.mark.parametrize("turn", [0, 30])
def test_a_check_becomes_two_sets_of_stripes(turn):
    sett = ((0, 30, "#b01020"), (38, 6, "#102060"), (52, 12, "#106030"))
    bands = "".join(
        f'<rect x="-400" width="1200" y="{80 * i + y}" height="{h}" fill="{c}"/>'
        for i in range(-8, 12)
        for y, h, c in sett
    )
    warp = f'<g opacity=".6">{bands}</g>'
    picture = page(f'<g transform="rotate({turn})">{warp}<g transform="rotate(90)">{warp}</g></g>')
    graph = trace_picture(picture).graph
    kinds = [node.type for node in graph.nodes.values()]
    assert kinds.count("stripes") == 2 and "opacity" in kinds and kinds.count("band") <= 12
    assert match(picture, by_resvg(graph, 400)) > 0.93


def test_a_faint_pattern_is_traced_in_its_own_colours():
    dots = "".join(f'<circle cx="{50 * x}" cy="{50 * y}" r="15" fill="#f4f4f4"/>' for x in range(9) for y in range(9))
    assert match(page(dots), by_resvg(trace_picture(page(dots)).graph, 400)) > 0.95


def test_a_picture_of_under_two_repeats_is_traced_with_a_warning():
    picture = wallpaper("p1", 1, 900, may_turn=False)
    traced = trace_picture(picture[:380, :300].copy())
    assert traced.match > 0.9 and traced.symmetry == "p1"


def test_a_halftone_becomes_one_disc_whose_size_follows_an_image():
    places = [(x, y, 7 * np.exp(-((x - 2) ** 2 + 2 * y**2) / 90) + 1) for x in range(-22, 22) for y in range(-22, 22)]
    dots = "".join(f'<circle cx="{13 * x}" cy="{13 * y}" r="{r}"/>' for x, y, r in places)
    picture = page(f'<g fill="#402080" transform="translate(200 200) rotate(22)">{dots}</g>')
    graph = trace_picture(picture).graph
    assert "picture" in {node.type for node in graph.nodes.values()} and match(picture, by_resvg(graph, 400)) > 0.93
