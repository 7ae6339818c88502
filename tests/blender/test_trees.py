import math
from itertools import pairwise

import bpy
import numpy as np
import pytest
import shapely
from mathutils import Matrix
from scene import added, by_cycles, curve_of, outlines, pixels, placed, slider
from support import FIXTURES, SAMPLES, match, rendered, tree

import pliant
from pliant.engine.graph.json_format import to_json
from pliant.engine.graph.parameters import changed
from pliant.engine.image.colour import to_srgb
from pliant.engine.image.read import read_picture
from pliant.engine.pattern import presets
from pliant.node_tree import convert
from pliant.node_tree.results.surfaces import read


def picture(node_tree):
    node_tree.resolution = 256
    return pixels(node_tree.image)[..., :3]


def without_places(graph):
    return {node["name"]: node | {"location": None} for node in to_json(graph)["nodes"]}


@pytest.mark.parametrize("name", SAMPLES)
def test_a_graph_survives_the_trip_through_blender(name):
    graph = tree(SAMPLES[name])
    assert without_places(convert.graph_of(convert.new_tree(graph, name))) == without_places(graph)


@pytest.mark.parametrize("name", presets.descriptions())
def test_blender_fills_each_colour_with_the_right_area(name):
    node_tree = added(name)
    slider(node_tree, "rotation").default_value = math.radians(23)
    mesh = bpy.context.object.evaluated_get(bpy.context.evaluated_depsgraph_get()).to_mesh()
    areas = np.bincount([face.material_index for face in mesh.polygons], [face.area for face in mesh.polygons])
    colours = np.array([material.diffuse_color[:3] for material in curve_of(node_tree).materials])[: len(areas)]
    assert areas.sum() == pytest.approx(1, abs=1e-3)
    # Chords lie up to 1/4096 inside their curves, and the halftone has 40 units of outline.
    slack = 4e-3 if name == "halftone" else 2e-3
    assert areas @ to_srgb(colours) == pytest.approx(pixels(node_tree.image)[..., :3].mean(axis=(0, 1)), abs=slack)


@pytest.mark.parametrize(
    ("name", "rotation", "side", "scale"),
    [("checker", 0, 1, 1), ("rings", 0.4, 1, 1), ("tiles", 0.2, 1, -2), ("dots", 0.3, 3.5, 1)],
)
def test_the_walls_of_an_extrusion_face_outward(name, rotation, side, scale):
    """The last is too large to be written for walls until it is extruded."""
    node_tree, obj = added(name), bpy.context.object
    node_tree.resolution, obj.scale.x = 32, scale
    bpy.ops.object.transform_apply(location=False, rotation=False)
    slider(node_tree, "rotation").default_value, node_tree.window_size = rotation, (side, side)
    obj.data.extrude = 0.02
    bpy.context.view_layer.update()
    faces = obj.evaluated_get(bpy.context.evaluated_depsgraph_get()).to_mesh().polygons
    normals, slots = read(faces, "normal", 3), read(faces, "material_index", 1, np.int32)[:, 0]
    behind = shapely.points((read(faces, "center", 3) - 2e-5 * normals)[:, :2])
    rings = [shapely.Polygon(read(spline.points, "co", 4)[:, :2]) for spline in obj.data.splines]
    ring, face = shapely.STRtree(behind).query(rings, predicate="contains")
    is_own = read(obj.data.splines, "material_index", 1, np.int32)[ring, 0] == slots[face]
    is_solid = np.bincount(face[is_own], minlength=len(faces)) % 2 == 1
    is_wall = np.abs(normals[:, 2]) < 0.1
    assert is_wall.sum() > 300 and is_solid[is_wall].mean() > 0.999 and obj.data.pliant_tree


@pytest.mark.parametrize(("name", "extrude"), [("tiles", 0), ("shingles", 0.02)])
def test_cycles_renders_the_curves_as_the_pattern(name, extrude, tmp_path):
    curve_of(added(name)).extrude = extrude
    assert match(rendered(presets.build(name), 128), by_cycles(tmp_path)) > 0.9


