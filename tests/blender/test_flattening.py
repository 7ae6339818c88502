import bpy
import numpy as np
import pytest
from PIL import Image
from test_photos import camera, photo, pixels_of, tile

from pliant.operators.photo import marks


@pytest.fixture
def sideways(tmp_path):
    """As a phone stores a photo that was taken upright."""
    exif, upright = Image.Exif(), np.rint(255 * photo(tile(), camera(35))).astype(np.uint8)
    exif[0x0112] = 6
    Image.fromarray(np.rot90(upright)).save(tmp_path / "floor.jpg", exif=exif, quality=90)
    return bpy.data.images.load(str(tmp_path / "floor.jpg"))


def test_flatten_makes_a_new_image_and_draws_the_repeat_where_blender_shows_it(sideways, tmp_path):
    bpy.ops.pliant.rectify(image=sideways.name, filepath=str(tmp_path / "flat.png"))
    flat = sideways.pliant_photo.flat
    assert flat.packed_file and tuple(flat.size) == Image.open(tmp_path / "flat.png").size and not sideways.is_dirty
    # The box in front, in the image editor's coordinates, has no lines on it.
    gaps = np.abs(marks.found[sideways.session_uid][0] - (220 / 480, 445 / 640)).max(axis=2)
    assert len(gaps) > 100 and gaps.min() > 0.03


def test_the_images_own_corners_count_unless_a_script_gives_others(sideways):
    corners = pixels_of(camera(35), (-2, -1), (1, -1), (1, 0), (-2, 0))
    sideways.pliant_photo.corners = (corners[::-1, ::-1] / (480, 640)).ravel()
    sideways.pliant_photo.use_corners = True
    bpy.ops.pliant.rectify(image=sideways.name)
    assert np.divide(*sideways.pliant_photo.flat.size) == pytest.approx(3, rel=0.1)
    bpy.ops.pliant.trace(
        target=sideways.name, corners=pixels_of(camera(35), (-2, -1), (0, -1), (0, 1), (-2, 1)).ravel()
    )
    (tree,) = bpy.data.node_groups
    assert tree.window_size.y == pytest.approx(1, rel=0.1) and tree.fit_match > 0.8
