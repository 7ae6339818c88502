"""Meshes, against closed forms, dense sampling and trimesh."""

import json
import math

import numpy as np
import pytest
import trimesh
from skimage.measure import marching_cubes
from solids import SAMPLES, checked, instance_of, solid
from support import FIXTURES

import pliant
from pliant.cli import main
from pliant.engine.base.errors import PliantError
from pliant.engine.graph import kinds
from pliant.engine.graph.declaration import DECLARATIONS
from pliant.engine.graph.json_format import from_json, read_graph, to_json, write_graph
from pliant.engine.graph.parameters import changed, parameters_of
from pliant.engine.implicit.cell_table import TWICE_CROSSED_FACE, _rim
from pliant.engine.implicit.meshing import mesh_of

PRESETS = list(kinds.preset_descriptions("solid"))
VOLUMES = {
    "sphere": math.pi / 6,
    "ellipsoid": 4 / 3 * math.pi * 0.6 * 0.4 * 0.3,
    "box": 0.42,
    "placed": 0.42,
    "rounded box": 0.15 + 0.2 * (0.5 + 0.3 + 0.15) + math.pi * 0.01 * 1.8 + 4 / 3 * math.pi * 1e-3,
    "cylinder": math.pi * 0.16,
    "cone": math.pi / 12,
    "frustum": math.pi / 3 * (0.25 + 0.1 + 0.04),
    "capsule": math.pi / 16 + math.pi / 48,
    "torus": math.pi**2 * 0.15**2,
    "prism": 1.5 * math.sqrt(3) / 4,
    "tetrahedron": 8 * math.sqrt(3) * 0.3**3,
    "revolved circle": 2 * math.pi**2 * 0.6 * 0.04,
    "scaled": math.pi / 6 * 1.5**3 * 0.6,
    "twist": 0.24,
    "bend": 0.24,
    "straight": 0.24,
    "taper": 0.15 * (1.6 + 0.64 * 1.6**3 / 12),
    "offset": 1 + 1.2 + 3 * math.pi * 0.04 + 4 / 3 * math.pi * 0.008,
    "shell": 2 / 3 * math.pi * (0.5**3 - 0.47**3),
    "grid": 12,
    "own place": 0.42,
    "centred": math.pi,
    "several": 1 - 0.03 * math.pi,
    "tube": math.pi**2 / 200 + math.pi / 750,
    "mesh": 0.4 * 3 * (0.25 - 0.04),
    "raised": 1 + 9 * 0.06 * 0.01 * math.pi,
    "radial": 5 * math.pi / 48,
    "mirror": math.pi / 6,
}


@pytest.mark.parametrize("name", SAMPLES)
def test_every_node_gives_a_sound_mesh(name):
    instance = instance_of(solid(SAMPLES[name]))
    mesh = mesh_of(instance, 80)
    volume = checked(mesh).volume
    assert np.percentile(np.abs(instance.distance(mesh.vertices.astype(float))), 95) < 0.15 * mesh.step
    assert np.abs(mesh.bounds - instance.bounds).max() < 2.5 * mesh.step
    if name in VOLUMES:
        assert volume == pytest.approx(VOLUMES[name], rel=0.005)


@pytest.mark.parametrize("name", PRESETS)
def test_presets_are_sound_at_any_values(name):
    graph, generator = kinds.preset(name), np.random.default_rng(0)
    assert from_json(json.loads(json.dumps(to_json(graph)))).wiring() == graph.wiring()
    assert not mesh_of(instance_of(graph), 128).warnings
    free = [p for p in parameters_of(graph) if p.is_free and p.kind not in ("colour", "count")]
    for resolution in (23, 50, 77):
        values = {p.name: 0.7 * p.value + 0.3 * generator.uniform(p.low, p.high) for p in free}
        checked(mesh_of(instance_of(changed(graph, values)), resolution))


@pytest.mark.parametrize("seed", range(6))
def test_noise_finer_than_the_cells_is_still_manifold(seed):
    rough = solid(lambda t: t.add("displace", solid=t.add("sphere"), strength=0.4, size=0.03, seed=seed))
    checked(mesh_of(instance_of(rough), 24 + seed))


def test_a_cell_that_is_inverted_has_no_other_ambiguous_face():
    for configuration in np.flatnonzero(TWICE_CROSSED_FACE >= 0):
        rims = [[configuration >> corner & 1 for corner in _rim(face)] for face in range(6)]
        assert sum(rim in ([0, 1, 0, 1], [1, 0, 1, 0]) for rim in rims) == 1


@pytest.mark.parametrize("name", ["house", "cheese"])
def test_skipping_space_loses_nothing(name):
    instance = instance_of(kinds.preset(name))
    low, high = instance.loose_box.clip(-4, 4) + np.array([[-0.05], [0.05]])
    axes = np.linspace(low, high, 110).T
    dense = instance.distance(np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, 3)).reshape(
        110, 110, 110
    )
    vertices, faces, *_ = marching_cubes(dense, 0, spacing=tuple((high - low) / 109))
    assert checked(mesh_of(instance, 96)).volume == pytest.approx(
        abs(trimesh.Trimesh(vertices, faces).volume), rel=0.01
    )


