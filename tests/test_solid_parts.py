"""Parts and their rewiring, inputs of any number, and the nodes that take a mesh, a curve or a pattern."""

import json
import math

import numpy as np
import pytest
import trimesh
from solids import SAMPLES, checked, instance_of, mesh_text, solid

import pliant
from pliant.engine.base.errors import PliantError
from pliant.engine.graph import kinds
from pliant.engine.graph.builder import arrange, height_of
from pliant.engine.graph.json_format import from_json, read_graph, to_json, write_graph
from pliant.engine.graph.parameters import changed, parameters_of, values_of
from pliant.engine.implicit import parts
from pliant.engine.implicit.adaptive.mesh import adaptive_mesh_of
from pliant.engine.implicit.meshing import mesh_of
from pliant.engine.implicit.operand import operand_of
from pliant.engine.implicit.part_geometry import parts_along, pose_of
from pliant.engine.pattern.copies import CompiledPattern
from pliant.engine.pattern.render import picture_of

POINTS = np.random.default_rng(0).uniform(-1, 1, (4000, 3))


def distances(graph):
    return instance_of(graph).distance(POINTS)


def test_a_primitives_own_place_is_a_rotate_and_a_move_and_costs_nothing_unused():
    own = solid(lambda t: t.add("cone", x=0.1, y=0.2, z=-0.3, rotation_x=20, rotation_y=35, rotation_z=-50))
    chained = solid(lambda t: t.moved(t.turned(t.add("cone"), 20, 35, -50), 0.1, 0.2, -0.3))
    np.testing.assert_allclose(distances(own), distances(chained), atol=1e-12)
    plain = solid(SAMPLES["sphere"])
    moved = changed(plain, {"Sphere.x": 0.5})
    assert plain.wiring() != moved.wiring() == changed(plain, {"Sphere.x": 0.7}).wiring()
    assert instance_of(moved).distance(np.array([(0.5, 0, 0)])) == pytest.approx(-0.5)


@pytest.mark.parametrize("join", ["hard", "smooth", "chamfer"])
@pytest.mark.parametrize("operation", parts.OPERATIONS)
def test_many_inputs_equal_a_chain_and_survive_a_file(operation, join):
    def balls(t):
        return [t.add("sphere", x=0.02 * n, y=0.3 * math.sin(n)) for n in range(13)]

    def one(t):
        first, second, *rest = balls(t)
        more = {f"more_{n + 1}": ball for n, ball in enumerate(rest)}
        return t.add(f"solid_{operation}", first=first, second=second, join=join, **more)

    def chain(t):
        whole, *rest = balls(t)
        for ball in rest:
            whole = t.add(f"solid_{operation}", first=whole, second=ball, join=join)
        return whole

    saved = from_json(json.loads(json.dumps(to_json(solid(one)))))
    np.testing.assert_allclose(distances(saved), distances(solid(chain)), atol=1e-12)


def test_a_muted_extra_input_is_left_out_and_a_wrong_key_is_refused():
    graph = solid(
        lambda t: t.add("solid_intersection", first=t.add("box"), second=t.add("box"), more_7=t.add("sphere"))
    )
    graph.nodes["Sphere"].muted = True
    np.testing.assert_allclose(distances(graph), distances(solid(lambda t: t.add("box"))))
    with pytest.raises(PliantError, match="unknown input 'more_x'"):
        from_json(json.loads(json.dumps(to_json(graph)).replace("more_7", "more_x")))


