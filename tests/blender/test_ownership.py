"""What the user has made of a result is never overwritten, and what is in use keeps its tree."""

import bpy
import numpy as np
import pytest
from scene import added, pixels, slider
from sequence import EDITS, add_small, geometry, nudge
from support import FIXTURES

from pliant.node_tree import changes, refresh
from pliant.node_tree.results import overlay, ownership
from pliant.node_tree.tree import tree_of


def duplicated(kind):
    add_small(kind)
    original = bpy.context.object
    bpy.ops.object.duplicate()
    return original, bpy.context.object


@pytest.mark.parametrize(("kind", "edit"), [(kind, name) for kind in EDITS for name in EDITS[kind]])
def test_edited_geometry_is_detached_and_can_be_reattached(kind, edit):
    original, copy = duplicated(kind)
    tree = tree_of(original)
    EDITS[kind][edit](copy)
    edited, before = geometry(copy), geometry(original)
    colours = [material.diffuse_color[:] for material in copy.data.materials]
    nudge(tree)
    next(node for node in tree.nodes if node.bl_idname.endswith("_colour")).inputs[0].default_value[:3] = 0.1, 0.9, 0.3
    assert geometry(copy) == edited and geometry(original) != before and not tree_of(copy)
    assert copy.name in changes.notices[tree.session_uid]
    assert [material.diffuse_color[:] for material in copy.data.materials] == colours
    bpy.ops.pliant.reattach()
    nudge(tree)
    assert geometry(copy) == geometry(original) and tree_of(copy) == tree
    assert copy.data.materials[0].diffuse_color[:] == original.data.materials[0].diffuse_color[:]


@pytest.mark.parametrize("kind", ["pattern", "solid"])
def test_looking_around_detaches_nothing(kind):
    original, copy = duplicated(kind)
    bpy.ops.object.mode_set(mode="EDIT")
    (bpy.ops.mesh if kind == "solid" else bpy.ops.curve).select_all(action="SELECT")
    for mode in ("OBJECT", "SCULPT", "VERTEX_PAINT", "OBJECT") if kind == "solid" else ("OBJECT",):
        bpy.ops.object.mode_set(mode=mode)
    bpy.ops.object.shade_flat()
    copy.modifiers.new("Bevel", "BEVEL")
    copy.data.materials.clear()
    nudge(tree_of(original))
    assert geometry(copy) == geometry(original) and tree_of(copy)
    assert kind == "pattern" or (ownership.is_flat_shaded(copy.data) and not ownership.is_flat_shaded(original.data))


def test_a_large_pattern_shares_each_material_among_its_slots(monkeypatch):
    tree, obj, mine = added(), bpy.context.object, bpy.data.materials.new("Mine")
    tree.resolution, tree.window_size, materials = 64, (3.5, 3.5), obj.data.materials
    assert len(materials) > 2 and len(set(materials)) == 2
    ground, count = materials[0], list(materials).count(materials[-1])
    materials[len(materials) - 1] = mine
    bpy.context.view_layer.update()
    assert materials[1] == mine and list(materials).count(mine) == count

    monkeypatch.setattr(refresh, "_PAUSE_SECONDS", -1)
    with changes.unmarked():
        slider(tree, "radius").default_value = 0.03
    refresh.refresh(tree, draft=True)
    assert overlay.is_showing(tree)
    while refresh.tick():
        pass
    mesh = obj.evaluated_get(bpy.context.evaluated_depsgraph_get()).to_mesh()
    dots = sum(face.area for face in mesh.polygons if materials[face.material_index] == mine)
    assert dots == pytest.approx(25**2 * np.pi * 0.03**2, rel=0.04) and not overlay.is_showing(tree)
    tree.window_size = 1, 1
    assert list(materials) == [ground, mine] and tree_of(obj)


def test_the_detach_button():
    original, copy = duplicated("solid")
    bpy.ops.pliant.detach()
    before = geometry(copy)
    nudge(tree_of(original))
    assert geometry(copy) == before != geometry(original)


def in_world(obj):
    bpy.context.view_layer.update()
    mesh = obj.evaluated_get(bpy.context.evaluated_depsgraph_get()).to_mesh()
    points = np.array([obj.matrix_world @ vertex.co for vertex in mesh.vertices])
    return points[:, :2].min(axis=0), points[:, :2].max(axis=0)


