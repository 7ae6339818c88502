"""The commands on materials, from files to files."""

import os
import secrets
import time
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from ..base.errors import PliantError, TreeError
from ..base.files import FilePath, check_outputs, write_whole
from ..jobs.progress import Progress
from . import limits, presets
from .blend_file import in_blender
from .options import Options, is_address
from .parameter_file import read_parameters, write_parameters
from .shader import Shader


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


def add_material(preset: str, output: FilePath, into: FilePath | None) -> dict[str, Any]:
    began = time.perf_counter()
    presets.recipe(preset)
    check_outputs([(output, ".blend")])
    made = _save("add", {"file": into and _existing(into), "preset": preset}, output)
    return {"output": str(output), **made, "warnings": [], "seconds": time.perf_counter() - began}


def fit_material(
    file: FilePath,
    material: str,
    target: FilePath,
    output: FilePath,
    progress: Progress,
    *,
    socket: str,
    lock: Iterable[str],
    unlock: Iterable[str],
    load_parameters: FilePath | None,
    save_parameters: FilePath | None,
    compare: FilePath | None,
    landscape: FilePath | None,
    axes: Sequence[str],
    **settings: Any,
) -> dict[str, Any]:
    settings["weights"] = os.fspath(settings["weights"] or "")
    options = Options(**settings)
    if options.loss == "vgg" and not is_address(options.weights) and not Path(options.weights).is_file():
        raise PliantError(f"{options.weights}: no such file of VGG19 weights")
    check_outputs([(output, ".blend"), (save_parameters, ".json"), (compare, ".png"), (landscape, ".png")], [target])
    if (landscape is None) != (not axes):
        raise PliantError("a loss landscape needs both its output and its two axes")
    where = {"file": _existing(file), "material": material, "socket": socket}

    from ..image.read import read_picture
    from ..image.write import write_png
    from .fit import POOR_ADVICE, fit_shader
    from .landscape import axes_of, survey
    from .target import Target

    began = time.perf_counter()
    picture = read_picture(target, limits.TARGET_SIDE)
    read = in_blender("read", where | {"size": picture.shape[1::-1]}, file)
    shader = Shader.from_message(read)
    aim, warnings = Target(picture, str(target), shader.is_colour), shader.warnings + options.warnings()
    if load_parameters is not None:
        values, notes = read_parameters(load_parameters, shader)
        shader.set_values(values)
        warnings += notes
    shader.lock(unlock, False)
    shader.lock(lock)
    if axes:
        axes_of(shader, axes)
    try:
        fitted = fit_shader(shader, aim, options, progress)
    except TreeError as error:
        raise PliantError(f"{file}: material '{material}': {error}") from None
    shader.set_values(fitted.values)
    report = {"output": str(output), "material": shader.name, "socket": socket, "parameters": fitted.values}
    if landscape is not None:
        surveyed = survey(shader, aim, options, axes, fitted.path, Progress())
        write_png(surveyed.picture(), landscape)
        report["minimum"] = surveyed.minimum()
    if compare is not None:
        write_png(fitted.comparison(), compare)
    if save_parameters is not None:
        write_parameters(shader, save_parameters)
    _save("write", where | {"values": shader.values()}, output)
    return report | {
        "match": fitted.match,
        "difference": fitted.difference,
        "quality": fitted.quality,
        "losses": fitted.losses,
        "warnings": warnings + [POOR_ADVICE] * (fitted.quality == "poor"),
        "seconds": time.perf_counter() - began,
    }
