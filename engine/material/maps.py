"""A surface's other maps, as the numbers that a material gives: roughness, metallic and height."""

import numpy as np
from scipy import fft
from scipy.ndimage import gaussian_filter

from ..base.arrays import Array
from ..base.errors import PliantError
from ..base.files import FilePath
from ..image.companions import USUAL_DEPTH, companions_of, read_companions
from ..image.maps import Maps
from ..image.photo.prepared import Prepared
from .options import SurfaceMaps

# In cycles across the picture. Broader relief is what a normal map knows least, and what a bump does not show.
_BROADEST = 2


def read_maps(picture: FilePath, options: SurfaceMaps, shape: tuple[int, ...]) -> tuple[Maps, list[str]]:
    """With warnings. The height is in widths of the picture, and comes from the normals if there are any."""
    maps: Maps = {}
    warnings = []
    for key, path in companions_of(picture, options.companions).items() if options.maps else ():
        try:
            maps |= read_companions({key: path}, shape)
        except PliantError as error:
            if options.companions:
                raise
            warnings.append(f"{error}; it was left out")
    if "normal" in maps:
        maps["height"] = height_of(maps["normal"])
    elif "height" in maps:
        maps["height"] = maps["height"] * USUAL_DEPTH
    return maps, warnings


def height_of(normals: Array) -> Array:
    """The surface whose slopes are nearest to those of OpenGL normals (Frankot and Chellappa, 1988)."""
    (height, width), (x, y, z) = normals.shape[:2], np.moveaxis(2 * normals - 1, 2, 0)
    right, down = (fft.fft2(slope / np.maximum(z, 0.1)) for slope in (-x, y))
    across, along = np.meshgrid(fft.fftfreq(width) * width, fft.fftfreq(height) * width)
    waves = (across * right + along * down) / (2j * np.pi * (across**2 + along**2 + _BROADEST**2))
    return np.asarray(fft.ifft2(waves).real[..., None], np.float32)


def carried(picture: Array, front: Prepared) -> Array:
    """A map of the source, on the front end's picture."""
    (height, width), (places, shown) = front.untiled().picture.shape[:2], front.untiled().places(*picture.shape[:2])
    columns, rows = places[shown > 0.5].astype(np.int64).clip(0, (width - 1, height - 1)).T
    sums = np.zeros((height, width, picture.shape[2] + 1), np.float32)
    np.add.at(sums, (rows, columns), np.dstack([picture, np.ones_like(shown)])[shown > 0.5])
    sums += 1e-3 * gaussian_filter(sums, (2, 2, 0)) + 1e-6 * sums.mean(axis=(0, 1))
    return np.tile(sums[..., :-1] / sums[..., -1:], (*front.tiles, 1))
