"""From a photo to a material and its runners-up."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial

from ...base.arrays import Array
from ...base.threads import together
from ...image.palette import find_palette
from ...image.photo.front_end import prepared
from ...image.photo.prepared import Prepared
from ...image.photo.source import Source
from ...image.read import keyed
from ...image.sampling import resampled
from ...jobs.progress import Progress
from .. import limits, structure
from ..target import Target
from ..verdict import Verdict, judged
from . import families
from .assembly import assembled
from .design import Design, Sheet
from .pattern import find_pattern
from .placing import CERTAIN, HINTED, find_tilings
from .recipe import Made
from .scatter import Scatter, parted
from .search import RUNNERS_UP, Search, with_fine_grain
from .surface import surface_of, unshaded
from .tilings import Tiling

# The side of the window on which the finest grain is measured.
_GRAIN_WINDOW = 200


@dataclass(frozen=True)
class Candidate:
    made: Made
    picture: Array
    verdict: Verdict


@dataclass(frozen=True)
class Result:
    """`target` is the photo as it was matched: flat, and without the light that was found in it."""

    candidates: list[Candidate]
    target: Array
    prepared: Prepared
    warnings: list[str]


def _candidate(
    design: Design, sheet: Sheet, photo: Target, maps: Mapping[str, Array], scatter: Scatter | None
) -> Candidate:
    """`sheet` has the ground alone if there are chips."""
    made, picture = assembled(design, sheet, {key: resampled(own, *sheet.shape) for key, own in maps.items()}, scatter)
    return Candidate(made, picture, judged(photo.shrunk(max(sheet.shape)), picture, is_searched=True))


def _is_seamless_sample(source: Source, front: Prepared, tilings: list[Tiling]) -> bool:
    """Its borders match, but it has neither a tile's joints nor a drawing's crisp colours."""
    if front.tiles != (3, 3) or source.reading == "tile" or any(own.score > CERTAIN for own in tilings):
        return False
    return not find_palette(keyed(source.picture)[0]).is_crisp


def make_from(source: Source, maps: Mapping[str, Array], seed: int, progress: Progress) -> Result:
    """`maps` have the size of the source's picture."""
    Target(source.picture, source.name)  # Refuses a useless picture before any work.
    progress.advance(0, "Finding the repeat")
    is_scan = maps and not source.is_marked  # Which is flat and unlit already.
    front = prepared(replace(source, reading="plain") if is_scan else source, limits.TARGET_SIDE)
    surface = surface_of(source, front, maps)
    sharp = Target(surface.picture, source.name).shrunk(limits.TARGET_SIDE)
    tilings = find_tilings(sharp.shrunk(structure.SIDE))
    if _is_seamless_sample(source, front, tilings):
        return make_from(replace(source, reading="plain"), maps, seed, progress)
    patterns = find_pattern(front, sharp, surface.size, max((own.score for own in tilings), default=0), seed)
    sharp = unshaded(sharp, tilings[0]) if tilings and not (patterns or maps) else sharp

    def listener(fraction: float, stage: str, design: Design) -> None:
        if progress.wants_preview():
            progress.preview(search.sheet.coloured(design))
        progress.advance(0.25 + 0.65 * fraction, stage)

    repeats = patterns or any(own.score > 2 * HINTED for own in tilings)
    ground, ground_maps, scatter = (sharp, surface.maps, None) if repeats else parted(sharp, surface.maps)
    search = Search(ground, [] if scatter else [*tilings, *patterns], seed, listener)
    best, *others = search.run()
    progress.advance(0.9, "Building the nodes")
    small = search.sheet if search.sheet.target is not ground else Sheet(ground.shrunk(structure.SIDE))

    def finest() -> Candidate:
        design = with_fine_grain(best, Sheet(ground, _GRAIN_WINDOW, 1))
        return _candidate(design, Sheet(ground), sharp, ground_maps, scatter)

    def without_chips() -> Candidate:
        """In case they were none."""
        whole = Search(sharp, [], seed, listener)
        return _candidate(whole.only(families.TERRAZZO), whole.sheet, sharp, surface.maps, None)

    calls: list[Callable[[], Candidate]] = [
        partial(_candidate, own, small, sharp, ground_maps, scatter) for own in others[: RUNNERS_UP - bool(scatter)]
    ]
    candidates = together(finest, *calls, *[without_chips] * bool(scatter))
    return Result(candidates, sharp.picture, front, front.warnings)
