"""One trace, from a picture to a tree and a verdict."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.errors import PliantError
from ..geometry.plane import pairs
from ..graph.graph import Graph
from ..image.compare import Likeness
from ..image.lighting import evenly_lit
from ..image.palette import FLAT, flatness
from ..image.photo.front_end import prepared
from ..image.photo.pixels import is_pixel_art
from ..image.photo.prepared import Prepared
from ..image.photo.source import Source
from ..image.read import CLEAR, keyed, shrunk
from ..image.repeat.finder import find_repeat
from ..image.repeat.overlaps import overlap_repeat
from ..image.repeat.symmetry import find_symmetry
from ..image.repeat.verification import Repeat
from ..image.sampling import resampled
from ..image.write import side_by_side
from ..jobs.progress import Progress
from ..pattern.fit.run import FAIR, quality_of
from . import limits
from .choice import FEW_INKS, INTRICATE, Choice, inked_tree, plaid_tree
from .contrast import ONE_COLOUR, stretch_for
from .inks import inks_of
from .layer import EXACT, Region
from .plaid import is_plaid
from .posterise import PATCHES, patch_count, posterised
from .refine import rendered
from .variation import variation_of, varied
from .view import View, least_detailed, view_of, within

_JUDGED_SIDE = 700
# A photo's mean cell with this flatness is a print in flat colours.
_FLAT_PHOTO = 0.5
# A photo's edges are known this many times less well than a drawing's.
_PHOTO_TOLERANCE = 1.5
_PIXEL_ART_ZOOM = 8
# Two inks will do for tiles of many shades if they leave less than this share of the mean cell's variance,
# and no other hue: a spread between the channels of this much.
_TWO_INKS_LEAVE, _OTHER_HUE = 0.2, 0.025
# Below this match, more inks are tried.
_DOUBTFUL = 0.82
# Two sets of stripes are taken at once from this match up, and otherwise if they are only this much worse.
_SURE_PLAID, _PLAID_IS_WORTH = 0.9, 0.1
_ELSEWHERE = "use Expand to continue a drawing, or Synthesize for a texture"
_NO_REPEAT = f"{_ELSEWHERE}; if it is one tile, say so"


@dataclass(frozen=True)
class Traced:
    """`vectors` are the smallest cell's, on the canvas. `target` and `after` have the picture's shape.

    `steady` is the tree without colours that vary at random, as it is judged. Stripes have no `symmetry`.
    """

    graph: Graph
    preset: str | None
    vectors: Array
    colours: Array
    match: float
    quality: str
    target: Array
    after: Array
    prepared: Prepared
    steady: Graph
    symmetry: str | None

    @property
    def warnings(self) -> list[str]:
        poor = f"the trace is poor: the picture may not repeat evenly, or may have shading; {_ELSEWHERE}"
        return self.prepared.warnings + [poor] * (self.quality == "poor")

    def comparison(self) -> Array:
        return side_by_side([self.target, self.after])


def trace_picture(picture: Array, name: str = "the picture", **options: Any) -> Traced:
    return trace_source(Source(picture, name), **options)


def trace_source(
    source: Source, *, seed: int = 0, colours: int = 0, detail: float = 1.0, progress: Progress | None = None
) -> Traced:
    if (stretch := stretch_for(source.picture)) is None:
        return _traced(source, seed, colours, detail, progress or Progress())
    found = _traced(
        replace(source, picture=stretch.applied(source.picture)), seed, colours, detail, progress or Progress()
    )
    graph, steady = map(stretch.undone_in, (found.graph, found.steady))
    inks, target, after = map(stretch.undone, (found.colours, found.target, found.after))
    return replace(found, graph=graph, steady=steady, colours=inks, target=target, after=after)


def _traced(source: Source, seed: int, colours: int, detail: float, listener: Progress) -> Traced:
    name = source.name
    listener.advance(0, "Finding the repeat")
    front = prepared(replace(source, picture=shrunk(source.picture, limits.PICTURE_SIDE)), limits.FLAT_SIDE)
    picture, clear = keyed(front.mean)
    if is_pixel_art(source.picture) and not front.flat:
        picture = picture.repeat(_PIXEL_ART_ZOOM, axis=0).repeat(_PIXEL_ART_ZOOM, axis=1)
    aspect, picture = picture.shape[0] / picture.shape[1], shrunk(picture, limits.PICTURE_SIDE)
    if min(picture.shape[:2]) < limits.SMALLEST_SIDE:
        raise PliantError(
            f"{name}: the picture is too small or too narrow to trace; {limits.SMALLEST_SIDE} pixels is the least"
        )
    try:
        picture, repeat, target, lit = _with_repeat(picture, front, name)
    except PliantError:
        if source.reading != "photo" or source.is_marked or not is_plaid(picture):
            raise
        found = _traced(replace(source, reading="tile"), seed, colours, detail, listener)
        guess = "no repeat was found within the picture, so its stripes were taken for one repeat"
        return replace(found, prepared=replace(found.prepared, warnings=[guess]))
    view = view_of(picture, repeat, aspect, front.tiles)
    if front.flat:
        view = replace(view, tolerance=_PHOTO_TOLERANCE * EXACT, is_straightened=True, is_photo=True)

    mean, inks, shares = inks_of(view)
    is_shaded = flatness(mean, inks) < (_FLAT_PHOTO if front.flat else FLAT / 3)
    group = None if view.is_stripes else find_symmetry(mean, view.cell, view.tolerance / EXACT)
    symmetry = group if group and group.name != "p1" else None
    plaid = plaid_tree(view, mean, seed) if clear is None and not colours else None
    traced, steps = plaid, dict[int, Array]()
    if plaid is None or plaid.match < _SURE_PLAID:
        if symmetry:
            mean, shares = (symmetry.averaged(own, view.cell).clip(0, 1) for own in (mean, shares))
        is_posterised = (
            is_shaded or colours not in (0, len(inks)) or detail < 1 or patch_count(shares) > PATCHES * detail
        )

        def tree(view: View, mean: Array, inks: Array, shares: Array, steps: dict[int, Array]) -> Choice | None:
            # A shape whose colour varies must not be cut, or be drawn twice.
            ground, own = _ground(inks, shares, clear, steps), None if steps else symmetry
            return inked_tree(view, mean, inks, shares, ground, own, seed, listener, is_posterised)

        steps = {} if is_posterised else _variations(view, shares, front)
        traced = None if is_posterised else tree(view, mean, inks, shares, steps)
        if (
            traced is None
            or (traced.match < _DOUBTFUL and flatness(mean, inks) < FLAT and not view.is_straightened)
            or (traced.match < FAIR and flatness(mean, inks) < FLAT)
        ):
            rough, is_posterised = replace(view, tolerance=_PHOTO_TOLERANCE * EXACT, is_photo=True), True
            poster = _poster(rough, mean, front, colours, detail)
            if (other := tree(rough, *poster)) and (traced is None or other.match > traced.match):
                traced, inks, steps = other, poster[1], poster[3]
        if plaid and (traced is None or plaid.match > traced.match - _PLAID_IS_WORTH):
            traced, steps = plaid, {}
    if traced is None:
        raise PliantError(f"{name}: its repeat is too faint to trace; {_ELSEWHERE}")
    graph, preset, reached, used = traced

    height = aspect * front.tiles[1] / front.tiles[0]
    window = (
        -(front.tiles[1] // 2),
        -(front.tiles[0] // 2) * height,
        front.tiles[1] // 2 + 1,
        (front.tiles[0] // 2 + 1) * height,
    )
    after = rendered(graph, lit, window)
    match = Likeness(lit)(after)
    # No clean pattern can follow a shaky hand, so a drawing is also judged once it is straightened.
    quality = quality_of(match, lit, after)
    quality = "fair" if quality == "poor" and reached >= FAIR else quality
    vectors = pairs(np.array([view.cell.b] if view.is_stripes else [view.cell.a, view.cell.b])) * view.pixel
    if clear is not None and np.abs(used[0] - clear).max() < CLEAR:
        graph.nodes[graph.output()].settings["transparent"], used = True, used[1:]
    listener.advance(1, "Done")
    result = varied(graph, inks, steps) if steps else graph
    return Traced(result, preset, vectors, used, match, quality, target, after, front, graph, group.name if group else None)


def _poster(
    view: View, mean: Array, front: Prepared, count: int, detail: float
) -> tuple[Array, Array, Array, dict[int, Array]]:
    """Where tiles differ from each other, that matters more than the shading within them."""
    found = posterised(view.cell, mean, count, detail)
    if len(found[1]) <= FEW_INKS:
        return *found, _variations(view, found[2], front)
    if front.flat and not count and patch_count(found[2]) < 4 * INTRICATE:
        smooth, inks, shares = posterised(view.cell, mean, 2, detail)
        left: Array = smooth - shares @ inks
        is_plain = np.square(left).mean() < _TWO_INKS_LEAVE * smooth.var(axis=(0, 1)).mean()
        is_plain &= left.var(axis=2).mean() < _OTHER_HUE**2
        if is_plain and (steps := _variations(view, shares, front)):
            return smooth, inks, shares, steps
    return *found, {}


def _variations(view: View, shares: Array, front: Prepared) -> dict[int, Array]:
    if front.flat is None or view.is_stripes or shares.shape[2] < 2 or patch_count(shares) > INTRICATE:
        return {}
    regions = (Region(view.cell, shares, ink, view.tolerance) for ink in range(shares.shape[2]))
    return {region.ink: step for region in regions if (step := variation_of(region, view, front.flat)) is not None}


def _ground(inks: Array, shares: Array, clear: Array | None, steps: dict[int, Array]) -> int | None:
    """What is clear must be the ground, and what varies cannot be."""
    if clear is not None:
        return int(np.abs(inks - clear).max(axis=1).argmin())
    steady = [ink for ink in np.argsort(-shares.mean(axis=(0, 1))).tolist() if ink not in steps]
    return steady[0] if steps and steady else None


def _with_repeat(picture: Array, front: Prepared, name: str) -> tuple[Array, Repeat, Array, Array]:
    """The evenly lit picture, its repeat, and a small copy before and after the light was evened."""
    if front.flat:
        target = within(picture, _JUDGED_SIDE)
        return picture, Repeat(front.flat.vectors), target, target
    picture = least_detailed(picture)
    target = within(picture, _JUDGED_SIDE)
    lit = evenly_lit(target)
    if lit is not target:
        picture = lit if picture is target else picture * _light(target, lit, picture.shape)
    repeat = find_repeat(picture)
    if repeat is None and front.tiles == (3, 3):
        repeat = Repeat(np.diag(np.array(picture.shape[1::-1]) / 3))
    if repeat := repeat or overlap_repeat(picture):
        return picture, repeat, target, lit
    if np.ptp(lit, axis=(0, 1)).max() < ONE_COLOUR:
        raise PliantError(f"{name}: the picture has only one colour, so there is no repeat to trace")
    raise PliantError(f"{name}: no repeat was found, and Trace needs about two each way; {_NO_REPEAT}")


def _light(small: Array, lit: Array, shape: tuple[int, ...]) -> Array:
    """The smooth gain that evened the small copy, at the full size."""
    return resampled(shrunk(lit + 0.02, 48) / shrunk(small + 0.02, 48), *shape[:2])
