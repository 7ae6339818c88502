"""Trains a low-rank adapter (Hu et al., 2021) that teaches an inpainting model flat, hand-drawn patterns."""

import json
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import safetensors
import safetensors.torch
import torch
from accelerate import Accelerator
from diffusers.utils import convert_state_dict_to_diffusers
from peft import LoraConfig, get_peft_model_state_dict
from torch import Tensor

from ..base.arrays import Array
from ..base.errors import PliantError
from ..base.files import write_whole
from ..jobs.progress import Progress
from . import training_set
from .denoising import native_side
from .options import Training

_ATTENTION = ["to_q", "to_k", "to_v", "to_out.0"]
_MOMENTS = ("exp_avg", "exp_avg_sq")
_UNCAPTIONED, _ALL_HIDDEN = 0.1, 0.1
_CHECKPOINT_VERSION = "1"


def inpainting_loss(pipeline: Any, pictures: Array, captions: Sequence[str], generator: torch.Generator) -> Tensor:
    """The network sees a rectangle of each picture, which may wrap around the borders as a rolled drawing does."""
    vae, scheduler, device = pipeline.vae, pipeline.scheduler, pipeline.device
    pixels = torch.from_numpy(2 * pictures.astype(np.float32) - 1).permute(0, 3, 1, 2).to(device)
    count, side = len(pixels), pixels.shape[2]
    start, length = torch.rand(2, 2, count, 1, generator=generator)
    rows, columns = (torch.arange(side) / side - start) % 1 < 0.35 + 0.45 * length
    hidden = torch.rand(count, 1, 1, generator=generator) < _ALL_HIDDEN
    mask = (hidden | ~(rows[:, :, None] & columns[:, None]))[:, None].to(device, torch.float32)
    with torch.no_grad():
        latent, shown = (
            vae.encode(part.to(vae.dtype)).latent_dist.sample(generator).float() * vae.config.scaling_factor
            for part in (pixels, pixels * (1 - mask))
        )
        dropped = (torch.rand(count, generator=generator) < _UNCAPTIONED).tolist()
        prompts = ["" if drop else caption for drop, caption in zip(dropped, captions, strict=True)]
        text = pipeline.encode_prompt(prompts, device, 1, False)[0]
    noise = torch.randn(latent.shape, generator=generator).to(device)
    times = torch.randint(scheduler.config.num_train_timesteps, (count,), generator=generator).to(device)
    factor = pipeline.vae_scale_factor
    stacked = torch.cat([scheduler.add_noise(latent, noise, times), mask[..., ::factor, ::factor], shown], dim=1)
    kind = scheduler.config.prediction_type
    target = {"epsilon": noise, "sample": latent}.get(kind, scheduler.get_velocity(latent, noise, times))
    return torch.nn.functional.mse_loss(pipeline.unet(stacked, times, text).sample.float(), target)


def train(
    pipeline: Any, settings: Training, output: Path, checkpoint: Path, resume: bool, progress: Progress
) -> tuple[int, list[float]]:
    """The step that it began at, and every step's loss. A step's randomness depends on the seed and its number alone,
    so a resumed run ends where an unbroken one would.
    """
    unet, on_card = pipeline.unet, pipeline.device.type == "cuda"
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(settings.seed)
        unet.add_adapter(
            LoraConfig(
                r=settings.rank, lora_alpha=settings.rank, init_lora_weights="gaussian", target_modules=_ATTENTION
            )
        )
    learnt = {name: weight for name, weight in unet.named_parameters() if weight.requires_grad}
    if on_card:
        unet.enable_gradient_checkpointing()
    adam = torch.optim.Adam(learnt.values(), lr=settings.rate)
    losses = _restore(checkpoint, settings, learnt, adam) if resume else []
    accelerator = Accelerator(device_placement=False, mixed_precision="fp16" if on_card else "no")
    optimiser, began = accelerator.prepare(adam), len(losses)
    unet.train()
    for step in range(began, settings.steps):
        progress.advance(step / settings.steps, f"Training, step {step + 1} of {settings.steps}")
        examples = _batch(settings, step, native_side(pipeline))
        generator = torch.Generator().manual_seed(int(np.random.default_rng([settings.seed, step]).integers(2**62)))
        with accelerator.autocast():
            pictures = np.stack([example.picture for example in examples])
            loss = inpainting_loss(pipeline, pictures, [example.caption for example in examples], generator)
        if not torch.isfinite(loss):
            raise PliantError(f"training diverged at step {step + 1}; lower the rate")
        accelerator.backward(loss)
        accelerator.clip_grad_norm_(learnt.values(), 1.0)
        optimiser.step()
        optimiser.zero_grad()
        losses.append(loss.item())
        progress.tell(loss=float(np.mean(losses[-50:])))
        if len(losses) % settings.checkpoint_every == 0 or len(losses) == settings.steps:
            _save(checkpoint, settings, learnt, adam, losses)
    weights = convert_state_dict_to_diffusers(get_peft_model_state_dict(unet))
    write_whole(output, _serialised({f"unet.{name}": weight for name, weight in weights.items()}, {}))
    return began, losses


