"""From a picture and the user's way of finding its textons, to an analysis."""

from functools import cached_property, partial
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.errors import PliantError
from ..image.photo.borders import inside_frame
from ..image.read import shrunk
from ..jobs.progress import Progress
from ..tasks.devices import device_warnings
from . import limits
from .analyse import analyse
from .analysis import Analysis
from .masks import labels_of
from .options import AnalysisSettings
from .segment_anything import load, segment

# Pictures are read at up to this side, which shows whether they are larger than is analysed.
READ_SIDE = 2 * limits.SAMPLE_SIDE
_FEW = 12
# A picture this many times as long as it is wide is a strip.
_STRIP = 8


class Finder(AnalysisSettings):
    @cached_property
    def _network(self) -> Any:
        return load(self.model or "", self.download, self.device)

    def warnings(self) -> list[str]:
        return device_warnings(self.device) if "_network" in vars(self) else []

    def analyse(self, picture: Array, mask: Array | None, name: str, progress: Progress) -> Analysis:
        """Pictures are RGBA. They are rounded to bytes, so that one gives one result however it came here."""
        if mask is not None and self.model:
            raise PliantError("give a mask or a model, not both")
        picture = np.rint(as_analysed(picture, mask is not None) * 255).astype(np.float32) / 255
        segmenter: Any = partial(segment, self._network, progress=progress) if self.model else None
        try:
            if mask is not None:
                labels = labels_of(mask, picture.shape[:2])
                segmenter = lambda *_: labels  # noqa: E731
            return analyse(picture, progress, segmenter, self.detail)
        except PliantError as error:
            raise PliantError(f"{name}: {error}") from None


def _folded(picture: Array) -> Array:
    """A long strip, cut up and stacked with clear lines between, so that it need not be scaled down to nothing."""
    height, width = picture.shape[:2]
    if max(height, width) <= limits.SAMPLE_SIDE or max(height, width) < _STRIP * min(height, width):
        return picture
    if height > width:
        return _folded(picture.swapaxes(0, 1)).swapaxes(0, 1)
    count = min(-(-width // limits.SAMPLE_SIDE), round(np.sqrt(width / height)))
    padded = np.pad(picture, ((0, 2), (0, -width % count), (0, 0)))
    return np.vstack(np.hsplit(padded, count))[:-2]


def as_analysed(picture: Array, has_mask: bool) -> Array:
    """Without its frame, and within the limits. Channels past RGBA are carried along."""
    return shrunk(picture if has_mask else _folded(picture[inside_frame(picture[..., :4])]), limits.SAMPLE_SIDE)


def notes_on(analysis: Analysis, picture: Array | None, name: str) -> list[str]:
    notes, (height, width) = [], analysis.map.shape
    if (
        picture is not None
        and max(picture.shape[:2]) > limits.SAMPLE_SIDE
        and picture[..., 0].size > 1.1 * analysis.map.size
    ):
        notes.append(f"{name}: scaled down to {width}x{height} for analysis; raise the scale for larger textons")
    if analysis.primaries < _FEW:
        notes.append(f"{name}: only {analysis.primaries} whole elements were found, so they will repeat visibly")
    return notes
