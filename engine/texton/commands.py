"""The synthesize command, from files to files."""

import os
import time
from collections.abc import Iterable, Mapping
from contextlib import suppress
from numbers import Real
from pathlib import Path
from typing import Any

from ..base.arrays import Array
from ..base.errors import PliantError, check_number
from ..base.files import FilePath, check_outputs, read_json
from ..image.colour import parse_colour
from ..image.read import read_picture
from ..image.write import write_png
from ..jobs.progress import Progress, SubProgress, share_of
from . import limits
from .analysis import Analysis
from .file_format import SUFFIX, is_texton_file, read_textons, write_textons
from .masks import preview_of
from .output import PICTURE_SUFFIXES, frame_paths, write_textures
from .recipe import Recipe, uniform
from .samples import READ_SIDE, Finder, notes_on
from .synthesis import synthesise
from .warp import checked_warp


def synthesize(
    image: FilePath,
    output: FilePath,
    *,
    mask: FilePath | None,
    model: FilePath | None,
    download: bool,
    device: str,
    detail: float,
    save_textons: FilePath | None,
    preview: FilePath | None,
    join: FilePath | Iterable[FilePath],
    blend_to: FilePath | None,
    progress: Progress | None = None,
    **options: Any,
) -> dict[str, Any]:
    """The other options are a Recipe's, with files for its maps."""
    began, progress = time.perf_counter(), progress or Progress()
    sources = [image, *([join] if isinstance(join, str | os.PathLike) else join)]
    for path in (*sources, output):
        if not isinstance(path, str | os.PathLike):
            raise PliantError(f"{path!r} is not a file's path")
    finder, recipe = Finder(detail, model, download, device), _recipe(**options)
    recipe.check_samples(len(sources), blend_to is not None)
    sources += [] if blend_to is None else [blend_to]
    only_analyses = Path(output).suffix.lower() == SUFFIX
    pictures = [] if only_analyses else frame_paths(output, recipe.frames)
    texton_files = [path for path in (save_textons, output if only_analyses else None) if path is not None]
    check_outputs(
        [(path, " ".join((*PICTURE_SUFFIXES, SUFFIX))) for path in pictures]
        + [(path, SUFFIX) for path in texton_files]
        + [(preview, ".png")],
        [*sources, mask, *options.values()],
    )
    if (mask is not None or model) and is_texton_file(image):
        raise PliantError(f"{image}: its textons are already found, so a mask or a model does not apply")

    analyses, warnings = [], []
    split = 0.05 if all(map(is_texton_file, sources)) else 0.6
    for number, source in enumerate(sources):
        part = share_of(SubProgress(progress, 0, split), number, len(sources))
        analysis, notes = _analysis(source, None if number else mask, finder, part)
        analyses.append(analysis)
        warnings += notes
    for path in texton_files:
        write_textons(analyses[0], path)
    if preview is not None:
        write_png(preview_of(analyses[0]), preview)
    report: dict[str, Any] = {"output": str(output), "found": _counts(analyses[0])}
    if pictures:
        second, middle = None if blend_to is None else analyses.pop(), (split + 1) / 2
        textures = synthesise(analyses, second, recipe, SubProgress(progress, split, middle))
        last = write_textures(textures, pictures, recipe, SubProgress(progress, middle, 1))
        placed = {"primary": int(last.is_primary.sum()), "secondary": int((~last.is_primary).sum())}
        report |= {"size": list(map(int, recipe.size)), "tile": last.period == last.extent, "placed": placed}
        if recipe.frames:
            report |= {"output": str(pictures[0]), "frames": list(map(str, pictures))}
    return report | {"warnings": warnings + finder.warnings(), "seconds": time.perf_counter() - began}


def _counts(analysis: Analysis) -> dict[str, int]:
    return {
        "primary": analysis.primaries,
        "secondary": len(analysis.shapes) - analysis.primaries,
        "detail": len(analysis.shapes.colours) - len(analysis.shapes),
        "categories": len(analysis.coverage),
    }


def _analysis(
    source: FilePath, mask: FilePath | None, finder: Finder, progress: Progress
) -> tuple[Analysis, list[str]]:
    if is_texton_file(source):
        analysis, picture = read_textons(source), None
    else:
        picture = read_picture(source, READ_SIDE)
        name = str(source) if mask is None else f"{source} with {mask}"
        analysis = finder.analyse(picture, None if mask is None else read_picture(mask, READ_SIDE), name, progress)
    return analysis, notes_on(analysis, picture, str(source))


def _recipe(density: Any, tint: Any, control: Any, blend: Any, warp: Any, **options: Any) -> Recipe:
    Recipe(**options)  # Wrong numbers are refused before any map is read.
    if isinstance(blend, Real):
        check_number("blend", blend, 0, 1)
    maps = {
        "density": _map(density),
        "control": _map(control),
        "blend": uniform([float(blend)] * 3) if isinstance(blend, Real) else _map(blend),
        "tint": None if tint is None else _tint(tint),
        "warp": None if warp is None else _warp(warp),
    }
    return Recipe(**options, **maps)  # type: ignore[arg-type]


def _map(path: FilePath | None) -> Array | None:
    if path is not None and not isinstance(path, str | os.PathLike):
        raise PliantError(f"a map must be a picture file, not {path!r}")
    return None if path is None else read_picture(path, limits.MAP_SIDE)


def _tint(value: Any) -> Array | None:
    if isinstance(value, str):
        with suppress(PliantError):
            return uniform(parse_colour(value))
    is_file = isinstance(value, os.PathLike) or (isinstance(value, str) and Path(value).suffix[1:2].isalpha())
    return _map(value) if is_file else uniform(parse_colour(value))


def _warp(value: FilePath | Mapping[str, Any]) -> Array:
    if not isinstance(value, str | os.PathLike):
        return checked_warp(value)
    content = read_json(value)
    try:
        return checked_warp(content)
    except PliantError as error:
        raise PliantError(f"{value}: {error}") from None
