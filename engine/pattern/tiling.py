"""Finds the tile of a pattern at one setting, from its expressions.

Each layer has the translations that leave it as it is, with all that is random taken out. The tile is spanned by the
shortest that every layer shares. Random numbers and noise are then wrapped over a block of such tiles.
"""

import math
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from ..expr.core import Expr, in_order, symbols_in
from ..expr.operations import Op
from ..geometry.paths import MITRE_LIMIT, Window
from ..geometry.plane import cross
from ..geometry.raster import rasterise
from .copies import CompiledPattern, Rows
from .drawing import draw
from .layout import Layer, Loop, Wrapping, effect_numbers, layers_of, mapped, nested_layers
from .model import SEEN_FROM
from .tile import Tile

_LONGEST_PERIOD, _MOST_STEPS = 24, 16
# Numbers from Blender's sockets have single precision.
_EXACT = 2e-6
# The shares by which spacings may be stretched to agree, in the order in which they are tried.
_STRETCHES = (1e-5, 0.003, 0.01, 0.035)
# Random numbers recur after about this many copies along each side.
_BLOCK_COPIES = 8
# An upright tile is preferred to a slanted one, up to this many times the area.
_UPRIGHT_AREA = 4.01
# How far from the window a pattern that ends is looked for.
_SEARCH = 8.0
_SETS, _BASES, _PROBE = 12, 5, 0.02
_CHECK_SIDE, _CHECK_SHARE = 96, 0.004


class Tiling(NamedTuple):
    """`pattern` takes the same values as the one given. `note` says what had to give way, if anything."""

    pattern: CompiledPattern
    tile: Tile
    note: str = ""
    wrapping: Wrapping | None = None


@dataclass(frozen=True)
class _Symmetry:
    """Whole multiples of `vectors`, which move the indices by the rows of `steps`, and any slide along `slide`."""

    loops: tuple[Loop, ...]
    vectors: tuple[complex, ...]
    steps: Array
    slide: complex = 0

    @property
    def rank(self) -> int:
        return len(self.vectors) + bool(self.slide)

    def snapped(self, moves: Array) -> tuple[Array, Array]:
        """The nearest of its translations, and how many of each vector those hold."""
        first, *others = (*self.vectors, self.slide) if self.slide else self.vectors
        second = others[0] if others else 1j * first
        parts = np.array([cross(moves, second), cross(first, moves)]) / cross(first, second)
        parts[: len(self.vectors)] = np.rint(parts[: len(self.vectors)])
        return parts[0] * first + parts[1] * second * bool(others), parts[: len(self.vectors)]


def tiling_of(pattern: CompiledPattern, values: Array, window: Window, check: bool = True) -> Tiling:
    """A pattern that does not repeat gets its own bounds, or else the window. `check` draws the tile's neighbours."""
    has_random = is_random(pattern)
    plain = pattern.wrapped(Wrapping()) if has_random else pattern
    found = [_symmetries(plain, plain.root(values), *nested) for nested in nested_layers(plain.plan)]
    symmetries = [symmetry for own in found for symmetry in own]
    once = Tiling(pattern, Tile.over(window), "The pattern does not repeat, so its window is placed once")
    if not symmetries or not all(found):
        return once
    ranks = {symmetry.rank for symmetry in symmetries}
    if ranks == {0}:
        across, up = (_span(pattern, values, window, direction) for direction in (1, 1j))
        return Tiling(pattern, Tile.over((across[0], up[0], across[1], up[1])))
    if ranks == {1} and (along := _shared_along(symmetries)):
        low, high = _span(pattern, values, window, normal := 1j * along / abs(along))
        tile = Tile(low * normal, along, (high - low) * normal, (True, False))
    elif ranks == {2} and (shared := _shared_tile(symmetries, has_random)):
        tile = shared
    else:
        return once
    tiling = _wrapped(pattern, symmetries, tile, has_random)
    return tiling if not check or _recurs(tiling, values) else once


@lru_cache(maxsize=4)
def is_random(pattern: CompiledPattern) -> bool:
    return any(e.op is Op.HASH for e in in_order(e for layer in layers_of(pattern.plan) for e in _looks(layer)))


def _is_band(layer: Layer) -> bool:
    return bool(layer.declared and SEEN_FROM in symbols_in(layer.declared.box))


def _looks(layer: Layer) -> list[Expr]:
    """A copy's origin, then numbers that change if it looks different from another."""
    origin, *probes = (mapped(layer.frame.to_canvas, local) for local in ((0, 0), (_PROBE, 0), (0, _PROBE)))
    looks = [*origin, *(at - start for probe in probes for at, start in zip(probe, origin, strict=True))]
    looks += [layer.style.stroke_width, *layer.style.fill, *layer.style.stroke, *effect_numbers(layer)]
    looks += [number for finish in layer.finishes for number in finish.numbers]
    if layer.shape:
        looks += [layer.shape.thickness, layer.shape.segments, *layer.shape.box[1 :: 1 + _is_band(layer)]]
    return looks


