"""Adam (Kingma and Ba, 2015) in torch, from a batch of starts, with pOp's patience and refinement."""

from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor

from ..base.arrays import Array
from .space import Space

_BETAS = 0.6, 0.9
# What a refinement leaves of the rate, and the share of the first rate at which a start has converged.
_REFINEMENT, _CONVERGED = 0.4, 0.02


def descend(
    losses: Callable[[Tensor, Array], Tensor],
    starts: Array,
    rates: Array,
    space: Space,
    steps: int,
    patience: int = 3,
    device: str = "cpu",
) -> tuple[Array, Array]:
    """The best values that each start visited, and their loss. `losses` takes some of the rows, and which they are.

    `rates` holds a step size for each start and number; 0 holds the number still. A start that has not improved for
    `patience` steps goes back to its best at a lower rate.
    """
    dtype = torch.float64 if device == "cpu" else torch.float32  # Apple's GPUs have no doubles.
    points = torch.tensor(starts, dtype=dtype, device=device, requires_grad=True)
    optimiser = torch.optim.Adam([points], 1.0, _BETAS, 1e-12)
    here, best, least = starts.copy(), starts.copy(), np.full(len(starts), np.inf)
    waited, pace = np.zeros(len(starts), np.int64), np.ones(len(starts))
    for _ in range(steps):
        if not len(active := np.flatnonzero(pace > _CONVERGED)):
            break
        optimiser.zero_grad()
        loss = losses(points[active], active)
        now = np.full(len(starts), np.inf)
        now[active] = loss.detach().cpu().numpy()
        is_better = now < least
        best[is_better], least[is_better], waited = here[is_better], now[is_better], np.where(is_better, 0, waited + 1)
        if not loss.requires_grad:
            break
        loss.sum().backward()
        with torch.no_grad():
            points.zero_()
            optimiser.step()
            here = space.confined(here + np.nan_to_num(points.cpu().numpy()) * rates * pace[:, None])
            is_stuck = waited >= patience
            here[is_stuck], waited[is_stuck], pace[is_stuck] = best[is_stuck], 0, _REFINEMENT * pace[is_stuck]
            optimiser.state[points]["exp_avg"][np.flatnonzero(is_stuck)] = 0
            points.copy_(torch.tensor(here, dtype=dtype))
    return best, least
