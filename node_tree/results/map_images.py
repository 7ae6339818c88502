"""A surface's maps as Blender images, each in its own colour space."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import bpy

from ...engine.base.arrays import Array
from ...engine.image.maps import SUFFIXES, as_files, as_unit
from ..shader.projected import image_node
from . import images

_MAP, _COMPANIONS = "pliant_map", "pliant_companions"
# What a texture's colour image records of it.
REPEATS, DEPTH, HAS_ALPHA = "pliant_repeats", "pliant_depth", "pliant_has_alpha"


def new_image(name: str, key: str) -> Any:
    """The next write sizes it."""
    title = f"{name[:48]}_{SUFFIXES[key]}"
    image = bpy.data.images.new(
        title, 4, 4, alpha=key == "colour", float_buffer=key == "height", is_data=key != "colour"
    )
    image.use_half_precision, image[_MAP] = False, key
    return image


def is_drawn(image: Any) -> bool:
    """Whether a tree draws it."""
    return image is not None and _MAP in image and not image.library


def release(image: Any) -> None:
    """No tree will draw it again."""
    images.keep_in_file(image)
    image.pop(_MAP, None)


def _shrunk_if_flat(picture: Array) -> Array:
    return picture[:4, :4] if picture.shape[2:] in ((), (1,)) and picture.min() == picture.max() else picture


def pixels_of(picture: Array) -> Array:
    """For `write`. It touches nothing of Blender's."""
    picture = as_unit(_shrunk_if_flat(picture))
    return images.pixels_of(picture.reshape(*picture.shape[:2], -1))


def write(image: Any, pixels: Array) -> None:
    if image.size[0] and tuple(image.size) != pixels.shape[1::-1]:
        image.scale(1, 1)  # Much quicker than resampling pixels that are about to be replaced.
    images.write_pixels(image, pixels)
    images.record_pixels(image)


def shown_by(material: Any) -> dict[str, Any]:
    nodes = {key: material.node_tree.nodes.get(image_node(key)) for key in SUFFIXES}
    return {key: node.image for key, node in nodes.items() if getattr(node, "image", None)}


def show(material: Any, chosen: Mapping[str, Any]) -> None:
    """Puts them in the nodes that are there."""
    for key, image in chosen.items():
        for node in (material.node_tree.nodes.get(image_node(key, side)) for side in range(3)):
            if node and node.image != image:
                node.image = image


@dataclass(frozen=True)
class Texture:
    """A texture's maps as files, which Blender takes in at once. Making them touches nothing of Blender's."""

    files: dict[str, bytes]
    aspect: float
    mean: Array
    has_alpha: bool

    @classmethod
    def of(cls, maps: Mapping[str, Array]) -> "Texture":
        colour, files = maps["colour"], as_files({key: _shrunk_if_flat(maps[key]) for key in SUFFIXES if key in maps})
        mean = as_unit(colour[::7, ::7, :3]).mean(axis=(0, 1))
        return cls(files, colour.shape[0] / colour.shape[1], mean, has_alpha(colour))


def texture_image(name: str, texture: Texture, repeats: bool = True, depth: float = 0.01) -> Any:
    """Packed images of a texture's maps. The colour image is returned, and it knows the others.

    `depth` is what the height spans, as a share of the picture's width.
    """
    made = {key: new_image(name, key) for key in texture.files}
    for key, image in made.items():
        images.pack_file(image, texture.files[key])
        del image[_MAP]
    colour = made.pop("colour")
    colour.name = name
    adopt(colour, made, repeats, depth, texture.has_alpha)
    return colour


def has_alpha(picture: Array) -> bool:
    return bool(picture.shape[2] == 4 and as_unit(picture[::3, ::3, 3]).min() < 1)


def adopt(colour: Any, others: Mapping[str, Any], repeats: bool, depth: float, is_cut_out: bool) -> None:
    colour[_COMPANIONS], colour[REPEATS], colour[DEPTH], colour[HAS_ALPHA] = dict(others), repeats, depth, is_cut_out


def maps_with(colour: Any) -> dict[str, Any]:
    others = colour.get(_COMPANIONS, {})
    return {"colour": colour} | {key: others[key] for key in SUFFIXES if others.get(key)}


def discard(image: Any) -> None:
    """If nothing uses it any more. One that has been painted is kept in the file instead."""
    if image.users or image.library:
        return
    if images.is_painted(image):
        release(image)
        image.use_fake_user = True
    elif is_drawn(image):
        bpy.data.images.remove(image)
