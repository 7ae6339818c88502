"""Primary textons from Segment Anything, prompted with a grid of points."""

from typing import Any

import numpy as np
from PIL import Image
from scipy import ndimage

from ..base.arrays import Array
from ..base.errors import PliantError
from ..base.files import FilePath, read_json
from ..jobs.progress import Progress
from ..tasks import weights
from ..tasks.devices import choose_device, memory_advice

_MEMORY_ADVICE = "use a smaller Segment Anything model, or the device cpu"
_POINTS_EACH_WAY, _BATCH = 64, 32
_LEAST_CONFIDENCE, _LEAST_STABILITY, _LARGEST_SHARE = 0.8, 0.85, 0.06
# The statistics of the pictures that it was trained on.
_MEAN, _DEVIATION = (0.485, 0.456, 0.406), (0.229, 0.224, 0.225)


def load(model: FilePath, download: bool, device: str) -> Any:
    weights.require("Segment Anything", "torch", "transformers", "safetensors")
    device, folder = choose_device(device), weights.model_folder(model, download)
    settings = read_json(folder / "config.json") if (folder / "config.json").is_file() else None
    if not isinstance(settings, dict) or settings.get("model_type") != "sam":
        raise PliantError(f"{model}: not a Segment Anything model; its config.json must have the model_type sam")
    import transformers

    kind: Any = transformers.SamModel
    try:
        network, loaded = kind.from_pretrained(folder, output_loading_info=True, **weights.SAFE_LOADING)
    except Exception as error:  # Damaged weights raise many kinds, from several libraries.
        raise PliantError(f"{model}: the model cannot be loaded ({str(error).partition(chr(10))[0]})") from None
    if loaded["missing_keys"]:
        raise PliantError(f"{model}: the weights are incomplete; {min(loaded['missing_keys'])} is missing")
    with memory_advice(_MEMORY_ADVICE):
        return network.to(device).float().eval()


def segment(network: Any, picture: Array, valid: Array, progress: Progress) -> Array:
    """Labels from 1. A point that already lies in an element is not asked about, which skips most duplicates."""
    import torch

    side = network.config.vision_config.image_size
    zoom = side / max(valid.shape)
    height, width = (max(round(length * zoom), 1) for length in valid.shape)
    resized = Image.fromarray(np.rint(picture * 255).astype(np.uint8)).resize(
        (width, height), Image.Resampling.BILINEAR
    )
    pixels = np.zeros((1, 3, side, side), np.float32)
    pixels[0, :, :height, :width] = np.moveaxis((np.asarray(resized) / 255 - _MEAN) / _DEVIATION, 2, 0)
    step = max(max(valid.shape) // _POINTS_EACH_WAY, 1)
    points = np.argwhere(valid[step // 2 :: step, step // 2 :: step]) * step + step // 2
    waiting = np.random.default_rng(0).permutation(points)
    labels, count = np.zeros(valid.shape, np.int32), 0
    with memory_advice(_MEMORY_ADVICE), torch.inference_mode():
        embedding = network.get_image_embeddings(torch.from_numpy(pixels).to(network.device))
        while len(waiting := waiting[labels[*waiting.T] == 0]):
            progress.advance(0.5 * (1 - len(waiting) / len(points)), "Segment Anything")
            asked, waiting = waiting[:_BATCH], waiting[_BATCH:]
            prompts = torch.from_numpy((asked[None, :, None, ::-1] * zoom).astype(np.float32))
            answer = network(image_embeddings=embedding, input_points=prompts.to(network.device))
            found = zip(asked, answer.pred_masks[0].cpu().numpy(), answer.iou_scores[0].cpu().numpy(), strict=True)
            for point, logits, confidence in found:
                mask = _element(logits, confidence, point, valid.shape)
                if mask is not None and (labels[mask] == 0).mean() > 0.7:
                    count += 1
                    labels[mask & (labels == 0)] = count
    return labels


def _element(logits: Array, confidence: Array, point: Array, shape: tuple[int, ...]) -> Array | None:
    """Of the masks offered for a point: the connected part of the largest one that is sure and not the ground."""
    areas, sure, possible = ((logits > level).sum(axis=(1, 2)) for level in (0, 1, -1))
    largest = _LARGEST_SHARE * logits[0].size * min(shape) / max(shape)
    is_good = (confidence > _LEAST_CONFIDENCE) & (sure > _LEAST_STABILITY * possible) & (areas <= largest)
    if not is_good.any():
        return None
    square = Image.fromarray(logits[np.argmax(areas * is_good)]).resize((max(shape),) * 2, Image.Resampling.BILINEAR)
    parts = ndimage.label(np.asarray(square)[: shape[0], : shape[1]] > 0)[0]
    return parts == parts[*point] if parts[*point] else None
