"""Trace, on pictures that resvg draws from plain SVG."""

import json
import re
import sys
from functools import cache

import numpy as np
import pytest
import shapely
from PIL import Image
from skimage import data
from support import ROOT, drawing, match, rendered, resvg, save, tree

import pliant
from pliant.cli import main
from pliant.engine.base.errors import PliantError
from pliant.engine.geometry import areas
from pliant.engine.graph.json_format import read_graph, write_graph
from pliant.engine.graph.parameters import changed, parameters_of
from pliant.engine.pattern import presets
from pliant.engine.trace.run import trace_picture

sys.path.append(str(ROOT / "benchmarks"))
import spoil
from trace_tiles import sample, tangle

MIDDLE, WHOLE = np.s_[48:336, 48:336], (-1 / 6, -1 / 6, 7 / 6, 7 / 6)


@cache
def traced(name):
    """The middle is traced, and the whole is there to check the spacing against."""
    drawn = sample(name, 3, 384)
    return drawn, trace_picture(drawn.picture[MIDDLE])


def shapes(graph):
    kinds = (node.type for node in graph.nodes.values() if node.declaration.category == "Shapes")
    return sorted(kind for kind in kinds if kind != "path_point")


def named(graph):
    return {p.name: p.value for p in parameters_of(graph) if graph.nodes[p.node].declaration.names_parameter}


def repeated(body, width, height, side=300, ground="#ffffff"):
    places = (
        (i * width, j * height) for i in range(-1, int(side / width) + 2) for j in range(-1, int(side / height) + 2)
    )
    copies = "".join(f'<g transform="translate({x} {y})">{body}</g>' for x, y in places)
    size = f'width="{side}" height="{side}"'
    return resvg(f'<svg xmlns="http://www.w3.org/2000/svg" {size}><rect {size} fill="{ground}"/>{copies}</svg>')


@pytest.mark.parametrize(
    ("name", "drawn_with"),
    [
        ("squares", ["rectangle"]),
        ("pentagons", ["polygon"]),
        ("suns", ["circle", "star"]),
        ("trellis", ["band", "circle"]),
        ("cubes", ["polygon", "polygon"]),
        ("awning", ["band", "band", "band"]),
        ("hearts", ["bezier_path"]),
        ("swell", ["bezier_path"]),
        ("blooms", ["bezier_path", "circle"]),
        ("ribbons", ["motif"]),
    ],
)
def test_the_plainest_shapes_draw_the_pattern_beyond_the_picture(name, drawn_with):
    drawn, result = traced(name)
    assert shapes(result.graph) == drawn_with and len(result.colours) == drawn.colours
    assert match(drawn.picture, rendered(result.graph, 384, WHOLE)) > 0.92
    assert {"rotation", "ground", "colour"} <= set(named(result.graph))
    assert any(key.startswith("spacing") for key in named(result.graph))
    places = [node.location for node in result.graph.nodes.values()]
    assert len(set(places)) == len(places)


@pytest.mark.parametrize(
    ("name", "preset"), [("wall", "bricks"), ("comb", "honeycomb"), ("checks", "checker"), ("fans", "shingles")]
)
def test_a_preset_is_used_where_it_explains_the_picture(name, preset):
    drawn, result = traced(name)
    assert result.preset == preset and shapes(result.graph) == shapes(presets.build(preset))
    assert named(result.graph).keys() == named(presets.build(preset)).keys()
    assert match(drawn.picture, rendered(result.graph, 384, WHOLE)) > 0.92


def test_the_parameters_are_the_drawings_own_numbers():
    rings = (
        f'<circle cx="{x}" cy="{y}" r="9" fill="none" stroke="{ink}" stroke-width="3.5"/>'
        for x, y, ink in ((3, 2, "#e63946"), (3, 32.5, "#1d3557"))
    )
    values = named(trace_picture(repeated("".join(rings), 47.3, 61)).graph)
    lengths = [300 * values[key] for key in ("spacing_x", "spacing_y", "radius", "line_width")]
    assert lengths == pytest.approx([47.3, 30.5, 9, 3.5], abs=0.1) and values["rotation"] == 0
    inks = {tuple(np.rint(255 * np.array(values[key]))) for key in ("colour", "colour_2")}
    assert inks == {(0xE6, 0x39, 0x46), (0x1D, 0x35, 0x57)}


