"""Dragging solids: Jacobians against autograd and differences, and the edits that users make."""

import json

import numpy as np
import pytest
import torch
from solids import SAMPLES, instance_of, solid

import pliant
from pliant.engine.base.errors import PliantError
from pliant.engine.expr.torch_backend import TorchProgram
from pliant.engine.graph import kinds
from pliant.engine.graph.dragging import Gesture
from pliant.engine.graph.json_format import read_graph, write_graph
from pliant.engine.graph.parameters import changed, parameters_of
from pliant.engine.implicit.drag.anchors import Tracker, still_there, tangents
from pliant.engine.implicit.drag.influence import survey
from pliant.engine.implicit.drag.picking import anchors_at, first_hits
from pliant.engine.implicit.drag.projection import Projection
from pliant.engine.implicit.drag.session import Drag
from pliant.engine.implicit.meshing import mesh_of
from pliant.engine.implicit.model import POINT
from pliant.engine.implicit.rays import survey_rays

every_sample = pytest.mark.parametrize("name", SAMPLES)
FRONT = np.array([0.0, 1, 0])


def picked(name, count=25):
    """Off the exact ties and zeros, where either side's derivative is right."""
    graph, generator = solid(SAMPLES[name]), np.random.default_rng(0)
    numbers = [p for p in parameters_of(graph) if p.kind not in ("colour", "count")]
    instance = instance_of(changed(graph, {p.name: p.value + generator.uniform(1e-3, 2e-3) for p in numbers}))
    origins = generator.uniform(*instance.bounds, (300, 3))
    directions = generator.normal(size=(300, 3))
    points = first_hits(instance, origins, directions / np.linalg.norm(directions, axis=1, keepdims=True))
    points = points[~np.isnan(points[:, 0])][:count]
    return instance, points, anchors_at(instance, points), [instance.solid.slots[p.symbols[0]] for p in numbers]


@every_sample
def test_jacobians_agree_with_finite_differences(name):
    instance, points, anchors, slots = picked(name)
    tracker = Tracker(instance.solid, anchors)
    found, jacobian = tracker(instance.values)
    np.testing.assert_allclose(found, points, atol=1e-7)
    for slot in slots:
        step = 1e-6 * np.eye(len(instance.values))[slot]
        (ahead, _), (behind, _) = tracker(instance.values + step), tracker(instance.values - step)
        np.testing.assert_allclose(jacobian[..., slot], (ahead - behind) / 2e-6, atol=2e-5, rtol=1e-4)
        assert np.abs(instance.solid.at(instance.values + step, instance).distance(ahead)).max() < 1e-8


@every_sample
def test_jacobians_agree_with_autograd(name):
    """The implicit function theorem, on the whole solid's distance and co-parameter in torch."""
    instance, points, anchors, slots = picked(name, 6)
    field, symbols = instance.programs.field, [*POINT, *instance.solid.symbols]
    given = torch.tensor(np.vstack([points.T, np.tile(instance.values[:, None], len(points))]), requires_grad=True)
    outputs = TorchProgram([field.distance, *field.coordinates])(dict(zip(symbols, given, strict=True)))
    slopes = np.stack([torch.autograd.grad(output.sum(), given, retain_graph=True)[0].T for output in outputs], axis=1)
    across = tangents((slopes[:, 1:, :3] @ slopes[:, 0, :3, None])[..., 0])
    rows = np.concatenate([slopes[:, :1], across @ slopes[:, 1:]], axis=1)
    expected = -np.linalg.solve(rows[..., :3], rows[..., 3:])
    found = Tracker(instance.solid, anchors)(instance.values)[1]
    np.testing.assert_allclose(found[..., slots], expected[..., slots], atol=1e-6, rtol=1e-6)


def test_a_primitives_jacobian_is_the_thesis_pseudo_inverse_and_the_closed_form():
    instance = instance_of(solid(SAMPLES["ellipsoid"]))
    points = np.random.default_rng(0).normal(size=(25, 3))
    points *= (0.6, 0.4, 0.3) / np.linalg.norm(points, axis=1, keepdims=True)
    anchors, slots = anchors_at(instance, points), [0, 1, 2]
    jacobian = Tracker(instance.solid, anchors)(instance.values)[1][..., slots]
    np.testing.assert_allclose(jacobian, np.eye(3) * (points / instance.values[slots])[:, None], atol=1e-7)


def test_the_survey_agrees_with_the_exact_jacobians():
    instance = instance_of(kinds.preset("robot-arm"))
    slots = np.array([instance.solid.slots[p.symbols[0]] for p in instance.solid.parameters if p.kind == "angle"])
    points = first_hits(instance, *survey_rays(instance))
    exact = Tracker(instance.solid, anchors_at(instance, points[~np.isnan(points[:, 0])]))(instance.values)[1]
    np.testing.assert_allclose(survey(instance, slots)[:-1], np.linalg.norm(exact[..., slots], axis=1), atol=1e-5)


