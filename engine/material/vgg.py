"""VGG19's convolutions, from weights that the user names. Layers are numbered as in torchvision's `features`."""

import hashlib
import http.client
import urllib.request
from collections.abc import Mapping, Sequence
from pathlib import Path

import torch
from torch import Tensor
from torch.nn import functional

from ..base.errors import PliantError
from ..base.files import write_whole
from ..base.folders import cache_root
from ..base.network import check_online
from . import limits
from .options import is_address

_BLOCKS = ((64, 2), (128, 2), (256, 4), (512, 4), (512, 4))
# Each layer is a convolution's number of filters, or "relu" or "pool".
LAYERS = [layer for filters, count in _BLOCKS for layer in (*(filters, "relu") * count, "pool")]
_MEAN, _DEVIATION = (0.485, 0.456, 0.406), (0.229, 0.224, 0.225)


def normalised(picture: Tensor) -> Tensor:
    """A batch of one, as networks that were trained on ImageNet take it."""
    mean, deviation = (picture.new_tensor(numbers)[:, None, None] for numbers in (_MEAN, _DEVIATION))
    return ((picture - mean) / deviation)[None]


class Vgg:
    def __init__(self, weights: str, layers: Sequence[int], device: str) -> None:
        stored, inputs = _read(weights), 3
        self._layers = layers
        self._filters: dict[int, list[Tensor]] = {}
        for n, layer in enumerate(LAYERS[: max(layers) + 1]):
            if isinstance(layer, int):
                self._filters[n] = []
                for part, shape in (("weight", (layer, inputs, 3, 3)), ("bias", (layer,))):
                    found = stored.get(f"features.{n}.{part}", stored.get(f"{n}.{part}"))
                    if not isinstance(found, Tensor) or found.shape != shape or not found.isfinite().all():
                        raise PliantError(f"{weights}: not VGG19 weights; features.{n}.{part} must be {shape} numbers")
                    self._filters[n].append(found.detach().to(device, torch.float32))
                inputs = layer

    def features(self, picture: Tensor) -> list[Tensor]:
        """From sRGB, by channel, row and column, to each chosen layer in the same order."""
        outputs = [normalised(picture)]
        for n, layer in enumerate(LAYERS[: max(self._layers) + 1]):
            if layer == "pool":
                outputs.append(functional.max_pool2d(outputs[-1], 2, ceil_mode=True))
            elif layer == "relu":
                outputs.append(outputs[-1].relu())
            else:
                outputs.append(functional.conv2d(outputs[-1], self._filters[n][0], self._filters[n][1], padding=1))
        return [outputs[n + 1][0] for n in self._layers]


def _is_safetensors(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return file.read(9)[8:] == b"{"
    except OSError as error:
        raise PliantError(f"{path}: cannot be read ({error.strerror})") from None


def _read(weights: str) -> Mapping[str, object]:
    path = _downloaded(weights) if is_address(weights) else Path(weights)
    if not path.is_file():
        raise PliantError(f"{weights}: no such file of VGG19 weights")
    is_safetensors = _is_safetensors(path)
    if not is_safetensors and torch.__version__ < "2.6":  # Its weights_only could be bypassed: CVE-2025-32434.
        raise PliantError(f"{weights}: torch {torch.__version__} cannot open a .pth file safely; use .safetensors")
    try:
        if is_safetensors:
            from safetensors.torch import load_file

            return load_file(path)
        stored = torch.load(path, map_location="cpu", weights_only=True)
        return dict(stored.get("state_dict", stored))
    except ImportError:
        raise PliantError(f"{weights}: reading this needs the safetensors package; or use a .pth file") from None
    except Exception:  # The readers raise many kinds. A file that holds code is refused here too.
        if is_address(weights):
            path.unlink()
        raise PliantError(f"{weights}: not a readable .pth or .safetensors file of plain weights") from None


def _downloaded(address: str) -> Path:
    path = cache_root() / "weights" / hashlib.sha256(address.encode()).hexdigest()[:24]
    if not path.is_file():
        check_online(address)
        try:
            with urllib.request.urlopen(address, timeout=30) as response:
                content = response.read(limits.WEIGHTS_BYTES + 1)
            path.parent.mkdir(parents=True, exist_ok=True)
        except (OSError, ValueError, http.client.HTTPException) as error:
            raise PliantError(f"{address}: the VGG19 weights could not be downloaded ({error})") from None
        if len(content) > limits.WEIGHTS_BYTES:
            raise PliantError(f"{address}: larger than the limit of {limits.WEIGHTS_BYTES // 1_000_000} MB")
        write_whole(path, content)
    return path