@pytest.mark.parametrize("seed", range(12))
def test_random_edits_agree_with_a_plain_list_of_balls(seed):
    generator, graph = np.random.default_rng(seed), parts.solid_of(parts.sized_node("sphere", 1.5))
    arrange(graph)
    listed = [["Sphere", "union", np.zeros(3), 0.75]]
    for _ in range(14):
        action, operation = generator.integers(5), str(generator.choice(parts.OPERATIONS))
        place = int(generator.integers(1, len(listed))) if len(listed) > 1 else 0
        if action < 2 or not place:
            centre = generator.uniform(-0.5, 0.5, 3)
            ball = parts.sized_node("sphere", 1, **dict(zip("xyz", centre.tolist(), strict=True)))
            listed.append(
                [parts.add_part(graph, ball, parts.sized_node(f"solid_{operation}", 1)), operation, centre, 0.5]
            )
        elif action == 2:
            listed.insert(place + 1, [parts.duplicate(graph, listed[place][0]), *listed[place][1:]])
        elif action == 3:
            parts.remove(graph, listed.pop(place)[0])
        else:
            parts.set_operation(graph, listed[place][0], operation)
            listed[place][1] = operation
    expected = np.full(len(POINTS), np.inf)
    for _, operation, centre, radius in listed:
        own = np.linalg.norm(POINTS - centre, axis=1) - radius
        expected = (
            np.minimum(expected, own)
            if operation == "union"
            else np.maximum(expected, own * (-1) ** (operation == "difference"))
        )
    np.testing.assert_allclose(distances(graph), expected, atol=1e-12)
    assert [part.node for part in parts.parts_in(graph)] == [own[0] for own in listed] and len(graph.nodes) == 2 * len(
        listed
    )
    boxes = [(*node.location, height_of(node)) for node in graph.nodes.values()]
    assert not any(a is not b and a[0] == b[0] and b[1] - b[2] < a[1] <= b[1] for a in boxes for b in boxes)


def test_parts_of_a_shared_join_and_of_presets_can_be_edited():
    graph = solid(SAMPLES["several"])
    parts.set_operation(graph, "Cylinder 2", "union")
    parts.remove(graph, "Cylinder")
    centres = np.array([(-0.3, 0, 0), (0, 0, 0.9), (0.3, 0, 0)])
    assert (instance_of(graph).distance(centres) < 0).tolist() == [True, True, False]
    for name in ("csg", "sofa"):
        for part in parts.parts_in(kinds.preset(name)):
            edited = kinds.preset(name)
            if edited.nodes[part.node].declaration.category == "Solids":
                parts.duplicate(edited, part.node)
            parts.remove(edited, part.node)
            assert part.node not in edited.nodes and parameters_of(from_json(to_json(edited)))
    with pytest.raises(PliantError, match="only part"):
        parts.remove(solid(SAMPLES["placed"]), "Box")


def test_a_ray_finds_a_hidden_cutter_and_a_pose_follows_the_nodes_above():
    def hollow(t):
        return t.moved(t.turned(t.cut(t.add("box"), t.add("sphere", radius=0.1, x=0.2)), z=90), z=1)

    instance = instance_of(solid(hollow))
    assert parts_along(instance, np.array([0, 0.2, 5]), np.array([0, 0, -1.0])) == ["Box", "Sphere"]
    assert parts_along(instance, np.array([0.2, 0, 5]), np.array([0, 0, -1.0])) == ["Box"]
    pose = pose_of(instance.solid, instance.values, "Sphere")
    np.testing.assert_allclose(pose.outer @ (*pose.position, 1), (0, 0.2, 1, 1), atol=1e-7)


def _holed(ball):
    return trimesh.Trimesh(ball.vertices, ball.faces[np.arange(len(ball.faces)) % 37 > 0])


def _flipped(ball):
    is_flipped = np.random.default_rng(0).random(len(ball.faces)) < 0.6
    return trimesh.Trimesh(ball.vertices, np.where(is_flipped[:, None], ball.faces[:, ::-1], ball.faces))


def _soup(ball):
    return trimesh.Trimesh(ball.triangles.reshape(-1, 3), np.arange(3 * len(ball.faces)).reshape(-1, 3), process=False)


@pytest.mark.parametrize("spoil", [_holed, _flipped, _soup])
def test_a_spoilt_mesh_gives_the_distance_of_the_clean_one(spoil):
    ball = trimesh.creation.icosphere(3, 0.5)
    found = distances(solid(lambda t: t.add("mesh_operand", mesh=mesh_text(spoil(ball)))))
    np.testing.assert_allclose(found, np.linalg.norm(POINTS, axis=1) - 0.5, atol=0.004)


def test_overlapping_shells_are_merged_and_a_sheet_is_refused():
    pair = trimesh.creation.box() + trimesh.creation.box().apply_translation((0.5, 0.5, 0.5))
    assert not operand_of(mesh_text(pair)).is_exact
    merged = checked(mesh_of(instance_of(solid(lambda t: t.add("mesh_operand", mesh=mesh_text(pair)))), 64))
    assert merged.volume == pytest.approx(2 - 0.125, rel=0.005) and merged.euler_number == 2
    sheet = trimesh.Trimesh([(0, 0, 0), (1, 0, 1), (1, 1, 2), (0, 1, 1)], [(0, 1, 2), (0, 2, 3)])
    with pytest.raises(PliantError, match="flat"):
        operand_of(mesh_text(sheet))


