"""How to fit. All but the seed belong to the descent in torch; the default search has nothing to tune."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from ..base.errors import PliantError
from . import limits

LOSSES = ("auto", "mse", "bins", "vgg")
OPTIMISERS = ("adam", "rmsprop")
VGG_LAYERS = 37


@dataclass(frozen=True)
class Options:
    loss: str = "auto"
    optimiser: str = "adam"
    iterations: int = 200
    threshold: float = 0.0
    rate: float = 0.02
    betas: Sequence[float] = (0.9, 0.999)
    alpha: float = 0.99
    momentum: float = 0.0
    bin_size: int = 10
    weights: str = ""
    layers: Sequence[int] = (0, 2, 4, 5)
    layer_weights: Sequence[float] = ()
    hard_edges: bool = False
    device: str = "cpu"
    seed: int = 0

    def __post_init__(self) -> None:
        for name, choices in (("loss", LOSSES), ("optimiser", OPTIMISERS)):
            if getattr(self, name) not in choices:
                raise PliantError(f"unknown {name} '{getattr(self, name)}'; there are {', '.join(choices)}")
        for name in ("betas", "layers", "layer_weights"):
            if not isinstance(getattr(self, name), list | tuple):
                raise PliantError(f"{name} must be a list of numbers")
            object.__setattr__(self, name, tuple(getattr(self, name)))
        _check("iterations", [self.iterations], 0, limits.ITERATIONS, whole=True)
        _check("bin size", [self.bin_size], 1, 200, whole=True)
        _check("seed", [self.seed], 0, math.inf, whole=True)
        _check("layers", self.layers, 0, VGG_LAYERS - 1, whole=True)
        _check("threshold", [self.threshold], 0, math.inf)
        _check("layer weights", self.layer_weights, 0, math.inf)
        _check("rate", [self.rate], 0, 1)
        for name, numbers in (("betas", self.betas), ("alpha", [self.alpha]), ("momentum", [self.momentum])):
            _check(name, numbers, 0, 0.999999)
        if len(self.betas) != 2:
            raise PliantError("betas are two numbers, such as 0.9,0.999")
        if not self.layers or len(self.layer_weights) not in (0, len(self.layers)):
            raise PliantError("name at least one layer, and give either no layer weights or one for each layer")
        if self.loss == "vgg" and not self.weights:
            raise PliantError("the vgg loss needs VGG19 weights: name a .pth or .safetensors file, or its address")

    def warnings(self) -> list[str]:
        if self.loss == "auto" and replace(self, seed=0) != Options():
            return ["the default search has no settings; those given count only with the loss mse, bins or vgg"]
        return []


def is_address(weights: str) -> bool:
    return weights.lower().startswith(("https://", "http://"))


def _check(name: str, numbers: Sequence[float], low: float, high: float, whole: bool = False) -> None:
    for number in numbers:
        if not isinstance(number, int if whole else int | float) or not low <= number <= high or number == math.inf:
            reach = f"{low:g} or more" if high == math.inf else f"from {low:g} to {high:g}"
            raise PliantError(f"{name}: {number!r} is not a {'whole ' * whole}number {reach}")
