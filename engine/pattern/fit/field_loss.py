"""pOp's loss between a target's and a pattern's distance fields: natively for scoring, and in torch for descent.

The shape that decides each sample is found natively, so only one shape for each sample and colour is differentiated.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import torch
from scipy.optimize import linear_sum_assignment
from torch import Tensor

from ...base.arrays import Array
from ...expr.core import Expr
from ...expr.torch_backend import TorchProgram
from ...image.repeat.lattice import Lattice
from ...image.sampling import interpolated
from ..copies import Rows
from ..layout import WINDOW, Layer, copy_symbols
from ..model import X, Y
from .colour_fields import PatternFields, field_loss, picture_fields
from .distances import Patch, area_distance, half_width_and_thickness
from .samples import Samples
from .target import FoldedView, Target
from .unknowns import Unknowns

# More than two cells each way, for trees whose period is two; not whole, so that the cells' samples differ.
_CELLS = 2.07
_MASK_PIXELS = 400**2
_BATCH_SAMPLES = 40_000
# A loss for candidates with too many shapes, which leaves the others' gradients finite.
CROWDED = 1e6


class TargetFields:
    """The target's field for each palette colour, over a rectangle: the picture, or a few of a lattice's mean cells."""

    def __init__(self, target: Target, lattice: Lattice | None = None) -> None:
        self.centre, self.colours, self.pixel = target.centre, len(target.palette.colours), target.pixel
        self.axes, self.extent = np.eye(2), 2 * target.centre
        self.scale = 0.3 * float(np.sqrt(self.extent.prod()))
        if lattice:
            length = float(np.hypot(*lattice.vectors[0]))
            x, y = lattice.vectors[0] / length
            self.axes, self.scale = np.array([(x, y), (-y, x)]), lattice.cell_size
            self.extent = _CELLS * np.array([length, lattice.cell_size**2 / length / (4 if lattice.is_stripes else 1)])
            self._span = self.extent + self.scale
            self._step = float(np.sqrt(self._span.prod() / _MASK_PIXELS))
            counts = np.ceil(self._span / self._step).astype(np.int64)
            self._span = counts * self._step
            points = self._grid(counts, self._span).reshape(2, *counts[::-1])
            shares = target.shares_of(FoldedView(target, lattice).at(points))
        else:
            self._span, self._step, shares = self.extent, target.pixel, target.shares[::-1]
        self._fields = (picture_fields(shares.argmax(axis=2), self.colours) * self._step).astype(np.float32)

    def _grid(self, counts: Array, extent: Array) -> Array:
        steps = [((np.arange(count) + 0.5) / count - 0.5) * side for count, side in zip(counts, extent, strict=True)]
        return self.centre[:, None] + self.axes.T @ np.reshape(np.meshgrid(*steps), (2, -1))

    def sampled(self, count: int) -> tuple[Array, Array, Array]:
        """About that many points in a grid, its spacings, and the fields by colour, row and column."""
        ratio = np.clip(self.extent[0] / self.extent[1], 1 / 30, 30)
        counts = np.maximum(np.rint(np.sqrt(count * np.array([ratio, 1 / ratio]))), 4).astype(np.int64)
        points = self._grid(counts, self.extent)
        columns, rows = (self.axes @ (points - self.centre[:, None]) / self._span[:, None] + 0.5) * np.array(
            self._fields.shape[1::-1]
        )[:, None] - 0.5
        return points, self.extent / counts, interpolated(self._fields, rows, columns).T.reshape(-1, *counts[::-1])


class _ByTape(torch.autograd.Function):
    """On the CPU the native tape gives the slopes, many times faster than autograd through each operation."""

    @staticmethod
    def forward(context: Any, _candidates: Tensor, values: Array, backward: Callable[[Array], Array]) -> Tensor:
        context.own_backward = backward
        return torch.from_numpy(values)

    @staticmethod
    def backward(context: Any, *gradients: Tensor) -> tuple[Tensor, None, None]:
        return torch.from_numpy(context.own_backward(gradients[0].numpy())), None, None


class FieldLoss:
    """Fields are cut off at `reach` times the target's scale, or just past its own largest distance."""

    def __init__(
        self,
        unknowns: Unknowns,
        target: TargetFields,
        samples: int,
        reach: float,
        device: str = "cpu",
        metric: Callable[..., Any] = field_loss,
    ) -> None:
        self._unknowns, self.device, self._metric, self.colours = unknowns, device, metric, target.colours
        points, spacings, wanted = target.sampled(samples)
        self._samples, self._aspect = Samples(points), float(spacings[0] / spacings[1])
        self._to_grid = np.argsort(self._samples.order)
        self.cap = max(min(1.25 * float(np.quantile(np.abs(wanted), 0.99)), reach * target.scale), 1.5 * target.pixel)
        wanted = wanted.clip(-self.cap, self.cap)[None]
        # In units of the target's own spread, so that the weight of the normals suits any scale.
        self.unit = float(wanted.std(axis=(2, 3)).mean()) + 1e-9
        self.wanted = wanted / np.float32(self.unit)
        self._programs: dict[tuple[Layer, str], TorchProgram] = {}

    def fields(self, candidates: Array, labels: Array, colours: int = 0) -> PatternFields:
        return PatternFields.of(self._unknowns, candidates, labels, colours or self.colours, self._samples, self.cap)

    def on_grid(self, values: Any) -> Any:
        return values[:, :, self._to_grid].reshape(*values.shape[:2], *self.wanted.shape[2:]) / self.unit

    def _batches(self, count: int) -> Iterator[slice]:
        size = max(1, _BATCH_SAMPLES // len(self._samples))
        return (slice(start, start + size) for start in range(0, count, size))

    def scores(self, candidates: Array, labels: Array) -> Array:
        found = np.empty(len(candidates))
        for batch in self._batches(len(candidates)):
            fields = self.fields(candidates[batch], labels[batch])
            losses = self._metric(self.on_grid(fields.values), self.wanted, self._aspect)
            found[batch] = np.where(fields.shading.crowded, CROWDED, np.nan_to_num(losses, nan=CROWDED))
        return found

    def best_labels(self, candidates: Array) -> Array:
        """Gives each slot the palette colour whose field is most like its own, using every colour that it can."""
        slots = self._unknowns.slot_count
        labels, wanted = np.empty((len(candidates), slots), np.int64), _standardised(self.wanted)[0]
        for batch in self._batches(len(candidates)):
            own = self.fields(candidates[batch], np.tile(np.arange(slots), (len(candidates[batch]), 1)), slots)
            for row, likeness in zip(labels[batch], _standardised(self.on_grid(own.values)) @ wanted.T, strict=True):
                row[:] = likeness.argmax(axis=1)
                chosen_slots, colours = linear_sum_assignment(likeness, maximize=True)
                row[chosen_slots] = colours
        return labels

    def sensitivities(self, candidates: Array, labels: Array) -> Array:
        """By candidate and number: how far a unit of it moves the edges that it does move."""
        owner, by_distance, by_half = self.fields(candidates, labels).slopes()
        squares = by_distance.astype(float) ** 2 + by_half**2
        of_candidate = owner == np.arange(len(candidates))[:, None]
        return np.sqrt((of_candidate @ squares**2) / (of_candidate @ squares + 1e-300))

    def differentiable(self, candidates: Tensor, labels: Array, by_tape: bool = True) -> Tensor:
        fields = self.fields(candidates.detach().cpu().numpy().astype(float), labels)
        if by_tape and self.device == "cpu":
            values = _ByTape.apply(candidates, fields.values, fields.gradient)
        else:
            values = self._by_autograd(candidates.float(), fields)
        loss = self._metric(self.on_grid(values), self._tensor(self.wanted), self._aspect)
        return loss + self._tensor(CROWDED * fields.shading.crowded)

    def _tensor(self, values: Array) -> Tensor:
        return torch.as_tensor(values, dtype=torch.float32, device=self.device)

    def _by_autograd(self, candidates: Tensor, fields: PatternFields) -> Tensor:
        """All the starts and samples of a layer are one batch."""
        measured = [self._tensor(np.zeros((0, 2)))]
        measured += [self._measured(candidates, fields, *part) for part in fields.deciding_pairs()]
        decided, which = fields.decided
        values = self._tensor(fields.values).flatten()
        values[decided] = (torch.cat(measured)[which] * self._tensor(fields.signs.reshape(-1, 2)[decided])).sum(dim=1)
        return values.reshape(fields.values.shape)

    def _measured(self, candidates: Tensor, fields: PatternFields, patch: Patch, pairs: Array) -> Tensor:
        """Each pair's distance and half stroke width."""
        deciders, distance = patch.deciders(pairs), self._tensor(np.zeros(len(pairs)))
        for source in np.unique(deciders.source):
            layer, rows, _ = fields.shading.sources[source]
            chosen = np.flatnonzero(deciders.source == source)
            x, y = self._tensor(self._samples.points[:, patch.sample[pairs[chosen]]])
            found = self._run(layer, "distance", candidates, rows.take(deciders.row[chosen]), {X: x, Y: y})
            distance[chosen] = found * self._tensor(deciders.sign[chosen])
        half = self._run(patch.layer, "half", candidates, patch.rows.take(patch.row[pairs]), {})
        return torch.stack([distance, half.expand(len(pairs))], dim=1)

    def _run(self, layer: Layer, name: str, candidates: Tensor, rows: Rows, more: dict[Expr, Tensor]) -> Tensor:
        if (layer, name) not in self._programs:
            output = area_distance(layer) if name == "distance" else half_width_and_thickness(layer)[0]
            self._programs[layer, name] = TorchProgram([output], torch.float32, self.device)
        fixed = zip([*self._unknowns.pattern.symbols, *WINDOW], self._tensor(rows.settings[:, 0]), strict=True)
        index_symbols = (index for depth in range(layer.frame.depth) for index in copy_symbols(depth))
        indices = zip(index_symbols, self._tensor(rows.indices), strict=True)
        numbers = zip(self._unknowns.symbols, candidates.T[:, rows.setting], strict=True)
        return self._programs[layer, name](dict(fixed) | dict(indices) | dict(numbers) | more)[0]


def _standardised(fields: Array) -> Array:
    flat = np.nan_to_num(fields.reshape(*fields.shape[:2], -1))
    flat = flat - flat.mean(axis=2, keepdims=True)
    return flat / (np.linalg.norm(flat, axis=2, keepdims=True) + 1e-6)
