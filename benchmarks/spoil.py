"""What happens to a pattern on its way to becoming a user's picture."""

import io

import numpy as np
from PIL import Image
from scipy.ndimage import gaussian_filter, map_coordinates

from pliant.engine.base.arrays import Array


def jpeg(picture: Array, seed: int = 0, quality: int = 60) -> Array:
    content = io.BytesIO()
    Image.fromarray(np.rint(picture.clip(0, 1) * 255).astype(np.uint8)).save(content, "JPEG", quality=quality)
    return np.asarray(Image.open(content), np.float32) / 255


def wobble(picture: Array, seed: int = 0, pixels: float = 2.0) -> Array:
    """A shaky hand: every line wanders by about this many pixels."""
    fields = gaussian_filter(
        np.random.default_rng(seed).standard_normal((2, *picture.shape[:2])), (0, 14, 14), mode="wrap"
    )
    at = np.indices(picture.shape[:2]) + fields * pixels / fields.std()
    return np.dstack([map_coordinates(channel, at, order=1, mode="nearest") for channel in np.moveaxis(picture, 2, 0)])


def photo(picture: Array, seed: int = 0) -> Array:
    """A wobbly drawing with grainy ink, under a warm lamp to one side, slightly out of focus, noisy and compressed."""
    generator = np.random.default_rng(seed)
    y, x = np.indices(picture.shape[:2]) / picture.shape[1]
    lamp = generator.random(2)
    light = 0.4 + 0.55 * np.exp(-((x - lamp[0]) ** 2 + (y - lamp[1]) ** 2) / 0.5)
    grain = (gaussian_filter(generator.random(x.shape), 1) - 0.4).clip(0)[..., None]
    drawn = wobble(picture, seed)
    lit = gaussian_filter(drawn + (1 - drawn) * grain, (0.8, 0.8, 0)) * light[..., None] * (1, 0.95, 0.85)
    return jpeg(lit + generator.normal(0, 0.015, picture.shape), quality=80)