def sample_copies(
    pattern: CompiledPattern, root: Rows, loops: tuple[Loop, ...], sets: int, bases: int
) -> tuple[Rows, list[int]]:
    """Copies in sets that differ only in their endless indices, and which of the indices those are."""
    generator, endless = np.random.default_rng(0), []
    rows = replace(root.take(np.zeros(sets * bases, np.int64)), indices=np.zeros((2 * len(loops), sets * bases)))
    for loop in loops:
        for axis in (1, 0):
            outputs = [*loop.extent[axis], loop.endless[axis]].copy
            first, last, is_endless = pattern.tape((loop, "extent", axis), outputs)(rows)
            if is_endless[0] > 0:
                endless.append(2 * loop.depth + axis)
                chosen = generator.integers(-9, 9, sets).repeat(bases) + np.tile(generator.permutation(bases), sets)
            else:
                chosen = first + np.floor(generator.permutation(sets).repeat(bases) / sets * (last - first + 1))
            rows.indices[2 * loop.depth + axis] = chosen
    return rows, sorted(endless)


def _symmetries(pattern: CompiledPattern, root: Rows, layer: Layer, loops: tuple[Loop, ...]) -> list[_Symmetry]:
    """More than one if a finite repeat turns an endless one, and none if the copies go on differing."""
    rows, endless = sample_copies(pattern, root, loops, _SETS, _BASES)
    tape = pattern.tape((layer, "looks"), partial(_looks, layer))
    before, steps, vectors = tape(rows), np.zeros((0, len(rows.indices)), np.int64), []
    for slot in endless:
        slants = int(steps[0].max()) if len(steps) else 1
        for longest in (2, _LONGEST_PERIOD):
            trials = np.zeros((longest * slants, len(rows.indices)), np.int64)
            trials[:, endless[0]] = np.tile(np.arange(slants), longest)
            trials[:, slot] = np.arange(1, longest + 1).repeat(slants)
            moved = rows.take(np.tile(np.arange(len(rows)), len(trials)))
            after = tape(replace(moved, indices=moved.indices + trials.T.repeat(len(rows), axis=1)))
            change = (after.reshape(len(before), len(trials), -1) - before[:, None]).reshape(
                len(before), -1, _SETS, _BASES
            )
            unevenness = np.ptp(change[:2], axis=3).max(axis=(0, 2))
            if len(good := np.flatnonzero(np.maximum(unevenness, np.abs(change[2:]).max(axis=(0, 2, 3))) < _EXACT)):
                break
        else:
            return []
        steps = np.vstack([steps, trials[good[0]]])
        vectors.append(change[0, good[0], :, 0] + 1j * change[1, good[0], :, 0])
    slides = (before[2] + 1j * before[3])[::_BASES] * _is_band(layer)
    found = {}
    for *own, slide in zip(*vectors, slides, strict=True):
        if len(own) > 2 or not all(own) or (len(own) == 2 and _are_parallel(*own)):
            return []
        slide = slide / abs(slide) if slide and len(own) < 2 and not (own and _are_parallel(own[0], slide)) else 0
        found[tuple(np.round([*own, slide], 7))] = _Symmetry(loops, tuple(own), steps, slide)
    return list(found.values())


def _are_parallel(a: complex, b: complex) -> bool:
    return bool(abs(cross(a, b)) <= 1e-5 * abs(a) * abs(b))


def _misfits(symmetries: list[_Symmetry], moves: Array) -> Array:
    return np.asarray(np.max([np.abs(s.snapped(moves)[0] - moves) for s in symmetries], axis=0) / np.abs(moves))


def _shared_along(symmetries: list[_Symmetry]) -> complex:
    step = max((s.vectors[0] for s in symmetries if s.vectors), key=abs, default=symmetries[0].slide)
    moves = step * np.arange(1, _MOST_STEPS + 1) * (1 if step.real >= 0 else -1)
    return next(iter(moves[_misfits(symmetries, moves) < _STRETCHES[0]]), 0j)


