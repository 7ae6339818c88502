"""The commands, from files to files. Each returns the report that `--json` prints."""

import time
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..base.errors import PliantError
from ..base.files import FilePath, check_outputs, check_writable, write_whole
from ..jobs.progress import Progress
from ..tasks.devices import device_warnings, memory_advice
from . import networks
from .settings import Diffusion, Training, checked_size


def expand(
    image: FilePath,
    output: FilePath,
    size: Sequence[int],
    tile: bool,
    seed: int,
    variation: float,
    diffusion: Diffusion | None,
    progress: Progress | None = None,
) -> dict[str, Any]:
    check_outputs([(output, ".png .svg")], [image])
    suffix = Path(output).suffix.lower()
    from ..image.read import read_picture
    from ..image.write import write_png
    from .run import expanded

    if suffix == ".svg":
        from . import vectors  # noqa: F401 (before the clock starts)
    began = time.perf_counter()
    drawing = read_picture(image)
    if diffusion:
        # Bad input is refused before seconds are spent on imports, and the clock stops for those.
        checked_size(size, drawing.shape, str(image))
        paused = time.perf_counter()
        networks.inpainting_folder(diffusion.model, diffusion.download)
        networks.require_libraries("The diffusion method")
        networks.import_libraries()
        began += time.perf_counter() - paused
    options: dict[str, Any] = {"tile": tile, "seed": seed, "variation": variation, "diffusion": diffusion}
    result = expanded(drawing, str(image), size, progress=progress, **options)
    warnings = result.warnings
    if suffix == ".png":
        write_png(result.picture, output)
    else:
        artwork = result.traced()
        write_whole(output, artwork.svg().encode())
        warnings = warnings + artwork.warnings
    return {"output": str(output), **result.facts, "warnings": warnings, "seconds": time.perf_counter() - began}


def checkpoint_of(output: FilePath) -> Path:
    return Path(output).with_suffix(".checkpoint")


def train_lora(
    model: FilePath,
    output: FilePath,
    settings: Training,
    resume: bool,
    device: str,
    download: bool,
    progress: Progress | None = None,
) -> dict[str, Any]:
    check_outputs([(output, ".safetensors")])
    from .training_set import checked_classes

    settings, checkpoint = replace(settings, classes=checked_classes(settings.classes)), checkpoint_of(output)
    check_writable(checkpoint)
    if resume and not checkpoint.exists():
        raise PliantError(f"{checkpoint}: no such checkpoint, so there is nothing to resume")
    networks.require_libraries("Training a LoRA")
    folder = networks.inpainting_folder(model, download)
    if Path(output).exists() and Path(output).resolve().parent.parent == folder.resolve():
        raise PliantError(f"{output}: this output would overwrite a part of the model")
    networks.import_libraries()
    from . import lora

    began, progress = time.perf_counter(), progress or Progress()
    if not resume:
        lora.refuse_to_overwrite(checkpoint)
    progress.advance(0.0, "Loading the model")
    pipeline = networks.load_pipeline(model, device, half=False)
    with memory_advice("lower the batch, and resume if a checkpoint was written"):
        first, losses = lora.train(pipeline, settings, Path(output), checkpoint, resume, progress)
    recent = losses[-100:]
    return {
        "output": str(output),
        "checkpoint": str(checkpoint),
        "steps": len(losses),
        "resumed_at": first,
        "loss": sum(recent) / len(recent),
        "device": str(pipeline.device),
        "warnings": device_warnings(device),
        "seconds": time.perf_counter() - began,
    }
