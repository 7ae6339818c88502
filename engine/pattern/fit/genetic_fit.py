"""The published method (pOp): a genetic search on per-colour distance fields, then Adam in torch from the best."""

from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from torch import Tensor

from ...arrays import Array
from ...errors import PliantError
from ...expr.core import Expr
from ...expr.torch_backend import TorchProgram
from ...image.read import shrunk
from ...jobs.progress import Progress
from ...solve import adam, genetic
from ..copies import Rows
from ..layout import WINDOW, Layer, copy_symbols
from ..model import X, Y
from .colour_fields import PatternFields, field_loss, picture_fields
from .distances import area_distance, half_width_and_thickness
from .polish import Polisher, Solution
from .samples import Samples
from .target import Target
from .unknowns import Unknowns

POPULATION, GENERATIONS, STARTS, STEPS = 250, 25, 10, 250
_GRID_SIDE = 72
_BATCH = 16


class FieldLoss:
    """The loss on a grid over the target, natively for scoring and in torch for descent.

    Both find the shape that decides each sample natively, so autograd sees one shape for each sample and colour.
    """

    def __init__(self, unknowns: Unknowns, target: Target, device: str = "cpu", grid_side: int = _GRID_SIDE) -> None:
        self._unknowns, self._device = unknowns, device
        self.colours = len(target.palette.colours)
        self._shape = shrunk(target.shares[..., :1], grid_side).shape[:2]
        points = target.pixel_centres(*self._shape)
        self._samples = Samples(points)
        self._to_grid = np.argsort(self._samples.order)
        wanted = target.read(picture_fields(target.shares.argmax(axis=2), self.colours) * target.pixel, points)
        self.cap = float(np.clip(1.25 * np.quantile(np.abs(wanted), 0.99), 3 / grid_side, 0.3))
        wanted = wanted.clip(-self.cap, self.cap).T.reshape(1, self.colours, *self._shape)
        # In units of the target's own spread, so that the weight of the normals suits any scale.
        self.unit = float(wanted.std()) + 1e-9
        self.wanted = wanted / self.unit
        self._programs: dict[tuple[Layer, str], TorchProgram] = {}

    def fields(self, candidates: Array, labels: Array) -> PatternFields:
        return PatternFields.of(self._unknowns, candidates, labels, self.colours, self._samples, self.cap)

    def on_grid(self, values: Any) -> Any:
        return values[:, :, self._to_grid].reshape(len(values), self.colours, *self._shape) / self.unit

    def scores(self, candidates: Array, labels: Array) -> Array:
        fields = self.fields(candidates, labels)
        return np.where(
            fields.shading.crowded,
            np.inf,
            np.nan_to_num(field_loss(self.on_grid(fields.values), self.wanted), nan=np.inf),
        )

    def tensor(self, values: Array) -> Tensor:
        return torch.as_tensor(values, dtype=torch.float32, device=self._device)

    def differentiable(self, candidates: Tensor, labels: Array) -> Tensor:
        fields = self.fields(candidates.detach().cpu().numpy().astype(float), labels)
        decided = np.flatnonzero(fields.pair >= 0)
        pairs, which = np.unique(fields.pair.ravel()[decided], return_inverse=True)
        measured, offset = [self.tensor(np.zeros((0, 2)))], 0
        for patch in fields.shading.patches:
            own = pairs[(pairs >= offset) & (pairs < offset + len(patch.row))] - offset
            offset += len(patch.row)
            deciders, distance = patch.deciders(own), self.tensor(np.zeros(len(own)))
            for source in np.unique(deciders.source):
                layer, rows, _ = fields.shading.sources[source]
                chosen = np.flatnonzero(deciders.source == source)
                x, y = self.tensor(self._samples.points[:, patch.sample[own[chosen]]])
                found = self._run(layer, "distance", candidates, rows.take(deciders.row[chosen]), {X: x, Y: y})
                distance[chosen] = found * self.tensor(deciders.sign[chosen])
            half = self._run(patch.layer, "half", candidates, patch.rows.take(patch.row[own]), {})
            measured.append(torch.stack([distance, half.expand(len(own))], dim=1))
        values = self.tensor(fields.values).flatten()
        values[decided] = (torch.cat(measured)[which] * self.tensor(fields.signs.reshape(-1, 2)[decided])).sum(dim=1)
        loss = field_loss(self.on_grid(values.reshape(fields.values.shape)), self.tensor(self.wanted))
        return loss + self.tensor(1e6 * fields.shading.crowded)

    def _run(self, layer: Layer, name: str, candidates: Tensor, rows: Rows, more: dict[Expr, Tensor]) -> Tensor:
        if (layer, name) not in self._programs:
            output = area_distance(layer) if name == "distance" else half_width_and_thickness(layer)[0]
            self._programs[layer, name] = TorchProgram([output], torch.float32, self._device)
        fixed = zip([*self._unknowns.pattern.symbols, *WINDOW], self.tensor(rows.settings[:, 0]), strict=True)
        indices = zip(
            (i for depth in range(layer.frame.depth) for i in copy_symbols(depth)),
            self.tensor(rows.indices),
            strict=True,
        )
        numbers = zip(self._unknowns.symbols, candidates.T[:, rows.setting], strict=True)
        return self._programs[layer, name](dict(fixed) | dict(indices) | dict(numbers) | more)[0]


