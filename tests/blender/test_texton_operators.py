"""Growing textures in Blender without a window, judged by the command line's picture and by Cycles."""

import bpy
import numpy as np
import pytest
from scene import by_cycles, pixels
from scipy import ndimage
from support import FIXTURES
from texton_samples import opened, saved, stones_in

import pliant
from pliant.node_tree.results import textons

PHOTO, SAVED = FIXTURES / "textons_v1.png", FIXTURES / "textons_v1.textons"


def expected(folder, source=SAVED, **options):
    pliant.synthesize(source, folder / "expected.png", **{"size": (80, 80)} | options)
    return opened(folder / "expected.png")


def test_the_panels_settings_give_the_functions_picture(tmp_path):
    shared, settings = bpy.context.scene.pliant_textures, bpy.context.scene.pliant_textons
    shared.sample, shared.size, shared.seed, shared.tile = bpy.data.images.load(str(PHOTO)), (150, 90), 3, False
    settings.thin, settings.use_direction, settings.direction = 0.25, True, np.radians(40)
    settings.use_tint, settings.tint, settings.tint_amount = True, (0.2, 0.4, 1), 0.5
    settings.density = bpy.data.images.load(str(saved(tmp_path / "map.png", np.array([[90, 255]], np.uint8))))
    bpy.ops.pliant.join_sample()
    settings.join[0].image = settings.blend_to = shared.sample
    assert bpy.ops.pliant.synthesize() == {"FINISHED"}
    (plane,) = bpy.data.objects
    image = plane.active_material.node_tree.nodes.active.image
    options = {"size": (150, 90), "seed": 3, "tile": False, "thin": 0.25, "direction": 40, "tint": (0.2, 0.4, 1)}
    options |= {"tint_amount": 0.5, "density": tmp_path / "map.png", "join": [PHOTO], "blend_to": PHOTO}
    assert image.packed_file and np.abs(pixels(image)[..., :3] - expected(tmp_path, PHOTO, **options)).mean() < 1e-3
    assert plane.dimensions[:2] == pytest.approx((1, 0.6))

    assert bpy.ops.pliant.find_textons() == {"FINISHED"} and settings.found.size[:] == shared.sample.size[:]
    bpy.ops.pliant.export_texture(filepath=str(tmp_path / "kept"), format=".textons")
    assert (
        pliant.synthesize(tmp_path / "kept.textons", tmp_path / "a.svg", size=(32, 32)) and len(bpy.data.objects) == 1
    )


def test_the_mesh_is_one_valid_object_that_cycles_draws_as_the_picture(tmp_path):
    bpy.ops.pliant.synthesize(image=str(SAVED), size=(80, 80), result="MESH")
    (obj,), picture = bpy.data.objects, expected(tmp_path)
    mesh = obj.data
    assert len(bpy.data.materials) == 1 and not mesh.validate() and obj.dimensions[:2] == pytest.approx((1, 1))
    assert np.mean([face.normal.z > 0.99 for face in mesh.polygons]) > 0.995
    assert np.abs(by_cycles(tmp_path, 80) - picture).mean() < 0.015
    ids, layers = (np.array([item.value for item in mesh.attributes[key].data]) for key in ("texton_id", "layer"))
    centres = np.array([item.vector[:2] for item in mesh.attributes["texton_center"].data])[layers == 2]
    assert np.abs(centres - np.array([face.center[:2] for face in mesh.polygons])[layers == 2]).max() < 0.2

    # Geometry Nodes keeps every other primary, by its attributes.
    group = bpy.data.node_groups.new("Halve", "GeometryNodeTree")
    for way in ("INPUT", "OUTPUT"):
        group.interface.new_socket("Geometry", in_out=way, socket_type="NodeSocketGeometry")
    kinds = (
        "NodeGroupInput",
        "GeometryNodeInputNamedAttribute",
        "ShaderNodeMath",
        "GeometryNodeDeleteGeometry",
        "NodeGroupOutput",
    )
    source, named, odd, delete, output = map(group.nodes.new, kinds)
    named.inputs["Name"].default_value, odd.operation, odd.inputs[1].default_value = "texton_id", "FLOORED_MODULO", 2
    delete.domain = "FACE"
    for start, end in (
        (source, delete.inputs[0]),
        (named, odd.inputs[0]),
        (odd, delete.inputs[1]),
        (delete, output.inputs[0]),
    ):
        group.links.new(start.outputs[0], end)
    obj.modifiers.new("Halve", "NODES").node_group = group
    assert len(obj.evaluated_get(bpy.context.evaluated_depsgraph_get()).data.polygons) == (ids % 2 == 0).sum()


