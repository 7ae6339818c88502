"""Draws a photo's repeat, corners and mask over it, in the image editor."""

from typing import Any

import bpy
import numpy as np

from ...engine.base.arrays import Array
from ...node_tree.callbacks import set_drawing
from ...node_tree.results import images

# By an image's session_uid: the lines of its repeat, and what was done to it.
found: dict[int, tuple[Array, dict[str, Any]]] = {}
# While a mask is painted: its `pixels` with the bottom row first, and the brush's `centre` and `radius` in the region.
painting: dict[str, Any] = {}

PAINTED_HERE = "pliant_mask"
_LATTICE, _CORNERS, _SHADOW = (1.0, 0.85, 0.0, 1.0), (0.1, 0.7, 1.0, 1.0), (0.0, 0.0, 0.0, 0.7)
_LEFT_OUT = 0.25, 0.0, 0.0, 0.6
_RIM = np.exp(2j * np.pi * np.arange(33) / 32)
_HANDLE, _SHOWN_SIDE = 7, 256
_masks: dict[tuple[int, int], Array] = {}


def is_painted_here(image: Any) -> bool:
    return image is not None and PAINTED_HERE in image


def in_region(region: Any, points: Array) -> Array:
    """From the image editor's coordinates."""
    low, high = (np.array(region.view2d.region_to_view(*corner)) for corner in ((0, 0), (region.width, region.height)))
    return np.asarray((points - low) / (high - low) * (region.width, region.height))


def mask_pixels(image: Any, longest_side: int) -> Array:
    """1 where it is to be used, with the bottom row first."""
    from ...engine.image.photo.source import mask_of

    return mask_of(images.read_image(image, longest_side))[::-1]


def start() -> None:
    set_drawing(_draw, True, "POST_PIXEL", bpy.types.SpaceImageEditor)


def unregister() -> None:
    set_drawing(_draw, False, "POST_PIXEL", bpy.types.SpaceImageEditor)
    for memory in (found, painting, _masks):
        memory.clear()


def _lines(pairs: Array, colour: tuple[float, ...], width: float) -> None:
    import gpu
    from gpu_extras.batch import batch_for_shader

    shader, region = gpu.shader.from_builtin("POLYLINE_UNIFORM_COLOR"), bpy.context.region
    points = np.pad(pairs.reshape(-1, 2), ((0, 0), (0, 1))).astype(np.float32)
    batch = batch_for_shader(shader, "LINES", {"pos": points})
    for paint, extra in ((_SHADOW, 2), (colour, 0)):
        shader.uniform_float("viewportSize", (region.width, region.height))
        shader.uniform_float("lineWidth", (width + extra) * bpy.context.preferences.system.pixel_size)
        shader.uniform_float("color", paint)
        batch.draw(shader)


def _circles(centres: Array, radius: float) -> Array:
    rim = radius * np.column_stack([_RIM.real, _RIM.imag])
    return np.asarray(centres[:, None, None] + np.stack([rim[:-1], rim[1:]], axis=1))


def _shade(used: Array, region: Any) -> None:
    import gpu
    from gpu_extras.presets import draw_texture_2d

    pixels = ((1 - used[..., None]) * _LEFT_OUT).astype(np.float32)
    texture = gpu.types.GPUTexture(
        used.shape[::-1], format="RGBA16F", data=gpu.types.Buffer("FLOAT", pixels.size, pixels.ravel())
    )
    low, high = in_region(region, np.array([(0, 0), (1, 1)]))
    draw_texture_2d(texture, tuple(low), *(high - low))


def _shown_mask(mask: Any) -> Array | None:
    from ...engine.base.errors import PliantError

    key = mask.session_uid, images.writes[mask.session_uid]
    if key not in _masks:
        _masks.clear()
        try:
            _masks[key] = mask_pixels(mask, _SHOWN_SIDE)
        except PliantError:
            return None
    return _masks[key]


def _draw() -> None:
    import gpu

    image, region = bpy.context.space_data.image, bpy.context.region
    if image is None or (settings := image.pliant_photo).reading == "plain":
        return
    gpu.state.blend_set("ALPHA")
    is_painted = painting.get("image") == image.session_uid
    if (used := painting["pixels"] if is_painted else settings.mask and _shown_mask(settings.mask)) is not None:
        _shade(used, region)
    if settings.show_lattice and len(lines := found.get(image.session_uid, ((),))[0]):
        _lines(in_region(region, np.asarray(lines)), _LATTICE, 2)
    if settings.use_corners:
        corners = in_region(region, np.reshape(settings.corners, (4, 2)))
        _lines(np.stack([corners, np.roll(corners, 1, axis=0)], axis=1), _CORNERS, 1.5)
        _lines(_circles(corners, _HANDLE * bpy.context.preferences.system.ui_scale), _CORNERS, 2.5)
    if is_painted:
        _lines(_circles(np.array([painting["centre"]]), painting["radius"]), (1, 1, 1, 1), 1)
    gpu.state.blend_set("NONE")