def test_a_filled_shape_with_an_outline_is_one_node():
    body = '<rect x="9" y="9" width="30" height="20" fill="#ffb703" stroke="#023047" stroke-width="4"/>'
    result = trace_picture(repeated(body, 56, 50))
    assert shapes(result.graph) == ["rectangle"] and result.match > 0.97 and len(result.colours) == 3


def test_separate_shapes_keep_their_size_when_the_spacing_changes():
    graph = traced("suns")[1].graph
    ground, wider = named(graph)["ground"], changed(graph, {"spacing": 1.5 * named(graph)["spacing"]})
    inked = [(np.abs(rendered(g, 400, (0, 0, 6, 6)) - ground).sum(axis=2)).mean() for g in (graph, wider)]
    assert inked[0] / inked[1] == pytest.approx(1.5**2, rel=0.06)


@pytest.mark.parametrize("name", ["ribbons", "swell", "meander"])
def test_a_network_has_no_hairlines_between_cells_at_any_spacing(name):
    graph = traced(name)[1].graph
    paths = drawing(changed(graph, {"spacing": 0.7 * named(graph)["spacing"]}), (-0.5, -0.5, 1.5, 1.5)).paths
    painted = areas.strokes(paths, 1e-5) if paths.paints["width"].any() else areas.fills(paths, 1e-5)
    # Shapes that only abut would come apart.
    pieces = shapely.get_parts(shapely.union_all(shapely.buffer(painted, -1e-4)))
    window = shapely.box(0, 0, 1, 1)
    assert shapely.intersects(pieces, window).any() and not shapely.within(pieces, window).any()


