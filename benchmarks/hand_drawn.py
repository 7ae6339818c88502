"""Drawings as a hand makes them: every stroke has its own place, size, turn, tremor and pressure."""

from collections.abc import Callable

import numpy as np
from PIL import Image, ImageDraw
from scipy.ndimage import gaussian_filter1d

from pliant.engine.base.arrays import Array

_FINER = 3
PAPER, INK, RED, TEAL, GOLD = "#f7f1e3", "#22304a", "#d1495b", "#2a9d8f", "#edae49"
_AROUND = np.linspace(0, 2 * np.pi, 120)


class Hand:
    """Draws in units of the period, about the picture's centre."""

    def __init__(self, side: int, repeats: float, shake: float, turn: float, seed: int) -> None:
        self.image = Image.new("RGB", (side * _FINER,) * 2, PAPER)
        self.random, self.reach = np.random.default_rng(seed), int(0.75 * repeats) + 2
        self._pen, self._shake, self._unit = ImageDraw.Draw(self.image), shake, side * _FINER / repeats
        self._turn = np.exp(1j * np.radians(turn))
        self._origin = complex(*self.random.random(2))

    def _wander(self, count: int, reach: float) -> Array:
        noise = gaussian_filter1d(self.random.standard_normal(count), reach, mode="wrap")
        return noise * np.sqrt(2 * np.sqrt(np.pi) * reach)

    def _shaken(self, points: Array, sway: float) -> Array:
        spacing = np.abs(np.diff(points)).mean()
        for amount, reach in ((sway, 0.3), (0.1, 0.05)):
            x, y = (self._wander(len(points), min(reach / spacing, len(points) / 8)) for _ in range(2))
            points = points + self._shake * amount * (x + 1j * y)
        return (points - self._origin) * self._turn * self._unit + self.image.width / 2 * (1 + 1j)

    def placed(self, shape: Array, at: complex) -> Array:
        x, y, turn, growth = self.random.standard_normal(4) * self._shake
        return shape * (1 + 1.5 * growth) * np.exp(3j * turn) + at + complex(x, y)

    def stroke(self, points: Array, width: float, colour: str, sway: float = 0.8) -> None:
        count = int(np.abs(np.diff(points)).sum() * self._unit / 2) + 2
        points = self._shaken(np.interp(np.linspace(0, len(points) - 1, count), np.arange(len(points)), points), sway)
        radii = width * self._unit / 2 * (1 + 4 * self._shake * self._wander(count, self._unit / 10))
        for point, radius in zip(points, np.abs(radii), strict=True):
            self._pen.ellipse(
                (point.real - radius, point.imag - radius, point.real + radius, point.imag + radius), colour
            )

    def fill(self, points: Array, colour: str) -> None:
        self._pen.polygon([(point.real, point.imag) for point in self._shaken(points, 0.2)], colour)

    def rows(self) -> range:
        return range(-self.reach, self.reach + 1)

    def cells(self) -> list[complex]:
        return [complex(column, row) for row in self.rows() for column in self.rows()]

    def line(self) -> Array:
        return np.linspace(-self.reach, self.reach, 80 * self.reach + 1)


def _dots(hand: Hand) -> None:
    for cell in hand.cells():
        hand.fill(hand.placed(0.2 * np.exp(1j * _AROUND), cell), RED)
        hand.fill(hand.placed(0.11 * np.exp(1j * _AROUND), cell + 0.5 + 0.5j), INK)


def _stars(hand: Hand) -> None:
    corners = np.resize((0.36, 0.16), 11) * np.exp(1j * np.linspace(0, 2 * np.pi, 11)) * -1j
    star = np.interp(np.linspace(0, 10, 101), np.arange(11), corners)
    for cell in hand.cells():
        hand.stroke(hand.placed(star, cell + cell.imag % 2 / 2), 0.04, INK, 0.15)


def _flowers(hand: Hand) -> None:
    for cell in hand.cells():
        petals = hand.placed((0.16 + 0.17 * np.abs(np.cos(2.5 * _AROUND))) * np.exp(1j * _AROUND), cell)
        hand.fill(petals, RED)
        hand.fill(petals.mean() + 0.08 * np.exp(1j * _AROUND), GOLD)
        hand.stroke(hand.placed(np.array([-0.08 - 0.08j, 0.08 + 0.08j]), cell + 0.5 + 0.5j), 0.05, TEAL, 0.1)


def _grid(hand: Hand) -> None:
    for row in hand.rows():
        hand.stroke(hand.line() + 1j * row, 0.06, INK)
        hand.stroke(1j * hand.line() + row, 0.06, INK)


def _stripes(hand: Hand) -> None:
    for row in hand.rows():
        hand.stroke(hand.line() + 1j * row, 0.26, TEAL)
        hand.stroke(hand.line() + 1j * (row + 0.5), 0.07, RED)


def _waves(hand: Hand) -> None:
    for row in hand.rows():
        for lift, colour in ((0, INK), (0.5, GOLD)):
            hand.stroke(hand.line() + 1j * (row + lift + 0.14 * np.sin(2 * np.pi * hand.line())), 0.08, colour, 0.6)


def _scales(hand: Hand) -> None:
    for cell in hand.cells():
        for offset in (0, 0.5 + 0.5j):
            hand.stroke(0.5 * np.exp(0.5j * _AROUND) + cell + offset, 0.045, INK, 0.5)


def _bricks(hand: Hand) -> None:
    for row in hand.rows():
        for lift in (0, 0.5):
            hand.stroke(hand.line() + 1j * (row + lift), 0.05, RED, 0.5)
            for column in hand.rows():
                hand.stroke(np.array([0, 0.5j]) + complex(column + lift, row + lift), 0.05, RED, 0.7)


KINDS: dict[str, Callable[[Hand], None]] = {
    draw.__name__[1:]: draw for draw in (_dots, _stars, _flowers, _grid, _stripes, _waves, _scales, _bricks)
}


def drawing(
    kind: str, side: int = 384, repeats: float = 3, shake: float = 0.03, turn: float = 0, seed: int = 0
) -> Array:
    """RGB. `shake` is how far a stroke strays, as a share of the period; `turn` is in degrees."""
    hand = Hand(side, repeats, shake, turn, seed)
    KINDS[kind](hand)
    return np.asarray(hand.image.reduce(_FINER), np.float32) / 255