def test_a_mesh_file_is_drilled_and_keeps_its_edges(tmp_path):
    write_graph(
        solid(lambda t: t.cut(t.add("mesh_operand"), t.add("cylinder", radius=0.2, height=3))), tmp_path / "a.json"
    )
    cube = trimesh.creation.box()
    files = {
        "a.stl": cube.export(file_type="stl"),
        "b.stl": b"\xef\xbb\xbf" + cube.export(file_type="stl_ascii").encode(),
    }
    files["c.OBJ"] = b"# W\xfcrfel\r\nmtllib gone.mtl\r\n" + cube.export(file_type="obj").replace("\n", "\r\n").encode()
    for name, content in files.items():
        (tmp_path / name).write_bytes(content)
        pliant.mesh(tmp_path / "a.json", tmp_path / "out.stl", resolution=24, tolerance=2e-3, operand=tmp_path / name)
        drilled = trimesh.load(tmp_path / "out.stl")
        assert drilled.volume == pytest.approx(1 - 0.04 * math.pi, rel=2e-3) and len(drilled.faces) < 400
    for content in (b"", b"solid x\nfacet normal 1\n", bytes(range(256)), files["a.stl"][:-70]):
        (tmp_path / "bad.stl").write_bytes(content)
        with pytest.raises(PliantError, match=r"bad\.stl"):
            pliant.mesh(tmp_path / "a.json", tmp_path / "out.stl", operand=tmp_path / "bad.stl")


def embossed(preset, values, **given):
    graph = parts.solid_of(parts.sized_node(given.pop("shape"), 1))
    pattern = changed(kinds.preset(preset), values)
    parts.add_pattern(graph, parts.add_modifier(graph, parts.sized_node("emboss", 1, depth=0.05, **given)), pattern)
    return graph, pattern


@pytest.mark.parametrize("preset", kinds.preset_descriptions("pattern"))
def test_relief_is_where_the_pattern_is_painted(preset):
    graph, pattern = embossed(preset, {"rotation": 17}, shape="box", x=-0.5, y=-0.5, area="both")
    pattern.nodes[pattern.output()].settings["transparent"] = True
    painted = picture_of(CompiledPattern(pattern), values_of(pattern), 160, 160, (0, 0, 1, 1))[::-1, :, 3].ravel()
    y, x = (np.indices((160, 160)).reshape(2, -1) + 0.5) / 160 - 0.5
    is_raised, is_clear = instance_of(graph).distance(np.column_stack([x, y, 0 * x + 0.54])) < 0, painted % 1 == 0
    assert (is_raised != (painted > 0.5))[is_clear].mean() < 0.003


@pytest.mark.parametrize(("preset", "rotation"), [("dots", 0), ("bricks", 20), ("stripes", 55), ("stripes", 90)])
def test_a_pattern_round_a_cylinder_has_no_seam(preset, rotation):
    graph, _ = embossed(preset, {"rotation": rotation}, shape="cylinder", projection="cylinder", size=0.83)
    left, right = (np.linspace((x, 0.53, -0.45), (x, 0.53, 0.45), 400) for x in (-1e-9, 1e-9))
    np.testing.assert_allclose(*map(instance_of(graph).distance, (left, right)), atol=1e-6)


def test_relief_leaves_the_inside_of_a_pot_alone():
    def pot(t):
        dots = t.add("grid", pattern=t.add("circle", radius=0.1), spacing_x=0.3, spacing_y=0.3)
        wall = t.cut(t.add("cylinder"), t.add("cylinder", radius=0.46, z=0.1))
        return t.add("emboss", solid=wall, pattern=dots, depth=0.06, projection="cylinder")

    mesh = checked(adaptive_mesh_of(instance_of(solid(pot)), 64, 3e-3))
    reach = np.hypot(*mesh.vertices[mesh.vertices[:, 2] > -0.39, :2].T)
    assert mesh.euler_number == 2 and (reach.min(), reach.max()) == pytest.approx((0.46, 0.56), abs=1e-3)


