import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import SAMPLES, UNIT, match, rendered, tree

import pliant
from pliant.engine.graph.dragging import Gesture
from pliant.engine.graph.graph import Value
from pliant.engine.graph.json_format import read_graph
from pliant.engine.graph.parameters import changed, parameters_of, values_of
from pliant.engine.graph.sockets import Kind
from pliant.engine.pattern import presets
from pliant.engine.pattern.copies import CompiledPattern
from pliant.engine.pattern.drag.anchors import Tracker, still_there
from pliant.engine.pattern.drag.picking import MOST_IN_A_BOX, Picker
from pliant.engine.pattern.drag.session import Drag


def compiled(graph):
    return CompiledPattern(graph, trust_scripts=True)


def grab(graph, move, pin=(), **options):
    pattern = compiled(graph)
    picker = Picker(pattern, values_of(graph))
    moved, pinned = ([picker.under(np.array(point), 0.01, 0.002)[0] for point in points] for points in (move, pin))
    return Drag(pattern, parameters_of(graph), moved, pinned, **options)


def pulled(drag, offset=(0, 0), degrees=0, scale=1, events=12):
    for t in np.linspace(0, 1, events + 1)[1:]:
        outcome = drag.apply(Gesture(t * np.array(offset), t * degrees, np.eye(2) * (1 + t * (scale - 1))))
    return outcome


def dot(column, row):
    return 0.5 + 0.14 * column, 0.5 + 0.14 * row


@pytest.mark.parametrize("name", SAMPLES)
def test_every_painted_point_can_be_picked_where_it_is(name):
    graph, generator = tree(SAMPLES[name]), np.random.default_rng(0)
    pattern, picture = compiled(graph), rendered(graph)
    picker = Picker(pattern, values_of(graph))
    rows, columns = generator.permutation(np.argwhere(picture.min(axis=2) < 0.45))[:25].T
    points = np.stack([columns + 0.5, 255.5 - rows], axis=1) / 256
    found = Tracker(pattern, [picker.under(point, 0.01, 0.0)[0] for point in points])(values_of(graph))[0]
    misses = np.hypot(*(found - points).T)
    # A point in the cap of a stroke stands for the end of its line.
    assert np.median(misses) < 3e-4 and misses.max() < (0.03 if name == "line" else 0.012)


@pytest.mark.parametrize("name", SAMPLES)
def test_jacobians_agree_with_finite_differences(name):
    graph, generator = tree(SAMPLES[name]), np.random.default_rng(0)
    pattern = compiled(graph)
    tracker = Tracker(pattern, Picker(pattern, values_of(graph)).within(UNIT))
    smooth = np.array(
        [p.kind is not Kind.COUNT and "Alternate" not in p.name for p in pattern.parameters for _ in p.numbers]
    )
    values = values_of(graph) + smooth * generator.uniform(1e-4, 2e-4, len(smooth))
    step = 1e-7 * smooth * generator.normal(size=len(values))
    np.testing.assert_allclose(
        tracker(values)[1] @ step, (tracker(values + step)[0] - tracker(values - step)[0]) / 2, atol=1e-10
    )


@pytest.mark.parametrize("name", presets.descriptions())
def test_a_plain_drag_slides_the_whole_picture_and_nothing_else(name):
    graph = presets.build(name)
    picture = rendered(graph)
    row, column = np.argwhere(np.abs(picture - parameters_of(graph)[-1].value).max(axis=2) > 0.2)[5000]
    outcome = pulled(grab(graph, [((column + 0.5) / 256, 1 - (row + 0.5) / 256)]), (0.07, -0.04))
    assert outcome.changes == pytest.approx({"x": 0.57, "y": 0.46})
    assert match(picture, rendered(changed(graph, outcome.changes), window=(0.07, -0.04, 1.07, 0.96))) > 0.999


