import numpy as np
import pytest
from PIL import Image, ImageDraw
from scipy.ndimage import gaussian_filter, map_coordinates
from support import SAMPLES, by_resvg, match, rendered, save, tree

from pliant.engine.base import jit
from pliant.engine.base.errors import PliantError
from pliant.engine.graph.builder import Builder
from pliant.engine.graph.graph import Value
from pliant.engine.graph.parameters import changed, parameters_of
from pliant.engine.graph.sockets import Kind
from pliant.engine.image.colour import to_hex
from pliant.engine.image.read import read_picture
from pliant.engine.jobs.progress import Progress
from pliant.engine.pattern import presets
from pliant.engine.pattern.fit.run import fit_pattern

SIZE = 384


def varied(name, seed=0):
    graph, generator = presets.build(name), np.random.default_rng(seed)
    scale, values = generator.uniform(0.75, 1.25), {"rotation": generator.uniform(-180, 180), "x": 0.42, "y": 0.57}
    for parameter in parameters_of(graph):
        if parameter.is_free and parameter.kind is Kind.LENGTH and parameter.name not in values:
            values[parameter.name] = np.clip(
                parameter.value * scale * generator.uniform(0.9, 1.1), parameter.low, parameter.high
            )
        elif parameter.is_free and parameter.kind is Kind.COLOUR:
            values[parameter.name] = tuple(np.roll(parameter.value, 1))
    return changed(graph, values)


def drawn_by_pillow(width=SIZE, height=SIZE):
    """Discs of radius 11 px, 50 px apart in rows 40 px apart, with every other row shifted by half."""
    image = Image.new("RGB", (4 * width, 4 * height), "#204060")
    for row, column in np.ndindex(height // 40 + 2, width // 50 + 2):
        x, y = 4 * (50 * column - 25 * (row % 2) + 7), 4 * (40 * row - 13)
        ImageDraw.Draw(image).ellipse((x - 44, y - 44, x + 43, y + 43), "#f0c020")
    return np.asarray(image.reduce(4), np.float32) / 255


@pytest.mark.parametrize("name", presets.descriptions())
def test_every_preset_fits_a_picture_drawn_by_resvg(name):
    target = by_resvg(varied(name), SIZE)
    fitted = fit_pattern(presets.build(name), target)
    assert fitted.quality == "good" and match(target, by_resvg(fitted.graph, SIZE)) >= 0.9


def test_the_numbers_and_colours_are_recovered_in_their_plainest_form():
    values = fit_pattern(presets.build("dots"), drawn_by_pillow(400, 260)).values
    assert [400 * values[name] for name in ("radius", "spacing_x", "spacing_y")] == pytest.approx([11, 50, 40], abs=0.1)
    assert abs(values["row_shift"]) + abs(values["shear"]) == pytest.approx(0.5, abs=0.002) and values["rotation"] == 0
    assert (to_hex(values["colour"]), to_hex(values["ground"])) == ("#f0c020", "#204060")


@pytest.mark.parametrize(
    ("picture", "preset"),
    [
        ("pm_circles-4", "dots"),
        ("pm_brick-wall-1", "bricks"),
        ("pm_hexagon-1", "honeycomb"),
        ("pm_checkerboard", "checker"),
    ],
)
def test_real_pictures(picture, preset, shared):
    target = read_picture(shared / f"data/patterns/{picture}.png")[..., :3]
    assert match(target, by_resvg(fit_pattern(presets.build(preset), target).graph, 512)) >= 0.9


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("difference", {"Grid.spacing_x": 0.26, "Place.rotation": 25, "Circle 2.radius": 0.09}),
        ("nested", {"Radial.count": 7, "Grid.spacing_y": 0.36, "Place.x": 0.4}),
        ("star", {"Star.points": 9, "Star.radius": 0.25, "Place.x": 0.62}),
        ("script", {"Script.spacing": 0.13, "Script.wave": 0.01}),
    ],
)
def test_a_users_own_tree_with_everything_free(name, values):
    graph = tree(SAMPLES[name])
    target = by_resvg(changed(graph, values), SIZE)
    assert match(target, rendered(fit_pattern(graph, target, trust_scripts=True).graph, SIZE)) >= 0.9


def test_whole_numbers_are_found():
    truth = changed(presets.build("rosette"), {"count": 7, "growth": 2, "rings": 2, "rotation": 13})
    values = fit_pattern(presets.build("rosette"), by_resvg(truth, SIZE)).values
    assert (values["count"], values["growth"], values["rings"]) == (7, 2, 2)


def test_locks_and_ranges_hold():
    graph = changed(presets.build("dots"), {"colour": "#ff0000"}, lock=["colour", "rotation", "shear"])
    graph.nodes["radius"].values["value"] = Value(0.015, 0.01, 0.02, locked=False)
    after = {p.name: p.value for p in parameters_of(fit_pattern(graph, drawn_by_pillow()).graph)}
    assert (after["colour"], after["rotation"], after["shear"], after["radius"]) == ((1, 0, 0), 0, 0, 0.02)
    assert after["spacing_x"] == pytest.approx(50 / SIZE, abs=1e-3)


def test_colours_alone_can_be_fitted():
    graph = presets.build("dots")
    graph = changed(graph, lock=[p.name for p in parameters_of(graph) if p.kind is not Kind.COLOUR])
    assert to_hex(fit_pattern(graph, rendered(changed(graph, {"colour": "#10c040"}))).values["colour"]) == "#10c040"


