"""From a drawing to a large pattern, by whichever method suits."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ..base.arrays import Array
from ..base.errors import PliantError
from ..base.threads import started
from ..image.companions import USUAL_DEPTH, stacked, unstacked, with_normals
from ..image.maps import Maps
from ..image.photo.front_end import prepared
from ..image.photo.pixels import is_pixel_art
from ..image.photo.prepared import Prepared
from ..image.photo.source import Source
from ..jobs.progress import Progress
from ..tasks.devices import device_warnings, memory_advice
from . import networks
from .canvas import finished, slide_off_edges
from .exemplar import Exemplar, analysed, of_photo
from .lattice_method import continued, in_whole_pixels, laid_out
from .options import ExpandSettings
from .quilting import quilted

if TYPE_CHECKING:
    from .vectors import Artwork

_NOTICEABLE_ADJUSTMENT = 0.08
_LARGEST_FLAT, _LARGEST_EARLY = 2_048, 1_024


@dataclass(frozen=True)
class Expansion:
    """`levels` is RGBA as bytes. `facts` are plain data for the report, among them the method that ran."""

    levels: Array
    drawing_shape: tuple[int, ...]
    facts: dict[str, Any]
    warnings: list[str]
    prepared: Prepared
    maps: Maps

    @cached_property
    def picture(self) -> Array:
        return self.levels / np.float32(255)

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
def expanded(
    drawing: Array | Source,
    name: str,
    settings: ExpandSettings,
    progress: Progress | None = None,
    companions: Maps | None = None,
) -> Expansion:
    """A sample with `companions` is a material, which is flat already and is taken as it is."""
    source = drawing if isinstance(drawing, Source) else Source(drawing, name)
    if companions and (settings.needs_torch or source.is_marked):
        raise PliantError(f"{name}: its maps can be carried along only if it is taken as it is, and with no model")
    source = replace(source, reading="plain") if companions else source
    shape = tuple(source.size[::-1]) if source.size else source.picture.shape[:2]
    settings.check_drawing(shape, name, is_photo=True)
    size, tile, seed, progress = settings.size, settings.tile, settings.seed, progress or Progress()
    if settings.needs_torch:
        networks.require_libraries("The diffusion method")
    progress.advance(0.0, "Finding the repeat")
    is_plain = source.reading == "plain"
    early = started(lambda: analysed(source.picture, is_plain=is_plain)) if _looks_drawn(source) else None
    front = prepared(source, min(*size, _LARGEST_FLAT), expects_wobble=True)
    if "flattened" in front.steps:
        exemplar = of_photo(front.flat, size if tile else None) if front.flat else analysed(front.picture, front.tiles)
        shape = exemplar.picture.shape[:2]
        corner = (np.array(size) - exemplar.size) // 2
    else:
        settings.check_drawing(shape, name)
        is_untouched = front.tiles == (1, 1) and np.array_equal(front.picture, source.picture)
        exemplar = early.result() if early and is_untouched else analysed(front.picture, front.tiles, is_plain)
        corner = (np.array(size) - shape[::-1]) // 2 + front.corner + exemplar.corner
    facts: dict[str, Any] = {"size": list(size), "tile": bool(tile), "repeat": _described(exemplar), "adjustment": 0.0}
    facts["photo"] = front.facts()
    warnings = front.warnings + [f"{name}: was lit unevenly, so its light was evened out"] * exemplar.is_relit
    channels = np.dstack([exemplar.picture, stacked(companions)]) if companions else exemplar.picture
    if settings.needs_torch:
        from .diffusion_method import outpainted

        picture, more, notes = outpainted(exemplar, corner, settings, progress)
        levels, further = finished(picture)
        facts |= {"method": "diffusion", **more}
        warnings += notes + device_warnings(settings.device)
    elif exemplar.repeat and exemplar.is_steady and not front.flat and is_pixel_art(source.picture):
        picture, layout = in_whole_pixels(exemplar, channels, corner, size, tile)
        levels, further = finished(picture)
        facts |= {"method": "lattice", "adjustment": layout.adjustment, "kept": 1.0, "slide": [0, 0]}
        if layout.adjustment:
            warnings.append("some rows or columns of pixels were doubled to tile; a whole number of repeats needs none")
    elif exemplar.repeat:
        layout = laid_out(exemplar, size, tile)
        levels, further, kept = continued(
            exemplar, channels, layout, layout.frame(exemplar.size, corner), size, settings.variation, seed, progress
        )
        if any(slide := slide_off_edges(levels) if tile else (0, 0)):
            levels, further = (np.roll(channels, slide, (1, 0)) for channels in (levels, further))
        facts |= {"method": "lattice", "adjustment": layout.adjustment, "kept": kept, "slide": list(slide)}
    else:
        levels, further = finished(quilted(channels, corner, size, tile, seed, progress))
        facts["method"] = "quilting"
        warnings.append(
            f"{name}: no repeat was found, so patches were quilted; for a lattice, draw two repeats each way"
        )
    if facts["adjustment"] > _NOTICEABLE_ADJUSTMENT:
        warnings.append(f"the pattern was adjusted by {facts['adjustment']:.0%} to tile; a larger size needs less")
    depth = USUAL_DEPTH * shape[1]
    maps = with_normals(unstacked(further, companions), depth, tile) if companions else {}
    facts |= {"depth": depth / size[0]} if "height" in maps else {}
    return Expansion(levels, (min(shape[0], size[1]), min(shape[1], size[0])), facts, warnings, front, maps)


def _looks_drawn(source: Source) -> bool:
    """A small picture in flat colours is nearly always taken as it is, so its repeat can be sought at once."""
    rows = source.picture[::8]
    return (
        not source.is_marked
        and max(source.picture.shape) <= _LARGEST_EARLY
        and (rows[:, 1:] == rows[:, :-1]).all(axis=2).mean() > 0.5
    )


def _described(exemplar: Exemplar) -> dict[str, Any] | None:
    if not exemplar.repeat:
        return None
    kind = "stripes" if exemplar.repeat.is_stripes else "grid"
    return {
        "kind": kind,
        "vectors": exemplar.repeat.vectors.round(4).tolist(),
        "wobble": round(exemplar.repeat.wobble, 2),
    }
