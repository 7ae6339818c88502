"""Grows a texture from one analysis."""

import numpy as np
import shapely

from ..base.arrays import Array
from ..base.errors import PliantError
from ..base.threads import started
from ..jobs.progress import Progress, SubProgress
from . import limits, warp
from .analysis import Analysis
from .density import corrected
from .ground import grow_ground
from .options import Recipe
from .placement import place
from .raster import polygon_cover
from .texture import Texture, placed

_NONE = np.zeros((0, 3), np.int64)


def period_for(recipe: Recipe, analyses: list[Analysis]) -> tuple[int, int]:
    """A texture that does not tile is cut from a larger one that does."""
    if recipe.tile and recipe.warp is None:
        return recipe.extent
    margin = 2 * int(max(analysis.shapes.radii[: analysis.primaries].max() for analysis in analyses)) + 40
    return recipe.extent[0] + margin, recipe.extent[1] + margin


def grow(
    analysis: Analysis, recipe: Recipe, period: tuple[int, int], generator: np.random.Generator, progress: Progress
) -> Texture:
    domain, given, border = np.ones(period[::-1], bool), _NONE, None
    if recipe.warp is not None:
        before, border = recipe.warp * (recipe.extent[0], -recipe.extent[0]) + (0, recipe.extent[1])
        # Textons may cross the border, which cuts them.
        roomy = shapely.Polygon(border).buffer(2 * np.sqrt(analysis.body_areas.mean()), 2)
        domain = polygon_cover(shapely.get_coordinates(roomy.exterior), *period) > 0.5
        if not shapely.box(0, 0, *recipe.extent).intersects(shapely.Polygon(border)):
            raise PliantError('the warp\'s "to" border lies outside the picture')
        given = _carried_along(analysis, before, border, period, generator)
    cached = started(lambda: analysis.smooth_ground)  # Placing keeps only one core busy.
    rows = _primaries(analysis, domain, given, generator, SubProgress(progress, 0, 0.4))
    cached.result()
    ground = grow_ground(analysis, rows, period, generator, SubProgress(progress, 0.5, 1))
    primaries = placed(rows[:, 0], rows[:, 1:], analysis.categories[rows[:, 0]])
    primaries["rim_shift"] = ground.rim_shifts
    field = ground.base_colour, ground.field_places, ground.field_colours
    return Texture(
        analysis.shapes,
        np.append(ground.placed, primaries[::-1]),
        *field,
        period,
        recipe.extent,
        border,
        analysis.is_clear,
    )


def _primaries(
    analysis: Analysis, domain: Array, given: Array, generator: np.random.Generator, progress: Progress
) -> Array:
    """Rows of (texton, x, y), topmost first. Large ones lie on top, where they stay whole."""
    rows = place(analysis, domain, given, generator, progress)
    order = np.argsort(-analysis.body_areas[rows[:, 0]], kind="stable")
    return corrected(analysis, rows[order], domain, generator)


def _carried_along(
    analysis: Analysis, before: Array, after: Array, period: tuple[int, int], generator: np.random.Generator
) -> Array:
    """The primaries of a texture that fills the border as it was, at their places in the warped one."""
    before = before - before.min(axis=0)
    width, height = np.maximum(np.rint(before.max(axis=0)), 1).astype(int).tolist()
    if width * height > limits.GROWN_PIXELS:
        raise PliantError(f'the warp\'s "from" border spans more than the limit of {limits.GROWN_PIXELS:,} pixels')
    rows = _primaries(analysis, np.ones((height, width), bool), _NONE, generator, Progress())
    rows = rows[shapely.contains_xy(shapely.Polygon(before), rows[:, 1], rows[:, 2])]
    here, across, down = (
        warp.moved(rows[:, 1:] + step, before, after) @ (1, 1j) for step in ((0, 0), (0.01, 0), (0, 0.01))
    )
    rows[:, 1], rows[:, 2] = np.rint(here.real), np.rint(here.imag)
    # Where the warp squeezes, only as many stay as there is room for.
    rows = rows[generator.random(len(rows)) < np.abs(((across - here).conj() * (down - here)).imag) / 0.01**2]
    return rows[((rows[:, 1:] >= 0) & (rows[:, 1:] < period)).all(axis=1)]
