"""Chooses the family by successive halving, then adds and drops layers while that pays.

Every stage is Levenberg-Marquardt on the statistics of `structure`. Its length is counted in steps and pixels, not in
seconds, so the same seed gives the same material on any machine.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from ...base.arrays import Array
from ...base.threads import in_parallel
from ...solve.least_squares import Quadratic, minimise
from ...solve.space import Space
from ..structure import SIDE
from ..target import Target
from . import families, traits
from .design import Design, Sheet
from .layers import ONE_WAY, RANGES, Layer, arguments_of, cells, edges, joints, regions
from .pattern import Pattern
from .placing import CERTAIN, HINTED
from .tilings import Tiling

RUNNERS_UP = 3
# The likeliest families are tried on a window of this side, and the best of them go on to the whole picture.
_TRIED, _WINDOW, _SEMIFINALISTS = 10, 144, 5
# In pixels drawn, for adding and dropping layers. A core draws about twenty million in a second.
_GROWING_BUDGET = 4e7
# A layer must lower the loss by this share to come, or to stay.
_LAYER_COST, _MOST_LAYERS = 0.06, 7
# The loss is discounted for a repeat's score, and raised for each of a family's traits that the photo goes against.
_REPEAT_WORTH, _TRAIT_COST = 6, 0.8
# A design that ranks this many times worse than the best is fitted no further.
_HOPELESS = 4
# Narrower tiles are fitted on a part of the picture at its own resolution, which shows their joints.
_FINE_TILES = 0.05
# Differences are taken over this share of a range, since each change of size shows another patch of the noise.
_STEP = 0.06

# Hears the fraction done, the stage, and the best design so far.
Listener = Callable[[float, str, Design], None]


def descended(sheet: Sheet, design: Design, steps: int, only: Sequence[int] = (), name: str = "") -> Design:
    """Moves every number, or those of some layers, or those of one name."""
    keys = [(n, own) for n in only or range(len(design.layers)) for own in design.layers[n].numbers() if name in own]
    low, high = np.log([RANGES[own] for _, own in keys]).T
    start = (np.log([design.layers[n].numbers()[own] for n, own in keys]) - low) / (high - low)
    least, left = np.inf, steps

    def at(units: Array) -> Design:
        layers = list(design.layers)
        for (n, own), value, is_moved in zip(keys, np.exp(low + units * (high - low)), units != start, strict=True):
            layers[n] = layers[n].changed(**{own: float(value)}) if is_moved else layers[n]
        return replace(design, layers=tuple(layers))

    def problem(tried: Array, _which: Array) -> Quadratic:
        nonlocal least, left
        residuals = sheet.residuals(at(tried[0]))
        jacobian = np.zeros((len(keys), len(residuals)))
        if residuals @ residuals < least and left:  # A step that fails, or is the last, needs no derivatives.
            least, left, widths = float(residuals @ residuals), left - 1, np.where(tried[0] > 0.5, -_STEP, _STEP)
            jacobian = np.array(in_parallel(sheet.residuals, map(at, tried + np.diag(widths)))) - residuals
            jacobian /= widths[:, None]
        found = Quadratic.of(residuals[None], jacobian.T[None])
        # A trust region: a number that barely shows would otherwise leap across its range.
        return found._replace(curvature=found.curvature + 0.7 * found.loss * np.eye(len(keys)))

    space = Space(np.zeros(len(keys)), np.ones(len(keys)), *np.zeros((2, len(keys)), bool))
    return at(minimise(problem, start[None], space, steps + 3, 2e-3)[0][0])


class Search:
    def __init__(self, sharp: Target, grounds: Sequence[Tiling | Pattern], seed: int, listener: Listener) -> None:
        target = sharp.shrunk(SIDE)
        is_fine = any(isinstance(own, Tiling) and own.score > CERTAIN and own.width < _FINE_TILES for own in grounds)
        nets = all(own.score < 2 * HINTED for own in grounds)
        self.sheet = Sheet(sharp, SIDE) if is_fine else Sheet(target, nets=nets)
        self._window = Sheet(target, _WINDOW, 4, nets)
        self._grounds, self._tell = [ground for ground in grounds if ground.score > HINTED], listener
        self._generator, self._angle = np.random.default_rng(seed), traits.grain_angle(target)
        self._traits = traits.traits_of(target)
        self._regularity = max((ground.score for ground in self._grounds), default=0)

    def run(self) -> list[Design]:
        """Of different families, the best first."""
        plain = sorted(families.PLAIN, key=self._misfit)[: RUNNERS_UP if self._regularity > CERTAIN else _TRIED]
        starts = [*self._structured(), *([Design(own, self._laid(own.layers, self._angle))] for own in plain)]
        field = []
        for n, choices in enumerate(starts):
            sheet = self.sheet if choices[0].ground else self._window
            field.append(
                descended(sheet, self._started(sheet, sheet.ranked(choices)[0]), 1 if choices[0].ground else 2)
            )
            self._tell(0.4 * n / len(starts), "Trying the families", field[-1])
        field = sorted(field, key=self._rank)[:_SEMIFINALISTS]
        for count, steps, fraction in ((_SEMIFINALISTS, 1, 0.4), (3, 2, 0.55)):
            self._tell(fraction, "Fitting the best families", field[0])
            rivals = [design for design in field[:count] if self._rank(design) < _HOPELESS * self._rank(field[0])]
            field[: len(rivals)] = [descended(self.sheet, design, steps) for design in rivals]
            field.sort(key=self._rank)
        return [self._grown(field[0]), *field[1 : RUNNERS_UP + 1]]

    def only(self, family: families.Family) -> Design:
        """A brief fit of one family that has no tiles."""
        design = self._started(self._window, Design(family, self._laid(family.layers, self._angle)))
        return descended(self.sheet, descended(self._window, design, 2), 1)

    def _rank(self, design: Design) -> float:
        """Statistics hardly see whether lines repeat, so a design gains by the joints it shares with the photo."""
        score = design.ground.score if design.ground else HINTED
        return self.sheet.loss(design) * float(
            np.exp(_TRAIT_COST * self._misfit(design.family) - _REPEAT_WORTH * score)
        )

    def _misfit(self, family: families.Family) -> float:
        return traits.misfit(family.traits, self._traits)

    def _laid(self, layers: Sequence[Layer], angle: float) -> tuple[Layer, ...]:
        return tuple(own.moved(angle=own.shape.angle + angle, depth=self._generator.uniform(0, 9)) for own in layers)

    def _structured(self) -> Iterator[list[Design]]:
        """For each family that suits a repeat, the ways to start it."""
        best = max((ground.score for ground in self._grounds if isinstance(ground, Tiling)), default=0)
        for ground in (ground for ground in self._grounds if ground.score > 0.75 * best):
            if isinstance(ground, Pattern):
                varied = [_for_tiles(families.CELLS, ground.cells, 0)] if ground.cells else []
                yield [Design(families.TRACED, self._laid([*families.TRACED.layers, *varied], self._angle), ground)]
                continue
            for family in (family for family in families.TILED if family.tiling is ground.kind):
                # Where the rows do not line up, the photo's periods say little about the tiles' length.
                lengths = [ground.length, *(ground.width * n for n in (2, 3, 5) if ground.score < CERTAIN)]
                score = ground.score if best < CERTAIN or not family.scatter else 0.8 * ground.score
                own = ground._replace(scatter=family.scatter, uneven=family.uneven, score=score)
                own = ground._replace(uneven=family.uneven) if ground.scatter else own
                layers = self._laid(family.layers, 0)
                choices = (tuple(_for_tiles(part, own, share) for part in layers) for share in (0.025, 0.08))
                yield [Design(family, laid, own._replace(length=size)) for laid, size in product(choices, lengths)]

    def _started(self, sheet: Sheet, design: Design) -> Design:
        """Settles what no descent could: whether each layer darkens, and the first one's size and direction."""
        for n, own in enumerate(design.layers):
            numbers, choices = own.numbers(), [own]
            if n == 0 and "scale" in numbers:
                choices += [own.changed(scale=numbers["scale"] * by) for by in (0.45, 2.2)]
            if n == 0 and "stretch" in numbers:
                long = own.changed(stretch=max(numbers["stretch"], 3), scale=numbers["scale"] * 1.5)
                choices += [long, long.moved(angle=own.shape.angle + np.pi / 2)]
            choices += [replace(other, sign=-own.sign) for other in choices if own.shape.kind not in ONE_WAY]
            if len(choices) > 1:
                design = sheet.ranked(design.with_layer(n, other) for other in choices)[0]
        return design

    def _grown(self, design: Design) -> Design:
        sheet, start = self.sheet, self.sheet.spent
        while (used := (sheet.spent - start) / _GROWING_BUDGET) < 1:
            self._tell(0.65 + 0.35 * used, "Adding and dropping layers", design)
            before = sheet.loss(design)
            design = self._pruned(descended(sheet, self._added(self._reseeded(design)), 2))
            if sheet.loss(design) > (1 - _LAYER_COST) * before:
                break
        return descended(sheet, self._reseeded(design), 2, name="amount")

    def _added(self, design: Design) -> Design:
        """On tiles, a new layer goes under the joints."""
        sheet, taken = self.sheet, {own.label for own in design.layers}
        extras = self._laid(
            [own for own in families.extras_for(design.family) if own.label not in taken],
            0 if design.on_tiles else self._angle,
        )
        if len(design.layers) >= _MOST_LAYERS or not extras:
            return design
        n = design.on_tiles if isinstance(design.ground, Tiling) else len(design.layers)
        spread = float(np.median([own.amount for own in design.layers]))
        tried = [
            replace(
                design, layers=(*design.layers[:n], replace(own, sign=sign, amount=0.6 * spread), *design.layers[n:])
            )
            for own in extras
            for sign in (own.sign, -own.sign)[: 1 + (own.shape.kind not in ONE_WAY)]
        ]
        best = min((descended(sheet, other, 2, [n]) for other in sheet.ranked(tried)[:3]), key=sheet.loss)
        return best if sheet.loss(best) < (1 - _LAYER_COST) * sheet.loss(design) else design

    def _pruned(self, design: Design) -> Design:
        """The first layer makes the family what it is, so it stays."""
        for n in range(len(design.layers) - 1, 0, -1):
            if design.layers[n].shape.kind not in (joints, regions):
                without = design.with_layer(n)
                design = (
                    without if self.sheet.loss(without) < (1 + _LAYER_COST / 3) * self.sheet.loss(design) else design
                )
        return design

    def _reseeded(self, design: Design) -> Design:
        """Some slices of a coarse noise are more like the photo than others."""
        for n, own in enumerate(design.layers):
            if "vector" in arguments_of(own.shape.kind) and own.numbers().get("scale", 99) < 30:
                others = [design.with_layer(n, own.moved(depth=depth)) for depth in self._generator.uniform(0, 9, 4)]
                design = self.sheet.ranked([design, *others])[0]
        return design


def _for_tiles(layer: Layer, tiling: Tiling, share: float) -> Layer:
    """With joints and edges in proportion to the tile."""
    if layer.shape.kind is joints:
        return layer.changed(joint=share * tiling.width, chipping=share * tiling.width)
    return layer.changed(bevel=0.2 * tiling.width) if layer.shape.kind in (edges, cells) else layer


def with_fine_grain(design: Design, sharp: Sheet) -> Design:
    """`sharp` is a window of the picture at twice the resolution."""
    spread = float(np.median([own.amount for own in design.layers]))
    grains = (replace(families.FINE_GRAIN, amount=share * spread) for share in (0.15, 0.3, 0.5, 0.8))
    return sharp.ranked([design, *(replace(design, layers=(*design.layers, own)) for own in grains)])[0]
