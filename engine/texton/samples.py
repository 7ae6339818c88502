"""From a picture and the user's way of finding its textons, to an analysis."""

from functools import cached_property, partial
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.errors import PliantError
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


class Finder(AnalysisSettings):
    @cached_property
    def _network(self) -> Any:
        return load(self.model or "", self.download, self.device)

    def warnings(self) -> list[str]:
        return device_warnings(self.device) if "_network" in vars(self) else []

    def analyse(self, picture: Array, mask: Array | None, name: str, progress: Progress) -> Analysis:
        """Pictures are RGBA."""
        if mask is not None and self.model:
            raise PliantError("give a mask or a model, not both")
        picture = _small(picture)
        segmenter: Any = partial(segment, self._network, progress=progress) if self.model else None
        try:
            if mask is not None:
                labels = labels_of(mask, picture.shape[:2])
                segmenter = lambda *_: labels  # noqa: E731
            return analyse(picture, progress, segmenter, self.detail)
        except PliantError as error:
            raise PliantError(f"{name}: {error}") from None


def _small(picture: Array) -> Array:
    """In whole bytes, so that a picture gives one result however it came here."""
    return np.rint(shrunk(picture, limits.SAMPLE_SIDE) * 255).astype(np.float32) / 255


def notes_on(analysis: Analysis, picture: Array | None, name: str) -> list[str]:
    notes, (height, width) = [], analysis.map.shape
    if picture is not None and max(picture.shape[:2]) > limits.SAMPLE_SIDE:
        notes.append(f"{name}: scaled down to {width}x{height} for analysis; raise the scale for larger textons")
    if analysis.primaries < _FEW:
        notes.append(f"{name}: only {analysis.primaries} whole elements were found, so they will repeat visibly")
    return notes
