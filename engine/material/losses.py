"""DiPTeR's losses: squared error, squared bins, and Gram matrices (Gatys, Ecker and Bethge, 2015).

Pictures are by channel, row and column; `mask` is 1 where the target is opaque, else 0.
"""

from collections.abc import Callable, Sequence

import torch
from torch import Tensor
from torch.nn import functional

from .resnet import ResNet
from .vgg import Vgg

Loss = Callable[[Tensor], Tensor]


def squared_bins(target: Tensor, mask: Tensor, size: int) -> Loss:
    """The mean squared error of the averages of square bins. With bins of one pixel it is the plain one."""

    def summed(picture: Tensor) -> Tensor:
        padded = functional.pad(picture, (0, -picture.shape[2] % size, 0, -picture.shape[1] % size))
        return functional.avg_pool2d(padded, size, divisor_override=1) if size > 1 else picture

    counts = summed(mask[None])
    return lambda picture: (summed((picture - target) * mask) ** 2 / counts.clamp(min=1)).sum() / (3 * counts.sum())


def gram_matrices(target: Tensor, mask: Tensor, network: Vgg | ResNet, weights: Sequence[float]) -> Loss:
    """Gatys's style loss: for a layer of N filters at M places, the squared differences over 4 N² M²."""

    def grams(picture: Tensor) -> list[Tensor]:
        found = []
        for features in network.features(torch.where(mask > 0, picture, 0.5)):
            shares = functional.adaptive_avg_pool2d(mask[None], (features.shape[1], features.shape[2])).flatten()
            flat = features.flatten(1)
            found.append((flat * shares) @ flat.T / (2 * len(flat) * shares.sum()))
        return found

    wanted = grams(target)
    weights = weights or [1.0] * len(wanted)

    def loss(picture: Tensor) -> Tensor:
        pairs = zip(weights, grams(picture), wanted, strict=True)
        return torch.stack([weight * ((made - aim) ** 2).sum() for weight, made, aim in pairs]).sum()

    return loss
