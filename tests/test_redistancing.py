"""Offset and Shell where the field is no true distance, against closed forms and nearest points."""

import math

import numpy as np
import pytest
from scipy.spatial import cKDTree
from solids import SAMPLES, checked, in_glsl, instance_of, solid

from pliant.engine.base.threads import started
from pliant.engine.expr.glsl import GlslProgram
from pliant.engine.graph.parameters import changed, values_of
from pliant.engine.implicit.adaptive.mesh import adaptive_mesh_of
from pliant.engine.implicit.compiled import CompiledSolid
from pliant.engine.implicit.drag.anchors import Tracker
from pliant.engine.implicit.drag.picking import anchors_at, first_hits
from pliant.engine.implicit.meshing import mesh_of
from pliant.engine.implicit.model import POINT


def stacked(t):
    boxes = (t.add("box", height=0.5, z=z) for z in (0.25, -0.25))
    return t.add("shell", solid=t.union(*boxes), thickness=0.05)


def test_boxes_that_touch_have_one_cavity():
    instance = instance_of(solid(stacked))
    for mesh in (checked(mesh_of(instance, 64)), checked(adaptive_mesh_of(instance, 64, 1e-3))):
        assert mesh.volume == pytest.approx(1 - 0.9**3, rel=1e-3) and mesh.euler_number == 4
    points = np.array([(0, 0, 0), (0.2, 0.1, 0), (0.47, 0.1, 0.1), (0.3, 0.1, 0.02)])
    assert instance.distance(points) == pytest.approx([0.45, 0.25, -0.02, 0.15], abs=1e-5)
    program = GlslProgram({"f": [instance.programs.field.distance, *POINT]}, instance.solid.symbols, POINT)
    assert in_glsl(program, instance.values, points)[:, 0] == pytest.approx(instance.distance(points), abs=1e-5)


def test_a_bottles_neck_is_open_and_so_is_a_flush_hole():
    def bottle(t):
        return t.add(
            "shell", solid=t.union(t.add("cylinder"), t.add("cylinder", radius=0.2, height=0.5, z=0.7)), thickness=0.06
        )

    def plate(t):
        return t.add(
            "offset", solid=t.cut(t.add("box", height=0.5), t.add("cylinder", radius=0.25, height=0.5)), distance=0.03
        )

    axis = np.linspace((0, 0, -0.4), (0, 0, 0.85), 501)
    assert (instance_of(solid(bottle)).distance(axis) > 0).all() and (
        instance_of(solid(plate)).distance(axis) > 0.2
    ).all()


def test_a_profile_that_stops_at_the_axis_leaves_no_rod():
    def drum(t):
        profile = t.add("transform", pattern=t.add("rectangle", width=0.5, height=1), x=0.25, y=0)
        return t.add("shell", solid=t.add("revolve", pattern=profile), thickness=0.1)

    volume = checked(mesh_of(instance_of(solid(drum)), 48)).volume
    assert volume == pytest.approx(math.pi * (0.25 - 0.16 * 0.8), rel=0.005)


@pytest.mark.parametrize("name", ["scaled", "twist", "bend", "hard difference"])
@pytest.mark.parametrize("distance", [-0.06, 0.15])
def test_an_offset_lies_that_far_from_the_surface(name, distance):
    surface = cKDTree(mesh_of(instance_of(solid(SAMPLES[name])), 200).vertices)
    moved = mesh_of(instance_of(solid(lambda t: t.add("offset", solid=SAMPLES[name](t), distance=distance))), 40)
    checked(moved)
    assert np.percentile(np.abs(surface.query(moved.vertices[::3])[0] - abs(distance)), 95) < 0.003


def test_a_true_distance_is_left_alone_and_a_new_thickness_needs_no_new_mesh():
    grown = solid(lambda t: t.add("offset", solid=t.union(t.add("box"), t.add("sphere", x=0.5))))
    assert (
        not instance_of(grown).programs.is_redistanced
        and not instance_of(solid(SAMPLES["shell"])).programs.is_redistanced
    )
    graph = solid(stacked)
    first = instance_of(graph)
    assert first.solid.at(values_of(changed(graph, {"Shell.thickness": 0.1})), draft=True).programs is first.programs
    wider = values_of(changed(graph, {"Box.width": 2, "Box 2.width": 2}))
    assert not first.solid.at(wider, draft=True).programs.is_redistanced
    assert first.solid.at(wider).distance(np.array([(0.7, 0, 0.01)])) == pytest.approx(0.25, abs=1e-5)


def test_a_picked_point_stays_on_the_true_surface():
    instance = instance_of(solid(lambda t: t.add("offset", solid=SAMPLES["scaled"](t), distance=0.2)))
    points = first_hits(instance, np.array([(0.1, 0.1, 3), (0.2, 0.3, 3)]), np.array([(0, 0, -1.0)] * 2))
    np.testing.assert_allclose(
        Tracker(instance.solid, anchors_at(instance, points))(instance.values)[0], points, atol=1e-6
    )


def test_what_cannot_be_redistanced_says_so():
    def varied(t):
        post = t.union(t.add("box", height=t.add("random", low=0.5, high=1)), t.add("sphere"))
        return t.add("linear_repeat", solid=t.add("shell", solid=post), count=2)

    def endless(t):
        return t.cut(t.add("sphere"), t.add("shell", solid=t.union(t.add("half_space"), t.add("box"))))

    for recipe, cause in ((varied, "copy to copy"), (endless, "no end")):
        assert any("approximate" in text and cause in text for text in mesh_of(instance_of(solid(recipe)), 16).warnings)


def test_drafts_made_meanwhile_do_not_spoil_the_redistancing_on_another_thread():
    graph = solid(stacked)
    compiled, values = CompiledSolid(graph), values_of(graph)
    final = started(lambda: compiled.at(values))
    while not final.done():
        compiled.at(values, draft=True)
    assert final.result().distance(np.zeros((1, 3))) == pytest.approx(0.45, abs=1e-5)
    assert compiled.at(values).programs.is_redistanced