def _batch(settings: Training, step: int, side: int) -> list[training_set.Example]:
    """Each pass over the set takes it in a new order."""
    total, examples = len(settings.classes) * settings.pictures, []
    for place in range(step * settings.batch, (step + 1) * settings.batch):
        chosen = int(np.random.default_rng([settings.seed, place // total, 1]).permutation(total)[place % total])
        examples.append(
            training_set.example(settings.classes[chosen // settings.pictures], chosen % settings.pictures, side)
        )
    return examples


def _serialised(tensors: dict[str, Tensor], notes: dict[str, str]) -> bytes:
    plain = {name: tensor.detach().cpu().contiguous() for name, tensor in tensors.items()}
    return safetensors.torch.save(plain, {"format": "pt", **notes})


def _save(path: Path, settings: Training, learnt: dict[str, Tensor], adam: Any, losses: list[float]) -> None:
    """As safetensors: accelerate's own checkpoints are pickles."""
    tensors = {"losses": torch.tensor(losses), **learnt}
    for name, weight in learnt.items():
        tensors |= {f"{name}:{key}": adam.state[weight].get(key, torch.zeros_like(weight)) for key in _MOMENTS}
    notes = {"pliant_checkpoint": _CHECKPOINT_VERSION, "settings": json.dumps(asdict(settings))}
    write_whole(path, _serialised(tensors, notes))


def _read(path: Path) -> tuple[dict[str, Any], dict[str, Tensor]]:
    try:
        with safetensors.safe_open(path, "pt") as file:
            notes = file.metadata() or {}
        if notes["pliant_checkpoint"] != _CHECKPOINT_VERSION:
            raise PliantError(f"{path}: was written by a newer Pliant; update Pliant to resume it")
        tensors = safetensors.torch.load(path.read_bytes())
        return json.loads(notes["settings"]) | {"done": len(tensors["losses"])}, tensors
    except (safetensors.SafetensorError, OSError, KeyError, ValueError):
        raise PliantError(f"{path}: is damaged, or is not a checkpoint; move it away to train afresh") from None


def refuse_to_overwrite(path: Path) -> None:
    """An unfinished run may hold hours of work."""
    if path.exists() and (saved := _read(path)[0])["done"] < saved["steps"]:
        raise PliantError(f"{path}: holds a run that stopped at step {saved['done']}; resume it, or delete this file")


def _restore(path: Path, settings: Training, learnt: dict[str, Tensor], adam: Any) -> list[float]:
    saved, tensors = _read(path)
    if saved["rank"] != settings.rank:
        raise PliantError(f"{path}: was trained with rank {saved['rank']}; resume it with the same")
    if any(name not in tensors or tensors[name].shape != weight.shape for name, weight in learnt.items()):
        raise PliantError(f"{path}: was trained on another model; resume it with the same")
    if saved["done"] > settings.steps:
        raise PliantError(f"{path}: is already at step {saved['done']}; ask for at least as many steps")
    for name, weight in learnt.items():
        weight.data.copy_(tensors[name])
        moments = {key: tensors[f"{name}:{key}"].to(weight.device).clone() for key in _MOMENTS}
        adam.state[weight] = {"step": torch.tensor(float(saved["done"])), **moments}
    return list(tensors["losses"].tolist())
