"""The default fit: geometry without colours, then colours, then all together; by statistics if pixels cannot agree."""

from collections.abc import Callable

import numpy as np

from ..base.arrays import Array
from .call import Texture
from .irregular import find_noise
from .model import Model
from .nearby import Nearby
from .objectives import Objective, Pixels, Together
from .regular import RegularSearch
from .round_numbers import RoundNumbers
from .statistics import Lines, Statistics

# In operations. A core does about six thousand million in a second.
_REGULAR_BUDGET, _NOISE_BUDGET, _POLISH_BUDGET, _LOOK_BUDGET = 1e10, 1.2e10, 8e9, 3e10
_NEARBY_BUDGET, _LINES_BUDGET, _ROUND_BUDGET = 3.5e10, 1.2e10, 6e9
# Once the textures are in place, a pixel gets more samples, since noise in a render would fade the fitted contrast.
_EXACT_PIXEL_BUDGET, _EXACT_ALIASING = 200_000, 0.06
# The pull toward the user's numbers, which decides between settings that look the same.
_KEEPING = 0.03
# Below this loss the pixels agree, though a bake's own noise may keep the match of fine threads low.
_AGREED = 0.5
# A texture counts as found if it leaves less than this share of the picture unexplained.
_GRID_FOUND, _BANDS_FOUND = 0.97, 0.4
# Matches above which no noise is missing, the bricks' tints are right, and statistics are not needed.
_EXACT, _TINTED, _SETTLED = 0.98, 0.93, 0.85
# The match that is preferred to a mere likeness, and the match that shows that something lines up.
ALIGNED, _HINTED = 0.7, 0.3
# The match at which small changes are preferred to whatever else matches less.
_NEAR = 0.5
_RELUCTANCE = 0.003
_PIXEL_WIDTHS = (0.5, 0.15)

# Hears the fraction done, the stage, and the setting so far.
Listener = Callable[[float, str, Array], None]


