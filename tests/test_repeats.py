"""Finding a picture's repeat and outlining its colours, on pictures that resvg draws."""

import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from skimage import data
from support import ROOT, match, resvg

from pliant.engine.geometry.marching_squares import area_of, rings_of
from pliant.engine.geometry.splines import fitted_curve, is_straight
from pliant.engine.geometry.svg_export import path_data
from pliant.engine.image.colour import to_hex
from pliant.engine.image.outlines import outlines_of
from pliant.engine.image.palette import find_palette
from pliant.engine.image.repeat.finder import find_repeat

sys.path.append(str(ROOT / "benchmarks"))
import spoil
from trace_tiles import sample


def svg(body, side):
    return resvg(f'<svg xmlns="http://www.w3.org/2000/svg" width="{side}" height="{side}">{body}</svg>')


def cells_and_miss(found, tile):
    steps = tile @ np.linalg.inv(found.vectors)
    return round(abs(np.linalg.det(np.rint(steps)))), np.abs((steps - np.rint(steps)) @ found.vectors).max()


@pytest.mark.parametrize(("name", "cells"), [("hearts", 1), ("comb", 2), ("swell", 1)])
def test_the_repeat_is_found_through_compression_and_wobble(name, cells):
    drawn = sample(name, 1, 320)
    for picture, within in ((drawn.picture, 0.05), (spoil.jpeg(drawn.picture), 0.05)):
        found = find_repeat(picture)
        count, miss = cells_and_miss(found, drawn.vectors)
        assert count == cells and miss < within and found.score > 0.9
    shaky = spoil.wobble(drawn.picture)
    found = find_repeat(shaky)
    count, miss = cells_and_miss(found, drawn.vectors)
    assert count == cells and miss < 1 and 1.4 < found.wobble < 2.6
    assert found.score < 0.95 < find_repeat(found.straightened(shaky)).score


def test_stripes_have_one_vector_square_to_them():
    drawn = sample("awning", 2, 320)
    for picture, within in ((drawn.picture, 0.03), (spoil.wobble(drawn.picture), 1)):
        (vector,) = find_repeat(picture).vectors
        assert np.abs(np.abs(vector) - np.abs(drawn.vectors[1])).max() < within


def test_colours_that_are_nearly_alike_still_take_turns():
    discs = (
        f'<circle cx="{30.3 * i}" cy="{30.3 * j}" r="10" fill="{"#2f3e46" if j % 3 else "#354f52"}"/>'
        for i, j in np.ndindex(12, 12)
    )
    assert np.allclose(np.abs(find_repeat(svg("".join(discs), 300)).vectors), [(30.3, 0), (0, 90.9)], atol=0.05)


def test_two_repeats_are_enough_and_so_are_hundreds():
    drawn = sample("confetti", 0, 400)
    side = round(2.1 * np.abs(drawn.vectors).max())
    assert cells_and_miss(find_repeat(drawn.picture[:side, :side]), drawn.vectors)[1] < 0.1
    y, x = np.indices((1800, 1800))
    fine = np.dstack([np.sin(x * np.pi / 3.65) * np.sin(y * np.pi / 3.65) / 2 + 0.5] * 3).astype(np.float32)
    assert np.allclose(np.abs(find_repeat(fine).vectors), 3.65, atol=0.02)


def test_nothing_repeats_in_a_photo_a_gradient_noise_or_a_blank():
    ramp = np.tile(np.linspace(0, 1, 200)[:, None], (200, 1, 3))
    noise = np.random.default_rng(0).random((150, 150, 3))
    photos = [data.astronaut() / 255, np.dstack([data.coins() / 255] * 3)]
    for picture in (*photos, ramp, noise, np.ones((50, 50, 3)), noise[:3]):
        assert find_repeat(picture.astype(np.float32)) is None


@pytest.mark.parametrize("name", ["cubes", "confetti"])
def test_outlines_redraw_the_picture(name):
    picture = sample(name, 0, 400).picture
    colours = find_palette(picture).colours
    paths = (
        f'<path fill-rule="evenodd" fill="{to_hex(colours[layer.colour])}" '
        f'd="{"".join(path_data(contour, closed=True, digits=3) for contour in layer.contours)}"/>'
        for layer in outlines_of(picture, colours)
    )
    assert match(picture, svg("".join(paths), 400)) > 0.92


def test_no_ground_shows_between_two_colours():
    picture = svg('<path d="M10 10h40v40h-40z" fill="red"/><path d="M30.4 10H50v40H30.4z" fill="blue"/>', 90)
    _, lower, upper = outlines_of(picture, np.array([(1, 1, 1), (1, 0, 0), (0, 0, 1)]))
    assert lower.contours[0][..., 0].max() > 31.4 and upper.contours[0][..., 0].min() == pytest.approx(30.4, abs=0.15)


@given(st.integers(3, 8), st.floats(0, 6.3), st.floats(14, 28))
@settings(max_examples=15)
def test_a_polygon_keeps_its_corners_and_no_other_points(sides, turn, radius):
    corners = 32 + 32j + radius * np.exp(1j * (turn + np.arange(sides) * 2 * np.pi / sides))
    picture = svg(f'<polygon points="{" ".join(f"{c.real},{c.imag}" for c in corners)}"/>', 64)
    (ring,) = rings_of(1 - picture[..., 0])
    cubics = fitted_curve(ring, True, 0.25)
    assert len(cubics) == sides and is_straight(cubics).all()
    assert np.abs(cubics[:, 0] @ (1, 1j) - corners[:, None]).min(axis=1).max() < 0.4


def test_a_ring_is_two_smooth_outlines_that_turn_opposite_ways():
    picture = svg('<circle cx="32" cy="32" r="20" fill="none" stroke="black" stroke-width="8"/>', 64)
    rings = rings_of(1 - picture[..., 0])
    assert [area_of(ring) / np.pi for ring in rings] == pytest.approx([24**2, -(16**2)], rel=0.01)
    assert all(len(fitted_curve(ring, True)) <= 5 for ring in rings)
