"""Meshes become small trees: judged by closed forms, by trimesh, and by the trees that made them."""

import numpy as np
import pytest
import trimesh
from scipy.spatial.transform import Rotation
from solids import as_trimesh, checked, instance_of, shared_volume, solid

import pliant
from pliant.cli import main
from pliant.engine.base import limits
from pliant.engine.graph.json_format import read_graph
from pliant.engine.implicit.adaptive.mesh import mesh_to
from pliant.engine.implicit.fit.axes import align
from pliant.engine.implicit.fit.target import MeshTarget, read_target
from pliant.engine.implicit.fit.verdict import judged
from pliant.engine.implicit.trace.part import SHAPES, Copies, Outline, Part
from pliant.engine.implicit.trace.tree import graph_of

TURN = Rotation.from_euler("xyz", (25, -40, 70), degrees=True).as_matrix()


def traced(mesh, folder, **options):
    mesh.export(folder / "given.stl")
    report = pliant.trace(folder / "given.stl", folder / "traced.json", **options)
    return report, read_graph(folder / "traced.json")


def nodes_of(graph, kind):
    return [node for node in graph.nodes.values() if node.type == kind]


def plate(t, holes=True):
    """80 x 50 x 8, with two rows of four holes, and a wider one."""
    row = t.add("linear_repeat", solid=t.add("cylinder", radius=2.5, height=30, x=-27, y=17), count=4, x=18)
    cuts = t.union(t.add("solid_mirror", solid=row, axis="y"), t.add("cylinder", radius=7, height=30, x=12))
    block = t.add("box", width=80, depth=50, height=8)
    return t.cut(block, cuts) if holes else block


def test_a_turned_plate_comes_back_as_a_box_a_hole_and_a_mirrored_row(tmp_path):
    truth = solid(lambda t: t.moved(t.turned(plate(t), 25, -40, 70), 100, -30, 5))
    report, graph = traced(as_trimesh(truth), tmp_path, compare=tmp_path / "compare.png")
    assert (report["primitives"], report["quality"], report["warnings"]) == (3, "good", [])
    assert shared_volume(truth, graph) > 0.995 and (tmp_path / "compare.png").exists()
    (box,), (row,) = nodes_of(graph, "box"), nodes_of(graph, "linear_repeat")
    assert sorted(box.value(key).value for key in SHAPES["box"][:3]) == pytest.approx([8, 50, 80], abs=0.05)
    assert sorted(own.value("radius").value for own in nodes_of(graph, "cylinder")) == pytest.approx([2.5, 7], abs=0.08)
    assert row.value("count").value == 4 and len(nodes_of(graph, "solid_mirror")) == 1
    assert checked(mesh_to(instance_of(graph), 128, 0.001)).euler_number == 2 - 2 * 9


def test_a_flawed_flange_keeps_its_ring_of_holes(tmp_path):
    def flange(t):
        ring = t.add("radial_repeat", solid=t.add("cylinder", radius=0.04, height=1), count=7, radius=0.38)
        return t.cut(t.union(t.standing("cylinder", 0.1), t.standing("cone", 0.5, radius=0.25, top_radius=0.15)), ring)

    truth, generator = solid(flange), np.random.default_rng(0)
    mesh = as_trimesh(truth).subdivide()
    faces = np.where(generator.random((len(mesh.faces), 1)) < 0.2, mesh.faces[:, ::-1], mesh.faces)
    report, graph = traced(trimesh.Trimesh(mesh.vertices, faces[generator.random(len(faces)) > 0.01]), tmp_path)
    assert report["primitives"] <= 3 and shared_volume(truth, graph) > 0.98 and report["symmetry"]["copies"] == 7
    assert [node.value("count").value for node in nodes_of(graph, "radial_repeat")] == [7]


def test_overlapping_balls_become_a_few_round_parts_and_a_seed_repeats(tmp_path):
    balls = (0.5, (0, 0, 0)), (0.3, (0.55, 0.1, 0.2)), (0.2, (-0.2, 0.5, 0.3))
    mesh = trimesh.util.concatenate([trimesh.creation.icosphere(4, r).apply_translation(at) for r, at in balls])
    truth = solid(lambda t: t.union(*(t.moved(t.add("sphere", radius=r), *at) for r, at in balls)))
    (report, graph), (_, again) = traced(mesh, tmp_path), traced(mesh, tmp_path)
    assert report["primitives"] <= 3 and shared_volume(truth, graph) > 0.98 and graph == again
    fewer, _ = traced(mesh, tmp_path, detail=0.1)
    assert fewer["primitives"] < report["primitives"] and fewer["quality"] != "good"


