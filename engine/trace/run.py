"""One trace, from a picture to a tree and a verdict."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.errors import PliantError
from ..geometry.plane import pairs
from ..graph.graph import Graph
from ..image.compare import Likeness
from ..image.palette import FLAT, flatness
from ..image.photo.front_end import prepared
from ..image.photo.prepared import Prepared
from ..image.photo.source import Source
from ..image.read import CLEAR
from ..image.repeat.finder import find_repeat
from ..image.repeat.symmetry import Symmetry, find_symmetry
from ..image.write import side_by_side
from ..jobs.progress import Progress
from ..pattern.fit.run import FAIR, quality_of
from . import limits
from .choice import FEW_INKS, INTRICATE, Choice, inked_tree, plaid_tree
from .contrast import stretch_for
from .halftone import halftone_of
from .inks import inks_of
from .layer import EXACT, Region
from .posterise import PATCHES, patch_count, posterised
from .reading import ELSEWHERE, read
from .refine import rendered
from .variation import variation_of, varied
from .view import View, view_of, within

# A photo's mean cell with this flatness is a print in flat colours.
_FLAT_PHOTO = 0.5
# A photo's edges are known this many times less well than a drawing's.
_PHOTO_TOLERANCE = 1.5
# Two inks will do for tiles of many shades if they leave less than this share of the mean cell's variance,
# and no other hue: a spread between the channels of this much.
_TWO_INKS_LEAVE, _OTHER_HUE = 0.2, 0.025
# Below this match, more inks are tried.
_DOUBTFUL = 0.82
# Two sets of stripes are taken at once from this match up, and otherwise if they are only this much worse.
_SURE_PLAID, _PLAID_IS_WORTH = 0.9, 0.1
# A halftone is traced at this side, unless a repeat scores this.
_HALFTONE_SIDE, _EXACT = 1_400, 0.97
# A tree, all the inks, and how far those that vary from cell to cell do.
_Inked = tuple[Choice, Array, dict[int, Array]]


@dataclass(frozen=True)
class Traced:
    """`vectors` are the smallest cell's, on the canvas. `target` and `after` have the picture's shape.

    `steady` is the tree without colours that vary at random, as it is judged. Stripes and halftones have no `symmetry`.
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
        poor = f"the trace is poor: the picture may not repeat evenly, or may have shading; {ELSEWHERE}"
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


def _as_halftone(source: Source) -> Traced | None:
    """Unless its sizes repeat, which a tree without an image draws better."""
    picture = within(source.picture, _HALFTONE_SIDE)
    if source.is_marked or picture[..., 3:].min(initial=1) < 1 or min(picture.shape[:2]) < limits.SMALLEST_SIDE:
        return None
    if (found := halftone_of(picture := picture[..., :3])) is None:
        return None
    after = rendered(found.graph, picture, (0, 0, 1, len(picture) / picture.shape[1]))
    match, repeat = Likeness(picture)(after), find_repeat(picture)
    if match < _DOUBTFUL or (repeat and repeat.score > _EXACT and not repeat.is_stripes):
        return None
    front, quality = prepared(replace(source, reading="plain"), limits.FLAT_SIDE), quality_of(match, picture, after)
    return Traced(
        found.graph, None, found.vectors, found.colours, match, quality, picture, after, front, found.graph, None
    )


def _traced(source: Source, seed: int, colours: int, detail: float, listener: Progress) -> Traced:
    listener.advance(0, "Finding the repeat")
    if colours in (0, 2) and (halftone := _as_halftone(source)):
        return halftone
    front, picture, repeat, target, lit, clear, aspect = read(source)
    view = view_of(picture, repeat, aspect, front.tiles)
    if front.flat:
        view = replace(view, tolerance=_PHOTO_TOLERANCE * EXACT, is_straightened=True, is_photo=True)

    mean, inks, shares = inks_of(view)
    group = None if view.is_stripes else find_symmetry(mean, view.cell, view.tolerance / EXACT)
    traced, steps = plaid_tree(view, mean, seed) if clear is None and not colours else None, dict[int, Array]()
    if traced is None or traced.match < _SURE_PLAID:
        symmetry = group if group and group.name != "p1" else None
        inked = _Inking(front, clear, symmetry, seed, listener).best(view, mean, inks, shares, colours, detail)
        if inked and (traced is None or inked[0].match > traced.match + _PLAID_IS_WORTH):
            traced, inks, steps = inked
    if traced is None:
        raise PliantError(f"{source.name}: its repeat is too faint to trace; {ELSEWHERE}")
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
    return Traced(
        result, preset, vectors, used, match, quality, target, after, front, graph, group.name if group else None
    )


@dataclass(frozen=True)
class _Inking:
    """Traces a cell in its own flat inks, or posterised where it is shaded or those fall short."""

    front: Prepared
    clear: Array | None
    symmetry: Symmetry | None
    seed: int
    listener: Progress

    def best(self, view: View, mean: Array, inks: Array, shares: Array, count: int, detail: float) -> _Inked | None:
        flat, own = flatness(mean, inks), None
        if self.symmetry:
            mean, shares = (self.symmetry.averaged(field, view.cell).clip(0, 1) for field in (mean, shares))
        is_shaded = flat < (_FLAT_PHOTO if self.front.flat else FLAT / 3)
        if not (is_shaded or count not in (0, len(inks)) or detail < 1 or patch_count(shares) > PATCHES * detail):
            own = self._tree(view, mean, inks, shares, _variations(view, shares, self.front), False)
            # No number of inks can follow a shaky hand.
            enough = _DOUBTFUL if not view.is_straightened else FAIR if flat < FLAT else -np.inf
            if own and (own[0].match >= enough or (view.is_stripes and own[0].match >= FAIR)):
                return own
        view = replace(view, tolerance=_PHOTO_TOLERANCE * EXACT, is_photo=True)
        trees = [own]
        for poster in _posters(view, mean, self.front, count, detail):
            trees.append(tree := self._tree(view, *poster, True))
            if tree and tree[0].match >= FAIR:
                break
        return max(filter(None, trees), key=lambda found: found[0].match, default=None)

    def _tree(
        self, view: View, mean: Array, inks: Array, shares: Array, steps: dict[int, Array], is_posterised: bool
    ) -> _Inked | None:
        # A shape whose colour varies must not be cut, or be drawn twice.
        ground, symmetry = _ground(inks, shares, self.clear, steps), None if steps else self.symmetry
        found = inked_tree(view, mean, inks, shares, ground, symmetry, self.seed, self.listener, is_posterised)
        return (found, inks, steps) if found else None


def _posters(
    view: View, mean: Array, front: Prepared, count: int, detail: float
) -> Iterator[tuple[Array, Array, Array, dict[int, Array]]]:
    """The best first. Where tiles differ from each other, that matters more than the shading within them."""
    found = posterised(view.cell, mean, count, detail)
    if len(found[1]) <= FEW_INKS:
        yield *found, _variations(view, found[2], front)
        return
    if front.flat and not count and patch_count(found[2]) < 4 * INTRICATE:
        smooth, inks, shares = posterised(view.cell, mean, 2, detail)
        left: Array = smooth - shares @ inks
        is_plain = np.square(left).mean() < _TWO_INKS_LEAVE * smooth.var(axis=(0, 1)).mean()
        is_plain &= left.var(axis=2).mean() < _OTHER_HUE**2
        if is_plain and (steps := _variations(view, shares, front)):
            yield smooth, inks, shares, steps
    yield *found, {}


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