def test_a_morph_of_two_balls_is_a_ball_and_a_gyroid_keeps_its_skin():
    morph = solid(
        lambda t: t.add("morph", first=t.add("sphere", radius=0.2), second=t.add("sphere", radius=0.6), factor=0.25)
    )
    np.testing.assert_allclose(distances(morph), np.linalg.norm(POINTS, axis=1) - 0.3, atol=1e-12)
    filled = solid(lambda t: t.add("gyroid", solid=t.add("box", width=2.2, depth=2.2, height=2.2), cell=0.5, wall=0.1))
    # A gyroid has 3.09 of area in a cell of side 1.
    assert (distances(filled) < 0).mean() == pytest.approx(3.09 * 0.03 / 0.5, rel=0.1)
    assert (instance_of(filled).distance(POINTS * (1, 1, 0) + (0, 0, 1.05)) < 0).all()


@pytest.mark.parametrize(
    ("name", "free", "point", "view", "offset", "expected"),
    [
        ("raised", "Emboss.depth", (0, 0, 0.56), (0, 1, -1), (0, 0, 0.06), 0.12),
        ("raised", "Circle.radius", (0.099, 0, 0.53), (0, 1, 0), (0.02, 0, 0), 0.12),
        ("tube", "Tube.radius", (0, 0, 0.599), (0, 1, 0), (0, 0, 0.05), 0.15),
        ("mesh", "Mesh.scale", (0.3, 0, 0.2), (0, 0, -1), (0.15, 0, 0), 1.5),
        ("morph", "Morph.factor", (0, 0.4599, 0), (0, 0, -1), (0, 0.02, 0), 0.2),
        ("gyroid", "Gyroid Infill.cell", (0.2, 0, 0), (0, 0, -1), (0.01, 0, 0), None),
    ],
)
def test_drag_works_through_the_node(name, free, point, view, offset, expected, tmp_path):
    graph = solid(SAMPLES[name])
    write_graph(changed(graph, lock=[p.name for p in parameters_of(graph) if p.name != free]), tmp_path / "a.json")
    (tmp_path / "stroke.json").write_text(json.dumps({"move": [point], "view": view, "path": [offset]}))
    report = pliant.drag(tmp_path / "a.json", tmp_path / "stroke.json", tmp_path / "b.json")
    assert report["changed"] == [free] and report["gap"] < 0.004
    assert abs(instance_of(read_graph(tmp_path / "b.json")).distance(np.array(report["reached"]))) < 1e-6
    assert expected is None or report["parameters"][free] == pytest.approx(expected, rel=0.03)


def test_slivers_and_rounded_corners_leave_a_mesh_exact():
    """A wedge whose sharp edge is split on one side only, with the gap closed by a face of no area."""
    points = np.array([(0, 0, 0), (0, 1, 0), (1, 0, 0.1), (1, 0, -0.1), (0, 0.5, 0)]) + 0.01
    faces = [(0, 2, 4), (4, 2, 1), (0, 4, 1), (0, 1, 3), (0, 3, 2), (1, 2, 3)]
    corners = points[faces].reshape(-1, 3) + np.random.default_rng(0).normal(0, 3e-8, (18, 3))
    text = mesh_text(trimesh.Trimesh(corners, np.arange(18).reshape(-1, 3), process=False))
    beyond = POINTS[:, 0] < 0
    assert (
        operand_of(text).is_exact and (distances(solid(lambda t: t.add("mesh_operand", mesh=text)))[beyond] > 0).all()
    )


def test_a_motif_that_its_symmetry_cuts_is_extruded_as_a_closed_mesh():
    def cut_discs(t):
        disc = t.add("transform", pattern=t.add("circle", radius=0.2), x=0.1, y=0.3)
        ring = t.add("rosette", pattern=disc, count=5, clip=True)
        return t.add("extrude", pattern=ring, height=0.2)

    graph = solid(cut_discs)
    instance, points = instance_of(graph), np.random.default_rng(0).uniform(-0.6, 0.6, (400_000, 3)) * (1, 1, 0)
    expected = (instance.distance(points) < 0).mean() * 1.44 * 0.2
    assert checked(mesh_of(instance, 128)).volume == pytest.approx(expected, rel=0.02)
