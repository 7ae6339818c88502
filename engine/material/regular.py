"""Lays a Brick, Checker or Wave texture on the picture's own repeat, whatever nodes lead to it."""

from itertools import product
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from ..image.colour import to_linear
from ..image.repeat import axis_periods
from .call import Texture
from .model import Model
from .objectives import Objective, Unexplained

_NUDGE = 1e-5
_SAMPLES = 2_048
_SIGMAS = (0.7, 1.4, 2.8, 5.6)
_MOST_ALIASES = 2_500
# A likelier period wins unless another explains this much more of the picture.
_RANK_PENALTY = 0.012
_UNLIKELY = 3
_SOLVED = 0.01


class _Trial(NamedTuple):
    score: float
    penalty: float
    sized: Array
    placed: Array
    numbers: Array
    view: str


class RegularSearch:
    """`known` are the fields of textures that are already placed, and `held` the numbers that place them."""

    def __init__(self, model: Model, texture: Texture, known: list[Texture], held: Array, units: Array) -> None:
        self._model, self._texture, self._start = model, texture, units
        others = {other.node for other in model.textures} - {texture.node}
        self.moving = model.reaching(texture.fields) & model.free & ~held & ~model.where(lambda p: p.node in others)
        self.placing = self.moving & model.reaching(texture.cells)
        self._either = self.moving | model.shifts
        # A number that other textures share is changed last.
        shared = model.reaching([part for other in model.textures if other is not texture for part in other.cells])
        self._ease = np.where(model.where(lambda p: p.node == texture.node), 1, np.where(shared, 0.02, 0.1))
        self._pixels = model.target.pixels(_SAMPLES, model.generator)
        self._known = [part for other in known for part in other.fields]
        self._objectives: dict[tuple[float, str], Objective] = {}
        self._stagger = self.moving & ~self.placing & model.reaching(texture.stagger)

    def _objective(self, sigma: float, view: str) -> Objective:
        """The views "colours" and "edges" leave out the bricks' tints, which are wrong until the very end.

        Edges show joints that are thin or the colour of the bricks, but mislead where joints are wide.
        """
        if (sigma, view) not in self._objectives:
            model, target, texture = self._model, self._model.target, self._texture
            pixels = target.pixels(3 * _SAMPLES, model.generator) if view == "whole" else self._pixels
            places, blur = target.places(*pixels), target.edge_width(sigma)
            seen = target.smoothed(axis_periods.edges(target), sigma) if view == "edges" else target.blurred(sigma)
            known = self._known_at(places, blur)
            fields, channels = texture.fields[: None if view == "whole" else 1], seen[pixels].astype(float)
            if view == "colours" and target.is_colour:  # A blurred joint is a plain mix only in linear light.
                channels = to_linear(channels)
            is_curved = texture.kind == "bands" or view == "whole"
            self._objectives[sigma, view] = Unexplained(fields, places, blur, channels, known, is_curved)
        return self._objectives[sigma, view]

    def _guesses(self) -> list[tuple[Array, int]]:
        """For each axis, the logarithm of its cells for a unit and its angle; and how unlikely the guess is."""
        target = self._model.target
        if self._texture.kind == "bands":
            found = [
                (np.log(np.hypot(x, y)), np.arctan2(y, x), rank)
                for rank, (x, y) in enumerate(axis_periods.waves(target))
            ]
            return [(np.array([[size, angle + half]]), rank) for size, angle, rank in found for half in (0, np.pi)]
        hand = np.sign(np.linalg.det(self._model.frames(self._texture, self._start[None])[0, :, :2])) or 1
        guesses = []
        for (n, grid), quarter in product(enumerate(axis_periods.grids(target)), (0, 1, -1, 2)):
            angle, lists = grid.angle + quarter * np.pi / 2, (grid.along, grid.across)[:: -1 if quarter % 2 else 1]
            if self._texture.repeat[0] == 2:  # A checker repeats after two cells, and its cells are often square.
                for size in (lists[0][0] / 2, lists[0][0], lists[1][0] / 2, lists[1][0]):
                    square = [[-np.log(size), angle], [-np.log(size), angle + hand * np.pi / 2]]
                    guesses.append((np.array(square), n + 2 * abs(quarter)))
            for (i, first), (j, second) in product(*map(enumerate, lists)):
                axes = [[-np.log(first), angle], [-np.log(second), angle + hand * np.pi / 2]]
                guesses.append((np.array(axes), i + j + n + abs(quarter)))
        return sorted(guesses, key=lambda guess: guess[1])

    def _linearised(self, units: Array, numbers: Array) -> tuple[Array, Array]:
        """Each axis's size, angle and place, and their derivatives by the numbers."""
        frames = self._model.frames(self._texture, np.vstack([units, units + _NUDGE * np.eye(len(units))[numbers]]))
        slopes = frames[..., 0] + 1j * frames[..., 1] + 1e-12
        here, change = np.log(slopes[0]), np.log(slopes[1:] / slopes[0])
        changes = np.stack([change.real, change.imag, frames[1:, :, 2] - frames[0, :, 2]], axis=2) / _NUDGE
        return np.stack([here.real, here.imag, frames[0, :, 2]], axis=1), changes

    def _sized(self, wanted: Array) -> tuple[Array, float]:
        """The least change that gives the axes these sizes and angles, and what is left over."""
        units, ease = self._start.copy(), self._ease[self.placing]
        for _ in range(8):
            here, changes = self._linearised(units, self.placing)
            miss = wanted - here[:, :2]
            miss[:, 1] = (miss[:, 1] + np.pi) % (2 * np.pi) - np.pi
            if np.abs(miss).max() < 1e-4:
                break
            jacobian = changes[..., :2].reshape(len(ease), miss.size).T * ease
            moved = units.copy()
            moved[self.placing] += ease * _least_solution(jacobian, miss.ravel(), 1e-3)
            confined = self._model.space.confined(moved)
            ease = ease * ((confined == moved) | self._model.space.wraps)[self.placing]
            if np.abs(confined - units).max() < 1e-6:
                break
            units = confined
        return units, float(np.abs(miss).max())

    def _slides(self, units: Array, numbers: Array) -> Array:
        """For each axis, the change that only slides the texture by one cell; zero if there is none."""
        # Sizes can slide it too, by cancelling each other, but not in proportion.
        numbers = numbers & ~self._model.sizes & ~self._model.turns
        _, changes = self._linearised(units, numbers)
        axes = changes.shape[1]
        jacobian, slides = (changes * (30, 30, 1)).reshape(-1, 3 * axes).T, np.zeros((axes, len(units)))
        for axis in range(axes):
            wanted = np.eye(3 * axes)[3 * axis + 2]
            step = _least_solution(jacobian, wanted, 1e-2)
            if np.abs(jacobian @ step - wanted).max() < 0.02:
                slides[axis, numbers] = step
        return slides

    def _details(self, objective: Objective, units: Array, count: int) -> Array:
        for number in np.flatnonzero(self.moving & ~self.placing & ~self._stagger):
            units = self._model.best(objective, self._model.along(units, int(number), count), self._either)[0]
        return units

    def _placed(self, units: Array, numbers: Array, view: str, row: int = 0) -> Array:
        """Slides across the rows and then along them, and descends as the edges sharpen."""
        model = self._model
        cells = model.target.width / np.exp(self._linearised(units, numbers)[0][:, 0])
        level = int(np.searchsorted(_SIGMAS, cells.min() / 20).clip(max=len(_SIGMAS) - 1))
        rough, slides = self._objective(_SIGMAS[level], view), self._slides(units, numbers)
        inward = slides[-1]
        for axis in reversed(range(len(slides))):
            count = int(np.clip(cells[axis] / _SIGMAS[level] / 1.2, 8, 64))
            ways = np.append(0, np.arange(count) / count - 0.5)[: None if slides[axis].any() else 1]
            settings = units + np.outer(ways, slides[axis])
            if not axis and slides[1:].any():  # Blurred, the rows' middles fit as well as their joints do.
                settings = np.vstack([settings, settings + (0.5 - self._texture.repeat[1] * (row > 0)) * inward])
            # Half the rows line up at two places, and only one of those leaves the stagger free to line up the rest.
            for number in np.flatnonzero(self._stagger)[: not axis]:
                likely = model.best(rough, settings, self._either, 10)
                settings = np.vstack([model.along(setting, int(number), count) for setting in likely])
            units = model.best(rough, settings, self._either)[0]
            units = units if axis else self._details(rough, units, 12)
            if axis:
                inward = slides[axis] * (-1 if (units - 0.5) @ slides[axis] > 0 else 1)
                units = model.space.confined(units + row * inward)
        for sigma in _SIGMAS[level::-1]:
            units, _ = model.descend(self._objective(sigma, view), units, self.moving | numbers, 4)
        return units

    def _sharpened(self, units: Array, numbers: Array) -> tuple[Array, float]:
        """A slide by whole repeats keeps the joints and changes each brick's tint, so all of those are tried."""
        model, fine = self._model, self._objective(_SIGMAS[0], "whole")
        slides = self._slides(units, numbers & ~model.shifts) * np.array(self._texture.repeat)[:, None]
        if len(self._texture.fields) > 1 and slides.any():
            joints = model.reaching(self._texture.fields[:1]) & (self.moving | numbers)
            units, _ = model.descend(self._objective(_SIGMAS[0], "colours"), units, joints, 4)
            reach = [min(int(1 / np.abs(slide).max()) + 1, 40) if slide.any() else 0 for slide in slides]
            moves = np.array(list(product(*(range(-n, n + 1) for n in reach)))) @ slides
            settings = units + moves[np.argsort(np.linalg.norm(units + moves - self._start, axis=1), kind="stable")]
            settings = np.vstack(
                [units, settings[((settings > -0.01) & (settings < 1.01)).all(axis=1)][:_MOST_ALIASES]]
            )
            units = model.best(fine, model.best(self._tints(), settings, self._either, 8), self._either)[0]
        return model.descend(fine, self._details(fine, units, 24), self.moving | numbers, 10)

    def _tints(self) -> Objective:
        target, pixels = self._model.target, (self._pixels[0][::3], self._pixels[1][::3])
        places, blur = target.places(*pixels), target.edge_width(0)
        channels = target.picture[pixels].astype(float)
        return Unexplained(self._texture.fields, places, blur, channels, self._known_at(places, blur), True)

    def _known_at(self, places: Array, blur: float) -> Array:
        return self._model.values(self._known, places, blur, self._start) if self._known else places[:0]

    def retinted(self) -> Array:
        """For a grid that is in place: noise that is now known may have hidden its tints before."""
        model = self._model
        tinting = self.moving & ~model.reaching(self._texture.fields[:1])
        units, rows = np.where(tinting, model.unknowns.start, self._start), self._slides(self._start, self.placing)[-1]
        starts = (model.space.confined(units + side * rows) for side in (0, -1 if (units - 0.5) @ rows > 0 else 1))
        return min((self._sharpened(start, self.placing) for start in starts), key=lambda found: found[1])[0]

    def run(self, budget: float) -> tuple[Array, float]:
        """The best setting, and the share of the picture that it leaves unexplained."""
        model, limit = self._model, self._model.spent + budget
        sized = [(self._start, 0.0, 1)]
        if self.placing.any():
            sized += [(*self._sized(wanted), rank) for wanted, rank in self._guesses()]
        tolerance = max(0.04, 1.2 * min((miss for _, miss, _ in sized[1:]), default=0))
        can_slide = self.placing.any() and self._slides(self._start, self.placing).any(axis=1).all()
        ways = [self.placing] * bool(self.placing.any()) + [self.placing | model.shifts] * (not can_slide)
        views = ("colours", "edges")[: len(self._texture.cells)]
        found: list[_Trial] = []
        for (units, miss, rank), numbers, view in product(sized, ways, views):
            if miss <= tolerance and (rank <= _UNLIKELY or len(found) < 8) and (model.spent < limit or len(found) < 4):
                penalty = _RANK_PENALTY * (min(rank, 4) + 3 * bool((numbers & model.shifts).any()))
                placed = self._placed(units, numbers, view)
                loss = sum(model.loss(self._objective(_SIGMAS[1], judge), placed) for judge in views) / len(views)
                found.append(_Trial(loss + penalty, penalty, units, placed, numbers, view))
        found.sort(key=lambda trial: trial.score)
        finals: list[tuple[float, float, Array]] = []
        for trial in found[:10]:
            is_hopeless = trial.score > found[0].score + 0.12 * (1 - found[0].score)
            if finals and (is_hopeless or min(final[1] for final in finals) < _SOLVED or model.spent > limit + budget):
                break
            for row in range(self._texture.repeat[-1]):
                placed = self._placed(trial.sized, trial.numbers, trial.view, row) if row else trial.placed
                sharp, loss = self._sharpened(placed, trial.numbers)
                finals.append((loss + trial.penalty * min(1, 3 * loss), loss, sharp))
        _, loss, units = min(finals, key=lambda final: final[0])
        return units, loss


def _least_solution(matrix: Array, wanted: Array, damping: float) -> Array:
    return np.asarray(matrix.T @ np.linalg.solve(matrix @ matrix.T + damping**2 * np.eye(len(matrix)), wanted))
