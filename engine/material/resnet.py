"""The early blocks of a trained ResNet (He et al., 2016), from weights in timm's or in transformers' layout.

Layer 0 is the first convolution, and each later one is a residual block.
"""

import re
from collections.abc import Mapping, Sequence

import torch
from torch import Tensor
from torch.nn import functional

from ..base.errors import PliantError
from ..tasks.weights import model_folder, require
from .vgg import normalised

# From transformers' names to timm's, which are torchvision's.
_RENAMED = (
    (r"^resnet\.", ""),
    (r"embedder\.embedder\.convolution", "conv1"),
    (r"embedder\.embedder\.normalization", "bn1"),
    (r"encoder\.stages\.(\d)\.layers", lambda found: f"layer{int(found[1]) + 1}"),
    (r"layer\.(\d)\.convolution", lambda found: f"conv{int(found[1]) + 1}"),
    (r"layer\.(\d)\.normalization", lambda found: f"bn{int(found[1]) + 1}"),
    (r"shortcut\.convolution", "downsample.0"),
    (r"shortcut\.normalization", "downsample.1"),
)


class ResNet:
    def __init__(self, model: str, download: bool, layers: Sequence[int], device: str) -> None:
        self._stored = {name: own.to(device, torch.float32) for name, own in _read(model, download).items()}
        blocks = (re.fullmatch(r"layer(\d)\.(\d+)\.conv1\.weight", name) for name in self._stored)
        self._layers, self._blocks = layers, sorted((int(found[1]), int(found[2])) for found in blocks if found)
        if self._blocks and max(layers) > len(self._blocks):
            raise PliantError(f"{model}: its layers run from 0 to {len(self._blocks)}")
        try:
            self.features(torch.zeros(3, 32, 32, device=device))
        except (KeyError, IndexError, RuntimeError):
            raise PliantError(
                f"{model}: not a plain ResNet, such as timm/resnet18.a1_in1k or microsoft/resnet-50"
            ) from None

    def _convolved(self, values: Tensor, filters: str, norm: str, stride: int) -> Tensor:
        weight = self._stored[f"{filters}.weight"]
        numbers = [self._stored[f"{norm}.{part}"] for part in ("running_mean", "running_var", "weight", "bias")]
        values = functional.conv2d(values, weight, None, stride, weight.shape[-1] // 2)
        return functional.batch_norm(values, numbers[0], numbers[1], numbers[2], numbers[3])

    def _block(self, values: Tensor, name: str, stride: int) -> Tensor:
        """A bottleneck has three convolutions, and strides in its second."""
        count, inner = 3 if f"{name}.conv3.weight" in self._stored else 2, values
        for n in range(1, count + 1):
            inner = self._convolved(inner, f"{name}.conv{n}", f"{name}.bn{n}", stride if n == count - 1 else 1)
            inner = inner.relu() if n < count else inner
        if f"{name}.downsample.0.weight" in self._stored:
            values = self._convolved(values, f"{name}.downsample.0", f"{name}.downsample.1", stride)
        return (values + inner).relu()

    def features(self, picture: Tensor) -> list[Tensor]:
        """From sRGB, by channel, row and column, to each chosen layer in the same order."""
        outputs = [self._convolved(normalised(picture), "conv1", "bn1", 2).relu()]
        for stage, n in self._blocks[: max(self._layers)]:
            values = outputs[-1] if len(outputs) > 1 else functional.max_pool2d(outputs[0], 3, 2, 1)
            outputs.append(self._block(values, f"layer{stage}.{n}", 2 if stage > 1 and not n else 1))
        return [outputs[n][0] for n in self._layers]


def _read(model: str, download: bool) -> Mapping[str, Tensor]:
    require("The loss 'resnet'", "safetensors")
    from safetensors import SafetensorError
    from safetensors.torch import load_file

    try:
        stored = load_file(model_folder(model, download) / "model.safetensors")
    except (OSError, SafetensorError):
        raise PliantError(f"{model}: it has no readable model.safetensors") from None
    for old, new in _RENAMED:
        stored = {re.sub(old, new, name): own for name, own in stored.items()}
    return stored