def test_edges_and_corners_stay_sharp():
    from scipy.spatial.transform import Rotation

    mesh = mesh_of(instance_of(solid(SAMPLES["placed"])), 40)
    corners = (np.indices((2, 2, 2)).reshape(3, -1).T - 0.5) * (1.2, 0.7, 0.5)
    corners = Rotation.from_euler("xyz", (20, 35, -50), degrees=True).apply(corners) + np.array([1, 2, -3])
    assert np.median(np.linalg.norm(corners[:, None] - mesh.vertices, axis=2).min(axis=1)) < 0.1 * mesh.step
    assert checked(mesh).area == pytest.approx(2 * (0.84 + 0.6 + 0.35), rel=0.004)


def test_an_extruded_motif_has_the_artworks_area():
    from pliant.engine.geometry.artwork import silhouette

    slab = solid(lambda t: t.add("extrude", pattern=t.add("motif", size=2), height=0.5))
    assert checked(mesh_of(instance_of(slab), 200)).volume == pytest.approx(2 * silhouette("").area.area, rel=0.002)


def test_colours_blend_across_a_smooth_join_only():
    for join, blends in (("smooth", True), ("hard", False)):
        red = mesh_of(instance_of(solid(SAMPLES[f"{join} union"])), 48).quad_colours[:, 0]
        assert red.min() == 0 and red.max() == 1 and ((red > 0.2) & (red < 0.8)).any() == blends


def test_a_thin_wall_is_kept_or_reported():
    def bowl(thickness):
        wall = solid(lambda t: t.add("twist", solid=t.add("shell", solid=t.add("box"), thickness=thickness), angle=90))
        return mesh_of(instance_of(wall), 128)

    kept = bowl(0.022)
    assert not kept.warnings and checked(kept).euler_number == 4
    assert "thinner than a cell" in bowl(0.004).warnings[0]
    plate = mesh_of(instance_of(solid(lambda t: t.add("box", height=0.0005))), 32)
    assert checked(plate).volume == pytest.approx(0.0005, rel=0.05)


def test_csg_has_its_exact_volume(tmp_path, capsys):
    """Slices of the 48th part where x > y > z > 0, integrated along x in closed form."""
    y, z = (np.indices((1500, 1500)) + 0.5) / 1500 * 0.75
    start = np.maximum(y, np.sqrt(np.maximum(0.25 - z * z, 0)))
    run = np.minimum(0.75, np.sqrt(np.maximum(1 - y * y - z * z, 0))) - start
    exact = 48 * (np.maximum(run, 0) * (y * y + z * z > 0.25) * ((y > z) + 0.5 * (y == z))).mean() * 0.75**2
    for name in ("csg.stl", "csg.OBJ"):
        assert main(["mesh", "preset:csg", "-o", str(tmp_path / name), "--resolution", "96", "--json"]) == 0
        report, loaded = (
            json.loads(capsys.readouterr().out),
            trimesh.load(tmp_path / name, process=name.endswith("stl")),
        )
        assert loaded.is_watertight and len(loaded.faces) == report["triangles"] and loaded.euler_number == -8
        assert loaded.volume == pytest.approx(exact, rel=0.002) and report["cell"] == pytest.approx(1.5 / 96)
    records = np.fromfile(tmp_path / "csg.stl", np.dtype([("numbers", "<f4", (4, 3)), ("spare", "<u2")]), offset=84)
    normals, (a, b, c) = records["numbers"][:, 0], records["numbers"][:, 1:].transpose(1, 0, 2).astype(float)
    np.testing.assert_allclose(normals, trimesh.unitize(np.cross(b - a, c - a)), atol=1e-4)
    assert len(np.unique(loaded.visual.vertex_colors, axis=0)) >= 3


def test_the_cup_stands_on_the_ground_with_its_handle_toward_x(tmp_path):
    for values in ({}, {"height": 0.3, "handle": 1, "radius": 0.2}, {"height": 2.5}):
        low, high = pliant.mesh("preset:cup", tmp_path / "cup.stl", resolution=100, values=values)["bounds"]
        assert low[2] == pytest.approx(0, abs=2e-3) and high[2] == pytest.approx(values.get("height", 1), abs=5e-3)
        assert high[0] > -low[0] + 0.05 and low[0] == pytest.approx(low[1], abs=5e-3)


def test_the_version_1_graph_still_has_its_shape():
    mesh = mesh_of(instance_of(read_graph(FIXTURES / "every_solid_node_v1.json")), 256)
    assert checked(mesh).volume == pytest.approx(11.33, rel=0.01)


