"""Chooses the canvas on which a diffusion model paints, so that a whole number of repeats fits it."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array
from .strain import Layout, closed

# As shares of the model's own side: the largest first canvas, and the finest period that the training set shows.
_LARGEST, _FINEST = 1.5, 0.1
# The first canvas would be this much larger than the drawing, and must be that much.
_ROOM, _LEAST_ROOM = 1.5, 1.2


@dataclass(frozen=True)
class ModelCanvas:
    """The first canvas covers `span` pixels of the result with `pixels` of the model's, and is repeated `copies` times.

    All are (x, y). `layout` strains the drawing so that its lattice closes on that canvas.
    """

    span: Array
    pixels: Array
    copies: Array
    layout: Layout
    wraps: bool


def model_canvas_for(
    drawing: Array, vectors: Array | None, size: tuple[int, int], tile: bool, native: int, grain: int
) -> ModelCanvas:
    target = np.array(size)
    zoom = 1.0 if vectors is None else float(np.clip(_FINEST * native / np.linalg.norm(vectors, axis=1).max(), 1, 2))
    wanted = np.maximum(native / zoom, _ROOM * drawing)
    unstrained = Layout(np.eye(2), np.eye(2), None)
    wraps = tile or bool((target > _LARGEST * wanted).any())
    span, layout = target.astype(float), unstrained
    if wraps:
        options = [np.array(pair) for pair in itertools.product(*map(_spans, target, drawing, wanted, (tile, tile)))]
        layouts = [unstrained if vectors is None else closed(vectors, pair, pair.min() / 2) for pair in options]
        span, layout = min(
            zip(options, layouts, strict=True),
            key=lambda pair: pair[1].adjustment + 0.03 * np.abs(np.log(pair[0] / wanted)).sum(),
        )
    scale = min(max(zoom, native / span.max()), _LARGEST * native / span.max())
    pixels = np.maximum(np.rint(span * scale / grain), 1).astype(int) * grain
    # A result that need not tile is cut from the canvas with the strain taken out again.
    covered = target if tile else np.abs(np.linalg.inv(layout.strain)) @ target
    return ModelCanvas(span, pixels, np.ceil(covered / span - 1e-6).astype(int), layout, wraps)


def _spans(side: int, drawing: int, wanted: float, tile: bool) -> list[float]:
    least = max(_LEAST_ROOM * drawing, 0.7 * wanted)
    if not tile:
        return [float(span) for span in np.unique(np.rint(np.linspace(least, 1.4 * wanted, 24)))]
    most = max(1, math.floor(side / least))
    return [side / count for count in range(min(most, math.ceil(side / (_LARGEST * wanted))), most + 1)][-24:]