@pytest.mark.parametrize("name", presets.descriptions())
def test_points_driven_by_known_parameters_recover_them(name):
    """The paper's synthetic test."""
    graph, generator = changed(presets.build(name), {"rotation": 10}), np.random.default_rng(0)
    pattern, parameters, start = compiled(graph), parameters_of(graph), values_of(graph)
    picker = Picker(pattern, start)
    clicks = (picker.under(point, 0.01, 0.0) for point in generator.uniform(0.1, 0.9, (150, 2)))
    anchors = picker.within((0.2, 0.2, 0.8, 0.8))[::2] + [found[0] for found in clicks if found]
    free = [p for p in parameters if p.is_free and p.kind in (Kind.LENGTH, Kind.ANGLE, Kind.NUMBER)]
    slots, end = [pattern.slots[p.symbols[0]] for p in free], start.copy()
    end[slots] = [np.clip(p.value + generator.uniform(-0.05, 0.05) * (p.high - p.low), p.low, p.high) for p in free]
    drag, tracker = Drag(pattern, parameters, anchors, []), Tracker(pattern, anchors)
    slots = [slot for slot in slots if tracker(start)[1][..., slot].any()]  # An opacity moves no point.
    for t in np.linspace(0, 1, 20):
        truth = start + t * (end - start)
        assert np.mean((drag.reach(tracker(truth)[0]).values - truth)[slots] ** 2) <= 1e-8


def test_stripes_shift():
    outcome = pulled(grab(presets.build("stripes"), [(x, y) for x in (0.2, 0.8) for y in (0.5, 0.61, 0.72)]), (0, 0.03))
    assert outcome.changes == pytest.approx({"y": 0.53})


def test_stripes_spread_against_pins():
    outcome = pulled(grab(presets.build("stripes"), [(0.3, 0.72), (0.7, 0.72)], [(0.3, 0.39), (0.7, 0.39)]), (0, 0.06))
    assert outcome.changes == pytest.approx({"spacing": 0.13, "y": 0.52})


def test_an_unsteady_hand_spreads_stripes_without_turning_them():
    outcome = pulled(grab(presets.build("stripes"), [(0.31, 0.725)], [(0.3, 0.392), (0.7, 0.387)]), (0.02, 0.06))
    assert set(outcome.changes) == {"spacing", "y"} and outcome.changes["spacing"] == pytest.approx(0.13, abs=1e-3)
    assert outcome.gap == pytest.approx(0.02, abs=1e-3)


def test_a_grid_turns_without_turning_its_shapes():
    graph = presets.build("stars")
    centres = [(0.67, 0.5), (0.5, 0.8), (0.585, 0.65)]
    drag = grab(graph, centres, [(0.5, 0.5), (0.5, 0.555)], turning=True)
    drag.pivot = np.array([0.5, 0.5])
    outcome = pulled(drag, degrees=25)
    assert outcome.changes == pytest.approx({"rotation": 25, "turn": -25})


def test_one_point_on_an_arc_about_a_pin_turns_the_grid():
    drag = grab(presets.build("dots"), [dot(2, 1)], [dot(0, 0)])
    assert pulled(drag, degrees=30).changes == pytest.approx({"rotation": 30})


def test_an_outline_pulled_from_a_pinned_centre_changes_the_radius():
    outcome = pulled(grab(presets.build("dots"), [(0.64 + 0.035, 0.64)], [dot(1, 1)]), (0.02, 0))
    assert outcome.changes == pytest.approx({"radius": 0.055}, abs=1e-4)


def test_a_strokes_edge_changes_its_width():
    graph = tree(SAMPLES["circle"])
    outcome = pulled(grab(graph, [(0.81, 0.5)], [(0.8, 0.5), (0.5, 0.5)]), (0.01, 0))
    assert outcome.changes == pytest.approx({"Circle.stroke_width": 0.04}, abs=1e-4)