def test_the_curve_and_the_image_follow_a_slider():
    node_tree = added()
    slider(node_tree, "spacing_x").default_value = 0.25
    slider(node_tree, "colour").default_value = (1, 0, 0)
    assert (
        match(rendered(changed(presets.build("dots"), {"spacing_x": 0.25, "colour": "#f00"})), picture(node_tree))
        > 0.99
    )
    assert sum(slot == 1 for slot, _ in outlines(node_tree)) == 5 * 7
    assert curve_of(node_tree).materials[1].diffuse_color[:] == (1, 0, 0, 1)


def test_a_tree_wired_by_hand_with_reroutes_a_frame_and_a_muted_node():
    node_tree = bpy.data.node_groups.new("Mine", "PliantPatternTree")
    kinds = (
        "PliantNode_circle",
        "NodeReroute",
        "PliantNode_jitter",
        "PliantNode_grid",
        "NodeReroute",
        "PliantNode_output",
    )
    chain = [node_tree.nodes.new(kind) for kind in kinds]
    for before, after in pairwise(chain):
        node_tree.links.new(before.outputs[0], after.inputs[0])
    chain[0].parent, chain[2].mute = node_tree.nodes.new("NodeFrame"), True
    bpy.ops.pliant.add_object(tree="Mine")
    expected = tree(lambda add: add("grid", pattern=add("circle")), placed=False, background="#f4f1de")
    assert not node_tree.error and match(rendered(expected), picture(node_tree)) > 0.99
    chain[2].mute = False
    assert match(rendered(expected), picture(node_tree)) < 0.9


@pytest.mark.parametrize(
    ("mistake", "node", "cause"),
    [
        (lambda t: t.links.new(t.nodes["Transform"].outputs[0], t.nodes["Grid"].inputs[0]), "Grid", "cycle"),
        (
            lambda t: t.links.new(t.nodes["colour"].outputs[0], t.nodes["Circle"].inputs["Radius"]),
            "Circle",
            "takes a number",
        ),
        (lambda t: t.nodes.remove(t.nodes["Circle"]), "Grid", "nothing is linked"),
        (lambda t: setattr(slider(t, "spacing_x"), "default_value", 0), "Grid", "spacing is zero"),
    ],
)
def test_a_mistake_shows_on_its_node_and_keeps_the_last_result(mistake, node, cause):
    node_tree = added()
    good = outlines(node_tree)
    mistake(node_tree)
    assert [n.name for n in node_tree.nodes if n.error] == [node] and cause in node_tree.nodes[node].error
    assert outlines(node_tree) == good


def test_everything_survives_saving_and_loading(tmp_path):
    node_tree = added("stars")
    slider(node_tree, "points").default_value, slider(node_tree, "radius").locked = 7, True
    before = to_json(convert.graph_of(node_tree)), outlines(node_tree), picture(node_tree)
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "saved.blend"))
    pliant.unregister()
    try:
        bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "saved.blend"))
        assert len(bpy.data.curves["Stars"].splines) == len(before[1])
        assert np.abs(pixels(bpy.data.images["Stars"])[..., :3] - before[2]).max() < 0.005
    finally:
        pliant.register()
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "saved.blend"))
    node_tree = bpy.data.node_groups["Stars"]
    assert (to_json(convert.graph_of(node_tree)), outlines(node_tree)) == before[:2]
    slider(node_tree, "points").default_value, node_tree.resolution = 4, 128
    assert outlines(node_tree) != before[1]
    assert match(rendered(convert.graph_of(node_tree), 128), pixels(node_tree.image)[..., :3]) > 0.99


def test_the_version_1_blend_still_draws_the_same():
    bpy.ops.wm.open_mainfile(filepath=str(FIXTURES / "every_node_v1.blend"), use_scripts=True)
    expected, node_tree = read_picture(FIXTURES / "every_node_v1.png")[..., :3], bpy.data.node_groups[0]
    node_tree.resolution = len(expected)
    assert not node_tree.error and match(expected, pixels(node_tree.image)[..., :3]) > 0.99


def test_undo_brings_back_the_curve_and_the_image():
    node_tree = added()
    before = outlines(node_tree), picture(node_tree)
    bpy.ops.ed.undo_push(message="Start")
    bpy.ops.ed.undo_push(message="Before")
    slider(node_tree, "radius").default_value = 0.06
    bpy.ops.ed.undo_push(message="After")
    bpy.ops.ed.undo()
    node_tree = bpy.data.node_groups["Dots"]
    assert outlines(node_tree) == before[0] and np.array_equal(pixels(node_tree.image)[..., :3], before[1])