def test_the_large_preset_is_large():
    graph = kinds.preset("locomotive")
    assert len(graph.nodes) >= 250 and sum(p.is_free and p.kind != "colour" for p in parameters_of(graph)) >= 45


def _doubling(t):
    part = t.add("sphere")
    for _ in range(40):
        part = t.union(part, t.moved(part, x=1))
    return part


@pytest.mark.parametrize(
    ("recipe", "message"),
    [
        (lambda t: t.add("half_space"), "no end"),
        (lambda t: t.add("extrude", pattern=t.add("band")), "no end"),
        (lambda t: t.add("sphere", radius=0), "empty"),
        (lambda t: t.add("box", height=0), "empty"),
        (lambda t: t.add("twist", solid=t.add("prism", radius=0)), "empty"),
        (lambda t: t.add("ellipsoid", radius_x=0), "empty"),
        (lambda t: t.add("scale", solid=t.add("sphere"), factor=0), "empty"),
        (lambda t: t.cut(ball := t.add("sphere"), ball), "empty"),
        (lambda t: t.add("solid_intersection", first=t.add("box"), second=t.moved(t.add("box"), x=3)), "empty"),
        (lambda t: t.add("extrude", pattern=t.add("grid", pattern=t.add("circle"))), "no end"),
        (lambda t: t.add("mesh_operand"), "choose an object"),
        (lambda t: t.add("mesh_operand", mesh="AAAA"), "damaged"),
        (lambda t: t.add("tube", path="1 2 x"), "must be numbers"),
        (lambda t: t.add("sphere", radius=1e9), "reaches past"),
        (_doubling, "branches"),
    ],
)
def test_a_solid_that_cannot_be_meshed_says_why(recipe, message, tmp_path):
    write_graph(solid(recipe), tmp_path / "bad.json")
    with pytest.raises(PliantError, match=f"bad.json.*{message}"):
        pliant.mesh(tmp_path / "bad.json", tmp_path / "bad.stl", resolution=32)
    assert not (tmp_path / "bad.stl").exists()


def test_a_blend_of_zero_radius_is_a_hard_join():
    soft = changed(solid(SAMPLES["smooth union"]), {"Union.radius": 0})
    meshes = [mesh_of(instance_of(graph), 32) for graph in (soft, solid(SAMPLES["hard union"]))]
    np.testing.assert_allclose(meshes[0].vertices, meshes[1].vertices, atol=1e-6)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("mesh preset:csg -o a.stl --resolution 0", "from 4 to 2,048"),
        ("mesh preset:csg -o a.stl --resolution 100000", "from 4 to 2,048"),
        ("mesh preset:csg -o a.stl --resolution 2000", "faces; use"),
        ("mesh preset:csg -o a.ply", ".3mf"),
        ("mesh preset:dots -o a.stl", "is a pattern"),
        ("render preset:cup -o a.png", "use mesh"),
    ],
)
def test_bad_commands_are_refused(words, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(words.split()) == 2 and message in capsys.readouterr().err and not list(tmp_path.iterdir())


def random_solid(t, generator, depth=3):
    """Any nodes, with numbers near their defaults, and now and then exactly zero."""
    declared = [d for d in DECLARATIONS.values() if d.trees == ("solid",) and d.outputs and d.type != "mesh_operand"]
    takes = {d.type: [spec.kind for spec in d.inputs.values()] for d in declared}
    choices = [d for d in declared if "pattern" not in takes[d.type] and ("solid" in takes[d.type]) == (depth > 0)]
    chosen, given = choices[generator.integers(len(choices))], {}
    for key, spec in chosen.inputs.items():
        if spec.kind == "solid":
            given[key] = random_solid(t, generator, generator.integers(depth))
        elif spec.kind == "count":
            given[key] = int(generator.integers(0, 6))
        elif spec.kind != "colour":
            given[key] = (0.8 * spec.default + 0.2 * generator.uniform(spec.low, spec.high)) * (
                generator.random() > 0.05
            )
    for key, setting in chosen.settings.items():
        given[key] = str(generator.choice(setting.choices)) if setting.choices else setting.default
    return t.add(chosen.type, **given)


@pytest.mark.parametrize("seed", range(40))
def test_a_random_tree_gives_a_sound_mesh_or_a_reason(seed):
    generator = np.random.default_rng(seed)
    instance = instance_of(solid(lambda t: random_solid(t, generator, 4)))
    try:
        mesh = mesh_of(instance, 40)
    except PliantError as error:
        inside = (instance.distance(generator.uniform(*instance.loose_box, (3000, 3))) < -1e-5).mean()
        assert "no end" in str(error) or (
            "empty" in str(error) and inside * np.ptp(instance.loose_box, axis=0).prod() < 1e-3
        )
        return
    checked(mesh)
    low, high = instance.bounds
    points = generator.uniform(2 * low - high, 2 * high - low, (20_000, 3))
    points = points[instance.distance(points) < 0]
    assert (points > low - mesh.step).all() and (points < high + mesh.step).all()
