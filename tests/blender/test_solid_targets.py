"""Convert to Solid, and Fit on a solid, without a window."""

import bpy
import numpy as np
import pytest
import trimesh

from pliant.node_tree.solid_targets import marks_of


def active():
    return bpy.context.view_layer.objects.active


def bounds(obj):
    bpy.context.view_layer.update()
    corners = np.array([obj.matrix_world @ vertex.co for vertex in obj.data.vertices])
    return np.array([corners.min(axis=0), corners.max(axis=0)])


def test_a_converted_object_lies_on_the_original_which_is_kept(tmp_path):
    bpy.ops.mesh.primitive_cube_add(location=(3, 1, 2), rotation=(0.3, 0.5, 0.1))
    original = active()
    original.scale, original.name = (1, -2, 0.5), "Slab.001"
    before = bounds(original)
    assert bpy.ops.pliant.convert_to_solid() == {"FINISHED"}
    assert np.allclose(bounds(active()), before, atol=0.01) and np.array_equal(bounds(original), before)
    assert original.hide_get() and not marks_of(active())
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "slab.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "slab.blend"))
    tree = bpy.data.node_groups["Slab.001 Solid"]
    assert tree.fit_quality == "good" and tree.target_object.name == "Slab.001"
    assert [node.name for node in tree.nodes if node.declaration.category == "Solids"] == ["Box"]


def test_fit_takes_an_object_where_it_stands_and_marks_the_error():
    bpy.ops.mesh.primitive_uv_sphere_add(radius=2, location=(5, 0, 1))
    ball = active()
    ball.scale.z = 1.1
    bpy.ops.pliant.add_part(shape="sphere", operation="new", location=(1, 1, 0))
    assert bpy.ops.pliant.fit(target=ball.name) == {"FINISHED"}
    assert np.allclose(bounds(active()), bounds(ball), atol=0.25) and active().data.pliant_tree.fit_match > 0.9
    marks = marks_of(active())
    assert len(bpy.data.objects) == 3 and np.allclose(bounds(marks)[:, 2], bounds(ball)[:, 2], atol=0.1)
    poles = [face.material_index for face in marks.data.polygons if abs((marks.matrix_world @ face.center).z - 1) > 2]
    assert poles and {marks.data.materials[index].name for index in poles} == {"Pliant Missing"}
    with pytest.raises(RuntimeError, match="this solid itself"):
        bpy.ops.pliant.fit(target=active().name)


def test_a_mesh_file_is_traced_and_a_flat_object_adds_nothing(tmp_path):
    bpy.ops.mesh.primitive_plane_add()
    with pytest.raises(RuntimeError, match="'Plane': the mesh is flat"):
        bpy.ops.pliant.convert_to_solid()
    assert not bpy.data.node_groups and not active().hide_get()
    trimesh.creation.box((1, 2, 3)).export(tmp_path / "brick.stl")
    assert bpy.ops.pliant.trace(target=str(tmp_path / "brick.stl")) == {"FINISHED"}
    assert active().name == "brick Solid" and np.allclose(active().dimensions, (1, 2, 3), atol=0.01)