def test_a_copied_tree_gets_results_of_its_own():
    original = added()
    before = outlines(original), picture(original)
    copy = original.copy()
    bpy.ops.pliant.add_object(tree=copy.name)
    slider(copy, "colour").default_value, slider(copy, "radius").default_value = (1, 0, 0), 0.01
    assert outlines(original) == before[0] != outlines(copy) and np.array_equal(picture(original), before[1])
    assert curve_of(original).materials[1].diffuse_color[0] < 0.5 < curve_of(copy).materials[1].diffuse_color[0]


def test_a_deleted_image_can_be_made_again():
    node_tree = added()
    bpy.data.images.remove(node_tree.image)
    slider(node_tree, "radius").default_value = 0.05
    bpy.ops.pliant.refresh()
    assert match(rendered(convert.graph_of(node_tree)), picture(node_tree)) > 0.99


def test_a_users_material_is_left_alone():
    node_tree = added()
    curve_of(node_tree).materials[1] = gold = bpy.data.materials.new("Gold")
    slider(node_tree, "colour").default_value = (0, 1, 0)
    assert curve_of(node_tree).materials[1] == gold and gold.diffuse_color[0] > 0.5


@pytest.mark.parametrize("kind", ["bezier_circle", "nurbs_circle"])
def test_a_motif_follows_a_blender_curve_and_outlives_it(kind):
    getattr(bpy.ops.curve, f"primitive_{kind}_add")()
    source, node_tree = bpy.context.object, placed(tree(lambda add: add("motif", size=0.5, fill="#000000")))
    node_tree.nodes["Motif"].curve = source
    assert 1 - picture(node_tree).mean() == pytest.approx(math.pi / 16, rel=0.03)
    source.data.transform(Matrix.Diagonal((1, 0.5, 1, 1)))
    source.data.update_tag()
    bpy.context.view_layer.update()
    assert 1 - picture(node_tree).mean() == pytest.approx(math.pi / 32, rel=0.03)
    bpy.data.objects.remove(source)
    bpy.ops.pliant.refresh(tree=node_tree.name)
    assert 1 - picture(node_tree).mean() == pytest.approx(math.pi / 32, rel=0.03)


def test_a_motif_from_text_keeps_its_holes():
    bpy.ops.object.text_add()
    letter, node_tree = bpy.context.object, placed(tree(lambda add: add("motif", size=0.5, fill="#000000")))
    letter.data.body = "O"
    node_tree.nodes["Motif"].curve = letter
    assert picture(node_tree)[128, 128].min() == 1 and picture(node_tree)[128, 64:128].min() == 0


@pytest.mark.parametrize("trusted", [False, True])
def test_a_script_in_a_blend_runs_only_when_blender_trusts_the_file(trusted, tmp_path):
    marker = tmp_path / "ran"
    source = f"open({str(marker)!r}, 'w').close()\ndef pattern(r=0.1):\n    return circle(r)"
    placed(tree(lambda add: add("script", source=source)), trust_scripts=True)
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "script.blend"))
    marker.unlink(missing_ok=True)
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "script.blend"), use_scripts=trusted)
    assert marker.exists() == trusted == (not bpy.data.node_groups[0].error)


def test_editing_a_script_changes_its_sockets_and_keeps_their_values():
    node_tree = placed(tree(SAMPLES["script"]))
    node = node_tree.nodes["Script"]
    node.inputs["Spacing"].default_value = 0.2
    bpy.ops.pliant.edit_script(tree=node_tree.name)
    node.text.from_string("def pattern(tips=5, spacing=Length(0.1, 0.05, 0.3)):\n    return grid(star(tips), spacing)")
    node_tree.update()
    assert [(socket.name, round(socket.default_value, 3)) for socket in node.inputs] == [("Tips", 5), ("Spacing", 0.2)]


def test_disabling_leaves_nothing_behind():
    def ours():
        lists = (getattr(bpy.app.handlers, name) for name in dir(bpy.app.handlers))
        return [
            h for handlers in lists if isinstance(handlers, list) for h in handlers if h.__module__.startswith("pliant")
        ]

    assert ours()
    pliant.unregister()
    try:
        assert not ours() and not dir(bpy.ops.pliant) and not hasattr(bpy.types.Curve, "pliant_tree")
    finally:
        pliant.register()