def _check_device(device: str) -> None:
    try:
        torch.zeros(1, device=device).cpu()
    except (RuntimeError, AssertionError, ImportError):
        raise PliantError(f"torch cannot use the device '{device}' here; cpu always works") from None


def fit_genetic(
    unknowns: Unknowns,
    target: Target,
    polisher: Polisher,
    generator: np.random.Generator,
    device: str,
    progress: Progress,
    show: Callable[[Solution], None],
) -> Solution:
    """A genome is the numbers, then a gene for each slot that picks its palette colour."""
    _check_device(device)
    loss, space, count = FieldLoss(unknowns, target, device), unknowns.space, len(unknowns.numbers)
    calls = 0

    def labels_of(genomes: Array) -> Array:
        return np.minimum(genomes[:, count:] * loss.colours, loss.colours - 1).astype(np.int64)

    def report(fraction: float, stage: str, losses: Array, values: Array, labels: Array) -> None:
        progress.advance(fraction, stage)
        if np.isfinite(losses.min()) and losses.min() < 1e6:
            show(Solution(values[losses.argmin()], target.palette.colours[labels[losses.argmin()]]))

    def score(genomes: Array) -> Array:
        nonlocal calls
        calls += 1
        values, labels = space.from_unit(genomes[:, :count]), labels_of(genomes)
        found = np.concatenate(
            [loss.scores(values[i : i + _BATCH], labels[i : i + _BATCH]) for i in range(0, len(values), _BATCH)]
        )
        report(0.3 * calls / GENERATIONS, "Evolving", found, values, labels)
        return found

    genomes = generator.random((POPULATION, count + unknowns.slot_count))
    genomes[0, :count] = space.to_unit(unknowns.start)
    for slot, parameter in enumerate(unknowns.colours):
        genomes[::2, count + slot] = (
            np.linalg.norm(target.palette.colours - parameter.value, axis=1).argmin() + 0.5
        ) / loss.colours
    genomes = genetic.evolve(score, genomes, GENERATIONS, STARTS, int(generator.integers(2**32)))
    labels, kept, calls = labels_of(genomes), loss.tensor(space.from_unit(genomes[:, :count])), 0
    is_whole = torch.as_tensor(space.whole, device=device)

    def descent_loss(unit: Tensor) -> Tensor:
        nonlocal calls
        calls += 1
        values = torch.where(is_whole, kept, loss.tensor(space.low) + unit * loss.tensor(space.span))
        found = loss.differentiable(values, labels)
        report(
            0.3 + 0.65 * calls / STEPS,
            "Descending",
            found.detach().cpu().numpy(),
            values.detach().cpu().numpy(),
            labels,
        )
        return found

    wraps = torch.as_tensor(space.wraps, device=device)
    units, losses = adam.descend(descent_loss, loss.tensor(genomes[:, :count]), wraps, STEPS, generator)
    values = space.from_unit(np.where(space.whole, genomes[:, :count], units))[losses.argmin()]
    return polisher.exact(values, np.zeros(count, bool))