def test_a_photo_of_a_wobbly_sketch_on_unevenly_lit_paper(tmp_path):
    truth = changed(
        presets.build("honeycomb"), {"spacing": 0.17, "rotation": 8, "colour": "#303030", "ground": "#ffffff"}
    )
    generator, (y, x) = np.random.default_rng(0), np.indices((512, 512))
    shake = gaussian_filter(generator.normal(size=(2, 512, 512)), (0, 15, 15))
    sketch = map_coordinates(by_resvg(truth, 512)[..., 0], (y, x) + 2 * shake / shake.std(), order=1, mode="nearest")
    photo = (sketch * (0.45 + 0.5 * x * (1024 - y) / 512 / 1024))[..., None] + generator.normal(0, 0.015, (512, 512, 3))
    fitted = fit_pattern(
        presets.build("honeycomb"), read_picture(save(photo.clip(0, 1), tmp_path / "photo.jpg", quality=75))
    )
    assert fitted.quality == "fair" and max(fitted.values["colour"]) < 0.3 < 0.7 < min(fitted.values["ground"])
    inked = changed(fitted.graph, {"colour": "#303030", "ground": "#ffffff"})
    assert match(rendered(truth, 512), rendered(inked, 512)) > 0.8


def test_a_picture_that_the_tree_cannot_draw_is_a_poor_fit():
    assert fit_pattern(presets.build("stripes"), drawn_by_pillow()).quality == "poor"


def test_the_same_seed_gives_the_same_result_with_or_without_previews_on_any_cores(monkeypatch):
    class Watching(Progress):
        previews = 0

        def wants_preview(self):
            return True

        def preview(self, picture):
            self.previews += 1

    target, watching = by_resvg(varied("stars"), 256), Watching()
    monkeypatch.setattr(jit, "THREADS", 1)
    alone = fit_pattern(presets.build("stars"), target, seed=3).values
    monkeypatch.setattr(jit, "THREADS", 5)
    assert fit_pattern(presets.build("stars"), target, seed=3, progress=watching).values == alone
    assert watching.previews


@pytest.mark.parametrize(
    ("graph", "picture", "cause"),
    [
        (presets.build("dots"), np.full((64, 64, 3), 0.4, np.float32), "only one colour"),
        (
            presets.build("dots"),
            np.random.default_rng(0).normal(0.5, 0.01, (64, 64, 3)).astype(np.float32),
            "only one colour",
        ),
        (presets.build("dots"), drawn_by_pillow(8, 8), "too small"),
        (changed(presets.build("dots"), {"spacing_y": 0}), drawn_by_pillow(), "spacing is zero"),
        (
            changed(presets.build("stripes"), lock=["width", "spacing", "x", "y", "rotation", "colour", "ground"]),
            drawn_by_pillow(),
            "nothing free",
        ),
    ],
)
def test_hopeless_fits_are_refused(graph, picture, cause):
    with pytest.raises(PliantError, match=cause):
        fit_pattern(graph, picture)


def test_a_thin_line_keeps_its_width_and_its_colour():
    truth = {"spacing": 0.09, "line_width": 0.006, "rotation": 12, "colour": "#5c3a1e"}
    fitted = fit_pattern(presets.build("honeycomb"), by_resvg(changed(presets.build("honeycomb"), truth), 256))
    assert fitted.values["line_width"] == pytest.approx(0.006, rel=0.06)
    assert fitted.values["colour"] == pytest.approx((0.36, 0.23, 0.12), abs=0.04)


@pytest.mark.parametrize("blend", ["normal", "multiply"])
def test_a_gradient_and_an_opacity_are_fitted_with_the_shapes(blend):
    def graph(radius, opacity, reach, fill, end):
        tree = Builder()
        disc = tree.add("circle", radius=tree.number("radius", radius, 0.05, 0.2), fill=tree.colour("fill", fill))
        fade = {"end_colour": tree.colour("end", end), "end_x": tree.number("reach", reach, 0.03, 0.2)}
        grid = tree.add("grid", pattern=tree.add("gradient", pattern=disc, **fade), spacing_x=0.2, spacing_y=0.2)
        seen = tree.add("opacity", pattern=grid, opacity=tree.number("opacity", opacity, 0.2, 0.9), blend=blend)
        tree.add("output", pattern=seen, background="#ffffff")
        return tree.graph

    target = by_resvg(graph(0.13, 0.7, 0.12, "#e03020", "#2050c0"), 256)
    fitted = fit_pattern(graph(0.08, 0.4, 0.05, "#808080", "#404040"), target)
    assert match(target, by_resvg(fitted.graph, 256)) > 0.97
    assert [fitted.values["radius"], fitted.values["reach"]] == pytest.approx([0.13, 0.12], abs=0.004)


@pytest.mark.parametrize("seed", range(3))
def test_a_search_does_not_end_while_a_speck_is_missing(seed):
    def graph(x, y):
        tree = Builder()
        disc = tree.add("circle", radius=tree.number("radius", 0.09, 0.02, 0.12), fill="#204060")
        speck = tree.add("circle", radius=0.005, fill="#204060")
        speck = tree.add(
            "transform", pattern=speck, x=tree.number("x", x, -0.12, 0.12), y=tree.number("y", y, -0.12, 0.12)
        )
        both = tree.add("on_top", below=disc, above=speck)
        tree.add("output", pattern=tree.add("grid", pattern=both, spacing_x=0.25, spacing_y=0.25), background="#f0e8d0")
        return tree.graph

    fitted = fit_pattern(graph(0, 0), by_resvg(graph(0.1, -0.08), SIZE), seed=seed)
    assert [fitted.values["x"], fitted.values["y"]] == pytest.approx([0.1, -0.08], abs=0.002)
