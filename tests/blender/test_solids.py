"""Solid trees in Blender: their meshes, files and operators."""

import json

import bmesh
import bpy
import numpy as np
import pytest
import trimesh
from scene import by_cycles, placed, slider
from solids import SAMPLES, solid

from pliant.engine.graph import kinds
from pliant.engine.graph.json_format import to_json
from pliant.node_tree import convert


def added(preset):
    bpy.ops.pliant.add_solid(preset=preset)
    obj = bpy.context.view_layer.objects.active
    return obj, obj.data.pliant_tree


def height_of(obj):
    return max(vertex.co.z for vertex in obj.data.vertices)


@pytest.mark.parametrize("preset", kinds.preset_descriptions("solid"))
def test_a_preset_is_a_closed_coloured_mesh_and_its_tree_is_the_graph(preset):
    obj, tree = added(preset)
    mesh = bmesh.new()
    mesh.from_mesh(obj.data)
    assert not tree.error and not obj.data.copy().validate()
    assert all(edge.is_manifold and edge.is_contiguous for edge in mesh.edges) and mesh.calc_volume(signed=True) > 0
    assert all(vertex.is_manifold for vertex in mesh.verts) and all(face.smooth for face in mesh.faces)
    assert obj.data.color_attributes.active_color.name == "Colour" and len(obj.data.materials) > 1
    assert [(n["name"], n["type"]) for n in to_json(convert.graph_of(tree))["nodes"]] == [
        (n["name"], n["type"]) for n in to_json(kinds.preset(preset))["nodes"]
    ]


def test_a_box_has_exactly_its_twelve_sharp_edges():
    placed(solid(SAMPLES["box"]))
    data = bpy.context.view_layer.objects.active.data
    ends = np.array([[data.vertices[end].co for end in edge.vertices] for edge in data.edges if edge.use_edge_sharp])
    assert np.linalg.norm(ends[:, 0] - ends[:, 1], axis=1).sum() == pytest.approx(4 * (1.2 + 0.7 + 0.5), rel=0.01)


def test_cycles_shows_each_parts_colour(tmp_path):
    def tiles(t):
        left, right = (t.add("box", width=0.5, colour=colour) for colour in ("#cc3311", "#2255ee"))
        return t.union(t.moved(left, x=-0.26), t.moved(right, x=0.26))

    placed(solid(tiles))
    picture = by_cycles(tmp_path, 16)
    np.testing.assert_allclose(picture[8, [3, 12]], np.array([(0xCC, 0x33, 0x11), (0x22, 0x55, 0xEE)]) / 255, atol=0.02)


def test_the_mesh_follows_sliders_and_survives_mistakes():
    obj, tree = added("cup")
    slider(tree, "height").default_value = 2
    assert height_of(obj) == pytest.approx(2, abs=0.01)
    tree.tolerance, tree.resolution = 0, 128
    faces, tree.resolution = len(obj.data.polygons), 64
    assert 3 < faces / len(obj.data.polygons) < 5
    obj, tree = added("csg")
    slider(tree, "cube_side").default_value = 0
    assert "empty" in tree.error and height_of(obj) == pytest.approx(0.75, abs=0.01)
    slider(tree, "cube_side").default_value = 1.4
    assert not tree.error and height_of(obj) == pytest.approx(0.7, abs=0.01)


def test_a_users_material_stays_and_a_saved_file_goes_on_working(tmp_path):
    obj, _ = added("cup")
    obj.data.materials[0] = bpy.data.materials.new("Porcelain")
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "cup.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "cup.blend"))
    obj = bpy.data.objects["Cup"]
    slider(obj.data.pliant_tree, "height").default_value = 1.5
    assert height_of(obj) == pytest.approx(1.5, abs=0.01) and obj.data.materials[0].name == "Porcelain"


def test_export_drag_and_import(tmp_path):
    obj, tree = added("cup")
    (tmp_path / "stroke.json").write_text(
        json.dumps({"move": [[0, 0, 0.95]], "path": [[0, 0, 0.19]], "view": [0, 1, 0]})
    )
    bpy.ops.pliant.drag(stroke=str(tmp_path / "stroke.json"))
    assert height_of(obj) == pytest.approx(1.2, abs=0.01)
    bpy.ops.pliant.mesh(filepath=str(tmp_path / "cup.stl"), resolution=40)
    assert trimesh.load(tmp_path / "cup.stl").bounds[1, 2] == pytest.approx(1.2, abs=0.02)
    bpy.ops.pliant.export_graph(filepath=str(tmp_path / "cup.json"))
    bpy.ops.pliant.import_graph(filepath=str(tmp_path / "cup.json"))
    copy = bpy.context.view_layer.objects.active
    assert copy.data.pliant_tree != tree and height_of(copy) == pytest.approx(1.2, abs=0.01)


def test_each_tree_takes_its_own_nodes_and_operators(tmp_path):
    _, tree = added("csg")
    with pytest.raises(RuntimeError, match="is a solid"):
        bpy.ops.pliant.render(filepath=str(tmp_path / "csg.png"))
    with pytest.raises(RuntimeError):
        tree.nodes.new("PliantNode_output")
    assert tree.nodes.new("PliantNode_star")
    bpy.ops.pliant.add_pattern(preset="dots")
    with pytest.raises(RuntimeError, match="is a pattern"):
        bpy.ops.pliant.mesh(filepath=str(tmp_path / "dots.stl"))
