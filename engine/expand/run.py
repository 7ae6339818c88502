"""From a drawing to a large pattern, by whichever method suits."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ..base.arrays import Array
from ..jobs.progress import Progress
from ..tasks.devices import device_warnings, memory_advice
from . import networks
from .canvas import slide_off_edges, straight_alpha
from .exemplar import Exemplar, analysed
from .lattice_method import continued, laid_out
from .options import ExpandSettings
from .quilting import quilted

if TYPE_CHECKING:
    from .vectors import Artwork

_NOTICEABLE_ADJUSTMENT = 0.08


@dataclass(frozen=True)
class Expansion:
    """`picture` is RGBA. `facts` are plain data for the report, among them the method that ran."""

    picture: Array
    drawing_shape: tuple[int, ...]
    facts: dict[str, Any]
    warnings: list[str]

    @cached_property
    def artwork(self) -> "Artwork":
        """Its outlines. Tracing them may add to the warnings."""
        from .vectors import traced

        (rows, columns), (width, height) = self.drawing_shape, self.facts["size"]
        top, left = (height - rows) // 2, (width - columns) // 2
        artwork = traced(self.picture, self.picture[top : top + rows, left : left + columns], self.facts["tile"])
        self.warnings.extend(artwork.warnings)
        return artwork


@memory_advice("ask for a smaller size, or close other programs")
def expanded(drawing: Array, name: str, settings: ExpandSettings, progress: Progress | None = None) -> Expansion:
    settings.check_drawing(drawing.shape, name)
    size, tile, seed, progress = settings.size, settings.tile, settings.seed, progress or Progress()
    if settings.needs_torch:
        networks.require_libraries("The diffusion method")
    progress.advance(0.0, "Finding the repeat")
    exemplar = analysed(drawing)
    corner = (np.array(size) - drawing.shape[1::-1]) // 2 + exemplar.corner
    facts: dict[str, Any] = {"size": list(size), "tile": bool(tile), "repeat": _described(exemplar), "adjustment": 0.0}
    warnings = [f"{name}: was lit unevenly, so its light was evened out"] if exemplar.is_relit else []
    if settings.needs_torch:
        from .diffusion_method import outpainted

        picture, more, notes = outpainted(exemplar, corner, settings, progress)
        facts |= {"method": "diffusion", **more}
        warnings += notes + device_warnings(settings.device)
    elif exemplar.repeat:
        layout = laid_out(exemplar, size, tile)
        picture, kept = continued(
            exemplar, layout, layout.frame(exemplar.size, corner), size, settings.variation, seed, progress
        )
        if any(slide := slide_off_edges(picture) if tile else (0, 0)):
            picture = np.roll(picture, slide, (1, 0))
        facts |= {"method": "lattice", "adjustment": layout.adjustment, "kept": kept, "slide": list(slide)}
    else:
        picture = quilted(exemplar.picture, corner, size, tile, seed, progress)
        facts["method"] = "quilting"
        warnings.append(
            f"{name}: no repeat was found, so patches were quilted; for a lattice, draw two repeats each way"
        )
    if facts["adjustment"] > _NOTICEABLE_ADJUSTMENT:
        warnings.append(f"the pattern was adjusted by {facts['adjustment']:.0%} to tile; a larger size needs less")
    return Expansion(straight_alpha(picture), drawing.shape[:2], facts, warnings)


def _described(exemplar: Exemplar) -> dict[str, Any] | None:
    if not exemplar.repeat:
        return None
    kind = "stripes" if exemplar.repeat.is_stripes else "grid"
    return {
        "kind": kind,
        "vectors": exemplar.repeat.vectors.round(4).tolist(),
        "wobble": round(exemplar.repeat.wobble, 2),
    }
