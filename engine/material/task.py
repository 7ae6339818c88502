"""The tasks on materials: Add Material and Fit Material."""

from dataclasses import MISSING, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..base.arrays import Array
from ..base.clock import untimed
from ..base.errors import PliantError, TreeError
from ..base.files import FilePath
from ..jobs.progress import Progress
from ..tasks.declaration import Report, task, written
from ..tasks.options import Options, output_file, path, several, text
from ..tasks.shared_options import FlattenOptions
from . import limits, presets
from .blend_file import existing, own_blender
from .options import MaterialSettings, SurfaceMaps, is_address
from .parameter_file import read_parameters, write_parameters
from .shader import Shader

if TYPE_CHECKING:
    from ..image.maps import Maps
    from ..image.photo.source import Source
    from .fit import Fitted
    from .target import Target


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
    request = {"file": options.into and existing(options.into), "preset": options.preset}
    with own_blender() as blender:
        return blender.save("add", request, options.output)


@dataclass(frozen=True, kw_only=True)
class FitOptions(MaterialSettings, SurfaceMaps, FlattenOptions):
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

    advice = [POOR_ADVICE] * (fitted.verdict.quality == "poor")
    found = {"losses": fitted.losses, "maps": fitted.maps, "light": fitted.light}
    return fitted.verdict.report() | found | {"warnings": warnings + fitted.warnings + advice}


def _summary(report: Report) -> str:
    return written(report, report["verdict"].lower())


def _surface(photo: "Source", flattens: bool, file: FilePath, wanted: SurfaceMaps) -> tuple[Array, "Maps", list[str]]:
    """The picture and its other maps, flattened together if that is asked for; and warnings."""
    from ..image.photo.front_end import as_surface
    from .maps import carried, read_maps

    maps, warnings = read_maps(file, wanted, photo.picture.shape)
    if not flattens:
        return photo.picture, maps, warnings
    flat = as_surface(photo, limits.TARGET_SIDE)
    return flat.rgba, {key: carried(own, flat) for key, own in maps.items()}, warnings + flat.warnings


@task(_summary)
def fit_material(options: FitOptions, progress: Progress) -> Report:
    """Fit a Blender material's own nodes to a picture."""
    where = {"file": existing(options.file), "material": options.material, "socket": options.socket}
    with untimed():
        from ..image.photo.source import read_source
        from ..image.write import write_png
        from .fit import fit_shader
        from .landscape import axes_of, survey
        from .target import Target

    photo = read_source(options.target, limits.TARGET_SIDE, {"corners": options.corners})
    picture, maps, notes = _surface(photo, options.flattens, options.target, options)
    with own_blender() as blender:
        shader = Shader.from_message(blender.do("read", where | {"size": picture.shape[1::-1]}, options.file))
    target = Target(picture, str(options.target), shader.is_colour)
    warnings = shader.warnings + options.warnings() + notes
    if options.load_parameters is not None:
        values, notes = read_parameters(options.load_parameters, shader)
        shader.set_values(values)
        warnings += notes
    shader.lock(options.unlock, False)
    shader.lock(options.lock)
    if options.axes:
        axes_of(shader, options.axes)
    try:
        fitted = fit_shader(shader, target, options, progress, maps if shader.is_colour else {})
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
    with own_blender() as blender:
        blender.save("write", where | {"values": shader.values()}, options.output)
    return report | _verdict(fitted, warnings)


def _unpacked(request: dict[str, Any]) -> tuple[Shader, "Target", MaterialSettings, "Maps", list[str]]:
    """A flattened picture has another size than the one for which nodes were baked, but the same canvas."""
    from ..image.photo.source import unpacked
    from .target import Target

    shader, photo = Shader.from_message(request), unpacked(request)
    picture, maps, warnings = _surface(photo, request["flatten"], request["file"], SurfaceMaps(**request["maps"]))
    target = Target(picture, photo.name, shader.is_colour)
    return shader, target, MaterialSettings(**request["options"]), maps if shader.is_colour else {}, warnings


def fit_in_memory(request: dict[str, Any], progress: Progress) -> Report:
    from .fit import fit_shader

    shader, target, settings, maps, warnings = _unpacked(request)
    fitted = fit_shader(shader, target, settings, progress, maps)
    return {"values": fitted.values, "path": fitted.path} | _verdict(fitted, shader.warnings + warnings)


def landscape_in_memory(request: dict[str, Any], progress: Progress) -> Report:
    from .landscape import survey

    surveyed = survey(*_unpacked(request)[:3], request["axes"], request["path"], progress)
    return {"picture": surveyed.picture(), "minimum": surveyed.minimum()}
