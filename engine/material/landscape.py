"""The loss over two parameters, with the others held, drawn with the optimiser's path and the minimum."""

from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, replace

import numpy as np
from PIL import Image, ImageDraw, ImageFont
from scipy.ndimage import zoom

from ..base.arrays import Array
from ..base.errors import PliantError
from ..jobs.progress import Progress
from .fit import FitMetric, descent_of, fit_shader
from .model import Model
from .options import MaterialSettings
from .shader import Parameter, Shader
from .target import Target
from .unknowns import Unknowns, unit_of

_STEPS, _NETWORK_STEPS = 49, 17
_PLOT, _LEFT, _TOP, _RIGHT, _BOTTOM = 480, 84, 52, 36, 68
# From the lowest loss to the highest.
_SHADES = np.array([(250, 240, 170), (120, 200, 140), (45, 140, 150), (50, 75, 130), (35, 20, 65)])
_PATH, _MINIMUM, _INK, _PAPER = (235, 60, 40), (255, 0, 255), (230, 230, 230), (40, 40, 40)


@dataclass
class Landscape:
    """`losses` has a row for each step of the second axis, upward. `steps` and `path` are shares of the ranges."""

    axes: list[Parameter]
    steps: Array
    losses: Array
    path: Array

    def _lowest(self) -> Array:
        row, column = np.unravel_index(self.losses.argmin(), self.losses.shape)
        return np.array([self.steps[0, column], self.steps[1, row]])

    def minimum(self) -> dict[str, float]:
        return _values_at(self.axes, self._lowest())

    def picture(self) -> Array:
        size = _LEFT + _PLOT + _RIGHT, _TOP + _PLOT + _BOTTOM
        image = Image.new("RGB", size, _PAPER)
        image.paste(Image.fromarray(self._shaded()), (_LEFT, _TOP))
        pen, font = ImageDraw.Draw(image), ImageFont.load_default(15)

        def at(shares: Sequence[float] | Array) -> tuple[float, float]:
            return _LEFT + shares[0] * _PLOT, _TOP + (1 - shares[1]) * _PLOT

        for share in np.linspace(0, 0.99999, 5):
            (x, y), (first, second) = at((share, share)), _values_at(self.axes, np.array([share, share])).values()
            pen.text((x, _TOP + _PLOT + 8), f"{round(first, 4):.3g}", _INK, font, "mt")
            pen.text((_LEFT - 8, y), f"{round(second, 4):.3g}", _INK, font, "rm")
        pen.text((_LEFT + _PLOT / 2, size[1] - 14), self.axes[0].name, _INK, font, "ms")
        side = Image.new("RGB", (_PLOT, 24), _PAPER)
        ImageDraw.Draw(side).text((_PLOT / 2, 12), self.axes[1].name, _INK, font, "mm")
        image.paste(side.rotate(90, expand=True), (2, _TOP))
        caption = (
            f"Loss from {self.losses.min():.3g} (light, +) to {self.losses.max():.3g}. The path starts at the ring."
        )
        pen.text((size[0] / 2, _TOP / 2), caption, _INK, font, "mm")
        points = [at(step) for step in self.path]
        pen.line(points, _PATH, 2)
        for n, (x, y) in enumerate(points):
            radius = 2.5 if n else 7
            pen.ellipse((x - radius, y - radius, x + radius, y + radius), _PATH if n else None, _PATH, 2)
        x, y = at(self._lowest())
        for dx, dy in ((11, 0), (0, 11)):
            pen.line((x - dx, y - dy, x + dx, y + dy), _MINIMUM, 3)
        return np.asarray(image, np.float32) / 255

    def _shaded(self) -> Array:
        heights = zoom(self.losses, _PLOT / len(self.losses), order=1)[::-1]
        shares = np.sqrt((heights - heights.min()) / (np.ptp(heights) + 1e-30))
        colours = np.dstack([np.interp(shares, np.linspace(0, 1, len(_SHADES)), shade) for shade in _SHADES.T])
        bands = np.floor(shares * 11.999)
        colours[1:, 1:][(bands[1:, 1:] != bands[:-1, 1:]) | (bands[1:, 1:] != bands[1:, :-1])] *= 0.8
        return np.asarray(colours, np.uint8)


def _values_at(axes: list[Parameter], shares: Array) -> dict[str, float]:
    return {axis.name: Unknowns([axis]).values(shares[n : n + 1])[axis.name] for n, axis in enumerate(axes)}


def axes_of(shader: Shader, names: Sequence[str]) -> list[Parameter]:
    found = [shader.named(name) for name in names]
    for name, parameters in zip(names, found, strict=True):
        if len(parameters) > 1:
            raise PliantError(f"'{name}' is more than one number; choose among {', '.join(p.name for p in parameters)}")
    if len(found) != 2 or found[0] == found[1]:
        raise PliantError("a loss landscape needs two different parameters")
    return [parameters[0] for parameters in found]


def survey(
    shader: Shader,
    target: Target,
    options: MaterialSettings,
    names: Sequence[str],
    path: Sequence[Mapping[str, float]],
    progress: Progress,
) -> Landscape:
    """Without the path of an earlier fit, the two parameters are fitted alone to give one."""
    shader = deepcopy(shader)
    axes = axes_of(shader, names)
    for parameter in shader.parameters.values():
        parameter.locked = parameter not in axes
    path = path or fit_shader(shader, target, options).path
    shader = replace(shader, maps={})
    if options.loss == "auto":
        model = Model(shader, target, options.seed)
        measure, unknowns = FitMetric(model).__call__, model.unknowns
    else:
        descent = descent_of(shader, target, options)
        measure, unknowns = descent.loss, descent.compiled.unknowns
    steps, units = _NETWORK_STEPS if options.uses_network else _STEPS, unknowns.start.copy()
    numbers = [[free.name for free in unknowns.free].index(axis.name) for axis in axes]
    losses, grid = np.empty((steps, steps)), np.tile(np.linspace(0, 1, steps), (2, 1))
    # A period's valley can be narrower than a step, so the grid passes through the material as it is.
    grid[(0, 1), np.rint(units[numbers] * (steps - 1)).astype(int)] = units[numbers]
    for row, column in np.ndindex(steps, steps):
        progress.advance(row / steps, "Surveying the loss")
        units[numbers] = grid[0, column], grid[1, row]
        losses[row, column] = measure(units)
    shares = [[unit_of(axis, step.get(axis.name, axis.value)) for axis in axes] for step in path]
    return Landscape(axes, grid, losses, np.clip(shares, 0, 1))
