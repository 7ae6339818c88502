"""The worker's tasks on textons. Pictures arrive as RGBA bytes."""

import hashlib
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from ..base.errors import PliantError
from ..image.write import to_bytes
from ..jobs.progress import Progress, SubProgress, share_of
from .analysis import Analysis
from .file_format import SUFFIX, read_textons, write_textons
from .geometry import mesh_of, primary_areas
from .masks import preview_of
from .output import frame_paths, write_textures
from .raster import rasterise
from .recipe import Recipe
from .samples import Finder, notes_on
from .synthesis import synthesise
from .warp import checked_warp

_MAPS = ("density", "tint", "control", "blend")


def synthesize(request: dict[str, Any], progress: Progress) -> dict[str, Any]:
    """`make` is image, curves, mesh, preview, or file for the `output` path."""
    maps = {name: request[name] / np.float32(255) for name in _MAPS if name in request}
    warp = checked_warp(request["warp"]) if "warp" in request else None
    recipe, finder = Recipe(**request["recipe"], **maps, warp=warp), Finder(**request["finder"])
    count, make = len(request["names"]), request["make"]
    found = [_analysis(request, n, finder, share_of(SubProgress(progress, 0, 0.5), n, count)) for n in range(count)]
    analyses = [analysis for analysis, _ in found]
    result = {
        "found": analyses[0].primaries,
        "warnings": [note for _, notes in found for note in notes] + finder.warnings(),
    }
    if make == "preview":
        return result | {"picture": to_bytes(preview_of(analyses[0]))}
    if make == "file" and Path(request["output"]).suffix.lower() == SUFFIX:
        write_textons(analyses[0], request["output"])
        return result
    if progress.wants_preview():
        progress.preview(to_bytes(preview_of(analyses[0])))
    second = analyses.pop() if request["blends"] else None
    textures, drawing = (
        synthesise(analyses, second, recipe, SubProgress(progress, 0.5, 0.8)),
        SubProgress(progress, 0.8, 1),
    )
    if make == "file":
        paths = frame_paths(request["output"], recipe.frames)
        write_textures(textures, paths, recipe, drawing)
        return result | {"paths": list(map(str, paths))}
    texture = next(textures)
    drawing.advance(0, "Drawing")
    if make == "mesh":
        return result | mesh_of(texture)
    if make == "curves":
        areas, colours = primary_areas(texture)
        packed = np.frombuffer(
            shapely.to_wkb(shapely.GeometryCollection(list(areas[~shapely.is_empty(areas)]))), np.uint8
        )
        return result | {"areas": packed, "colours": colours[~shapely.is_empty(areas)]}
    return result | {"picture": to_bytes(rasterise(texture, recipe.size[0], recipe.size[1], drawing))}


def _analysis(request: dict[str, Any], number: int, finder: Finder, progress: Progress) -> tuple[Analysis, list[str]]:
    """Analyses are kept in the folder `cache`, so that another seed, size or edit skips this step."""
    name, pixels = request["names"][number], request.get(f"sample_{number}")
    if pixels is None:
        analysis = read_textons(name)
        return analysis, notes_on(analysis, None, name)
    mask = None if number else request.get("mask")
    digest = hashlib.sha256(repr((finder.detail, finder.model, pixels.shape)).encode())
    for picture in (pixels, mask):
        digest.update(b"" if picture is None else picture.tobytes())
    kept = Path(request["cache"]) / f"{digest.hexdigest()[:32]}{SUFFIX}"
    try:
        analysis = read_textons(kept)
    except PliantError:
        analysis = finder.analyse(pixels / np.float32(255), None if mask is None else mask / 255, name, progress)
        with suppress(PliantError):  # It is only a saving of time.
            write_textons(analysis, kept)
    return analysis, notes_on(analysis, pixels, name)
