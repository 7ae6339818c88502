"""Continues a drawing's repeat outward, with no model."""

import numpy as np

from ..base.arrays import Array
from ..base.threads import in_parallel
from ..image.sampling import grid_of
from ..jobs.progress import Progress
from .canvas import show
from .displacement import UNBENT, displacement_field
from .exemplar import Exemplar
from .painting import BLOCK, Painter
from .patch_selection import chosen, stamped
from .pieces import cut
from .plan import Plan
from .strain import Layout, closed, left_open, numbering

_STRIPS = 64
# Above this share of the variance the cells are all alike, and below this many pixels they cannot differ visibly.
_ALIKE, _SMALLEST_VARIED = 0.985, 7


def laid_out(exemplar: Exemplar, size: tuple[int, int], tile: bool) -> Layout:
    """A drawing with no repeat has no layout."""
    assert exemplar.repeat
    vectors = exemplar.repeat.vectors
    along = float(np.clip(np.linalg.norm(vectors[0]), exemplar.size.min() / 8, exemplar.size.min() / 3))
    return closed(vectors, size, along) if tile else left_open(vectors, along)


def continued(
    exemplar: Exemplar,
    source: Array,
    layout: Layout,
    frame: Array,
    size: tuple[int, int],
    variation: float,
    seed: int,
    progress: Progress,
) -> tuple[Array, Array, float]:
    """The canvas as RGBA bytes, the further channels of `source`, and the share of the drawing that is unchanged."""
    assert exemplar.repeat
    generator = np.random.default_rng(seed)
    progress.advance(0.2, "Cutting the drawing into pieces")
    partition, kept = cut(exemplar, layout.vectors), _kept(exemplar, layout, frame, size)
    is_alike = exemplar.is_steady and exemplar.repeat.score > _ALIKE
    if is_alike or abs(np.linalg.det(layout.vectors)) < _SMALLEST_VARIED**2:
        choice = stamped(partition, kept)
    else:
        progress.advance(0.25, "Choosing pieces")
        choice = chosen(exemplar, partition, numbering(layout, size), kept, generator)
    plan = Plan(exemplar, partition, choice, frame, size)
    progress.advance(0.35, "Joining the strokes")
    warp = UNBENT if exemplar.is_steady else displacement_field(plan, variation, generator)
    painter, rows = Painter(plan, warp, source), BLOCK * -(-size[1] // (_STRIPS * BLOCK))
    canvas, further = np.zeros((*size[::-1], 4), np.uint8), np.empty((*size[::-1], source.shape[2] - 4), np.float32)

    def on_progress(share: float) -> None:
        progress.advance(0.5 + 0.4 * share, "Painting")
        show(canvas, progress)

    def paint(top: int) -> int:
        return painter.paint(canvas[top : top + rows], further[top : top + rows], top)

    own_pixels = sum(in_parallel(paint, range(0, size[1], rows), on_progress))
    return canvas, further, min(1.0, own_pixels * float(np.linalg.det(layout.strain) / exemplar.size.prod()))


def in_whole_pixels(
    exemplar: Exemplar, source: Array, corner: Array, size: tuple[int, int], tile: bool
) -> tuple[Array, Layout]:
    """For pixel art, which must not be blended. To tile, it is only ever stretched, so no line of it is lost."""
    layout = laid_out(exemplar, size, tile)
    if layout.wraps is not None:
        steps = np.abs(layout.strain).max(axis=0) > 1 + 1e-6
        wraps = layout.wraps - steps[:, None] * layout.wraps // np.gcd.reduce(layout.wraps, axis=1, keepdims=True)
        if round(np.linalg.det(wraps)):
            layout = Layout(layout.vectors, (wraps @ layout.vectors / np.reshape(size, (2, 1))).T, wraps)
    frame, middle = layout.frame(exemplar.size, corner), (exemplar.size - 1) / 2
    places = np.floor(grid_of(size[::-1]) @ frame[:, :2].T + frame[:, 2] + 0.5)
    places -= np.floor((places - middle) @ np.linalg.inv(layout.vectors) + 0.5) @ layout.vectors
    x, y = np.moveaxis(np.rint(places).clip(0, exemplar.size - 1).astype(np.int64), 2, 0)
    return source[y, x], layout


def _kept(exemplar: Exemplar, layout: Layout, frame: Array, size: tuple[int, int]) -> Array:
    """The drawing's rectangle, less what would come near the border of a canvas that wraps."""
    box = np.array([0, 0, *exemplar.size - 1], float)
    if layout.wraps is None:
        return box
    margin = 0 if exemplar.is_steady else min(0.25 * np.linalg.norm(layout.vectors, axis=1).max(), 0.1 * min(size))
    last, to_canvas = np.array(size) - 1, np.linalg.inv(layout.strain)
    for _ in range(2 * int(exemplar.size.max())):
        corners = (box[[(0, 1), (2, 1), (0, 3), (2, 3)],] - frame[:, 2]) @ to_canvas.T
        over = np.concatenate([corners.min(axis=0) < margin - 0.5, corners.max(axis=0) > last - margin + 0.5])
        if not over.any() or (box[2:] - box[:2]).min() < 2:
            break
        box += over * (1, 1, -1, -1)
    return box
