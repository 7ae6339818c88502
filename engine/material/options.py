"""How to fit a material. Nearly all of it is for the descent in torch; the default search has nothing to tune."""

import math
from dataclasses import dataclass

from ..base.errors import PliantError
from ..base.files import FilePath
from ..tasks.options import (
    Options,
    choice,
    number,
    numbers,
    path,
    random_seed,
    several,
    switch,
    text,
    torch_device,
    whole,
)

_LOSSES = {
    "auto": ("Automatic", "Search for the repeat, the noise and the colours. Needs no settings and no torch"),
    "mse": ("Mean Squared Error", "Descend on the difference of pixels; needs torch"),
    "bins": ("Squared Bins", "Descend on the difference of square averages; needs torch"),
    "vgg": ("VGG19 Gram Matrices", "Descend on a network's statistics; needs torch and weights"),
    "resnet": ("ResNet Gram Matrices", "The same with a trained ResNet, which can be downloaded; needs torch"),
}
_OPTIMISERS = {"adam": ("Adam", "Steps with momentum"), "rmsprop": ("RMSprop", "Steps scaled by recent gradients")}
_LAST_VGG_LAYER, _SLOWEST_DECAY = 36, 0.999999


@dataclass(frozen=True, kw_only=True)
class SurfaceMaps(Options):
    maps: bool = switch("Match the picture's roughness, metallic, and height or normal maps too", True)
    companions: tuple[FilePath, ...] = several(
        "FILE", "A map of the surface, named for its kind; by default, those that lie beside it", flags=("--companion",)
    )


@dataclass(frozen=True, kw_only=True)
class MaterialSettings(Options):
    loss: str = choice(
        "What the fit makes small. auto is the default search, which ignores all below but the light and the seed",
        _LOSSES,
    )
    optimiser: str = choice("How the descent steps", _OPTIMISERS, flags=("--optimiser", "--optimizer"))
    iterations: int = whole(200, 0, 100_000, "Stop after this many")
    threshold: float = number(0.0, 0, math.inf, "Stop at this loss")
    rate: float = number(0.02, 0, 1, "The size of a step, as a share of each range")
    betas: tuple[float, ...] = numbers((0.9, 0.999), 0, _SLOWEST_DECAY, "Adam's decay rates", count=2, metavar="B1,B2")
    alpha: float = number(0.99, 0, _SLOWEST_DECAY, "RMSprop's decay rate")
    momentum: float = number(0.0, 0, _SLOWEST_DECAY, "RMSprop's momentum")
    bin_size: int = whole(10, 1, 200, "The side of a bin in pixels, for the loss bins")
    weights: FilePath | None = path("FILE_OR_URL", "VGG19's .pth or .safetensors file, or its address", None)
    model: str = text(
        "timm/resnet18.a1_in1k",
        "For the loss resnet: a folder, or a hub id such as microsoft/resnet-50",
        metavar="FOLDER_OR_HUB_ID",
    )
    download: bool = switch(
        "Let the hub id be downloaded, 47 MB for the default; otherwise only the hub's cache is read"
    )
    layers: tuple[int, ...] = numbers(
        (0, 2, 4, 5),
        0,
        _LAST_VGG_LAYER,
        "The layers to compare: VGG19's as torchvision numbers them, or a ResNet's blocks",
        True,
        metavar="N,N",
    )
    layer_weights: tuple[float, ...] = numbers((), 0, math.inf, "One for each layer; equal if empty", metavar="W,W")
    hard_edges: bool = switch("Never soften edges, as in the thesis, so that they have no gradient")
    light: bool = switch("Allow for a light from one side, so that a photo's shading is fitted by the bump", True)
    device: str = torch_device("cpu", "Where torch runs")
    seed: int = random_seed()

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.layers or len(self.layer_weights) not in (0, len(self.layers)):
            raise PliantError("name at least one layer, and give either no layer weights or one for each layer")
        if self.loss == "vgg" and not self.weights:
            raise PliantError("the vgg loss needs VGG19 weights: name a .pth or .safetensors file, or its address")

    @property
    def needs_torch(self) -> bool:
        return self.loss != "auto"

    @property
    def uses_network(self) -> bool:
        return self.loss in ("vgg", "resnet")

    def warnings(self) -> list[str]:
        if self.loss == "auto" and set(self.changed_in(MaterialSettings)) - {"seed", "light"}:
            return ["the default search has no settings; those given count only with another loss"]
        return []


def is_address(weights: object) -> bool:
    return str(weights).lower().startswith(("https://", "http://"))
