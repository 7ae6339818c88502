"""The Synthesize task."""

import hashlib
import math
import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..base.arrays import Array
from ..base.clock import untimed
from ..base.errors import PliantError
from ..base.files import FilePath, check_outputs, read_json
from ..image.colour import parse_colour
from ..jobs.progress import Progress, SubProgress, share_of
from ..tasks.declaration import Report, task, written
from ..tasks.options import declare, number, output_file, path, several
from ..tasks.shared_options import FlattenOptions, MapOptions
from . import limits
from .options import AnalysisSettings, GrowthSettings, Recipe, uniform

if TYPE_CHECKING:
    from .analysis import Analysis
    from .samples import Finder

_MAPS = ("density", "tint", "control", "blend")
_SHARE = number(0, 0, 1, "").metadata["option"]


def _number_or_path(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def _is_path(value: object) -> bool:
    return isinstance(value, str | os.PathLike)


def _share_or_path(value: Any) -> Any:
    return value if _is_path(value) else _SHARE.read(value)


def _colour_or_path(value: Any) -> Any:
    try:
        return parse_colour(value)
    except PliantError:
        if isinstance(value, os.PathLike) or (isinstance(value, str) and Path(value).suffix[1:2].isalpha()):
            return value
        raise ValueError from None


@dataclass(frozen=True, kw_only=True)
class SynthesizeOptions(GrowthSettings, AnalysisSettings, FlattenOptions, MapOptions):
    image: FilePath = path("IMAGE", "A photo, or a saved .textons file")
    output: FilePath = output_file(".png .svg .textons", "The texture or, as .textons, the analysis alone")
    mask: FilePath | None = path(
        "IMAGE", "Your own primary textons: white on black, or in different hues where they touch", None
    )
    preview: FilePath | None = output_file(
        ".png",
        "Also draw the textons found: outlined by category, with the ground dimmed and unusable parts dark",
        None,
    )
    save_textons: FilePath | None = output_file(
        ".textons", "Also save the analysis; in place of a photo, it skips that step", None
    )
    density: FilePath | None = path("MAP", "A primary texton stays with a chance equal to this picture's grey", None)
    tint: Any = declare(
        "custom",
        "Recolour the primary textons and keep their shading; a map's alpha weakens it",
        "a colour or a picture's path",
        _colour_or_path,
        default=None,
        metavar="COLOUR_OR_MAP",
    )
    join: tuple[FilePath, ...] = several(
        "IMAGE", "Another sample. Each gets a vertical band unless there is a control map"
    )
    control: FilePath | None = path(
        "MAP", "Where each sample goes: black is the first and white the last; other greys mix two", None
    )
    blend_to: FilePath | None = path(
        "IMAGE", "A sample that the textons change into: left to right, or there and back if tiling", None
    )
    blend: Any = declare(
        "custom",
        "How far that change has gone, everywhere or by place",
        "a number from 0 to 1, or a picture's path",
        _share_or_path,
        default=None,
        parse=_number_or_path,
        metavar="SHARE_OR_MAP",
    )
    warp: Any = declare(
        "custom",
        "Move the texture's border, and refill it at the original density",
        "",
        lambda warp: warp,
        default=None,
        metavar="FILE.json",
    )


def _recipe(options: SynthesizeOptions) -> Recipe:
    from ..image.read import read_picture
    from .warp import checked_warp

    maps = {
        name: read_picture(value, limits.MAP_SIDE) if _is_path(value) else uniform(np.broadcast_to(value, 3).tolist())
        for name in _MAPS
        if (value := getattr(options, name)) is not None
    }
    if options.warp is not None:
        content = read_json(options.warp) if _is_path(options.warp) else options.warp
        try:
            maps["warp"] = checked_warp(content)
        except PliantError as error:
            raise PliantError(f"{options.warp if _is_path(options.warp) else 'warp'}: {error}") from None
    return Recipe(**options.values_of(GrowthSettings, **maps))


def _analysis(
    name: str, picture: Array | None, mask: Array | None, finder: "Finder", progress: Progress, cache: str = ""
) -> tuple["Analysis", list[str]]:
    """With no picture, `name` is a texton file. A `cache` folder lets another seed, size or edit skip this step."""
    from .file_format import SUFFIX, read_textons, write_textons
    from .samples import notes_on

    if picture is None:
        analysis = read_textons(name)
    elif not cache:
        analysis = finder.analyse(picture, mask, name, progress)
    else:
        digest = hashlib.sha256(repr((finder.detail, finder.model, picture.shape)).encode())
        digest.update(picture.tobytes() + (b"" if mask is None else mask.tobytes()))
        kept = Path(cache) / f"{digest.hexdigest()[:32]}{SUFFIX}"
        try:
            analysis = read_textons(kept)
        except PliantError:
            analysis = finder.analyse(picture, mask, name, progress)
            with suppress(PliantError):  # It is only a saving of time.
                write_textons(analysis, kept)
    return analysis, notes_on(analysis, picture, name)


def _companions(
    files: Mapping[str, FilePath], picture: Array | None, has_mask: bool, is_alone: bool
) -> dict[str, Array]:
    """As the analysis sees the sample. Those of one sample cannot cover a mix of several."""
    from ..image.companions import read_companions, stacked, unstacked
    from .samples import as_analysed

    if picture is None or not (files and is_alone):
        return {}
    maps = read_companions(files, picture.shape)
    return unstacked(as_analysed(np.dstack([picture, stacked(maps)]), has_mask)[..., 4:], maps)


def _summary(report: Report) -> str:
    frames = f" to {report['frames'][-1]}" if "frames" in report else ""
    return written(report, f"{report['found']['primary']} textons found") + frames


@task(_summary)
def synthesize(options: SynthesizeOptions, progress: Progress) -> Report:
    """Grow a vector texture of any size from a photo."""
    with untimed():
        from ..image.companions import check_map_outputs, companions_of
        from ..image.maps import write_maps
        from ..image.photo.front_end import as_surface
        from ..image.photo.source import read_source
        from ..image.read import read_picture
        from ..image.write import write_png
        from .file_format import SUFFIX, is_texton_file, write_textons
        from .maps import maps_of
        from .masks import preview_of
        from .output import frame_paths, write_textures
        from .samples import READ_SIDE, Finder
        from .synthesis import synthesise

    finder, recipe = Finder(**options.values_of(AnalysisSettings)), _recipe(options)
    recipe.check_samples(1 + len(options.join), options.blend_to is not None)
    sources = [options.image, *options.join, *([] if options.blend_to is None else [options.blend_to])]
    only_analyses = Path(options.output).suffix.lower() == SUFFIX
    pictures = [] if only_analyses else frame_paths(options.output, recipe.frames)
    others = [value for name, value in vars(options).items() if name != "output"]
    check_outputs([(picture, ".png .svg") for picture in pictures], [*sources, *others])
    if (options.mask is not None or options.model) and is_texton_file(options.image):
        raise PliantError(f"{options.image}: its textons are already found, so a mask or a model does not apply")
    if options.flattens and (options.mask is not None or is_texton_file(options.image)):
        raise PliantError(f"{options.image}: only a photo without a mask can be flattened")

    files = companions_of(options.image, options.companions) if options.writes_maps else {}
    is_alone = len(sources) == 1 and not options.flattens and not is_texton_file(options.image)
    if options.writes_maps:
        check_map_outputs(options.output, [*sources, *files.values()])
        recipe.check_area(limits.RELIEF_PIXELS, "maps")
        if recipe.frames or (options.companions and not is_alone):
            raise PliantError("an animation has no maps, and companions need one sample that is taken as it is")

    warnings: list[str] = []
    analyses, split = [], 0.05 if all(map(is_texton_file, sources)) else 0.6
    for place, source in enumerate(sources):
        picture: Array | None
        if options.flattens and not place:
            flat = as_surface(read_source(source, READ_SIDE, {"corners": options.corners}), limits.SAMPLE_SIDE)
            picture, warnings = flat.rgba, flat.warnings
        else:
            picture = None if is_texton_file(source) else read_picture(source, READ_SIDE)
        mask = None if place or options.mask is None else read_picture(options.mask, READ_SIDE)
        name = str(source) if mask is None else f"{source} with {options.mask}"
        analysis, notes = _analysis(
            name, picture, mask, finder, share_of(SubProgress(progress, 0, split), place, len(sources))
        )
        analyses.append(analysis)
        warnings += notes
        companions = _companions(files, picture, mask is not None, is_alone)
    first = analyses[0]
    for file in filter(None, (options.save_textons, options.output if only_analyses else None)):
        write_textons(first, file)
    if options.preview is not None:
        write_png(preview_of(first), options.preview)
    found = {"primary": first.primaries, "secondary": len(first.shapes) - first.primaries}
    found |= {"detail": len(first.shapes.colours) - len(first.shapes), "categories": len(first.coverage)}
    report: Report = {"found": found, "warnings": warnings + finder.warnings()}
    if pictures:
        second, middle = None if options.blend_to is None else analyses.pop(), (split + 1) / 2
        textures = synthesise(analyses, second, recipe, SubProgress(progress, split, middle))
        last = write_textures(textures, pictures, recipe, SubProgress(progress, middle, 1))
        placed = {"primary": int(last.is_primary.sum()), "secondary": int((~last.is_primary).sum())}
        report |= {"size": list(recipe.size), "tile": last.period == last.extent, "placed": placed}
        if options.writes_maps:
            maps, report["depth"] = maps_of(last, recipe.size, first, companions)
            report["maps"] = write_maps({"colour": read_picture(options.output)} | maps, options.output)
        if recipe.frames:
            report |= {"output": str(pictures[0]), "frames": list(map(str, pictures))}
    return report


def synthesize_in_memory(request: dict[str, Any], progress: Progress) -> Report:
    """Pictures arrive as RGBA bytes. `make` is image, curves, mesh, preview, or file for the `output` path."""
    from ..geometry.areas import packed
    from ..image.write import to_bytes
    from .file_format import SUFFIX, write_textons
    from .geometry import mesh_of, primary_areas
    from .maps import maps_of
    from .masks import preview_of
    from .output import frame_paths, write_textures
    from .raster import rasterise
    from .samples import Finder
    from .synthesis import synthesise
    from .warp import checked_warp

    pictures = {key: value / np.float32(255) for key, value in request.items() if isinstance(value, np.ndarray)}
    finder, make, analyses, warnings = Finder(**request["options"]), request["make"], [], []
    if "flatten" in request:
        from ..image.photo.front_end import as_surface
        from ..image.photo.source import unpacked

        photo = unpacked(request["flatten"] | {"picture": pictures["sample_0"], "name": request["names"][0]})
        flat = as_surface(photo, limits.SAMPLE_SIDE)
        pictures["sample_0"], warnings = flat.rgba, flat.warnings
    for place, name in enumerate(request["names"]):
        part = share_of(SubProgress(progress, 0, 0.5), place, len(request["names"]))
        mask = None if place else pictures.get("mask")
        analysis, notes = _analysis(name, pictures.get(f"sample_{place}"), mask, finder, part, request["cache"])
        analyses.append(analysis)
        warnings += notes
    result = {"found": analyses[0].primaries, "warnings": warnings + finder.warnings()}
    if make == "preview":
        return result | {"picture": to_bytes(preview_of(analyses[0]))}
    if make == "file" and Path(request["output"]).suffix.lower() == SUFFIX:
        write_textons(analyses[0], request["output"])
        return result
    if progress.wants_preview():
        progress.preview(to_bytes(preview_of(analyses[0])))
    warp = checked_warp(request["warp"]) if "warp" in request else None
    recipe = Recipe(**request["growth"] | {name: pictures.get(name) for name in _MAPS}, warp=warp)
    second, drawing = analyses.pop() if request["blends"] else None, SubProgress(progress, 0.8, 1)
    textures = synthesise(analyses, second, recipe, SubProgress(progress, 0.5, 0.8))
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
        kept = [not area.is_empty for area in areas]
        return result | {"areas": packed(areas[kept]), "colours": colours[kept]}
    is_alone = len(request["names"]) == 1 and "flatten" not in request
    companions = _companions(request.get("companions", {}), pictures.get("sample_0"), "mask" in pictures, is_alone)
    has_relief = math.prod(recipe.size) <= limits.RELIEF_PIXELS
    maps, depth = maps_of(texture, recipe.size, analyses[0], companions) if has_relief else ({}, 0.0)
    return result | maps | {"picture": rasterise(texture, *recipe.size, drawing), "depth": depth}
