"""What Synthesize and Expand share: the Textures panel's settings, and a preview."""

from typing import Any

import bpy

from ..engine.base import limits
from ..engine.base.arrays import Array
from ..engine.image.maps import SUFFIXES
from ..engine.tasks.shared_options import TextureOptions
from ..node_tree.results.map_images import Texture
from . import texture_preview
from .apply import ApplyingJob
from .job import Result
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


def companion_files(source: Any) -> dict[str, str]:
    """The maps that lie beside a sample's file, unless the image has been painted since."""
    from ..engine.image.companions import companions_of

    image = bpy.data.images.get(source) if isinstance(source, str) else source
    if image and (image.is_dirty or not image.filepath):
        return {}
    path = bpy.path.abspath(image.filepath, library=image.library) if image else bpy.path.abspath(source)
    return {key: str(file) for key, file in companions_of(path).items()}


def with_texture(result: Result) -> Result:
    maps = {key: result[key] for key in SUFFIXES if key in result} | {"colour": result["picture"]}
    return result | {"texture": Texture.of(maps)}


class OnTexture(ApplyingJob):
    @classmethod
    def obstacle(cls, context: Any) -> str:
        return "" if chosen_sample(context) else "open a sample first"

    def show(self, preview: Array) -> None:
        texture_preview.show_preview(self._key, preview)

    def tidy(self) -> None:
        texture_preview.hide_preview(self._key)
