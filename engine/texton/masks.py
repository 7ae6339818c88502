"""The user's own mask of the primary textons, and the picture that shows which textons were found."""

import numpy as np
from PIL import Image
from scipy import ndimage

from ..base.arrays import Array
from ..base.errors import PliantError
from ..image.regions import equal_regions
from .analysis import BARE, Analysis

_SMALLEST = 4
_CROSS = ndimage.generate_binary_structure(2, 1)
_MARKS = np.array([(255, 214, 10), (255, 55, 95), (48, 209, 255), (191, 90, 242), (255, 140, 0), (90, 255, 120)])
# A mask whose proportions differ from the photo's by more than this belongs to another picture.
_SAME_SHAPE = 0.02


def labels_of(mask: Array, shape: tuple[int, ...]) -> Array:
    """From RGBA: black or transparent is ground, and each connected patch of one hue is an element."""
    if abs(np.log(mask.shape[0] / mask.shape[1] * shape[1] / shape[0])) > _SAME_SHAPE:
        raise PliantError(
            f"the mask is {mask.shape[1]}x{mask.shape[0]}; it needs the proportions of {shape[1]}x{shape[0]}"
        )
    painted = Image.fromarray(np.rint(mask[..., :3] * mask[..., 3:] * 255).astype(np.uint8))
    colours = np.asarray(painted.resize((shape[1], shape[0]), Image.Resampling.NEAREST)).astype(float)
    brightest = colours.max(axis=2)
    if brightest.max() < 32:  # Painted in black on a transparent layer.
        opacity = Image.fromarray(np.rint(mask[..., 3] * 255).astype(np.uint8))
        brightest = np.asarray(opacity.resize((shape[1], shape[0]), Image.Resampling.NEAREST)) * (
            mask[..., 3].min() < 0.5
        )
    is_element = brightest > 0.45 * ndimage.maximum_filter(brightest, 5).clip(70)
    if is_element.all() or not is_element.any():
        raise PliantError("the mask marks no elements; paint them white, or in colours, on black")
    hues = np.rint(2 * colours / np.maximum(brightest, 1)[..., None]) @ (1, 3, 9) + 1
    labels = np.unique((equal_regions(hues * is_element) + 1) * is_element, return_inverse=True)[1].reshape(hues.shape)
    labels += is_element.all()
    # Soft and compressed edges break into specks of other hues, which go to the element beside them.
    has_core = (
        np.bincount(
            labels[ndimage.minimum_filter(labels, 2) == ndimage.maximum_filter(labels, 2)], minlength=labels.max() + 1
        )
        > 0
    )
    is_solid = ((np.bincount(labels.ravel()) >= _SMALLEST) & has_core)[labels] & is_element
    distance, nearest = ndimage.distance_transform_edt(~is_solid, return_indices=True)
    return labels[*nearest] * (is_element & (distance <= 2) & is_solid.any())


def preview_of(analysis: Analysis) -> Array:
    """The sample with its primaries outlined by category, its ground dimmed, and what cannot be used dark."""
    textons = np.where((analysis.map >= 0) & (analysis.map < analysis.primaries) & ~analysis.is_rim, analysis.map, -1)
    light = np.where(textons >= 0, 1, np.where(analysis.map < BARE, 0.2, 0.55))
    picture = analysis.picture * light[..., None]
    is_edge = (textons >= 0) & (
        ndimage.minimum_filter(textons, footprint=_CROSS) != ndimage.maximum_filter(textons, footprint=_CROSS)
    )
    picture[is_edge] = _MARKS[analysis.categories[textons[is_edge]] % len(_MARKS)]
    return (picture / 255).astype(np.float32)
