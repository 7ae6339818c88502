"""Levenberg-Marquardt on pixel coverage and real colours, with defect correction, to well below a pixel."""

from dataclasses import dataclass, replace

import numpy as np

from ...base.arrays import Array
from ...geometry.raster import FLATNESS_PIXELS, rasterise
from ...image.compare import Likeness, blurred
from ...image.read import shrunk
from ...solve.least_squares import Quadratic, minimise
from ..drawing import draw
from .objective import Budget, Objective
from .samples import Samples
from .target import PIXEL_SIGMA, CanvasPicture, Target
from .unknowns import Unknowns

_SAMPLES = 14_000
_SIGMA_PIXELS, _ROUGH_SIGMA_PIXELS = 0.6, 1.2
# A slot that covers fewer samples than this keeps the colour that it had.
_LEAST_SEEN = 3.0
# Refinement stops at this match, or once a round gains less than this.
PERFECT, _LEAST_GAIN = 0.995, 0.002
# It goes on past the usual rounds only above this match, and while a length moves by more than this.
_CLOSE, _SETTLED_PIXELS, _USUAL_ROUNDS, _MOST_ROUNDS = 0.85, 0.04, 4, 10


@dataclass(frozen=True)
class Solution:
    """`colours` has a row for each slot; a row of NaN is a slot that the picture does not show."""

    values: Array
    colours: Array
    match: float = 0.0
    worst_miss: float = 1.0


