"""Objectives. Each compares the compiled shader with the target at some places, relative to its contrast."""

from collections.abc import Sequence

import numpy as np

from ..base.arrays import Array
from ..expr.core import Expr
from .target import Target


class Objective:
    """`values` are indexed by setting, output and place."""

    outputs: Sequence[Expr]
    places: Array
    blur: float
    # Differences for derivatives are at least this wide, for an objective that is rough at a small scale.
    least_step = 0.0
    # What a descent pays for moving a number other than a colour across its whole range.
    reluctance = 0.0
    # In its place: a setting, and what each number's distance from it is multiplied by.
    prior: tuple[Array, Array] | None = None

    def residuals(self, values: Array) -> Array:
        raise NotImplementedError

    def losses(self, values: Array) -> Array:
        residuals = self.residuals(values)
        return np.asarray(np.einsum("sr,sr->s", residuals, residuals), float)


class Pixels(Objective):
    def __init__(self, shown: Sequence[Expr], target: Target, pixels: tuple[Array, Array], sigma: float = 0) -> None:
        self.outputs, self.places, self.blur = shown, target.places(*pixels), target.edge_width(sigma)
        self._colours = np.ascontiguousarray(target.blurred(sigma)[pixels].T, float)
        self._weight = 1 / (target.contrast * np.sqrt(len(pixels[0])))

    def residuals(self, values: Array) -> Array:
        return ((values - self._colours) * self._weight).reshape(len(values), -1)


class Together(Objective):
    """The sum of several, each with its own outputs and places."""

    def __init__(self, parts: Sequence[Objective]) -> None:
        self._parts, self.blur, self.places = parts, parts[0].blur, np.hstack([part.places for part in parts])
        self._is_shared = all(part.outputs is parts[0].outputs for part in parts)
        self.outputs = parts[0].outputs if self._is_shared else [own for part in parts for own in part.outputs]

    def residuals(self, values: Array) -> Array:
        found, row, column = [], 0, 0
        for part in self._parts:
            rows, columns = len(part.outputs), part.places.shape[1]
            found.append(part.residuals(values[:, row : row + rows, column : column + columns]))
            row, column = 0 if self._is_shared else row + rows, column + columns
        return np.hstack(found)


class Unexplained(Objective):
    """What is left of the target after the best linear mix of a texture's fields and the `known` ones.

    It needs no colours, so it can find a texture's geometry before they are right.
    """

    def __init__(
        self, fields: Sequence[Expr], places: Array, blur: float, channels: Array, known: Array, is_curved: bool = False
    ) -> None:
        self.outputs, self.places, self.blur, self._is_curved = fields, places, blur, is_curved
        basis, sizes, _ = np.linalg.svd(np.vstack([np.ones(len(channels)), known]).T, full_matrices=False)
        self._basis, self._known = basis[:, sizes > 1e-6 * sizes[0]], known[:1]
        rest = channels - self._basis @ (self._basis.T @ channels)
        self._rest = np.ascontiguousarray(rest / (np.linalg.norm(rest) + 1e-9))

    def _solved(self, values: Array) -> tuple[Array, Array, Array, Array]:
        features = values
        if self._is_curved:  # A ramp may bend the field, and it may show on bricks but not in their joints.
            first = values[:, :1] - values[:, :1].mean(axis=2, keepdims=True)
            squared = first * first
            features = np.concatenate(
                [values, squared, first * self._known if len(self._known) else squared * first], 1
            )
        shared, pull = features @ self._basis, features @ self._rest
        gram = features @ features.transpose(0, 2, 1)
        ridge = (1e-9 * np.einsum("sii->si", gram) + 1e-9)[..., None] * np.eye(gram.shape[1])
        return features, shared, pull, np.linalg.solve(gram - shared @ shared.transpose(0, 2, 1) + ridge, pull)

    def residuals(self, values: Array) -> Array:
        features, shared, _, weights = self._solved(values)
        across = weights.transpose(0, 2, 1)
        return np.asarray(across @ features - (across @ shared) @ self._basis.T - self._rest.T).reshape(len(values), -1)

    def losses(self, values: Array) -> Array:
        _, _, pull, weights = self._solved(values)
        return np.asarray(1 - (pull * weights).sum(axis=(1, 2)))
