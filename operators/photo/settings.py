"""What the user has said about a photo. It is kept with the image, so that every task hears it."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import bpy
import numpy as np
from bpy.props import BoolProperty, EnumProperty, FloatVectorProperty, PointerProperty

from ...engine.base.arrays import Array
from ...engine.base.errors import PliantError
from ...engine.base.files import read_bytes
from ...engine.tasks.shared_options import PhotoOptions
from ...node_tree import changes
from ...node_tree.results import images
from ..base import hidden_text
from ..properties import is_given, properties_for, property_for
from . import marks

if TYPE_CHECKING:
    from ...engine.image.photo.source import Source

_ABOUT = {name: option.description for name, option in PhotoOptions.declared().items()}


def _changed(_settings: Any, _context: Any) -> None:
    marks.start()
    changes.redraw_editors()


class PhotoSettings(bpy.types.PropertyGroup):
    """Corners are in the image editor's coordinates: shares of the stored picture, with y upward."""

    __annotations__ = {
        "reading": EnumProperty(
            name="Take As",
            items=[
                ("photo", "Find the Repeat", "Flatten, crop or tile the picture if it needs that"),
                ("tile", "One Repeat", _ABOUT["one_tile"]),
                ("plain", "As It Is", _ABOUT["as_is"]),
            ],
            update=_changed,
        ),
        "use_corners": BoolProperty(name="Use Corners", description="Flatten by the four corners", update=_changed),
        "corners": FloatVectorProperty(size=8, default=(0.2, 0.8, 0.8, 0.8, 0.8, 0.2, 0.2, 0.2), update=_changed),
        "mask": PointerProperty(type=bpy.types.Image, name="Mask", description=_ABOUT["mask"], update=_changed),
        "flat": PointerProperty(type=bpy.types.Image, name="Flat", description="The last flattened image"),
        "show_lattice": BoolProperty(
            name="Show Repeat",
            description="Draw the repeat that was found over the photo",
            default=True,
            update=_changed,
        ),
    }

    def heed_marks(self: Any) -> None:
        if self.reading == "plain":
            self.reading = "photo"


def photo_arguments(flags: Iterable[str]) -> dict[str, Any]:
    """For an operator. With none of them given, the image's own settings count."""
    return properties_for(PhotoOptions, flags) | {
        "corners": property_for(PhotoOptions, "corners", flags),
        "mask": hidden_text(f"{_ABOUT['mask']}. An image's name or a picture file"),
    }


def image_of(source: Any) -> Any:
    """The image itself, the one of that name, or one that shows that file."""
    if not isinstance(source, str):
        return source
    path = Path(bpy.path.abspath(source))
    same = (image for image in bpy.data.images if Path(bpy.path.abspath(image.filepath, library=image.library)) == path)
    return bpy.data.images.get(source) or next(same, None)


def _camera_facts(source: Any, picture: Array) -> tuple[tuple[int, ...], int, float | None]:
    """The upright size, the orientation and the focal length. Painted or unsaved pixels have only their size."""
    from ...engine.image.read import LARGEST_FILE, focal_length, stored_view

    image = bpy.data.images.get(source) if isinstance(source, str) else source
    if image is None or (image.source == "FILE" and not image.is_dirty):
        path = bpy.path.abspath(image.filepath, library=image.library) if image else bpy.path.abspath(source)
        try:
            content = image.packed_file.data if image and image.packed_file else read_bytes(path, LARGEST_FILE)
            return *stored_view(content), focal_length(content)
        except (PliantError, OSError):  # A format that only Blender reads.
            pass
    return (tuple(image.size) if image else picture.shape[1::-1]), 1, None


def _clockwise(points: Array) -> Array:
    """From the top left, in whatever order they were dragged."""
    offsets = points - points.mean(axis=0)
    points = points[np.argsort(np.arctan2(offsets[:, 1], offsets[:, 0]))]
    return np.roll(points, -int(points.sum(axis=1).argmin()), axis=0)


def read_photo(operator: Any, source: Any, longest_side: int) -> tuple["Source", int]:
    """With its orientation, since Blender shows a photo as it is stored."""
    from ...engine.image.photo.source import MASK_SIDE, source_of
    from ...engine.image.read import to_upright

    picture, name = images.read_source(source, longest_side)
    size, orientation, focal = _camera_facts(source, picture)
    image, hints = image_of(source), {key: getattr(operator, key) for key in _ABOUT if is_given(operator, key)}
    if image and not hints and image.pliant_photo.reading == "plain":
        hints = {"as_is": True}
    elif image and not hints:
        own = image.pliant_photo
        hints = {"one_tile": own.reading == "tile", "mask": own.mask}
        if own.use_corners:
            offsets = (np.reshape(own.corners, (4, 2)) - 0.5) * (1, -1) @ to_upright(orientation).T
            hints["corners"] = _clockwise((offsets + 0.5) * size)
    mask = hints.pop("mask", None)
    checked = PhotoOptions(**hints, mask="mask" if mask else None).values_of(PhotoOptions, mask=None)
    if mask:
        checked["mask"] = images.read_source(mask, MASK_SIDE)[0]
        if marks.is_painted_here(image_of(mask)):
            checked["mask"] = _upright(checked["mask"], to_upright(orientation))
    return source_of(picture, name, size, focal, **checked), orientation


def _upright(picture: Array, matrix: Array) -> Array:
    across, down = matrix.sum(axis=1).astype(int)
    return (picture if matrix[0, 0] else picture.swapaxes(0, 1))[::down, ::across]


def note_result(source: Any, orientation: int, result: dict[str, Any]) -> None:
    """Keeps the repeat that a task found, to be drawn on its photo."""
    from ...engine.image.read import to_upright

    if image := image_of(source):
        lines = (result["lattice_lines"] - 0.5) @ to_upright(orientation) * (1, -1) + 0.5
        marks.found[image.session_uid] = lines.astype(np.float32), result["photo"]
        marks.start()