def _shared_tile(symmetries: list[_Symmetry], has_random: bool) -> Tile | None:
    lattices = [s.vectors for s in symmetries if not s.slide]
    # Where two sets of stripes cross, a step along each leads to the other's next stripe.
    lattices = lattices or [
        tuple(own.slide * cross(other.vectors[0], other.slide) / cross(own.slide, other.slide) for own, other in pair)
        for first, second in combinations(symmetries, 2)
        if not _are_parallel(first.slide, second.slide)
        for pair in [((first, second), (second, first))]
    ]
    is_stripes, slide = not lattices, symmetries[0].slide
    if is_stripes:
        spacing = max(float(abs(cross(slide, s.vectors[0]))) for s in symmetries)
        lattices = [(slide * spacing, 1j * slide * spacing)]
    first, second = max(lattices, key=lambda vectors: abs(cross(*vectors)))
    counts = np.arange(-_MOST_STEPS, _MOST_STEPS + 1)
    moves = np.add.outer(counts * first, counts * second).ravel()[: len(counts) ** 2 // 2]
    moves = moves[np.argsort(np.abs(moves), kind="stable")]
    if is_stripes:
        moves = moves[
            [
                (_are_parallel(move, first) and abs(move) < 1.5 * abs(first)) or _are_parallel(move, second)
                for move in moves
            ]
        ]
    misfits = _misfits(symmetries, moves)
    for stretch in _STRETCHES:
        good = moves[misfits < stretch][:48]
        areas, lengths = np.abs(cross(good[:, None], good)), np.outer(np.abs(good), np.abs(good))
        areas[areas < 0.4 * lengths] = np.inf
        if np.isfinite(areas).any():
            cost = lengths * np.where(areas > (1 - 1e-9) * lengths, 1, _UPRIGHT_AREA) + areas * 1e-3
            pair = good[list(np.unravel_index(cost.argmin(), cost.shape))]
            along = [_are_parallel(v, slide) if is_stripes else abs(v.real) / abs(v) for v in pair]
            a, b = pair if along[0] >= along[1] else pair[::-1]
            a = a if a.real >= 0 else -a
            return Tile(0j, complex(a), complex(b * np.sign(cross(a, b))), (True, True), is_stripes and not has_random)
    return None


def _wrapped(pattern: CompiledPattern, symmetries: list[_Symmetry], tile: Tile, has_random: bool) -> Tiling:
    sides = np.array([tile.a, tile.b][: sum(tile.repeats)])
    snapped = [symmetry.snapped(sides) for symmetry in symmetries]
    shifts = [np.abs(counts.T @ s.steps).astype(np.int64) for s, (_, counts) in zip(symmetries, snapped, strict=True)]
    copies = min((max(np.gcd.reduce(shift, axis=0)) for shift in shifts if shift.any()), default=_BLOCK_COPIES)
    times = max(1, round(_BLOCK_COPIES / copies)) if has_random else 1
    blocks: dict[str, tuple[int, int]] = {}
    stretches, most = {}, 0.0
    for symmetry, (own, _), shift in zip(symmetries, snapped, shifts, strict=True):
        for loop in symmetry.loops if has_random else ():
            known = blocks.get(loop.node, (0, 0))
            columns, rows = (math.gcd(known[i], *(times * shift[:, 2 * loop.depth + i]).tolist()) for i in (0, 1))
            blocks[loop.node] = columns, rows
        if (misfit := float(np.abs(own / sides - 1).max())) > _STRETCHES[0] and symmetry.loops and len(sides) == 2:
            matrix = np.array([sides.real, sides.imag]) @ np.linalg.pinv([own.real, own.imag])
            stretches[symmetry.loops[0].node], most = tuple(matrix.ravel().tolist()), max(most, misfit)
    tile = replace(tile, a=tile.a * times, b=tile.b * (times if tile.repeats[1] else 1))
    if not (has_random or stretches):
        return Tiling(pattern, tile)
    # Only noise needs the vectors, and without them a drag has nothing to compile.
    is_bent = not all(layer.frame.is_affine for layer in layers_of(pattern.plan))
    wrapping = Wrapping((tile.a, tile.b) if is_bent else (1, 1j), tuple(blocks.items()), tuple(stretches.items()))
    note = f"The repeats have no common tile, so their spacings were changed by up to {most:.1%}" if stretches else ""
    return Tiling(pattern.wrapped(wrapping), tile, note, wrapping)


def _span(pattern: CompiledPattern, values: Array, window: Window, direction: complex) -> tuple[float, float]:
    """How far the pattern reaches each way, with a margin of bare ground."""
    left, bottom, right, top = np.add(window, (-_SEARCH, -_SEARCH, _SEARCH, _SEARCH))
    paths = draw(pattern, values, (left, bottom, right, top), 1e-3).paths
    if not len(paths):
        return 0.0, 1.0
    along = paths.cubics.reshape(-1, 2) @ (direction.real, direction.imag)
    margin = paths.paints["width"].max() * MITRE_LIMIT / 2 + 0.02 * np.ptp(along) + 1e-4
    return float(along.min() - margin), float(along.max() + margin)


def _recurs(tiling: Tiling, values: Array) -> bool:
    tile, pictures = tiling.tile, []
    for move in (0, tile.a, tile.b)[: 1 + sum(tile.repeats)]:
        moved = replace(tile, origin=tile.origin + move)
        drawing = draw(tiling.pattern, values, moved.window, abs(tile.a) / (20 * _CHECK_SIDE))
        pictures.append(rasterise(drawing, _CHECK_SIDE, _CHECK_SIDE, False, moved.to_pixels(_CHECK_SIDE, _CHECK_SIDE)))
    return all((np.abs(other - pictures[0]).max(axis=2) > 0.2).mean() < _CHECK_SHARE for other in pictures[1:])
