"""Adam in torch, from several starts at once, with patience and refinement."""

from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor

from ..arrays import Array


def descend(
    losses: Callable[[Tensor], Tensor],
    starts: Tensor,
    wraps: Tensor,
    steps: int,
    generator: np.random.Generator,
    rate: float = 0.025,
    patience: int = 100,
    refinements: int = 3,
) -> tuple[Array, Array]:
    """The best point of the unit cube that each start visited, and its loss.

    A start that has not improved for `patience` steps goes back to its best at a lower rate.
    After `refinements` of those it is shaken and begins again.
    """
    points = [start.clone().requires_grad_() for start in starts]
    optimiser = torch.optim.Adam([{"params": [point]} for point in points], lr=rate)
    best, least = starts.clone(), np.full(len(points), np.inf)
    waited, refined = np.zeros(len(points), int), np.zeros(len(points), int)
    for _ in range(steps):
        optimiser.zero_grad()
        loss = losses(torch.stack(points))
        if loss.requires_grad:
            loss.sum().backward()
        now = loss.detach().cpu().numpy()
        waited = np.where(now < least, 0, waited + 1)
        with torch.no_grad():
            for i in np.flatnonzero(now < least):
                best[i], least[i] = points[i], now[i]
            optimiser.step()
            for i in np.flatnonzero(waited >= patience):
                waited[i], refined[i] = 0, (refined[i] + 1) % (refinements + 1)
                shake = 0 if refined[i] else best.new_tensor(generator.normal(0, 0.05, best.shape[1]))
                points[i].copy_(best[i] + shake)
                optimiser.state.pop(points[i], None)
                optimiser.param_groups[i]["lr"] = rate * 0.2 ** refined[i]
            for point in points:
                point.copy_(torch.where(wraps, point % 1, point.clamp(0, 1)))
    return best.cpu().numpy().astype(float), least
