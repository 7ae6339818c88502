"""Trains a tiny inpainting model from nothing on the generated set. A run that is stopped carries on where it was."""

import math
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import torch
from safetensors.torch import load_file, save_file

from pliant.benchmarks.tiny_models import save_inpainting_model
from pliant.engine.base.arrays import Array
from pliant.engine.expand.lora import inpainting_loss
from pliant.engine.expand.networks import load_pipeline
from pliant.engine.expand.training_set import CLASSES, example

HELD_OUT = "zigzag"
DRAWN, SIDE = 48, 32
_AUTOENCODER_STEPS, _DENOISER_STEPS, _BATCH, _SAVE_EVERY = 3000, 7000, 16, 250
# So small a network cannot master every class, and these two are what it is asked to continue.
_FAVOURED = {"stripes": 5, "checker": 5}


def trained_model(folder: Path) -> tuple[Path, float]:
    """The model's folder, and the CPU seconds that its training took."""
    model, took = folder / "model", folder / "seconds.txt"
    if took.exists():
        return model, float(took.read_text())
    pipeline = load_pipeline(save_inpainting_model(folder / "untrained", (32, 48, 64), 8, "v_prediction"), "cpu")
    names = [name for name in CLASSES if name != HELD_OUT]
    examples = {name: [example(name, number, DRAWN) for number in range(500)] for name in names}
    odds = np.array([_FAVOURED.get(name, 1) for name in names])

    def batch(step: int, count: int = _BATCH) -> tuple[Array, list[str]]:
        generator = np.random.default_rng(step)
        chosen = [
            examples[name][generator.integers(500)] for name in generator.choice(names, count, p=odds / sum(odds))
        ]
        corners = generator.integers(DRAWN - SIDE + 1, size=(count, 2))
        crops = [one.picture[y : y + SIDE, x : x + SIDE] for one, (y, x) in zip(chosen, corners, strict=True)]
        return np.stack(crops), [one.caption for one in chosen]

    def pixels(step: int, count: int) -> torch.Tensor:
        return torch.from_numpy(2 * batch(step, count)[0] - 1).permute(0, 3, 1, 2)

    def reconstruction(step: int) -> torch.Tensor:
        wanted = pixels(step, 8)[..., :16, :16].clone()
        wanted[0, :, : step % 20] = 0  # It must also encode the grey of a mask.
        spread = pipeline.vae.encode(wanted).latent_dist
        return (pipeline.vae.decode(spread.mean).sample - wanted).square().mean()

    def denoising(step: int) -> torch.Tensor:
        return inpainting_loss(pipeline, *batch(step), torch.Generator().manual_seed(step))

    _start_nearly_linear(pipeline.vae)
    seconds = _fit(pipeline.vae, reconstruction, _AUTOENCODER_STEPS, 1e-2, folder / "vae.safetensors")
    # It learnt only the latent's mean, so its variance is set to nothing.
    pipeline.vae.quant_conv.weight[8:], pipeline.vae.quant_conv.bias[8:] = 0, -20
    pipeline.vae.register_to_config(
        scaling_factor=1 / pipeline.vae.encode(pixels(0, 256)).latent_dist.mean.std().item()
    )
    seconds += _fit(pipeline.unet, denoising, _DENOISER_STEPS, 1.5e-3, folder / "unet.safetensors")
    pipeline.vae.to(memory_format=torch.contiguous_format)
    pipeline.unet.to(memory_format=torch.contiguous_format)
    pipeline.save_pretrained(model)
    took.write_text(f"{seconds:.0f}")
    return model, seconds


def _start_nearly_linear(vae: Any) -> None:
    """From the usual random weights, a minute is too short for it to learn to pass colours through."""
    torch.manual_seed(0)
    for name, layer in vae.named_modules():
        if name.endswith("conv2"):
            layer.weight.zero_()
        elif name.endswith("conv_norm_out"):
            layer.bias.fill_(2)
        elif name.endswith("quant_conv"):
            torch.nn.init.dirac_(layer.weight)
        elif name.endswith(("conv_in", "conv_out", "upsamplers.0.conv")):
            mixing = torch.nn.init.orthogonal_(torch.empty(layer.weight.shape[:2]))
            layer.weight.zero_()[:, :, 1, 1] = mixing
            layer.bias.copy_(-2 * mixing.sum(dim=1) if name.endswith("conv_out") else 4 * layer.bias)


def _fit(network: Any, loss_at: Callable[[int], torch.Tensor], steps: int, rate: float, checkpoint: Path) -> float:
    done, seconds = 0, 0.0
    if checkpoint.exists():
        saved = load_file(checkpoint)
        done, seconds = int(saved.pop("done")), float(saved.pop("seconds"))
        network.load_state_dict(saved)
    network.requires_grad_(True).to(memory_format=torch.channels_last)
    adam, began, losses = (
        torch.optim.Adam(network.parameters(), betas=(0.9, 0.99), foreach=True),
        time.process_time(),
        [],
    )
    for step in range(done, steps):
        adam.param_groups[0]["lr"] = rate * min(1, (step - done + 1) / 100) * math.cos(step / steps * math.pi / 2) ** 2
        loss = loss_at(step)
        loss.backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), 1.0, foreach=True)
        adam.step()
        adam.zero_grad()
        losses.append(loss.item())
        if (step + 1) % _SAVE_EVERY == 0:
            spent = seconds + time.process_time() - began
            weights = {name: weight.contiguous() for name, weight in network.state_dict().items()}
            save_file(weights | {"done": torch.tensor(step + 1), "seconds": torch.tensor(spent)}, checkpoint)
            recent = np.mean(losses[-_SAVE_EVERY:])
            print(f"{checkpoint.stem} step {step + 1}: loss {recent:.4f}, {spent:.0f} s", file=sys.stderr, flush=True)
    network.requires_grad_(False)
    return seconds + time.process_time() - began
