"""Endless straight bands: those that cross a two-way pattern, and all of a striped one."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from ..base.arrays import Array
from ..geometry.plane import cross, dot, unit
from .cell import UnitCell
from .layer import EXACT, STEP, Layer
from .marks import Mark

# The blur of a pixel and of reading between pixels.
_SIGMA = 0.4
_MOST_EDGES = 160


def band_between(low: float, high: float, period: complex, ink: int = 0) -> Mark:
    centre = complex(1j * unit(period) * (low + high) / 2)
    return Mark("band", centre, float(np.angle(period)), {"width": high - low}, period=period, ink=ink)


def bands_for(layer: Layer) -> list[Mark]:
    """A band runs along a lattice vector, between two offsets at which edges pile up."""
    region, cell, tolerance = layer.region, layer.cell, layer.tolerance
    found = []
    for period in cell.directions(3):
        across, spacing = 1j * unit(period), cell.area / abs(period)
        facing, offsets = dot(region.inward, across), cross(unit(period), region.edges) % spacing
        least = 0.2 * abs(period) / STEP
        lows, highs = (_piles(offsets[facing * sign > 0.97], spacing, tolerance, least) for sign in (1, -1))
        for low in lows if highs else ():
            high = low + min((high - low) % spacing for high in highs)
            if layer.admits(band := band_between(low, high, period)):
                found.append(band)
    return found


def _piles(offsets: Array, spacing: float, tolerance: float, least: float) -> list[float]:
    piles = []
    while len(offsets) > least:
        gaps = (offsets - offsets[:: 1 + len(offsets) // 60, None] + spacing / 2) % spacing - spacing / 2
        best = int((np.abs(gaps) < tolerance).sum(axis=1).argmax())
        is_near = np.abs(gaps[best]) < tolerance
        if is_near.sum() <= least:
            break
        piles.append(float(offsets[:: 1 + len(offsets) // 60][best] + np.median(gaps[best, is_near])))
        offsets = offsets[np.abs(gaps[best]) > 3 * tolerance]
    return piles


class _Profile:
    """The colours across the stripes. Stripe i has `inks[i]`, and runs from edge i to the next."""

    def __init__(self, wanted: Array, colours: Array, spacing: float, sigma: float) -> None:
        self.wanted, self.colours, self.spacing, self.sigma = wanted, colours, spacing, sigma
        self.places = (np.arange(len(wanted)) + 0.5) * spacing / len(wanted)

    def _residual(self, edges: Array, inks: Array) -> tuple[Array, Array, Array]:
        jumps = self.colours[inks] - self.colours[np.roll(inks, 1)]
        laps, gaps = np.divmod(self.places[:, None] - edges + self.spacing / 2, self.spacing)
        gaps = (gaps - self.spacing / 2) / self.sigma
        residual = self.wanted - self.colours[inks[-1]] - (ndtr(gaps) + laps) @ jumps
        return residual, jumps, np.exp(-(gaps**2) / 2) / (self.sigma * np.sqrt(2 * np.pi))

    def settled(self, edges: Array, inks: Array, steps: int) -> tuple[float, Array, Array, Array]:
        """The loss, the edges and inks that remain, and the residual."""
        for _ in range(steps):
            residual, jumps, bumps = self._residual(edges, inks)
            matrix = (bumps.T @ bumps) * (jumps @ jumps.T)
            matrix += np.diag(0.03 * np.diag(matrix) + 1e-6)
            moves = np.linalg.solve(matrix, ((bumps.T @ residual) * jumps).sum(axis=1))
            edges, inks = self.tidied(edges - np.clip(moves, -0.5, 0.5), inks)
        residual = self._residual(edges, inks)[0]
        return float(np.square(residual).sum()) * self.spacing / len(residual), edges, inks, residual

    def tidied(self, edges: Array, inks: Array) -> tuple[Array, Array]:
        keep = np.diff(edges, append=edges[0] + self.spacing) > 0.12
        edges, inks = edges[keep], inks[keep]
        keep = inks != np.roll(inks, 1)
        return (edges[keep], inks[keep]) if keep.any() else (edges[:1], inks[:1])


def stripes_of(cell: UnitCell, mean: Array, shares: Array, colours: Array, tolerance: float) -> tuple[int, list[Mark]]:
    """The ground and the bands."""
    edges, inks = edges_of(mean.mean(axis=1), shares.mean(axis=1).argmax(axis=1), colours, abs(cell.b), tolerance)
    return _as_bands(cell, edges, inks)


def edges_of(wanted: Array, labels: Array, colours: Array, spacing: float, tolerance: float) -> tuple[Array, Array]:
    """Where each stripe starts, and its ink. Stripes may be finer than a pixel, so they are fitted to the colours."""
    profile = _Profile(wanted, colours, spacing, _SIGMA + 0.3 * (tolerance - EXACT))
    changes = np.flatnonzero(labels != np.roll(labels, 1))
    if not len(changes):
        return np.zeros(1), labels[:1]
    loss, edges, inks, residual = profile.settled(changes * profile.spacing / len(labels), labels[changes], 6)
    # What a stripe must be worth.
    price = 0.04 * (tolerance / EXACT) ** 2 * float(np.square(np.ptp(colours, axis=0)).sum()) / 3
    tried = np.zeros(len(labels), bool)
    for _ in range(40 if len(edges) < _MOST_EDGES else 0):
        misses = np.square(residual).sum(axis=1) * ~tried
        if misses.max() < price / 4:
            break
        place = profile.places[misses.argmax()]
        tried |= np.abs(profile.places - place) < 1
        place = edges[0] + (place - edges[0]) % profile.spacing
        at = int(np.searchsorted(edges, place, "right"))
        options = [(edges, np.where(np.arange(len(inks)) == at - 1, ink, inks)) for ink in range(len(colours))]
        low, high = (
            max(place - 0.25, edges[at - 1]),
            min(place + 0.25, np.append(edges, edges[0] + profile.spacing)[at]),
        )
        options += [
            (np.insert(edges, at, (low, high)), np.insert(inks, at, (ink, inks[at - 1]))) for ink in range(len(colours))
        ]
        results = [profile.settled(*profile.tidied(*option), 3) for option in options]
        best = min(results, key=lambda result: result[0] + price * len(result[1]) / 4)
        if best[0] + price * len(best[1]) / 4 < loss + price * len(edges) / 4:
            loss, edges, inks, residual = best
    return edges, inks


def _as_bands(cell: UnitCell, edges: Array, inks: Array) -> tuple[int, list[Mark]]:
    ends = np.append(edges[1:], edges[0] + abs(cell.b))
    ground = int((np.bincount(inks) + 1.5 * np.bincount(inks, ends - edges) / abs(cell.b)).argmax())
    bands = []
    for low, high, ink, before, after in zip(
        edges, ends, inks.tolist(), np.roll(inks, 1), np.roll(inks, -1), strict=True
    ):
        if ink != ground:
            # Later inks are drawn on top, so an earlier one reaches under its neighbour and no hairline shows.
            under = [0.1 * (other != ground and other > ink) for other in (before, after)]
            bands.append(replace(band_between(low - under[0], high + under[1], cell.a), ink=ink))
    return ground, sorted(bands, key=lambda band: band.ink)