class Refiner:
    def __init__(
        self, unknowns: Unknowns, target: CanvasPicture, generator: np.random.Generator, budget: Budget
    ) -> None:
        self._unknowns, self._target, self._budget = unknowns, target, budget
        self.likeness = Likeness(target.picture)
        picture = target.picture
        self._pixel = (target.window[2] - target.window[0]) / picture.shape[1]
        smooth = blurred(picture, 1.5)
        slopes = np.abs(np.gradient(smooth, axis=0)) + np.abs(np.gradient(smooth, axis=1))
        change = slopes.reshape(-1, 3) @ np.ones(3, np.float32)
        odds = np.minimum(change, np.quantile(change[::7], 0.9) + 0.01)
        waits = generator.standard_exponential(len(odds), np.float32) / (odds + 0.3 * odds.mean() + 1e-9)
        chosen = np.argpartition(waits, min(_SAMPLES, len(waits) - 1))[:_SAMPLES]
        self._samples = Samples(target.pixel_centres(*picture.shape[:2])[:, np.sort(chosen)])

    def rendered(self, solution: Solution, longest_side: int = 1 << 20) -> Array:
        """A transparent background is shown in the colour fitted to it."""
        unknowns = self._unknowns
        height, width = shrunk(self._target.picture[..., :1], longest_side).shape[:2]
        colours = solution.colours[: len(unknowns.colours)]
        colours = np.where(np.isnan(colours), np.reshape([p.value for p in unknowns.colours], (-1, 3)), colours)
        values = unknowns.values(solution.values[None], colours)[0]
        window = self._target.window
        drawing = draw(unknowns.pattern, values, window, FLATNESS_PIXELS * (window[2] - window[0]) / width)
        red, green, blue = unknowns.pattern.background(unknowns.pattern.root(values))[0].tolist()
        return rasterise(replace(drawing, background=(red, green, blue)), width, height)[..., :3]

    def _objective(self, wanted: Array, sigma_pixels: float, colours: Array | None = None) -> Objective:
        def confine(fitted: Array) -> Array:
            return (
                np.clip(fitted, 0, 1)
                if colours is None
                else np.broadcast_to(np.nan_to_num(colours, nan=0.5), fitted.shape)
            )

        sigma = np.hypot(sigma_pixels, PIXEL_SIGMA) * self._pixel
        is_real = self._unknowns.multiplies and colours is not None
        return Objective(self._unknowns, self._samples, sigma, wanted, confine, self._budget, real_colours=is_real)

    def _sampled(self, picture: Array, sigma_pixels: float) -> Array:
        return self._target.read(blurred(picture, sigma_pixels), self._samples.points)

    def _descended(
        self, objective: Objective, values: Array, held: Array, steps: int, recolours: bool = False
    ) -> Array:
        def problem(tried: Array, _which: Array) -> Quadratic:
            return objective.quadratic(tried, recolours).holding(held)

        return minimise(problem, values[None], self._unknowns.space, steps, 2e-3)[0][0]

    def _weights(self, objective: Objective, values: Array) -> Array:
        return objective.shading(values[None]).weights[0]

    def _modelled(self, objective: Objective, values: Array, colours: Array) -> Array:
        return objective.shading(values[None]).image(colours[None])[0]

    def _multiplied(self, wanted: Array, values: Array, held: Array, colours: Array) -> tuple[Array, Array]:
        """Colours that multiply have no closed form, so they descend together with the numbers that mix them."""
        from scipy.optimize import least_squares

        mixing, space = self._unknowns.blending[~held[self._unknowns.blending]], self._unknowns.space
        objective = self._objective(wanted, _SIGMA_PIXELS, colours)

        def parts(both: Array) -> tuple[Array, Array]:
            tried = values.copy()
            tried[mixing] = both[: len(mixing)]
            return tried, both[len(mixing) :].reshape(-1, 3)

        def slopes(both: Array) -> Array:
            tried, own = parts(both)
            shading = objective.shading(tried[None])
            image = shading.image(own[None])[0]
            # Each channel is on its own, so one probe serves all three.
            probes = np.array(
                [shading.image(probe[None])[0] - image for probe in own + 0.01 * np.eye(len(own))[..., None]]
            )
            by_colour = np.einsum("snc,cd->ncsd", probes / 0.01, np.eye(3)).reshape(image.size, -1)
            return np.hstack([shading.jacobian(own[None])[0][..., mixing].reshape(image.size, -1), by_colour])

        low, high = (
            np.append(ends[mixing], np.full(colours.size, end)) for ends, end in ((space.low, 0), (space.high, 1))
        )
        # A gradient that reaches past its shape has no slope to lead it back, so the user's numbers are tried too.
        found = [
            least_squares(
                lambda both: (self._modelled(objective, *parts(both)) - wanted).ravel(),
                np.clip(np.append(start, colours), low, high),
                slopes,
                (low, high),
                x_scale=high - low,
                max_nfev=15,
            )
            for start in np.unique([values[mixing], self._unknowns.start[mixing]], axis=0)
        ]
        return parts(min(found, key=lambda own: own.cost).x)

    def _scored(self, values: Array, colours: Array) -> tuple[Solution, Array]:
        picture = self.rendered(Solution(values, colours))
        return Solution(values, colours, *self.likeness.with_worst_miss(picture)), picture

    def rough(self, values: Array, held: Array) -> Solution:
        """For a wobbly drawing, which on average is its clean version blurred by the wobble.

        Least squares would wash the ink out, so each slot takes the palette colour that it favours.
        """
        target = self._target
        assert isinstance(target, Target)
        wanted = self._sampled(target.picture, _ROUGH_SIGMA_PIXELS)
        shares = target.read(blurred(target.shares, 2.0), self._samples.points)
        objective = self._objective(shares, 2.0 * target.pixel / self._pixel)
        weights = self._weights(objective, values)
        favour = objective.colours(weights[None])[0] / np.sqrt(shares.mean(axis=0) + 1e-3)
        colours = np.where(
            weights.sum(axis=0)[:, None] > _LEAST_SEEN, target.palette.colours[favour.argmax(axis=1)], np.nan
        )

        def corrected(values: Array, picture: Array, sigma_pixels: float) -> tuple[float, Array]:
            modelled = self._modelled(
                self._objective(wanted, sigma_pixels, colours), values, np.nan_to_num(colours, nan=0.5)
            )
            objective = self._objective(wanted - self._sampled(picture, sigma_pixels) + modelled, sigma_pixels, colours)
            values = self._descended(objective, values, held, 4)
            return objective.losses(values[None])[0] * objective.variance, values

        sigma, loss = _ROUGH_SIGMA_PIXELS, np.inf
        for _ in range(8):
            new_loss, new_values = corrected(values, self.rendered(Solution(values, colours)), sigma)
            if new_loss >= loss:
                break
            loss, values, sigma = new_loss, new_values, 1.35 * sigma
        return self._scored(values, colours)[0]

    def exact(self, values: Array, held: Array, known: Array | None = None) -> Solution:
        """The shading is only a model of the real rendering, so their difference is measured and allowed for.

        With `known` colours, only the numbers change.
        """
        wanted = self._sampled(self._target.picture, _SIGMA_PIXELS)
        if known is None and self._unknowns.multiplies:
            solution = Solution(values, np.full((self._unknowns.slot_count, 3), 0.7))
            for _ in range(2):
                values, colours = self._multiplied(wanted, solution.values, held, solution.colours)
                solution = self.exact(values, held, np.rint(colours * 255) / 255)
            return solution
        objective = self._objective(wanted, _SIGMA_PIXELS, known)
        best: Solution | None = None
        for turn in range(_MOST_ROUNDS):
            before = values
            values = self._descended(objective, values, held, 6, recolours=known is None)
            weights = self._weights(objective, values)
            fitted = objective.colours(weights[None])[0]
            solution, picture = self._scored(values, self._purest(weights, fitted) if known is None else known)
            gain = solution.match - best.match if best else 1
            best = solution if best is None or gain > 0 else best
            # A thin line trades its width for its colour, and gains nothing until it is nearly right.
            moved = np.abs(values - before)[self._unknowns.is_length].max(initial=0) / self._pixel
            is_creeping = best.match > _CLOSE and moved > _SETTLED_PIXELS
            if best.match > PERFECT or not (is_creeping or (gain >= _LEAST_GAIN and turn < _USUAL_ROUNDS - 1)):
                break
            colours = np.where(np.isnan(solution.colours), fitted, solution.colours)
            modelled = self._modelled(objective, values, colours) if objective.real_colours else weights @ colours
            flaw: Array = self._sampled(picture, _SIGMA_PIXELS) - modelled
            objective = self._objective(wanted - flaw, _SIGMA_PIXELS, known)
        assert best
        return self._rounded(best)

    def _rounded(self, solution: Solution) -> Solution:
        """A rotation of 0.0004 degrees was meant to be the 0 that it started at."""
        unknowns = self._unknowns
        is_near = np.abs(unknowns.space.difference(solution.values, unknowns.start)) < 1e-4
        if np.array_equal(solution.values[is_near], unknowns.start[is_near]):
            return solution
        rounded = self._scored(np.where(is_near, unknowns.start, solution.values), solution.colours)[0]
        return rounded if rounded.match > solution.match - 0.001 else solution

    def _purest(self, weights: Array, fitted: Array) -> Array:
        """Where a slot shows pure, the picture's own colour there beats a least-squares estimate."""
        colours = np.where(weights.sum(axis=0)[:, None] > _LEAST_SEEN, fitted, np.nan)
        for slot, is_pure in enumerate(weights.T > 0.995):
            if is_pure.sum() >= 30:
                colours[slot] = np.median(
                    self._target.read(self._target.picture, self._samples.points[:, is_pure]), axis=0
                )
        return np.rint(colours * 255) / 255
