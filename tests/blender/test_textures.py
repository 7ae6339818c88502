"""The results that the Textures panel's methods share, judged by Cycles."""

import bpy
import numpy as np
import shapely
from scene import by_cycles, pixels

from pliant.engine.geometry.areas import packed
from pliant.node_tree.results import applying, map_images, textures
from pliant.operators import texture_preview


def test_a_plane_shows_its_packed_picture_the_right_way_up(tmp_path):
    picture = np.kron(np.random.default_rng(0).integers(0, 256, (2, 4, 3)), np.ones((32, 32, 1))).astype(np.uint8)
    plane = applying.add_textured_plane(bpy.context, "Result", map_images.Texture.of({"colour": picture}))
    assert bpy.context.view_layer.objects.active == plane
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "saved.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "saved.blend"))
    assert np.array_equal(np.rint(pixels(bpy.data.images["Result"])[..., :3] * 255), picture)
    assert np.abs(by_cycles(tmp_path, 32)[8:24] - picture[2::4, 2::4] / 255).mean() < 0.03


def test_many_overlapping_areas_become_one_curve_with_few_materials():
    generator = np.random.default_rng(1)
    discs = shapely.buffer(shapely.points(generator.random((200, 2))), 0.04)
    discs[0] = shapely.box(0, 0, 1, 1).difference(shapely.box(0.2, 0.2, 0.8, 0.8))
    obj = textures.add_curves(bpy.context, "Result", packed(discs), generator.random((200, 3)), 1)
    assert len(bpy.data.objects) == 1 and len(bpy.data.materials) == textures.MOST_MATERIALS
    filled = sum(face.area for face in obj.to_mesh().polygons)
    assert abs(filled - shapely.union_all(discs).area) < 1e-3


def test_a_preview_leaves_nothing_behind():
    texture_preview.show_preview("job", np.zeros((40, 30, 3), np.uint8))
    assert texture_preview.is_previewing("job") and not bpy.data.images
    texture_preview.hide_preview("job")
    assert not texture_preview.is_previewing("job")