@pytest.mark.parametrize("name", ["squares", "trellis", "awning", "swell", "blooms", "ribbons", "fans"])
def test_a_traced_tree_follows_a_drag(name, tmp_path):
    graph = traced(name)[1].graph
    write_graph(graph, tmp_path / "tree.json")
    rows, columns = np.nonzero(np.abs(rendered(graph, 128) - named(graph)["ground"]).sum(axis=2) > 0.2)
    point = [(columns[len(rows) // 2] + 0.5) / 128, 1 - (rows[len(rows) // 2] + 0.5) / 128]
    (tmp_path / "stroke.json").write_text(json.dumps({"move": [point], "path": [[0.03, 0.02]]}))
    pliant.drag(tmp_path / "tree.json", tmp_path / "stroke.json", tmp_path / "out.json")
    assert match(rendered(graph), rendered(read_graph(tmp_path / "out.json"), window=(0.03, 0.02, 1.03, 1.02))) > 0.95


@pytest.mark.parametrize("spoiled", [spoil.jpeg, spoil.wobble, spoil.photo])
def test_noise_and_wobble_average_out(spoiled):
    drawn = sample("discs", 3, 384)
    result = trace_picture(spoiled(drawn.picture).astype(np.float32))
    assert shapes(result.graph) == ["circle", "circle"] and len(result.colours) == 3 and result.quality != "poor"
    assert np.linalg.norm(result.vectors * 384, axis=1) == pytest.approx(np.linalg.norm(drawn.vectors, axis=1), abs=1)


def test_a_blot_on_one_cell_is_left_out():
    picture = traced("suns")[0].picture
    blotted = picture.copy()
    blotted[100:130, 150:230] = 0
    result = trace_picture(blotted)
    assert len(result.colours) == 3 and match(picture, rendered(result.graph, 384)) > 0.95


def test_many_strokes_become_line_art():
    generator = np.random.default_rng(0)
    bends = (
        f"M{8 + 20 * i} {8 + 20 * j}q{a} {b} {c} {d}"
        for i, j in np.ndindex(3, 3)
        for a, b, c, d in [generator.uniform((2, -3, 9, 5), (8, 3, 12, 12))]
    )
    picture = repeated(
        f'<path d="{"".join(bends)}" fill="none" stroke="#222" stroke-width="2.5" stroke-linecap="round"/>', 61, 61
    )
    result = trace_picture(picture)
    assert shapes(result.graph) == ["line_art"] and result.match > 0.9
    assert 300 * named(result.graph)["line_width"] == pytest.approx(2.5, abs=0.15)


@pytest.mark.parametrize("lines", ["", "L1 1", "M0 0", "M0 0L0 0", "M0 0L1", "M0 0Lnan 1", "M0 0L1 1Z", "x"])
def test_line_art_refuses_what_is_not_path_data(lines):
    with pytest.raises(PliantError, match="the lines"):
        rendered(tree(lambda add: add("line_art", lines=lines)))


@pytest.mark.parametrize("seed", range(4))
def test_any_tangle_of_shapes_is_traced(seed):
    picture = tangle(seed, 240).picture
    assert trace_picture(picture).match > 0.85


def test_a_wide_picture_keeps_its_place_on_the_canvas():
    picture = sample("pills", 3, 900).picture[:500]
    result = trace_picture(picture)
    assert match(picture, rendered(result.graph, 900)[400:]) > 0.95


def test_the_command_reports_and_gives_the_same_file_twice(tmp_path, capsys):
    picture = save(traced("squares")[0].picture, tmp_path / "größe 図.png")
    assert main(["trace", str(picture), "-o", str(tmp_path / "a.json"), "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    assert report["quality"] == "good" and report["nodes"] == len(read_graph(tmp_path / "a.json").nodes)
    assert len(shapes(read_graph(tmp_path / "a.json"))) == 1
    pliant.trace(picture, tmp_path / "b.json", compare=tmp_path / "both.png")
    assert (tmp_path / "a.json").read_bytes() == (tmp_path / "b.json").read_bytes() and (tmp_path / "both.png").exists()


def _scattered():
    discs = (
        f'<circle cx="{x}" cy="{y}" r="{4 + x % 9}"/>' for x, y in np.random.default_rng(0).integers(0, 300, (40, 2))
    )
    return resvg(f'<svg xmlns="http://www.w3.org/2000/svg" width="300" height="300">{"".join(discs)}</svg>')


def _shaded():
    y, x = np.indices((240, 240)) / 9
    return np.dstack([np.sin(x), np.sin(y), np.sin(x + y)]) / 2 + 0.5


@pytest.mark.parametrize("colours", [0, 3, 6])
def test_a_shaded_repeat_is_posterised(colours):
    result = trace_picture(_shaded().astype(np.float32), colours=colours)
    drawn = rendered(result.graph, 240)
    # It clusters in RGB, as this measures, and Trace does not.
    by_pillow = Image.fromarray(np.rint(255 * _shaded()).astype(np.uint8)).quantize(len(result.colours), kmeans=9)
    assert (
        np.abs(drawn - _shaded()).mean() < 1.3 * np.abs(np.asarray(by_pillow.convert("RGB")) / 255 - _shaded()).mean()
    )
    assert len(result.colours) == colours or not colours


@pytest.mark.parametrize(
    ("picture", "cause"),
    [
        (_scattered, "no repeat.*Expand.*Synthesize"),
        (lambda: data.astronaut()[::2, ::2] / 255, "no repeat.*Expand.*Synthesize"),
        (lambda: data.gravel()[:256, :256] / 255, "no repeat.*Expand.*Synthesize"),
        (lambda: np.ones((64, 64, 3)), "only one colour"),
        (lambda: _shaded()[:8], "too small"),
    ],
)
def test_a_picture_that_cannot_be_traced_is_told_why_and_harms_nothing(picture, cause, tmp_path, capsys):
    (tmp_path / "out.json").write_text("mine")
    assert main(["trace", str(save(picture(), tmp_path / "in.png")), "-o", str(tmp_path / "out.json")]) == 2
    message = capsys.readouterr().err.splitlines()[-1]
    assert re.search(f"in.png: .*{cause}", message) and (tmp_path / "out.json").read_text() == "mine"


def test_a_low_ink_does_not_hide_what_lies_between_the_cells():
    picture = rendered(presets.build("tiles"), 384)
    after = trace_picture(picture).after
    beads = [np.sum(np.abs(p - np.array([0x9D, 0x4E, 0xDD]) / 255).max(axis=2) < 0.15) for p in (picture, after)]
    assert beads[1] == pytest.approx(beads[0], rel=0.1) and beads[0] > 1000