class Search:
    def __init__(self, model: Model, listener: Listener = lambda *_: None) -> None:
        self._model, self._tell = model, listener
        self._found: list[Texture] = []
        # What places the textures that have been found, and the part of it that sets their repeats.
        self._held, self._repeats = np.zeros_like(model.free), np.zeros_like(model.free)

    def run(self) -> Array:
        model, target = self._model, self._model.target
        # A repeat is found from anywhere sooner than by small changes, unless each pixel needs many samples.
        is_quick = model.samples == 1 and any(texture.kind != "irregular" for texture in model.textures)
        aligned, found_width = self._aligned() if is_quick else None, target.pixel_width
        if aligned and aligned[0] > _TINTED:
            return self._tidied(self._pixels(4_096), aligned[1])
        self._tell(0.42 * is_quick, "Trying small changes", aligned[1] if aligned else model.unknowns.start)
        is_fine, (rounded, loss) = model.samples > 13, self._rounded()
        if loss < _AGREED and (is_fine or self._match(rounded) > _TINTED):
            return self._tidied(self._pixels(2_048), rounded)
        near = Nearby(model, rounded).run(_NEARBY_BUDGET)
        match, width = self._match(near), target.pixel_width
        if match < _SETTLED:
            # The wide search has too many settings to try for many samples of each.
            target.pixel_width, samples, model.samples = found_width, model.samples, 5 if model.samples > 13 else 1
            found, model.samples = self._finished(*(aligned or self._aligned())), samples
            if match < max(_NEAR, self._match(found)):
                return found
        target.pixel_width = width
        many = self._pixels(4_096)
        return self._tidied(many, model.descend(many, near, model.free, 10)[0])

    def _rounded(self) -> tuple[Array, float]:
        """The setting and its loss if round numbers make the pixels agree, and otherwise the start."""
        model, target = self._model, self._model.target
        units, held = (search := RoundNumbers(model)).run(_ROUND_BUDGET)
        if not held.any():
            return model.unknowns.start, np.inf
        before, few = (model.samples, target.pixel_width), self._pixels(384)
        if model.samples > 5:
            most = _EXACT_PIXEL_BUDGET / model.compiled.cost
            model.samples = max(model.samples, model.samples_at(units, _EXACT_ALIASING, most))
        model.settle_width(few, units)
        units = search.levelled(few, units, model.colouring & ~model.colours)
        few.prior = prior = units, np.full(len(units), _KEEPING)
        units, loss = model.descend(few, units, model.free & ~held, 6)
        if loss < 1.5 * _AGREED:
            many = self._pixels(2_048)
            many.prior = prior
            model.settle_width(many, units)
            units, loss = model.descend(many, units, model.free & ~held, 10)
            model.settle_width(many, units)
            freed, least = model.descend(many, units, model.free, 4)
            units, loss = (freed, least) if least < 0.9 * loss else (units, loss)
        if loss < _AGREED:
            return units, loss
        model.samples, target.pixel_width = before
        return model.unknowns.start, np.inf

    def _aligned(self) -> tuple[float, Array]:
        """The best match of the pixels from anywhere, and its setting."""
        model = self._model
        aligned = self._regular(model.unknowns.start)
        aligned = self._by_pixels(self._noises(aligned, 0.3, 0.25), 0.3)
        match = self._match(aligned)
        if _HINTED < match < _EXACT:
            match, aligned = self._once_more(aligned, 0.3, 0.36, (match, aligned))
        if _HINTED < match < _TINTED and len(self._found) > 1 and self._found[0].stagger:
            grid = RegularSearch(model, self._found[0], self._found[1:], np.zeros_like(model.free), aligned)
            again = self._by_pixels(grid.retinted(), 0.4)
            match, aligned = max((match, aligned), (self._match(again), again), key=lambda entry: entry[0])
        return match, aligned

    def _finished(self, match: float, aligned: Array) -> Array:
        if match < _SETTLED and self._model.free.any() and self._varies():
            alike, statistics = self._by_statistics(aligned)
            match, aligned = self._once_more(alike, 0.08, 0.9, (match, aligned))
            if match < ALIGNED:
                return self._tidied(statistics, alike)
        return self._tidied(self._pixels(4_096), aligned)

    def _once_more(
        self, units: Array, spread: float, fraction: float, rival: tuple[float, Array]
    ) -> tuple[float, Array]:
        """Looks for the noise that is still missing from a better start. Returns the better match and its setting."""
        known = len(self._found)
        again = self._noises(units, spread, fraction)
        if len(self._found) == known and (rival[0] < _HINTED or again is rival[1]):
            return rival
        again = self._by_pixels(again, fraction)
        return max(rival, (self._match(again), again), key=lambda entry: entry[0])

    def _varies(self) -> bool:
        places = self._pixels(64).places
        drawn = np.where(
            self._model.free, self._model.generator.random(len(self._model.free)), self._model.unknowns.start
        )
        settings = self._model.unknowns.start, drawn
        return any(
            np.ptp(self._model.values(self._model.compiled.shown, places, 0, units), axis=1).any() for units in settings
        )

    def _pixels(self, count: int, sigma: float = 0) -> Pixels:
        target = self._model.target
        return Pixels(self._model.compiled.shown, target, target.pixels(count, self._model.generator), sigma)

    def _match(self, units: Array) -> float:
        return self._model.target.match(self._model.picture(units))

    def _regular(self, units: Array) -> Array:
        model = self._model
        regular = sorted((t for t in model.textures if t.kind != "irregular"), key=lambda t: t.kind != "grid")[:4]
        for n, texture in enumerate(regular):
            self._tell(0.02 + 0.2 * n / len(regular), "Finding the repeat", units)
            search = RegularSearch(model, texture, self._found, self._held, units)
            if search.moving.any():
                placed, left = search.run(_REGULAR_BUDGET / len(regular))
                if left < (_GRID_FOUND if texture.kind == "grid" else _BANDS_FOUND):
                    units = placed
                    self._found.append(texture)
                    self._held |= search.moving | model.shifts
                    self._repeats |= search.placing & (model.motion(texture, units)[0] > 0.5)
                elif texture.kind == "bands":
                    units = np.where(model.shifts, units, placed)
        return units

    def _noises(self, units: Array, spread: float, fraction: float) -> Array:
        """A faint noise shows only once a strong one is accounted for, so finding one gives the others another try."""
        model, limit = self._model, self._model.spent + _NOISE_BUDGET
        pending = [t for t in model.textures if t.kind != "grid" and t not in self._found]
        failed: list[Texture] = []
        while pending and model.spent < limit:
            self._tell(fraction, "Finding the noise", units)
            share, texture = (limit - model.spent) / (len(pending) + 0.5), pending.pop(0)
            moving = model.reaching(texture.fields) & model.free & ~self._held
            placed, left = find_noise(model, texture, self._found, moving, units, spread, share)
            if 1 - left > self._by_chance(texture, placed):
                units, pending, failed = placed, pending + failed, []
                self._found.append(texture)
                self._held |= moving
            else:
                failed.append(texture)
        return units

    def _by_chance(self, texture: Texture, units: Array) -> float:
        """The share of any picture that a noise may explain by luck. It grows as the noise has fewer features."""
        spans = np.linalg.svd(self._model.frames(texture, units[None])[0, :, :2], compute_uv=False)
        features = max(spans[0], 1) * max(spans[-1], 1)
        return float(np.clip(16 / features, 0.07, 0.15 if self._repeats.any() else 0.5))

    def _colour_starts(self, units: Array, count: int) -> Array:
        """The colours are taken from the picture: dark to light, light to dark, and then in any order."""
        model, generator = self._model, self._model.generator
        palette = model.target.picture[model.target.pixels(512, generator)].astype(float)
        palette = palette[np.argsort(palette @ np.linalg.eigh(np.cov(palette.T))[1][:, -1], kind="stable")]
        is_colour = model.colours & model.colouring
        sockets = list(dict.fromkeys(model.unknowns.free[n].socket for n in np.flatnonzero(is_colour)))
        starts = np.tile(units, (count, 1))
        for row, start in enumerate(starts[1:]):
            evenly = np.linspace(0.03, 0.97, len(sockets))
            levels = evenly if row == 0 else evenly[::-1] if row == 1 else generator.permutation(evenly)
            drawn = generator.random(len(units)) if row > 3 or not sockets else model.unknowns.start
            start[model.colouring] = drawn[model.colouring]
            for number in np.flatnonzero(is_colour):
                parameter = model.unknowns.free[number]
                colour = palette[int(levels[sockets.index(parameter.socket)] * len(palette))]
                start[number] = colour["RGB".index(parameter.name[-1])]
        return starts

    def _coloured(self, objective: Objective, units: Array, count: int, steps: int) -> Array:
        model, limit = self._model, self._model.spent + _POLISH_BUDGET / 2
        best, least = model.descend(objective, units, model.colouring, steps)
        for start in self._colour_starts(units, count)[1:] if model.colouring.any() else ():
            if model.spent < limit:
                tried, loss = model.descend(objective, start, model.colouring, steps)
                if loss < 0.98 * least - 1e-7:
                    best, least = tried, loss
        return best

    def _by_pixels(self, units: Array, fraction: float) -> Array:
        model = self._model
        self._tell(fraction, "Finding the colours", units)
        units = self._coloured(self._pixels(768), units, 10, 15)
        limit, few, many = model.spent + _POLISH_BUDGET, self._pixels(768), self._pixels(3_072)
        moving = model.free | (model.shifts & (units != model.unknowns.start))
        self._tell(fraction + 0.02, "Refining", units)
        units, loss = model.descend(many, units, moving, 10)
        for _ in range(3):
            self._tell(fraction + 0.04, "Refining", units)
            before = loss
            for group in model.groups(model.free & ~model.colours & ~self._repeats):
                for number in np.flatnonzero(group):
                    if model.spent < limit and loss > 1e-3:
                        count = 160 if model.sizes[number] else 24
                        likely = model.best(few, model.along(units, int(number), count), group, 3)
                        units = model.best(many, np.vstack([units, likely]), group)[0]
            units, loss = model.descend(many, units, moving, 10)
            if loss > 0.9 * before or model.spent > limit:
                break
        for width in _PIXEL_WIDTHS if 1e-4 < loss < 0.5 else ():
            many.blur = width / model.target.width
            tried, tried_loss = model.descend(many, units, moving, 6)
            if tried_loss < 0.9 * loss:
                units, loss, model.target.pixel_width = tried, tried_loss, width
        return units

    def _drawn(self, objective: Objective, units: Array, drawing: Array) -> list[Array]:
        """Promising starts. The first change only sizes and turns, and so keep the character that the user gave."""
        model, spent = self._model, self._model.spent
        model.loss(objective, units)
        shape = int(np.clip(0.08 * _LOOK_BUDGET / (model.spent - spent), 12, 150)), len(units)
        starts: list[Array] = []
        for numbers in (drawing & (model.sizes | model.turns), drawing & ~model.slides):
            chosen = numbers & (model.generator.random(shape) < 0.7)
            drawn = np.where(chosen, model.generator.random(shape), starts[0] if starts else units)
            starts += list(model.best(objective, np.vstack([units, drawn]), drawing, 2))
        return starts

    def _by_statistics(self, aligned: Array) -> tuple[Array, Objective]:
        model, generator = self._model, self._model.generator
        limit, anchoring = model.spent + _LOOK_BUDGET, 0.15 * bool(self._found)
        rough, fine = (Statistics(model.compiled.shown, model.target, n, generator, anchoring) for n in (160, 512))
        drawing = model.shaping & ~self._held
        moving = model.free & ~self._repeats & ~model.slides
        # Matching pixels fades whatever it cannot align, so what was not found starts afresh.
        fresh = np.where(self._held | (model.colours & bool(self._found)), aligned, model.unknowns.start)
        self._tell(0.45, "Matching the look", aligned)
        units, least = self._coloured(rough, fresh, 3, 8), np.inf
        rough.least_step, rough.reluctance = 0.08, _RELUCTANCE
        whole = Together([fine, Lines(model.compiled.shown, model.target)])
        for n, start in enumerate(self._drawn(rough, units, drawing) if drawing.any() else [units]):
            if not n or model.spent < limit - 0.5 * _LOOK_BUDGET:
                # Whether the dark parts are the spots or the gaps shows only once the sizes are about right.
                tried, _ = model.descend(rough, self._coloured(rough, start, 3, 5), moving, 10)
                loss = model.loss(whole, tried)
                units, least = (tried, loss) if loss < least else (units, least)
                self._tell(0.55 + 0.05 * n, "Matching the look", units)
        units = self._coloured(rough, units, 8, 10)
        # What the material cannot draw would be imitated with ever more noise, which spoils a regular pattern most.
        misfit = model.loss(
            Statistics(model.compiled.shown, model.target, 160, generator) if anchoring else fine, units
        )
        for n, (objective, step) in enumerate(((rough, 0.06), (fine, 0.04))):
            if model.spent < limit:
                objective.least_step, objective.reluctance = step, misfit * (2 if self._repeats.any() else 0.3)
                units, _ = model.descend(objective, units, moving, 6)
                self._tell(0.75 + 0.05 * n, "Matching the look", units)
        # Each small change is another patch of the noise, and some are more like the picture than others.
        for spread in (0.02, 0.01) if drawing.any() else ():
            if model.spent < limit:
                nudges = generator.normal(0, spread, (30, len(units))) * drawing
                units = model.best(fine, np.vstack([units, units + nudges]), drawing)[0]
                units, _ = model.descend(fine, units, model.colouring, 5)
        self._tell(0.86, "Matching the lines", units)
        spent = model.spent
        model.loss(whole, units)
        whole.least_step, whole.reluctance = 0.04, fine.reluctance
        steps = int(min(8, _LINES_BUDGET / (model.spent - spent) / max(moving.sum(), 1)))
        units = model.descend(whole, units, moving, steps)[0] if steps else units
        return units, whole

    def _tidied(self, objective: Objective, units: Array) -> Array:
        """What gains nothing goes back to where the user had it."""
        model, start = self._model, self._model.unknowns.start
        allowed = 1.01 * model.loss(objective, units) + 1e-6
        for socket in dict.fromkeys(parameter.socket for parameter in model.unknowns.free):
            tried = np.where([parameter.socket == socket for parameter in model.unknowns.free], start, units)
            if not np.array_equal(tried, units) and model.loss(objective, tried) <= allowed:
                units = tried
        return np.where(model.free | model.shifts, units, start)