def test_a_rings_count_changes_and_is_whole_after_every_event():
    def petal(turns):
        return 0.5 - 0.15 * np.sin(2 * np.pi * turns), 0.5 + 0.15 * np.cos(2 * np.pi * turns)

    drag, counts = grab(presets.build("rosette"), [petal(3 / 10)], [(0.5, 0.5), petal(1 / 10)]), []
    for turns in np.linspace(3 / 10, 1 / 10 + 2 / 14, 20):
        outcome = drag.reach(np.array([petal(turns)]))
        counts.append(outcome.changes.get("count", 10))
        assert np.abs(outcome.reached - outcome.asked)[1:].max() < 1e-4
    assert sorted(set(counts)) == [10, 11, 12, 13, 14] and counts == sorted(counts)
    assert set(outcome.changes) == {"count", "rotation"} and outcome.gap < 1e-4


def test_noise_grows_when_a_wobble_is_pulled_further():
    graph = tree(SAMPLES["noise"])
    pattern, stronger = compiled(graph), values_of(changed(graph, {"Noise.strength": 0.025}))
    anchors = Picker(pattern, values_of(graph)).within((0.2, 0.3, 0.8, 0.7))
    outcome = Drag(pattern, parameters_of(graph), anchors, []).reach(Tracker(pattern, anchors)(stronger)[0])
    assert outcome.changes == pytest.approx({"Noise.strength": 0.025})


def test_a_grid_that_cannot_shear_shows_the_gap_and_twists_nothing():
    move, pin = [(0.362, 0.783), (0.645, 0.776)], [(0.357, 0.504), (0.641, 0.497)]
    assert pulled(grab(presets.build("dots"), move, pin), (0.05, 0)).changes == pytest.approx({"shear": 0.05 / 0.28})
    outcome = pulled(grab(changed(presets.build("dots"), lock=["shear"]), move, pin), (0.05, 0))
    assert outcome.changes == {} and outcome.gap == pytest.approx(0.05)


def test_a_range_stops_the_drag_and_no_other_number_takes_over():
    graph = presets.build("dots")
    graph.nodes["x"].values["value"] = Value(0.5, 0.4, 0.55, locked=False)
    outcome = pulled(grab(graph, [dot(1, 0)]), (0.2, 0.02))
    assert set(outcome.changes) <= {"x", "y"} and outcome.changes["x"] == 0.55
    assert outcome.changes["y"] == pytest.approx(0.52)


def test_with_the_position_locked_the_spacing_follows():
    outcome = pulled(grab(changed(presets.build("dots"), lock=["x", "y"]), [dot(2, 0)]), (0.04, 0))
    assert outcome.changes == pytest.approx({"spacing_x": 0.16})


def test_with_everything_locked_nothing_moves():
    graph = presets.build("dots")
    outcome = pulled(grab(changed(graph, lock=[p.name for p in parameters_of(graph)]), [dot(0, 0)]), (0.1, 0))
    assert outcome.changes == {} and outcome.gap == pytest.approx(0.1)


def test_scaling_a_box_of_points_scales_spacing_and_size():
    graph = presets.build("dots")
    pattern = compiled(graph)
    drag = Drag(pattern, parameters_of(graph), Picker(pattern, values_of(graph)).within((0.3, 0.3, 0.7, 0.7)), [])
    assert pulled(drag, scale=1.5).changes == pytest.approx({"spacing_x": 0.21, "spacing_y": 0.21, "radius": 0.0525})


def test_a_turn_past_half_a_circle_wraps():
    assert pulled(
        grab(presets.build("dots"), [dot(1, 0)], [dot(0, 0)], turning=True), degrees=250, events=30
    ).changes == pytest.approx({"rotation": -110})


