"""The mesh to a tolerance, against closed forms and trimesh, and the files that it is written to."""

import json
import math
import zipfile
from xml.etree import ElementTree

import numpy as np
import pytest
import shapely
import trimesh
from scipy.spatial import cKDTree
from solids import SAMPLES, bracket, checked, instance_of, solid
from test_meshing import VOLUMES, random_solid

import pliant
from pliant.cli import main
from pliant.engine.base.errors import PliantError
from pliant.engine.graph import kinds
from pliant.engine.graph.json_format import write_graph
from pliant.engine.implicit.adaptive.mesh import adaptive_mesh_of


def meshed(recipe, resolution=64, tolerance=1e-3):
    return adaptive_mesh_of(instance_of(solid(recipe)), resolution, tolerance)


@pytest.mark.parametrize("name", VOLUMES)
def test_volumes_are_the_closed_forms(name):
    mesh = meshed(SAMPLES[name], 64, 2e-3)
    welded = checked(mesh)
    assert abs(welded.volume - VOLUMES[name]) < 2e-3 * np.ptp(mesh.bounds, axis=0).max() * welded.area / 2


@pytest.mark.parametrize("tolerance", [1e-2, 1e-3, 2e-4])
def test_the_error_keeps_to_the_tolerance_whatever_the_resolution(tolerance):
    mesh = meshed(SAMPLES["torus"], 24, tolerance)
    x, y, z = trimesh.sample.sample_surface(checked(mesh), 100_000, seed=0)[0].T
    error = np.abs(np.hypot(np.hypot(x, y) - 0.5, z) - 0.15).max() / 1.3
    assert 0.1 * tolerance < error <= tolerance and not mesh.warnings


def test_flat_faces_take_few_triangles():
    assert len(meshed(SAMPLES["box"]).triangles) == 12 and len(meshed(SAMPLES["placed"]).triangles) <= 100
    part, csg = checked(meshed(bracket, 128)), checked(adaptive_mesh_of(instance_of(kinds.preset("csg")), 256, 1e-3))
    assert len(part.faces) <= 2000 and part.euler_number == 2 - 2 * 5
    assert part.volume == pytest.approx((96 * 40 * 4 - 20 * math.pi * 2.5**2) * 1e-9, rel=1e-3)
    assert len(csg.faces) <= 30_000 and csg.euler_number == -8


@pytest.mark.parametrize("seed", range(4))
def test_a_pinhole_in_a_wide_face_is_found(seed):
    x, y = np.random.default_rng(seed).uniform(-0.4, 0.4, 2)
    plate = meshed(lambda t: t.cut(t.add("box", height=0.2), t.add("cylinder", radius=0.004, x=x, y=y)), 256)
    assert checked(plate).euler_number == 0


def test_normals_are_the_solids_and_only_creases_are_sharp():
    mesh = meshed(SAMPLES["cylinder"])
    corners, is_cap = mesh.vertices[mesh.triangles], np.abs(checked(mesh).face_normals[:, 2]) > 0.5
    np.testing.assert_allclose(mesh.normals[~is_cap], corners[~is_cap] * (2.5, 2.5, 0), atol=0.02)
    np.testing.assert_allclose(mesh.normals[is_cap], corners[is_cap] * (0, 0, 2), atol=1e-3)
    lengths = np.linalg.norm(corners - np.roll(corners, -1, axis=1), axis=2)
    assert lengths[mesh.sharp].sum() / 2 == pytest.approx(2 * math.tau * 0.4, rel=0.005)


def test_a_border_of_colours_on_a_flat_face_is_crisp():
    def inlaid(t):
        return t.union(t.add("cylinder", radius=0.3, colour="#ff0000"), t.add("box", colour="#0000ff"))

    mesh = meshed(inlaid)
    is_red = mesh.labels == 0
    assert checked(mesh).area_faces[is_red].sum() == pytest.approx(2 * math.pi * 0.09, rel=0.01)
    reach = np.hypot(*mesh.vertices[:, :2].T)[mesh.triangles]
    assert reach[is_red].max() < 0.301 and reach[~is_red].min() > 0.299
    assert (mesh.colours[is_red, :, 0] == 1).all() and (mesh.colours[~is_red, :, 0] == 0).all()


