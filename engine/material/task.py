"""The tasks on materials: Add Material and Fit Material."""

import secrets
from collections.abc import Mapping
from dataclasses import MISSING, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..base.errors import PliantError, TreeError
from ..base.files import FilePath, write_whole
from ..jobs.progress import Progress
from ..tasks.declaration import Report, task, untimed, written
from ..tasks.options import Options, output_file, path, several, text
from ..tasks.shared_options import FlattenOptions
from . import limits, presets
from .blend_file import in_blender
from .options import MaterialSettings, is_address
from .parameter_file import read_parameters, write_parameters
from .shader import Shader

if TYPE_CHECKING:
    from .fit import Fitted
    from .target import Target


def _existing(file: FilePath) -> str:
    if not Path(file).is_file():
        raise PliantError(f"{file}: " + ("is a folder, not a .blend file" if Path(file).is_dir() else "no such file"))
    return str(Path(file).absolute())


def _save(task: str, request: Mapping[str, Any], output: FilePath) -> dict[str, Any]:
    """Blender writes beside the output, so that it keeps relative paths right."""
    draft = Path(output).absolute().with_name(f".pliant-{secrets.token_hex(6)}.blend")
    try:
        result = in_blender(task, {**request, "output": str(draft)}, output)
        write_whole(output, draft.read_bytes())
        return result
    finally:
        for leftover in (draft, draft.with_suffix(".blend@")):
            leftover.unlink(missing_ok=True)


@dataclass(frozen=True, kw_only=True)
class AddOptions(Options):
    preset: str = text(MISSING, ", ".join(presets.RECIPES), metavar="PRESET")
    output: FilePath = output_file(".blend", "The new file")
    into: FilePath | None = path(
        "FILE.blend", "Add it to a copy of this file, and not to a new plane", None, is_replaceable=True
    )


@task(lambda report: f"{written(report)} with the material '{report['material']}'")
def add_material(options: AddOptions, _progress: Progress) -> Report:
    """Write a .blend file with a starting material."""
    presets.recipe(options.preset)
    return _save("add", {"file": options.into and _existing(options.into), "preset": options.preset}, options.output)


@dataclass(frozen=True, kw_only=True)
class FitOptions(MaterialSettings, FlattenOptions):
    file: FilePath = path("FILE.blend", "The file that holds the material", is_replaceable=True)
    material: str = text(MISSING, "The material's name", metavar="MATERIAL")
    target: FilePath = path("TARGET", "The picture to match")
    output: FilePath = output_file(".blend", "The file with the fitted material; it may be the input")
    socket: str = text("Base Color", "The input to fit, such as Roughness")
    lock: tuple[str, ...] = several("NAME", "Keep a number (Mapping.Scale.X), a socket (Mapping.Scale) or a node")
    unlock: tuple[str, ...] = several("NAME", "Fit this, though it starts locked")
    load_parameters: FilePath | None = path("FILE.json", "Start from these values", None, is_replaceable=True)
    save_parameters: FilePath | None = output_file(".json", "Also write the fitted values", None)
    compare: FilePath | None = output_file(".png", "Also write before, target and after side by side", None)
    landscape: FilePath | None = output_file(".png", "Also draw the loss over two axes, and report its minimum", None)
    axes: tuple[str, ...] = several("NAME", "The landscape's two parameters", count=2)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.loss == "vgg" and not is_address(self.weights) and not Path(self.weights or "").is_file():
            raise PliantError(f"{self.weights}: no such file of VGG19 weights")
        if (self.landscape is None) != (not self.axes):
            raise PliantError("a loss landscape needs both its output and its two axes")


def _verdict(fitted: "Fitted", warnings: list[str]) -> Report:
    from .fit import POOR_ADVICE

    scores = {key: getattr(fitted, key) for key in ("match", "difference", "quality", "losses")}
    return scores | {"warnings": warnings + [POOR_ADVICE] * (fitted.quality == "poor")}


def _summary(report: Report) -> str:
    scores = f"match {report['match']:.3f}, difference of statistics {report['difference']:.3f}"
    return written(report, f"{report['quality']} fit, {scores}")


@task(_summary)
def fit_material(options: FitOptions, progress: Progress) -> Report:
    """Fit a Blender material's own nodes to a picture."""
    where = {"file": _existing(options.file), "material": options.material, "socket": options.socket}
    with untimed():
        from ..image.photo.front_end import as_surface
        from ..image.photo.source import read_source
        from ..image.write import write_png
        from .fit import fit_shader
        from .landscape import axes_of, survey
        from .target import Target

    photo = read_source(options.target, limits.TARGET_SIDE, {"corners": options.corners})
    flat = as_surface(photo, limits.TARGET_SIDE) if options.flattens else None
    picture = flat.rgba if flat else photo.picture
    shader = Shader.from_message(in_blender("read", where | {"size": picture.shape[1::-1]}, options.file))
    target, warnings = (
        Target(picture, str(options.target), shader.is_colour),
        shader.warnings + options.warnings() + (flat.warnings if flat else []),
    )
    if options.load_parameters is not None:
        values, notes = read_parameters(options.load_parameters, shader)
        shader.set_values(values)
        warnings += notes
    shader.lock(options.unlock, False)
    shader.lock(options.lock)
    if options.axes:
        axes_of(shader, options.axes)
    try:
        fitted = fit_shader(shader, target, options, progress)
    except TreeError as error:
        raise PliantError(f"{options.file}: material '{options.material}': {error}") from None
    shader.set_values(fitted.values)
    report = {"material": shader.name, "socket": options.socket, "parameters": fitted.values}
    if options.landscape is not None:
        surveyed = survey(shader, target, options, options.axes, fitted.path, Progress())
        write_png(surveyed.picture(), options.landscape)
        report["minimum"] = surveyed.minimum()
    if options.compare is not None:
        write_png(fitted.comparison(), options.compare)
    if options.save_parameters is not None:
        write_parameters(shader, options.save_parameters)
    _save("write", where | {"values": shader.values()}, options.output)
    return report | _verdict(fitted, warnings)


def _unpacked(request: dict[str, Any]) -> tuple[Shader, "Target", MaterialSettings]:
    from .target import Target

    shader = Shader.from_message(request)
    return shader, Target(request["picture"], request["name"], shader.is_colour), MaterialSettings(**request["options"])


def fit_in_memory(request: dict[str, Any], progress: Progress) -> Report:
    from .fit import fit_shader

    shader, target, settings = _unpacked(request)
    fitted = fit_shader(shader, target, settings, progress)
    return {"values": fitted.values, "path": fitted.path} | _verdict(fitted, shader.warnings)


def landscape_in_memory(request: dict[str, Any], progress: Progress) -> Report:
    from .landscape import survey

    surveyed = survey(*_unpacked(request), request["axes"], request["path"], progress)
    return {"picture": surveyed.picture(), "minimum": surveyed.minimum()}
