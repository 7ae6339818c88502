"""Finds free numbers that add nothing, such as a scale over shapes whose sizes are all free."""

import numpy as np

from .samples import Samples
from .shading import Shading
from .unknowns import Unknowns

_TRIALS = 6


def redundant_numbers(unknowns: Unknowns) -> list[str]:
    """Scales and angles whose every effect the lengths can have too. Held still, they keep the result readable."""
    scales = unknowns.influences([layer.frame.scale for layer in unknowns.layers])
    suspects = np.flatnonzero((scales | unknowns.is_angle) & ~unknowns.is_length & ~unknowns.space.whole)
    if not len(suspects) or not unknowns.is_length.any():
        return []
    generator = np.random.default_rng(0)
    trials = unknowns.space.confined(unknowns.start + 0.3 * (unknowns.space.draw(generator, _TRIALS) - unknowns.start))
    shading = Shading(
        unknowns, trials, Samples(generator.uniform(-0.25, 1, (2, 2000))), 0.01, most_shapes=5000, most_overlap=40
    )
    jacobians = (
        np.nan_to_num(shading.jacobian(generator.random((_TRIALS, unknowns.slot_count, 1)))[:, :, 0])
        * unknowns.space.span
    )
    shown = [jacobian for jacobian in jacobians[~shading.crowded] if np.count_nonzero(jacobian.any(axis=1)) > 20]
    needed = np.zeros(len(suspects), bool) if len(shown) > 1 else np.ones(len(suspects), bool)
    for jacobian in shown:
        lengths, own = jacobian[:, unknowns.is_length], jacobian[:, suspects]
        left = own - lengths @ np.linalg.lstsq(lengths, own, rcond=None)[0]
        needed |= np.linalg.norm(left, axis=0) > 1e-5 * np.linalg.norm(jacobian)
    return [unknowns.numbers[number].name for number in suspects[~needed]]
