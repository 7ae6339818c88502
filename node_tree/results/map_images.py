"""A surface's maps as Blender images, each in its own colour space."""

from collections.abc import Mapping
from typing import Any

import bpy
import numpy as np

from ...engine.base.arrays import Array
from ...engine.image.maps import SUFFIXES, as_unit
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


def write(image: Any, picture: Array) -> None:
    picture = as_unit(picture).reshape(*picture.shape[:2], -1)
    if picture.shape[2] == 1:
        picture = picture[:4, :4] if picture.min() == picture.max() else picture
        picture = np.broadcast_to(picture, (*picture.shape[:2], 3))
    if image.size[0] and tuple(image.size) != picture.shape[1::-1]:
        image.scale(1, 1)  # Much quicker than resampling pixels that are about to be replaced.
    images.write_image(image, "", picture)


def shown_by(material: Any) -> dict[str, Any]:
    nodes = {key: material.node_tree.nodes.get(image_node(key)) for key in SUFFIXES}
    return {key: node.image for key, node in nodes.items() if getattr(node, "image", None)}


def show(material: Any, chosen: Mapping[str, Any]) -> None:
    """Puts them in the nodes that are there."""
    for key, image in chosen.items():
        for node in (material.node_tree.nodes.get(image_node(key, side)) for side in range(3)):
            if node and node.image != image:
                node.image = image


def texture_image(name: str, maps: Mapping[str, Array], repeats: bool = True, depth: float = 0.01) -> Any:
    """Packed images of a texture's maps. The colour image is returned, and it knows the others.

    `depth` is what the height spans, as a share of the picture's width.
    """
    made = {key: new_image(name, key) for key in SUFFIXES if key in maps}
    for key, image in made.items():
        write(image, maps[key])
        images.record_pixels(image)
        release(image)
    colour = made.pop("colour")
    colour.name = name
    adopt(colour, made, repeats, depth, has_alpha(maps["colour"]))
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
