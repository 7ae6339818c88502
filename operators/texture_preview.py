"""A job's picture so far, drawn over the editors. It is no part of the file, so cancelling leaves nothing behind."""

from typing import Any

import bpy
import numpy as np

from ..engine.base.arrays import Array
from ..engine.image.colour import to_linear
from ..engine.image.write import to_bytes
from ..node_tree import changes
from ..node_tree.callbacks import set_drawing

_PREVIEW_SHARE, _PREVIEW_SIDE = 0.6, 1024
_LINEAR = to_linear(np.arange(256) / 255).astype(np.float32)
_previews: dict[str, list[Any]] = {}


def show_preview(key: str, picture: Array) -> None:
    """RGB or RGBA, as bytes or from 0 to 1. `key` is the job's."""
    step = -(-max(picture.shape[:2]) // _PREVIEW_SIDE)
    small = picture[::-step, ::step]
    pixels = np.ones((*small.shape[:2], 4), np.float32)
    pixels[..., :3] = _LINEAR.take(small[..., :3] if small.dtype == np.uint8 else to_bytes(small[..., :3]))
    _previews[key] = [pixels, None]
    _redraw()


def is_previewing(key: str) -> bool:
    return key in _previews


def hide_preview(key: str) -> None:
    _previews.pop(key, None)
    _redraw()


def _redraw() -> None:
    for space in (bpy.types.SpaceView3D, bpy.types.SpaceImageEditor):
        set_drawing(_draw_preview, bool(_previews), "POST_PIXEL", space)
    changes.redraw_editors()


def _draw_preview() -> None:
    import gpu
    from gpu_extras.presets import draw_texture_2d

    preview, region = list(_previews.values())[-1], bpy.context.region
    height, width = preview[0].shape[:2]
    if preview[1] is None:
        buffer = gpu.types.Buffer("FLOAT", preview[0].size, preview[0].ravel())
        preview[1] = gpu.types.GPUTexture((width, height), format="RGBA16F", data=buffer)
    scale = _PREVIEW_SHARE * min(region.width / width, region.height / height)
    corner = (region.width - scale * width) / 2, (region.height - scale * height) / 2
    draw_texture_2d(preview[1], corner, scale * width, scale * height)


def unregister() -> None:
    for key in list(_previews):
        hide_preview(key)
