"""Modelling a solid through its operators, with units, objects as parts, and export."""

import math

import bpy
import numpy as np
import pytest
import trimesh
from support import FIXTURES

from pliant.node_tree import convert, refresh
from pliant.node_tree.nodes import socket_named
from pliant.node_tree.solid_parts import parts_of, selected_part

ops = bpy.ops.pliant


def started(**given):
    ops.add_part(**{"shape": "box", "size": 1} | given)
    obj = bpy.context.view_layer.objects.active
    return obj, obj.data.pliant_tree


def shown(obj):
    bpy.context.view_layer.update()
    assert not obj.data.pliant_tree.error
    return trimesh.Trimesh(
        [obj.matrix_world @ v.co for v in obj.data.vertices], [t.vertices[:] for t in obj.data.loop_triangles]
    )


def test_parts_are_added_moved_copied_changed_and_deleted_in_the_worlds_space():
    obj, tree = started()
    obj.location, obj.rotation_euler.z, obj.scale = (5, 0, 0), math.pi / 2, (2, 2, 2)
    bpy.context.view_layer.update()
    ops.add_part(shape="box", operation="difference", size=0.5, location=(5, 0, 0))
    assert shown(obj).volume == pytest.approx(8 - 0.125)
    ops.transform_part(offset=(1, 0, 0), scale=(2, 1, 1))
    assert shown(obj).volume == pytest.approx(8 - 0.125) and shown(obj).center_mass[0] < 5
    ops.duplicate_part()
    ops.transform_part(offset=(-1, 0, 1), turn=(0, math.pi / 2, 0))
    ops.part_operation(operation="union")
    assert shown(obj).bounds[1] == pytest.approx((6, 1, 1.5), abs=1e-4) and selected_part(tree).name == "Box 3"
    ops.delete_part(part="Box 2")
    assert shown(obj).volume == pytest.approx(8.125) and list(parts_of(tree)) == ["Box", "Box 3"]
    ops.delete_part(part="Box 3")
    with pytest.raises(RuntimeError, match="only part"):
        ops.delete_part(part="Box")
    assert len(tree.nodes) == 2 and len(obj.data.polygons) == 12


def test_a_preset_is_resized_through_its_parameters_and_keeps_its_reroutes():
    ops.add_solid(preset="csg")
    tree = bpy.context.view_layer.objects.active.data.pliant_tree
    reroute = tree.nodes.new("NodeReroute")
    tree.links.new(tree.nodes["Sphere"].outputs[0], reroute.inputs[0])
    tree.links.new(reroute.outputs[0], tree.nodes["Intersection"].inputs[0])
    ops.transform_part(part="Sphere", scale=(0.9, 0.9, 0.9))
    ops.add_part(shape="torus")
    assert tree.nodes["sphere_radius"].inputs[0].default_value == pytest.approx(0.9)
    assert reroute.outputs[0].is_linked and not tree.error


def test_a_boolean_always_has_one_spare_socket():
    obj, tree = started()
    ops.add_part(shape="box", size=1, location=(2, 0, 0))
    union = tree.nodes["Union"]
    for place in (4, 6):
        box = tree.nodes.new("PliantNode_box")
        socket_named(box.inputs, "x").default_value = place
        tree.links.new(box.outputs[0], union.inputs[-2])
    assert [s.identifier for s in union.inputs] == ["first", "second", "more_1", "more_2", "more_3", "radius"]
    assert shown(obj).volume == pytest.approx(4)
    tree.links.remove(union.inputs[2].links[0])
    assert [s.is_linked for s in union.inputs] == [True, True, True, False, False] and shown(
        obj
    ).volume == pytest.approx(3)


def test_a_solids_lengths_have_units_and_a_patterns_do_not():
    def unit(socket):
        return socket.bl_rna.properties["default_value"].unit

    ops.add_solid(preset="cup")
    tree = bpy.context.view_layer.objects.active.data.pliant_tree
    assert {
        unit(node.inputs[0])
        for node in (tree.nodes["height"], tree.nodes["Cylinder"], tree.nodes.new("PliantNode_circle"))
    } == {"LENGTH"}
    assert (
        unit(bpy.data.node_groups.new("Flat", "PliantPatternTree").nodes.new("PliantNode_circle").inputs[0]) == "NONE"
    )