def test_the_curves_are_the_primaries_outlines(tmp_path):
    bpy.ops.pliant.synthesize(image=str(SAVED), size=(80, 80), result="CURVES")
    (obj,), picture = bpy.data.objects, expected(tmp_path)
    drawn, is_stone = by_cycles(tmp_path, 80), stones_in(picture)[0] > 0
    assert obj.type == "CURVE" and ((drawn.min(axis=2) < 0.7) == is_stone).mean() > 0.95
    assert np.abs(drawn - picture)[ndimage.binary_erosion(is_stone)].mean() < 0.04


def test_an_animation_is_an_image_sequence_in_a_folder_of_its_own(tmp_path):
    with pytest.raises(RuntimeError, match=r"save the \.blend file first"):
        bpy.ops.pliant.synthesize(image=str(SAVED), blend_to=str(SAVED), frames=3)
    (tmp_path / "textons_v1_Texture").mkdir()
    bpy.ops.pliant.synthesize(image=str(SAVED), size=(48, 48), blend_to=str(SAVED), frames=3, folder=str(tmp_path))
    frames = sorted((tmp_path / "textons_v1_Texture_2").iterdir())
    bpy.context.scene.frame_set(3)
    drawn = by_cycles(tmp_path, 48)
    misses = [np.abs(drawn - opened(frames[n])).mean() for n in (0, 2)]
    assert len(frames) == 3 and misses[1] < 0.03 < misses[0]


def test_a_bent_grid_is_refilled_where_it_lies():
    bpy.ops.mesh.primitive_grid_add(size=1, location=(3, 0, 0))
    grid = bpy.context.object
    for vertex in grid.data.vertices:
        vertex.co.x *= 2 + 2 * vertex.co.y
    before, after = textons.border_of(bpy.context, grid)
    assert len(before) == 40 and np.allclose(after[:, 1], before[:, 1] - 0.5, atol=1e-6)
    bpy.ops.pliant.synthesize(image=str(SAVED), size=(100, 100), warp=grid.name)
    plane = bpy.context.object
    picture = pixels(plane.active_material.node_tree.nodes.active.image)
    assert picture.shape[:2] == (100, 300) and picture[[0, -1], :, 3].sum(axis=1) == pytest.approx((299, 101), abs=2)
    bpy.context.view_layer.update()
    assert plane.location[:2] == pytest.approx((1.5, -0.5)) and plane.dimensions[:2] == pytest.approx((3, 1))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({}, "choose a sample"),
        ({"image": "missing.png"}, "no such file"),
        ({"image": "Flat"}, "Flat: .*one flat colour"),
        ({"image": str(SAVED), "size": (4096, 4096), "result": "MESH"}, "limit for a mesh"),
        ({"image": str(SAVED), "filepath": "out.jpg"}, "must end in"),
        ({"image": str(SAVED), "warp": "Nothing"}, "no object is named"),
        ({"image": str(PHOTO), "model": "owner/name", "download": True}, "Allow Online Access"),
    ],
)
def test_bad_input_is_reported_and_changes_nothing(arguments, cause):
    bpy.data.images.new("Flat", 64, 64)
    with pytest.raises(RuntimeError, match=cause):
        bpy.ops.pliant.synthesize(**arguments)
    assert not bpy.data.objects and not bpy.data.materials and len(bpy.data.images) == 1