@pytest.fixture
def stroke(tmp_path):
    def play(graph, move, offset, pin=(), view=FRONT, events=12, **options):
        if not isinstance(graph, str):
            write_graph(graph, graph := tmp_path / "graph.json")
        path = np.outer(np.arange(1, events + 1) / events, offset).tolist()
        fields = {"move": [list(move)], "pin": list(map(list, pin)), "path": path, "view": list(view)}
        (tmp_path / "stroke.json").write_text(json.dumps(fields))
        report = pliant.drag(graph, tmp_path / "stroke.json", tmp_path / "out.json", **options)
        report["graph"] = read_graph(tmp_path / "out.json")
        report["values"] = {p.name: p.value for p in parameters_of(report["graph"])}
        assert len(report["event_ms"]) == events and np.isfinite(report["gap"])
        return report

    return play


@pytest.mark.parametrize("pins", [[], [(0, 0, 0.1)], [(0.3, 0, 0.25), (-0.3, 0, 0.05)]])
@pytest.mark.parametrize("events", [1, 12])
def test_the_cup_is_dragged_taller(stroke, pins, events):
    report = stroke("preset:cup", (0, 0, 0.95), (0, 0, 0.57), pins, events=events)
    assert report["changed"] == ["height"] and report["values"]["height"] == pytest.approx(1.6, abs=1e-3)
    assert report["gap"] < 1e-3 and not report["warnings"]


def test_the_cups_side_rim_and_handle(stroke):
    wider = stroke("preset:cup", (-0.44, 0, 0.5), (-0.22, 0, 0))
    assert wider["changed"] == ["radius"] and wider["values"]["radius"] == pytest.approx(0.675, abs=2e-3)
    assert stroke("preset:cup", (0.73, 0, 0.5), (0.1, 0, 0), [(-0.44, 0, 0.5)])["changed"] == ["handle"]
    assert stroke("preset:cup", (0, 0, 1), (0, 0, 0.3))["changed"] == ["height"]
    both = stroke("preset:cup", (-0.4, 0, 0.9), (-0.2, 0, 0.3))
    assert set(both["changed"]) == {"height", "radius"} and both["gap"] < 1e-3


def test_a_pin_at_the_rim_holds_the_height(stroke):
    report = stroke("preset:cup", (0.2, 0, 0.6), (0, 0, 0.2), [(-0.2, 0, 0.95)])
    assert report["values"]["height"] == pytest.approx(1, abs=1e-3) and report["warnings"]


def test_a_point_moves_along_the_surface(stroke):
    """The door's back is flat, so nothing but its identity tells that it should slide."""
    report = stroke("preset:house", (0, 0, 0.3), (0.2, 0, 0), values={"twist": 0, "bend": 0})
    assert report["changed"] == ["door_x"] and report["values"]["door_x"] == pytest.approx(0.2, abs=1e-3)


def test_a_hole_is_dragged_through_changes_of_topology(stroke):
    def block(t):
        drill = t.turned(t.add("cylinder", "Drill", radius=0.15, height=3), x=90)
        return t.cut(t.add("box"), t.add("move", "Hole", solid=drill))

    def genus(graph):
        mesh = mesh_of(instance_of(graph), 40)
        return 1 - (len(mesh.vertices) - len(mesh.quads)) // 2

    graph = solid(block)
    locks = [p.name for p in parameters_of(graph) if not p.name.startswith("Hole")]
    view, point = np.array([0.5, 1, 0]), (0.15, -0.45, 0)
    for distance, expected in ((0.2, 1), (0.45, 0), (1.5, 0)):
        report = stroke(graph, point, (distance, 0, 0), view=view, lock=[*locks, "Hole.y"])
        assert report["values"]["Hole.x"] == pytest.approx(distance, abs=1e-3) and genus(report["graph"]) == expected
    merged = stroke("preset:cheese", (-0.3, 0, 0.3), (0.55, 0, -0.05))
    assert set(merged["changed"]) == {"hole_1_x", "hole_1_z"} and merged["gap"] < 1e-3


@pytest.mark.parametrize("join", ["smooth", "chamfer"])
def test_dragging_a_blend_changes_its_smoothness(stroke, join):
    def post(t):
        return t.add(
            "solid_union",
            first=t.add("box", width=3, depth=0.3),
            second=t.moved(t.add("box"), z=1),
            join=join,
            radius=0.3,
        )

    inset = 0.3 / (4 if join == "smooth" else 2)
    view = np.array([-0.3, 1, -0.3])
    report = stroke(solid(post), (0.5 + inset, 0, 0.5 + inset), (0.05, 0, 0.05), view=view)
    assert report["changed"] == ["Union.radius"] and report["gap"] < 1e-3
    assert report["values"]["Union.radius"] == pytest.approx(0.3 * (inset + 0.05) / inset, rel=0.02)