def test_a_saved_solid_keeps_its_quads_until_asked_and_gains_the_new_sockets():
    bpy.ops.wm.open_mainfile(filepath=str(FIXTURES / "every_solid_node_v1.blend"))
    (obj,) = bpy.context.scene.objects
    tree = obj.data.pliant_tree
    assert tree.tolerance == 0 and len(obj.data.loops) == 4 * len(obj.data.polygons) and not obj.data.uv_layers
    assert all(socket_named(node.inputs, "rotation_z") for node in tree.nodes if node.bl_idname == "PliantNode_box")
    tree.tolerance = 0.004
    assert len(obj.data.loops) == 3 * len(obj.data.polygons) and obj.data.uv_layers and obj.data.pliant_tree == tree


def test_the_mesh_has_the_solids_normals_and_a_users_uvs_or_normals_are_kept():
    obj, tree = started(shape="sphere")
    places = np.array([obj.data.vertices[loop.vertex_index].co for loop in obj.data.loops])
    np.testing.assert_allclose([normal.vector for normal in obj.data.corner_normals], 2 * places, atol=0.01)
    obj.data.uv_layers[0].uv[0].vector = (0.123, 0.456)
    tree.nodes["Sphere"].inputs[0].default_value = 2
    assert obj.data.pliant_detached == tree and obj.data.uv_layers[0].uv[0].vector.x == pytest.approx(0.123)
    obj, tree = started(operation="new")
    obj.data.normals_split_custom_set_from_vertices([(0, 0, 1)] * 8)
    tree.nodes["Box"].inputs[0].default_value = 2
    assert obj.data.pliant_detached == tree


def test_an_object_and_a_curve_are_parts_that_follow_them(tmp_path):
    obj, tree = started()
    tree.resolution = 48
    bpy.ops.mesh.primitive_cube_add(size=1, location=(0.5, 0.5, 0.5))
    cutter = bpy.context.object
    obj.select_set(True)
    bpy.context.view_layer.objects.active = obj
    ops.add_object_part(operation="difference")
    assert shown(obj).volume == pytest.approx(1 - 0.125, rel=1e-4)
    cutter.scale.z = 4
    assert shown(obj).volume == pytest.approx(0.75, rel=1e-4)
    bpy.data.objects.remove(cutter)
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "a.blend"))
    refresh.compiled(bpy.data.objects["Solid"].data.pliant_tree)
    assert shown(bpy.data.objects["Solid"]).volume == pytest.approx(0.75, rel=1e-4)

    bpy.ops.curve.primitive_bezier_circle_add(radius=1, location=(0, 0, 3))
    ops.add_object_part()
    ring = shown(bpy.context.view_layer.objects.active)
    assert ring.euler_number == 0 and ring.volume == pytest.approx(2 * math.pi**2 * 0.01, rel=0.04)
    assert ring.center_mass == pytest.approx((0, 0, 3), abs=1e-2)


def test_a_file_in_millimetres_is_embossed_and_exported_at_its_shown_size(tmp_path):
    trimesh.creation.box((60, 40, 4)).export(tmp_path / "plate.stl")
    ops.add_file_part(filepath=str(tmp_path / "plate.stl"), millimetres=True)
    obj = bpy.context.view_layer.objects.active
    obj.data.pliant_tree.resolution, obj.data.pliant_tree.tolerance = 48, 0.004
    ops.emboss(preset="stripes")
    assert convert.graph_of(obj.data.pliant_tree).nodes["Emboss"].value("depth").value == pytest.approx(0.0007)
    obj.scale, obj.rotation_euler.x = (-2, 1, 3), 1
    for scale_length, factor in ((1, 1), (0.1, 0.1)):
        bpy.context.scene.unit_settings.scale_length = scale_length
        ops.mesh(filepath=str(tmp_path / "out.stl"), unit="mm")
        plate = trimesh.load(tmp_path / "out.stl")
        assert plate.is_volume and plate.extents == pytest.approx(factor * np.array((120, 40, 14.1)), rel=1e-3)


@pytest.mark.parametrize("modifier", ["shell", "twist", "gyroid", "radial_repeat"])
def test_a_modifier_suits_a_small_solid_and_can_be_removed(modifier):
    obj, tree = started(size=0.02)
    tree.resolution, tree.tolerance = 48, 0.01
    ops.modify_solid(modifier=modifier)
    assert shown(obj).is_volume and len(obj.data.polygons) > 12 and shown(obj).extents.max() < 0.1
    ops.delete_part()
    assert len(obj.data.polygons) == 12
