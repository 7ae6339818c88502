"""The tasks Expand and Train LoRA."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..base.clock import untimed
from ..base.errors import PliantError
from ..base.files import FilePath, check_writable, write_whole
from ..jobs.progress import Progress
from ..tasks.declaration import Report, task, written
from ..tasks.devices import device_warnings, memory_advice
from ..tasks.options import output_file, path, switch
from ..tasks.shared_options import MapOptions, ModelAccess, PhotoOptions, photo_summary
from . import networks
from .options import INPAINTING_MODEL, LARGEST_DRAWING, ExpandSettings, Training

if TYPE_CHECKING:
    from .run import Expansion

# A smaller change of the lattice would read as 0.0%.
LEAST_TOLD_ADJUSTMENT = 5e-4


@dataclass(frozen=True, kw_only=True)
class ExpandOptions(ExpandSettings, PhotoOptions, MapOptions):
    image: FilePath = path("IMAGE", "A drawing or a photo of a few repeats")
    output: FilePath = output_file(".png .svg", "The pattern, with the drawing at its centre")


def method_summary(facts: Mapping[str, Any]) -> str:
    if facts["method"] == "quilting":
        return "no repeat found: patch quilting"
    is_adjusted = facts["adjustment"] >= LEAST_TOLD_ADJUSTMENT
    return (
        f"{facts['method']} method"
        + f", adjusted {facts['adjustment']:.1%} to tile" * is_adjusted
        + photo_summary(facts["photo"])
    )


def _write(result: "Expansion", output: FilePath) -> None:
    from ..image.write import write_png

    if Path(output).suffix.lower() == ".svg":
        write_whole(output, result.artwork.svg().encode())
    else:
        write_png(result.levels, output)


@task(lambda report: written(report, method_summary(report)))
def expand(options: ExpandOptions, progress: Progress) -> Report:
    """Continue a small drawing into a large pattern that tiles."""
    with untimed():
        from ..image.companions import check_map_outputs, companions_of, read_companions
        from ..image.maps import write_maps
        from ..image.photo.source import read_source
        from .run import expanded

        if Path(options.output).suffix.lower() == ".svg":
            from . import vectors  # noqa: F401
    drawing = read_source(options.image, LARGEST_DRAWING, options.values_of(PhotoOptions))
    options.check_drawing(drawing.picture.shape, drawing.name, is_photo=True)
    if options.model is not None:
        with untimed():  # A wrong model is refused before seconds are spent on imports.
            networks.inpainting_folder(options.model, options.download)
            networks.require_libraries("The diffusion method")
            networks.import_libraries()
    files = companions_of(options.image, options.companions) if options.writes_maps else {}
    if options.writes_maps:
        check_map_outputs(options.output, [options.image, *files.values()])
        if not files:
            raise PliantError(
                f"{options.image}: no height, normal, roughness or metallic map of its name lies beside it"
            )
    result = expanded(drawing, drawing.name, options, progress, read_companions(files, drawing.picture.shape))
    _write(result, options.output)
    if files:
        result.facts["maps"] = write_maps({"colour": result.levels} | result.maps, options.output)
    return result.facts | {"warnings": result.warnings}


def expand_in_memory(request: dict[str, Any], progress: Progress) -> Report:
    """Gives a picture or, with `curves`, areas and their colours. `output`, if it is not empty, is written too."""
    from ..geometry.areas import packed
    from ..image.companions import read_companions
    from ..image.photo.source import unpacked
    from .run import expanded

    companions = read_companions(request.get("companions", {}), request["picture"].shape)
    result = expanded(unpacked(request), request["name"], ExpandSettings(**request["options"]), progress, companions)
    progress.advance(0.92, "Finishing")
    if request["output"]:
        _write(result, request["output"])
    told = {"facts": result.facts, "warnings": result.warnings, **result.prepared.packed()}
    if request["curves"]:
        areas, colours = result.artwork.areas()
        return told | {"areas": packed(areas), "colours": colours}
    return told | result.maps | {"picture": result.levels}


@dataclass(frozen=True, kw_only=True)
class TrainOptions(Training, ModelAccess):
    model: FilePath = path("FOLDER_OR_HUB_ID", INPAINTING_MODEL)
    output: FilePath = output_file(".safetensors", "The LoRA to write")
    resume: bool = switch("Carry on from OUT.checkpoint, or train a finished run for more steps")

    @property
    def needs_torch(self) -> bool:
        return True


@task(lambda report: f"loss {report['loss']:.4f} after {report['steps']} steps; {written(report)}")
def train_lora(options: TrainOptions, progress: Progress) -> Report:
    """Teach an inpainting model hand-drawn patterns."""
    output, checkpoint = Path(options.output), Path(options.output).with_suffix(".checkpoint")
    with untimed():
        from .training_set import checked_classes

        settings = Training(**options.values_of(Training, classes=checked_classes(options.classes)))
        check_writable(checkpoint)
        if options.resume and not checkpoint.exists():
            raise PliantError(f"{checkpoint}: no such checkpoint, so there is nothing to resume")
        networks.require_libraries("Training a LoRA")
        folder = networks.inpainting_folder(options.model, options.download)
        if output.exists() and output.resolve().parent.parent == folder.resolve():
            raise PliantError(f"{output}: this output would overwrite a part of the model")
        networks.import_libraries()
        from . import lora

    if not options.resume:
        lora.refuse_to_overwrite(checkpoint)
    progress.advance(0.0, "Loading the model")
    pipeline = networks.load_pipeline(options.model, options.device, half=False)
    with memory_advice("lower the batch, and resume if a checkpoint was written"):
        first, losses = lora.train(pipeline, settings, output, checkpoint, options.resume, progress)
    recent = losses[-100:]
    return {
        "checkpoint": str(checkpoint),
        "steps": len(losses),
        "resumed_at": first,
        "loss": sum(recent) / len(recent),
        "device": str(pipeline.device),
        "warnings": device_warnings(options.device),
    }