def arm_points(shoulder=-20, elbow=75, wrist=35):
    """The middles of the three links, by forward kinematics."""
    joint, middles = np.array([0, 0, 0.45]), []
    for length, angle in zip((1, 0.8, 0.3), np.radians(np.cumsum([shoulder, elbow, wrist])), strict=True):
        link = length * np.array([np.sin(angle), 0, np.cos(angle)])
        middles.append(joint + 0.6 * link)
        joint = joint + link
    return middles


@pytest.mark.parametrize(("link", "joint", "angle"), [(0, "shoulder", 15), (1, "elbow", 30), (2, "wrist", -20)])
@pytest.mark.parametrize("miss", [0, 0.1])
def test_one_joint_of_the_arm_turns_while_the_others_are_pinned(stroke, link, joint, angle, miss):
    before, after = arm_points(), arm_points(**{joint: angle})
    offset = (after[link] - before[link]) * (1 + miss)
    report = stroke("preset:robot-arm", before[link], offset, [(0.4, 0, 0.05), (0, 0, 0.2), *before[:link]])
    assert report["changed"] == [joint] and report["values"][joint] == pytest.approx(angle, abs=0.1 + 60 * miss)
    assert miss or report["gap"] < 1e-3


def test_each_copy_of_a_repeat_has_its_own_identity(stroke):
    graph = solid(lambda t: t.add("linear_repeat", solid=t.add("sphere", radius=0.3), count=6, x=1))
    for copy in (1, 4):
        report = stroke(graph, (copy, 0, 0), (0.4, 0, 0))
        assert report["changed"] == ["Linear.x"] and report["values"]["Linear.x"] == pytest.approx(1 + 0.4 / copy)
    ring = solid(lambda t: t.add("radial_repeat", solid=t.add("sphere", radius=0.2), count=4))
    assert stroke(ring, (0, -1, 0), (0, -0.5, 0), view=(0, 0, -1))["values"]["Radial.radius"] == pytest.approx(1.5)


@pytest.mark.parametrize("name", kinds.preset_descriptions("solid"))
def test_a_point_follows_whenever_a_parameter_can_take_it_there(name):
    graph, generator = kinds.preset(name), np.random.default_rng(1)
    instance, parameters = instance_of(graph), parameters_of(graph)
    free = [p for p in parameters if p.is_free and p.kind not in ("colour", "count")]
    width, gaps = np.ptp(instance.bounds, axis=0).max(), []
    while len(gaps) < 15:
        view = generator.normal(size=3)
        view /= np.linalg.norm(view)
        point = first_hits(instance, generator.uniform(*instance.bounds)[None], view[None])
        if np.isnan(point).any():
            continue
        anchors, projection, values = (
            anchors_at(instance, point),
            Projection.looking_along(view, width),
            instance.values.copy(),
        )
        parameter = free[generator.integers(len(free))]
        values[instance.solid.slots[parameter.symbols[0]]] += 0.3 * (
            generator.uniform(parameter.low, parameter.high) - parameter.value
        )
        offset = (projection.project(Tracker(instance.solid, anchors)(values)[0])[0] - projection.project(point)[0])[0]
        if not np.hypot(*offset) > 0.01:
            continue
        drag = Drag(instance, parameters, anchors, [], projection)
        gaps.append([drag.apply(Gesture(offset * share)) for share in np.linspace(0.1, 1, 10)][-1].gap)
    assert max(gaps) < 1e-3


def test_a_range_stops_a_drag_and_returning_restores_everything(stroke):
    report = stroke("preset:cup", (0, 0, 0.95), (0, 0, -50))
    assert report["values"]["height"] == 0.3 and report["warnings"]
    graph = kinds.preset("cup")
    instance = instance_of(graph)
    anchors = anchors_at(instance, first_hits(instance, np.array([(-0.3, 0, 0.9)]), FRONT[None]))
    drag = Drag(instance, parameters_of(graph), anchors, [], Projection.looking_along(FRONT, 1))
    assert all(np.isfinite(drag.apply(Gesture(offset)).values).all() for offset in ((9, 9), (-9, 0), (0, -9)))
    assert not drag.apply(Gesture()).changes and set(drag.likely_changes()) == {"height", "radius"}
    assert still_there(instance.solid, anchors) and not still_there(instance_of(kinds.preset("csg")).solid, anchors)


def test_nothing_free_changes_nothing(stroke):
    report = stroke("preset:csg", (0.6, 0, 0.1), (0.1, 0, 0), lock=["cube_side", "hole_radius", "sphere_radius"])
    assert not report["changed"] and report["warnings"]


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"move": [[5, 0, 5]]}, "meets no surface"),
        ({"move": [[0, 0.5]]}, "points for a solid"),
        ({"move": [[0, 0, 0.5]], "view": [0, 0, 0]}, "not zero"),
    ],
)
def test_a_bad_stroke_says_why(fields, message, tmp_path):
    (tmp_path / "stroke.json").write_text(json.dumps(fields))
    with pytest.raises(PliantError, match=message):
        pliant.drag("preset:cup", tmp_path / "stroke.json", tmp_path / "out.json")