@given(
    st.sampled_from([*presets.descriptions(), "jitter", "script", "difference", "closed path"]), st.integers(0, 10**6)
)
def test_any_drag_keeps_ranges_and_pins_and_comes_back(name, seed):
    graph, generator = tree(SAMPLES[name]) if name in SAMPLES else presets.build(name), np.random.default_rng(seed)
    pattern, parameters = compiled(graph), parameters_of(graph)
    handles = Picker(pattern, values_of(graph)).within(UNIT)
    chosen = [handles[place] for place in generator.permutation(len(handles))[: generator.integers(1, 7)]]
    moving = generator.integers(1, len(chosen) + 1)
    drag, offset = Drag(pattern, parameters, chosen[:moving], chosen[moving:]), generator.normal(0, 0.06, 2)
    for t in (0.2, 0.5, 1, 0.6, 0.1):
        outcome = drag.apply(Gesture(t * offset))
        assert all(
            p.is_free and p.low <= outcome.changes[p.name] <= p.high for p in parameters if p.name in outcome.changes
        )
        assert np.abs(outcome.reached - outcome.asked)[moving:].max(initial=0) < 0.002
        assert np.sum((outcome.reached - outcome.asked) ** 2) <= moving * np.sum((t * offset) ** 2) * 1.001
    assert np.abs(drag.apply(Gesture(1e-9 * offset)).values - values_of(graph)).max() < 1e-4
    assert np.array_equal(drag.apply(Gesture()).values, values_of(graph))


def test_the_top_shape_is_picked_first_and_hidden_ones_follow():
    graph = tree(SAMPLES["on top"])
    picker = Picker(compiled(graph), values_of(graph))
    assert [anchor.layer[0] for anchor in picker.under(np.array([0.52, 0.53]), 0.01, 0.002)] == ["Star", "Circle"]
    assert picker.under(np.array([0.02, 0.02]), 0.01, 0.002) == []


def test_a_cut_edge_belongs_to_the_cutter():
    graph = tree(SAMPLES["difference"])
    bite = graph.nodes["Transform"].links["pattern"].node
    assert Picker(compiled(graph), values_of(graph)).under(np.array([0.47, 0.5]), 0.01, 0.002)[0].layer[0] == bite


def test_a_box_over_thousands_of_shapes_takes_a_bounded_sample():
    graph = presets.build("dots")
    assert len(Picker(compiled(graph), values_of(graph)).within((0, 0, 14, 14))) == MOST_IN_A_BOX


def test_anchors_survive_edits_but_not_their_node():
    graph = tree(SAMPLES["on top"])
    anchors = Picker(compiled(graph), values_of(graph)).under(np.array([0.5, 0.6]), 0.01, 0.002)
    graph.nodes["Star"].muted = True
    assert [anchor.layer[0] for anchor in still_there(compiled(graph), anchors)] == ["Circle"]


def test_a_stroke_file_replays(tmp_path):
    stroke = {"move": [dot(2, 0)], "pin": [dot(-1, 0)], "path": [[0.01, 0], [0.03, 0], [0.06, 0]]}
    (tmp_path / "stroke.json").write_text(json.dumps(stroke), encoding="utf-16")
    report = pliant.drag("preset:dots", tmp_path / "stroke.json", tmp_path / "out.json")
    assert sorted(report["changed"]) == ["spacing_x", "x"] and len(report["event_ms"]) == 3 and not report["warnings"]
    assert (
        match(
            rendered(changed(presets.build("dots"), {"spacing_x": 0.16, "x": 0.52})),
            rendered(read_graph(tmp_path / "out.json")),
        )
        > 0.999
    )


@pytest.mark.parametrize(
    ("stroke", "cause"),
    [
        ([], "an object"),
        ({"path": [[0, 0]]}, "at least one point"),
        ({"move": [[0.57, 0.57]]}, "no shape at"),
        ({"move": [[0.5, 0.5, 0]]}, "pairs"),
        ({"move": [[0.5, 0.5]], "path": [[0, float("nan")]]}, "not a number"),
        ({"move": [[0.5, 0.5]], "pins": []}, "unknown field 'pins'"),
        ({"move": [[0.5, 0.5]], "path": [[0, 0]], "rotate": [1, 2]}, "one entry for each"),
        ({"move": [[0.5, 0.5]] * 1001}, "limits"),
    ],
)
def test_a_bad_stroke_is_refused(stroke, cause, tmp_path):
    (tmp_path / "stroke.json").write_text(json.dumps(stroke))
    with pytest.raises(pliant.PliantError, match=f"stroke.json.*{cause}"):
        pliant.drag("preset:dots", tmp_path / "stroke.json", tmp_path / "out.json")
    assert not (tmp_path / "out.json").exists()
