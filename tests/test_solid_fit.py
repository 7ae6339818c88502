"""A solid's numbers and pose are recovered from meshes and silhouettes whose truth is known."""

import numpy as np
import pytest
import trimesh
from PIL import Image, ImageDraw
from scipy.spatial.transform import Rotation
from solids import as_trimesh, solid

import pliant
from pliant.engine.base.errors import PliantError
from pliant.engine.graph import kinds
from pliant.engine.graph.json_format import read_graph, write_graph
from pliant.engine.graph.parameters import changed

CUP = {"height": 1.5, "handle": 0.4, "wall": 0.1}


def test_a_cup_finds_its_numbers_and_then_its_pose(tmp_path):
    mesh, given, out = as_trimesh(changed(kinds.preset("cup"), CUP)), tmp_path / "cup.ply", tmp_path / "out.json"
    mesh.export(given)
    report = pliant.fit("preset:cup", given, out, lock=["blend"])
    assert report["quality"] == "good" and read_graph(out).nodes.keys() == kinds.preset("cup").nodes.keys()
    assert {name: report["parameters"][name] for name in CUP} == pytest.approx(CUP, abs=0.005)
    assert report["parameters"]["blend"] == 0.06

    # The second pose replaces the first.
    for seed in (1, 2):
        moved = trimesh.Trimesh(mesh.vertices @ Rotation.random(random_state=seed).as_matrix() * 80 + 9, mesh.faces)
        moved.export(given)
        assert pliant.fit(out, given, out)["match"] > 0.98
    assert np.allclose(as_trimesh(graph := read_graph(out)).bounds, moved.bounds, atol=0.5)
    assert sum(name.startswith("Pose") for name in graph.nodes) == 3


def test_a_kept_pose_stays_and_a_wrong_shape_is_called_poor(tmp_path):
    trimesh.creation.torus(1, 0.1).apply_translation((0.3, 0, 0)).export(tmp_path / "ring.stl")
    report = pliant.fit("preset:csg", tmp_path / "ring.stl", tmp_path / "out.json", keep_pose=True)
    assert report["quality"] == "poor" and "Pose Move" not in read_graph(tmp_path / "out.json").nodes


@pytest.mark.parametrize(
    ("view", "ground", "seen", "hidden"),
    [("front", "white", "width", "depth"), ("side", (0, 0, 0, 0), "depth", "width")],
)
def test_a_silhouette_sets_what_it_shows_and_leaves_the_rest(tmp_path, view, ground, seen, hidden):
    def post(t):
        foot = t.add("box", width=t.number("width", 1, 0.2, 4), depth=t.number("depth", 1, 0.2, 4), height=0.5)
        return t.union(foot, t.add("sphere", radius=0.5, z=0.6))

    graph = changed(solid(post), lock=["Box.height", "Sphere.radius"])
    write_graph(graph, tmp_path / "post.json")
    picture = Image.new("RGBA", (600, 400), ground)
    ImageDraw.Draw(picture).rectangle((100, 250, 499, 349), "navy")
    ImageDraw.Draw(picture).ellipse((200, 80, 399, 279), "navy")
    picture.save(tmp_path / "post.png")
    report = pliant.fit(tmp_path / "post.json", tmp_path / "post.png", tmp_path / "out.json", view=view)
    assert report["quality"] == "good" and report["match"] > 0.98
    assert report["parameters"][seen] == pytest.approx(2, abs=0.03) and report["parameters"][hidden] == 1


def test_targets_that_cannot_work_are_refused(tmp_path):
    Image.new("RGB", (64, 64), "grey").save(tmp_path / "blank.png")
    trimesh.creation.box().export(tmp_path / "box.stl")
    for graph, target, options, cause in (
        ("cup", "blank.png", {}, "blank.png: the picture shows no silhouette"),
        ("dots", "box.stl", {}, "only a solid"),
        ("cup", "box.stl", {"as_is": True}, "does not apply to a solid"),
    ):
        with pytest.raises(PliantError, match=cause):
            pliant.fit(f"preset:{graph}", tmp_path / target, tmp_path / "out.json", **options)
