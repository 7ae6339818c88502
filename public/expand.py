"""Expanding a drawing into a large pattern."""

from collections.abc import Sequence
from typing import Any

from ..engine.base.files import FilePath
from ..engine.expand import commands
from ..engine.expand.settings import Diffusion, Training, diffusion_from

__all__ = ["expand", "train_lora"]


def expand(
    image: FilePath,
    output: FilePath,
    *,
    size: Sequence[int] = (1024, 1024),
    tile: bool = True,
    seed: int = 0,
    variation: float = 1.0,
    model: FilePath | None = None,
    ip_adapter: FilePath | None = None,
    lora: FilePath | None = None,
    prompt: str = Diffusion.prompt,
    steps: int = Diffusion.steps,
    guidance: float = Diffusion.guidance,
    eta: float = Diffusion.eta,
    lora_scale: float = Diffusion.lora_scale,
    candidates: int = Diffusion.candidates,
    batch: int = Diffusion.batch,
    device: str = "auto",
    download: bool = False,
) -> dict[str, Any]:
    """Continue a drawing into a large .png or .svg: along its lattice, or by diffusion if a `model` is named."""
    options: dict[str, Any] = {"model": model, "ip_adapter": ip_adapter, "lora": lora, "prompt": prompt}
    options |= {"steps": steps, "guidance": guidance, "eta": eta, "lora_scale": lora_scale, "candidates": candidates}
    options |= {"batch": batch, "device": device, "download": download}
    return commands.expand(image, output, size, tile, seed, variation, diffusion_from(options))


def train_lora(
    model: FilePath,
    output: FilePath,
    *,
    steps: int = Training.steps,
    rate: float = Training.rate,
    batch: int = Training.batch,
    rank: int = Training.rank,
    classes: Sequence[str] = (),
    pictures: int = Training.pictures,
    checkpoint_every: int = Training.checkpoint_every,
    resume: bool = False,
    seed: int = 0,
    device: str = "auto",
    download: bool = False,
) -> dict[str, Any]:
    """Train a LoRA for `expand` on generated hand-drawn patterns, and write it as .safetensors."""
    settings = Training(classes, pictures, steps, rate, batch, rank, checkpoint_every, seed)
    return commands.train_lora(model, output, settings, resume, device, download)
