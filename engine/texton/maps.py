"""A grown texture's height and other maps.

Each pixel is traced back through the texton that covers it to the sample's own maps. With none, primaries are domes
over their outlines, and those that lie on top stand higher.
"""

import numpy as np
from scipy import ndimage

from ..base.arrays import Array
from ..image.companions import USUAL_DEPTH, with_normals
from ..image.maps import Maps
from ..image.sampling import interpolated
from .analysis import Analysis, ground_of
from .raster import Coverage
from .shapes import members
from .texture import Texture

# The share of the height that the stacking order takes, and a dome's height over its radius.
_STACKING, _DOME = 0.3, 0.55
# In the sample's pixels. The ground's pieces lose what varies over more than this, so that they meet at one level.
_GROUND_SPAN = 14


def _owners(texture: Texture, size: tuple[int, int], with_ground: bool) -> tuple[Array, Array, Array]:
    """Each pixel's place among the visible textons, or -1; and which those are, and where."""
    which, places = texture.visible()
    library, scale = texture.shapes, np.divide(size, texture.extent)
    owner, shapes = members(library.starts[0], texture.placed["texton"][which])
    is_body = np.isin(shapes, library.outline_shapes)
    is_drawn = is_body | library.is_rim[shapes] if with_ground else is_body & texture.is_primary[which][owner]
    frames = np.dstack([texture.placed["matrix"][which], places]) * scale[:, None]
    numbers = np.full((size[1], size[0], 3), -1, np.float32)
    for some in np.array_split(np.flatnonzero(is_drawn), 1 + numbers.size // 2**21):
        coverage = Coverage.of(library, shapes[some], frames, owner[some], numbers.shape)
        coverage.paint(owner[some, None].repeat(3, axis=1), numbers, is_hard=True)
    return np.rint(numbers[..., 0]).astype(np.int64), which, places


def _domes(texture: Texture, owners: Array, which: Array, wraps: bool) -> tuple[Array, float]:
    """The height, and what it spans in pixels."""
    primaries = np.flatnonzero(texture.is_primary)
    placed = np.append(which, -1)[owners]
    if not len(primaries) or (placed < 0).all():
        return np.zeros(owners.shape, np.float32), 0.0
    stretch = np.sqrt(np.abs(np.linalg.det(texture.placed["matrix"]))) * len(owners) / texture.extent[1]
    radii = np.append(texture.shapes.outlines().mean_radii()[texture.placed["texton"]] * stretch, 1).clip(0.5)
    largest = float(np.quantile(radii[primaries], 0.95))
    reach = int(min(largest + 2, min(owners.shape)))
    padded = np.pad(placed, reach, "wrap") if wraps else np.pad(placed, reach, "edge")
    # Where one lies under another, it ends at that one's edge.
    is_inner = (padded >= 0) & (padded == np.roll(padded, 1, 0)) & (padded == np.roll(padded, 1, 1))
    inside = ndimage.distance_transform_edt(is_inner)[reach:-reach, reach:-reach] / (0.7 * radii[placed])
    level = (placed - primaries[0]) / max(np.ptp(primaries), 1)
    top = _STACKING * level + (1 - _STACKING) * np.minimum(radii[placed] / largest, 1)
    heights = top * np.sqrt(1 - (1 - np.minimum(inside, 1)) ** 2) * (placed >= 0)
    return ndimage.gaussian_filter(
        heights.astype(np.float32), 1.2, mode="wrap" if wraps else "nearest"
    ), _DOME * largest


def _carried(texture: Texture, analysis: Analysis, companions: Maps, size: tuple[int, int]) -> Maps:
    owners, which, places = _owners(texture, size, True)
    # The little that no texton covers continues the nearest one.
    owners = owners[*ndimage.distance_transform_edt(owners < 0, return_distances=False, return_indices=True)].clip(0)
    placed, (y, x) = texture.placed[which], np.indices(owners.shape, np.float32) + 0.5
    offsets = np.dstack([x, y]) * np.divide(texture.extent, size).astype(np.float32) - places[owners]
    back = np.linalg.pinv(placed["matrix"])[owners]
    sources = np.einsum("...ij,...j->...i", back, offsets) + analysis.anchors[placed["texton"]][owners] - 0.5
    is_ground = ground_of(analysis.map, analysis.is_rim, analysis.primaries)[..., None].astype(np.float32)
    maps = {}
    for key, picture in companions.items():
        if key == "height":
            level, weight = (
                ndimage.gaussian_filter(p, (_GROUND_SPAN,) * 2 + (0,)) for p in (picture * is_ground, is_ground)
            )
            usual = (picture * is_ground).sum() / is_ground.sum()
            picture = picture + usual - (level + 0.01 * usual) / (weight + 0.01)
        maps[key] = interpolated(picture, sources[..., 1], sources[..., 0]).clip(0, 1)
    if "normal" in maps:
        # A turned texton turns its normals. Green is upward, and y downward.
        turns = np.exp(-1j * np.arctan2(placed["matrix"][:, 1, 0], placed["matrix"][:, 0, 0]))[owners]
        slopes = ((maps["normal"][..., :2] - 0.5) @ (1, 1j)) * turns
        maps["normal"][..., 0], maps["normal"][..., 1] = slopes.real + 0.5, slopes.imag + 0.5
    return maps


def maps_of(texture: Texture, size: tuple[int, int], analysis: Analysis, companions: Maps) -> tuple[Maps, float]:
    """All but the colour, and what the height spans as a share of the width. `companions` lie on the analysis."""
    owners, which, _ = _owners(texture, size, False)
    wraps, shades = texture.period == texture.extent, np.random.default_rng(0).uniform(0.2, 1, len(texture.placed))
    maps = _carried(texture, analysis, companions, size) if companions and len(which) else {}
    if "height" in maps:
        depth = USUAL_DEPTH * analysis.map.shape[1] * size[0] / texture.extent[0]
    else:
        maps["height"], depth = _domes(texture, owners, which, wraps)
    maps["id"] = np.append(shades[which], 0).astype(np.float32)[owners]
    return with_normals(maps, depth, wraps), depth / size[0]
