"""From a drawing to a large pattern, by whichever method suits."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ..base.arrays import Array
from ..base.errors import check_number
from ..jobs.progress import Progress
from ..tasks.devices import device_warnings, memory_advice
from . import limits, networks
from .canvas import slide_off_edges, straight_alpha
from .exemplar import Exemplar, analysed
from .lattice_method import continued, laid_out
from .quilting import quilted
from .settings import Diffusion, check_seed, checked_size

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

    def traced(self) -> "Artwork":
        """In the colours of the middle, where the drawing stands."""
        from .vectors import traced

        (rows, columns), (width, height) = self.drawing_shape, self.facts["size"]
        top, left = (height - rows) // 2, (width - columns) // 2
        return traced(self.picture, self.picture[top : top + rows, left : left + columns], self.facts["tile"])


@memory_advice("ask for a smaller size, or close other programs")
def expanded(
    drawing: Array,
    name: str,
    size: Sequence[int],
    *,
    tile: bool = True,
    seed: int = 0,
    variation: float = 1.0,
    diffusion: Diffusion | None = None,
    progress: Progress | None = None,
) -> Expansion:
    size, progress = checked_size(size, drawing.shape, name), progress or Progress()
    check_seed(seed)
    check_number("the variation", variation, 0, limits.VARIATION)
    if diffusion:
        networks.require_libraries("The diffusion method")
    progress.advance(0.0, "Finding the repeat")
    exemplar = analysed(drawing)
    corner = (np.array(size) - drawing.shape[1::-1]) // 2 + exemplar.corner
    facts: dict[str, Any] = {"size": list(size), "tile": bool(tile), "repeat": _described(exemplar), "adjustment": 0.0}
    warnings = [f"{name}: was lit unevenly, so its light was evened out"] if exemplar.is_relit else []
    if diffusion:
        from .diffusion_method import outpainted

        picture, more, notes = outpainted(exemplar, corner, size, tile, seed, diffusion, progress)
        facts |= {"method": "diffusion", **more}
        warnings += notes + device_warnings(diffusion.device)
    elif exemplar.repeat:
        layout = laid_out(exemplar, size, tile)
        picture, kept = continued(
            exemplar, layout, layout.frame(exemplar.size, corner), size, variation, seed, progress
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
