"""Small pictures for panels. Blender's own previews of images crash it now and then when they are drawn after undo."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import bpy
import bpy.utils.previews
import numpy as np

from ..engine.base.arrays import Array
from ..engine.base.errors import PliantError
from ..node_tree import changes, warm_up
from ..node_tree.callbacks import start_timer, stop_timer
from ..node_tree.results import images

SIDE = 160
THUMBNAILS = Path(__file__).with_name("thumbnails")

_collection: list[Any] = []
# By an image's session_uid: what its icon was last asked to show.
_asked: dict[int, tuple[Any, ...]] = {}
_waiting: set[int] = set()


def icon(key: str) -> int:
    found = _collection[0].get(key)
    return int(found.icon_id) if found else 0


def thumbnail(kind: str, preset: str) -> Any:
    key = f"{kind}-{preset}"
    return _collection[0].get(key) or _collection[0].load(key, str(THUMBNAILS / f"{key}.jpg"), "IMAGE")


def put(key: str, picture: Array) -> None:
    preview, (height, width) = _collection[0].get(key) or _collection[0].new(key), picture.shape[:2]
    pixels = np.ones((height, width, 4), np.float32)
    pixels[..., : picture.shape[2]] = picture[::-1].clip(0, 1)
    pixels[..., :3] *= pixels[..., 3:]
    preview.image_size = width, height
    preview.image_pixels_float.foreach_set(pixels.ravel())


def icon_of(image: Any) -> int:
    """Called while drawing, so it only asks for the work."""
    uid = image.session_uid
    if _asked.get(uid) != (state := (image.filepath, image.is_dirty, images.writes[uid])):
        _asked[uid] = state
        _waiting.add(uid)
        start_timer(_catch_up, 0.1, persistent=True)
    return icon(f"image {uid}")


def _catch_up() -> float | None:
    if not warm_up.is_ready("pattern"):
        return 0.1
    for image in (image for image in bpy.data.images if image.session_uid in _waiting):
        with suppress(PliantError):  # Whatever uses the image says what is wrong with it.
            put(f"image {image.session_uid}", images.read_image(image, SIDE))
    _waiting.clear()
    changes.redraw_editors()
    return None


def register() -> None:
    _collection.append(bpy.utils.previews.new())


def unregister() -> None:
    stop_timer(_catch_up)
    bpy.utils.previews.remove(_collection.pop())
    _asked.clear()
    _waiting.clear()