def test_the_cups_rim_is_a_circle_and_a_blend_keeps_its_colours():
    cup = adaptive_mesh_of(instance_of(kinds.preset("cup")), 128, 1e-3)
    border = cup.vertices[np.intersect1d(cup.triangles[cup.labels == 0], cup.triangles[cup.labels == 1])]
    assert len(border) > 30 and np.ptp(np.hypot(*border[:, :2].T)) < 2e-3 and np.ptp(border[:, 2]) < 2e-3
    blend, fine = meshed(SAMPLES["smooth union"]), meshed(SAMPLES["smooth union"], tolerance=3e-4)
    nearest = cKDTree(fine.vertices[fine.triangles].mean(axis=1)).query(blend.vertices[blend.triangles].mean(axis=1))
    differences = np.abs(blend.colours.mean(axis=1) - fine.colours.mean(axis=1)[nearest[1]])[nearest[0] < 0.004]
    assert differences.max() < 0.1 and ((blend.colours[..., 0] > 0.2) & (blend.colours[..., 0] < 0.8)).any()


@pytest.mark.parametrize("name", ["torus", "several"])
def test_uvs_fill_the_square_without_overlap(name):
    mesh = meshed(SAMPLES[name], tolerance=4e-3)
    (ax, ay), (bx, by) = (mesh.uvs[:, 1:] - mesh.uvs[:, :1]).transpose(1, 2, 0)
    areas = (ax * by - ay * bx) / 2
    assert mesh.uvs.min() >= 0 and mesh.uvs.max() <= 1 and areas.min() >= -1e-9 and areas.sum() > 0.2
    assert shapely.union_all(shapely.polygons(mesh.uvs[areas > 0])).area == pytest.approx(areas.sum(), rel=1e-3)


@pytest.mark.parametrize("seed", range(20))
def test_a_random_tree_gives_a_sound_mesh_or_a_reason(seed):
    instance = instance_of(solid(lambda t: random_solid(t, np.random.default_rng(100 + seed), 3)))
    try:
        checked(adaptive_mesh_of(instance, 32, 8e-3))
    except PliantError as error:
        assert "no end" in str(error) or "empty" in str(error)


def test_noise_finer_than_the_cells_is_still_manifold():
    checked(meshed(lambda t: t.add("displace", solid=t.add("sphere"), strength=0.4, size=0.03), 20, 0.05))


def test_files_have_the_size_in_millimetres_and_the_thinnest_wall(tmp_path, capsys):
    write_graph(solid(bracket), graph := tmp_path / "bracket.json")
    for name in ("a.stl", "a.obj", "a.3mf"):
        assert (
            main(["mesh", str(graph), "-o", str(tmp_path / name), *["--tolerance", "0.001", "--unit", "mm", "--json"]])
            == 0
        )
        report = json.loads(capsys.readouterr().out)
        assert report["thinnest_wall"] == pytest.approx(4, rel=1e-3) and report["deviation"] <= 1e-3
    model = ElementTree.fromstring(zipfile.ZipFile(tmp_path / "a.3mf").read("3D/3dmodel.model"))
    points = [[float(vertex.get(axis)) for axis in "xyz"] for vertex in model.iterfind(".//{*}vertex")]
    faces = [[int(face.get(f"v{corner}")) for corner in "123"] for face in model.iterfind(".//{*}triangle")]
    textured = trimesh.load(tmp_path / "a.obj")
    assert model.get("unit") == "millimeter" and "\nvt " in (tmp_path / "a.obj").read_text()
    for loaded in (
        trimesh.load(tmp_path / "a.stl"),
        *(trimesh.Trimesh(*own) for own in ((points, faces), (textured.vertices, textured.faces))),
    ):
        assert loaded.is_volume and len(loaded.faces) == report["triangles"]
        np.testing.assert_allclose(loaded.extents, (60, 40, 40), atol=1e-3)


@pytest.mark.parametrize(("name", "wall"), [("shell", 0.03), ("sphere", 1), ("several", 0.1), ("tetrahedron", None)])
def test_the_thinnest_wall(name, wall, tmp_path):
    write_graph(solid(SAMPLES[name]), tmp_path / "a.json")
    found = pliant.mesh(tmp_path / "a.json", tmp_path / "a.3mf", resolution=64, scale=2)["thinnest_wall"]
    assert found == (wall and pytest.approx(2 * wall, rel=0.02))


@pytest.mark.parametrize("tolerance", ["-1", "nan", "0.5", "1e-9"])
def test_a_bad_tolerance_is_refused(tolerance, tmp_path, capsys):
    assert main(["mesh", "preset:csg", "-o", str(tmp_path / "a.stl"), f"--tolerance={tolerance}"]) == 2
    assert "tolerance" in capsys.readouterr().err and not list(tmp_path.iterdir())