@pytest.mark.parametrize(
    ("kind", "place"),
    [
        ("solid", {"scale": (80, 80, 80)}),
        ("solid", {"scale": (-2, 0.5, 3), "rotation_euler": (0.3, 1, 2), "location": (40, -7, 2)}),
        ("pattern", {"scale": (3, 3, 3)}),
        ("pattern", {"scale": (-40, 7, 1)}),
        ("pattern", {"scale": (2, 3, 1), "rotation_euler": (0.3, 1, 2), "location": (4, -7, 2)}),
    ],
)
def test_an_applied_transform_lasts(kind, place, tmp_path):
    original, copy = duplicated(kind)
    for obj in (original, copy):
        for key, value in place.items():
            setattr(obj, key, value)
        if kind == "pattern" and "location" in place:
            obj.data.dimensions = "3D"  # Blender applies only a scale to a flat curve.
    bpy.ops.object.transform_apply(location="location" in place, rotation="location" in place, scale=True)
    names = original.name, copy.name
    for _ in range(3):
        nudge(tree_of(original))
        np.testing.assert_allclose(in_world(copy), in_world(original), atol=1e-3)
        np.testing.assert_allclose(
            ownership.to_world(copy)[:, [0, 1, 3]], ownership.to_world(original)[:, [0, 1, 3]], atol=1e-3
        )
        bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"))
        bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "a.blend"))
        original, copy = (bpy.data.objects[name] for name in names)
    assert tree_of(copy) and tuple(copy.scale) == (1, 1, 1)
    if kind == "solid":
        assert sum(face.area * face.normal.dot(face.center) for face in copy.data.polygons) > 0


def test_an_extrusion_keeps_its_applied_scale():
    add_small("pattern")
    obj = bpy.context.object
    obj.data.extrude, obj.scale = 0.1, (3, 3, 3)
    bpy.ops.object.transform_apply(location=False, rotation=False)
    bpy.context.view_layer.update()
    thickness = obj.dimensions.z
    nudge(tree_of(obj))
    bpy.context.view_layer.update()
    assert obj.dimensions.z == pytest.approx(thickness) and tree_of(obj)


@pytest.mark.parametrize("is_used", [True, False])
def test_an_image_in_use_keeps_its_tree(is_used, tmp_path):
    tree = added()
    tree.resolution = 32
    bpy.ops.object.delete()
    if is_used:
        bpy.ops.mesh.primitive_cube_add()
        material = bpy.context.object.active_material = bpy.data.materials.new("Wall")
        material.use_nodes = True
        material.node_tree.nodes.new("ShaderNodeTexImage").image = tree.image
        bpy.data.orphans_purge(do_recursive=True)
    for _ in range(5):
        bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"))
        bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "a.blend"))
    assert len(changes.trees()) == is_used
    if is_used:
        image = bpy.data.materials["Wall"].node_tree.nodes["Image Texture"].image
        before = pixels(image)
        slider(changes.trees()[0], "radius").default_value = 0.06
        assert np.abs(pixels(image) - before).max() > 0.3


def test_a_painted_image_is_kept():
    tree = added()
    tree.resolution = 32
    painted = tree.image
    painted.pixels[:4] = 1, 0, 0, 1
    before = pixels(painted)
    nudge(tree)
    assert np.array_equal(pixels(painted), before) and tree.image != painted and tree.image.size[0] == 32


@pytest.mark.parametrize("is_appended", [False, True])
def test_results_saved_by_0_2_0_are_told_apart_too(is_appended):
    path = str(FIXTURES / "edited_results_v1.blend")
    names = ["Cup", "Cup Scaled", "Cup Sculpted", "Cup Unwrapped", "Checker", "Checker Scaled", "Checker Edited"]
    if is_appended:
        bpy.ops.wm.append(directory=f"{path}/Object/", files=[{"name": name} for name in names])
    else:
        bpy.ops.wm.open_mainfile(filepath=path)
    before = {name: geometry(bpy.data.objects[name]) for name in names}
    for tree in changes.trees():
        nudge(tree)
    after = {name: geometry(bpy.data.objects[name]) for name in names}
    assert [name for name in names if after[name] == before[name]] == [
        "Cup Sculpted",
        "Cup Unwrapped",
        "Checker Edited",
    ]
    for name in ("Cup", "Checker"):
        np.testing.assert_allclose(
            np.array(after[f"{name} Scaled"])[:, :2], 5 * np.array(after[name])[:, :2], atol=1e-4
        )
