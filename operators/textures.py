"""What Synthesize and Expand share: the Textures panel's settings, and a preview."""

from typing import Any

import bpy

from ..engine.base import limits
from ..engine.base.arrays import Array
from ..engine.tasks.shared_options import TextureOptions
from . import texture_preview
from .apply import ApplyingJob
from .properties import properties_for, property_for


class TextureSettings(bpy.types.PropertyGroup):
    __annotations__ = {
        "sample": bpy.props.PointerProperty(
            type=bpy.types.Image, name="Sample", description="The photo or drawing to grow"
        ),
        "last_result": bpy.props.PointerProperty(
            type=bpy.types.Image, name="Result", description="The texture to apply: the last one made, or any image"
        ),
        **properties_for(TextureOptions),
        "size": property_for(TextureOptions, "size", min=16, max=limits.RENDER_SIDE),
    }


def chosen_sample(context: Any) -> Any:
    """The panel's sample. With none, an image editor offers the image that it shows."""
    return context.scene.pliant_textures.sample or getattr(context.space_data, "image", None)


class OnTexture(ApplyingJob):
    def show(self, preview: Array) -> None:
        texture_preview.show_preview(self._key, preview)

    def tidy(self) -> None:
        texture_preview.hide_preview(self._key)