@pytest.mark.parametrize("shape", SHAPES)
def test_a_part_has_the_field_of_its_nodes_and_true_slopes(shape):
    generator = np.random.default_rng(list(shape.encode()))
    numbers = {
        name: generator.uniform(0.2, 0.4) / (4 if name in ("rounding", "tube_radius", "start") else 1)
        for name in SHAPES[shape]
    }
    points = np.array([[0.1, -0.2], [0.4, -0.1], [0.5, 0.0], [0.45, 0.2], [0.3, 0.3]])
    outline = Outline(points, (False, True, False)) if shape in ("extrude", "revolve") else None
    part = Part(shape, numbers, np.array([0.6, 0.1, 0.2]), TURN, outline=outline, copies=Copies(mirrors=(0,)))
    points = part.surface(3_000, generator)[0] + generator.normal(0, 0.01, 3)
    assert np.allclose(instance_of(graph_of((part,), 7)).distance(7 * points) / 7, part.distances(points), atol=1e-3)
    slopes, step = part.evaluated(points, part.vector, slopes=True), 1e-6 * generator.normal(size=len(part.vector))
    change = part.evaluated(points, part.vector + step)[0] - slopes[0]
    assert np.quantile(np.abs(change - step[:-1] @ slopes[1:]), 0.95) < 1e-9


def test_equal_radii_share_a_named_parameter():
    block = Part("box", {"width": 1, "depth": 1, "height": 0.2}, np.zeros(3), np.eye(3))
    holes = [
        Part("cylinder", {"radius": radius, "height": 1}, np.array([x, 0.1, 0]), np.eye(3), "difference")
        for x, radius in ((-0.3, 0.05), (0, 0.1), (0.2, 0.0502))
    ]
    graph = graph_of((block, *holes), 100)
    assert graph.nodes["hole_radius"].value("value").value == pytest.approx(5.01)
    assert ["radius" in node.links for node in nodes_of(graph, "cylinder")] == [True, False, True]


def test_the_inside_and_the_axes_of_a_mesh_match_closed_forms():
    prism = trimesh.creation.cylinder(1, 0.8, sections=5)
    target = MeshTarget(prism.vertices @ TURN.T * 30 + 7, prism.faces)
    symmetry = align(target)
    assert symmetry.copies == 5 and abs(target.axes[:, 2] @ TURN[:, 2]) > 0.99999
    points = np.random.default_rng(0).uniform(-0.6, 0.6, (5_000, 3))
    local = (target.in_world(points) - 7) @ TURN / 30
    heights = np.einsum("kfx,fx->kf", local[:, None] - prism.triangles_center, prism.face_normals)
    assert np.array_equal(target.contains(points), (heights < 0).all(axis=1))


def test_a_result_that_blocks_holes_is_not_called_good():
    mesh = as_trimesh(solid(plate))
    verdict = judged(solid(lambda t: plate(t, holes=False)), MeshTarget(mesh.vertices, mesh.faces))
    assert verdict.match == pytest.approx(1 - np.pi * (8 * 2.5**2 + 7**2) / 4_000, abs=0.01)
    assert verdict.quality != "good" and "9 holes" in verdict.warnings[-1] and verdict.is_excess.all()


@pytest.mark.parametrize("kind", ["stl", "stl_ascii", "obj", "ply"])
@pytest.mark.parametrize("encoding", ["", "utf-8-sig", "utf-16"])
def test_every_format_gives_the_same_target(tmp_path, kind, encoding):
    more = {"encoding": "ascii"} if kind == "ply" and encoding else {}
    content = trimesh.creation.box((1, 2, 3)).export(file_type=kind, **more)
    if kind != "stl" and (encoding or isinstance(content, str)):
        text = content if isinstance(content, str) else content.decode()
        content = text.replace("\n", "\r\n").encode(encoding or "ascii")
    (path := tmp_path / f"box.{kind[:3].upper()}").write_bytes(content)
    target = read_target(path, 0)
    assert np.allclose(target.in_world(target.box), [[-0.5, -1, -1.5], [0.5, 1, 1.5]]) and target.holes == 0


def test_bad_meshes_get_a_message_and_leave_no_file(tmp_path, capsys, monkeypatch):
    sheet = trimesh.Trimesh(np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]]) @ TURN, [[0, 1, 2], [0, 2, 3]])
    sheet.export(tmp_path / "sheet.obj")
    trimesh.creation.box((1e6, 1e6, 1e6)).export(tmp_path / "huge.stl")
    trimesh.creation.icosphere().export(tmp_path / "fine.ply")
    (tmp_path / "empty.stl").touch()
    (tmp_path / "points.obj").write_text("v 0 0 0\nv 1 0 0\nv 0 1 0\n")
    monkeypatch.setattr(limits, "TARGET_TRIANGLES", 1_000)
    causes = {
        "sheet.obj": "flat",
        "huge.stl": "scale it down",
        "fine.ply": "limit is 1,000",
        "empty.stl": "empty",
        "points.obj": "no faces",
    }
    for name, cause in causes.items():
        assert main(["trace", str(tmp_path / name), "-o", str(tmp_path / "out.json")]) == 2
        message = capsys.readouterr().err
        assert name in message and cause in message.split(name)[-1]
    assert main(["trace", str(tmp_path / "huge.stl"), "-o", str(tmp_path / "out.json"), "--one-tile"]) == 2
    assert "does not apply to a mesh" in capsys.readouterr().err and not (tmp_path / "out.json").exists()
