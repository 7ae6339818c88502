"""The Material from Image task."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...base.clock import untimed
from ...base.files import FilePath
from ...jobs.progress import Progress
from ...tasks.declaration import Report, task, written
from ...tasks.options import Options, output_file, path, random_seed
from ...tasks.shared_options import PhotoOptions, photo_summary
from .. import limits
from ..blend_file import existing, own_blender
from ..options import SurfaceMaps

if TYPE_CHECKING:
    from .run import Result

_POOR_ADVICE = "no family can draw this picture; Expand or Synthesize make an image texture from it instead"


@dataclass(frozen=True, kw_only=True)
class MakeSettings(Options):
    seed: int = random_seed("Chooses the pieces of noise that are tried")


@dataclass(frozen=True, kw_only=True)
class MakeOptions(MakeSettings, SurfaceMaps, PhotoOptions):
    image: FilePath = path("IMAGE", "A photo or a scan of a surface")
    output: FilePath = output_file(".blend", "The new file")
    into: FilePath | None = path(
        "FILE.blend", "Add it to a copy of this file, and not to a new plane", None, is_replaceable=True
    )
    compare: FilePath | None = output_file(".png", "Also write the photo, the material and its runners-up", None)


def _summary(report: Report) -> str:
    verdict = f"{report['family'].replace('_', ' ')}: {report['verdict'].lower()}{photo_summary(report['photo'])}"
    return f"{written(report, verdict)} with the material '{report['material']}'"


def _report(result: "Result") -> Report:
    best, *others = ({"family": own.made.family, **own.verdict.report()} for own in result.candidates)
    return best | {"runners_up": others, "warnings": result.warnings + [_POOR_ADVICE] * (best["quality"] == "poor")}


@task(_summary)
def make_material(options: MakeOptions, progress: Progress) -> Report:
    """Build a procedural material from one photo."""
    file = options.into and existing(options.into)
    with untimed():
        from ...image.photo.source import read_source
        from ...image.sampling import resampled
        from ...image.write import side_by_side, write_png
        from ..maps import read_maps
        from .run import make_from

    source = read_source(options.image, limits.TARGET_SIDE, options.values_of(PhotoOptions))
    maps, notes = read_maps(options.image, options, source.picture.shape)
    with own_blender() as blender:
        result = make_from(source, maps, options.seed, progress)
        recipes = [own.made.packed() for own in result.candidates]
        saved = blender.save(
            "make", {"file": file, "name": Path(options.image).stem, "recipes": recipes}, options.output
        )
    if options.compare is not None:
        write_png(
            side_by_side(
                [result.target, *(resampled(own.picture, *result.target.shape[:2]) for own in result.candidates)]
            ),
            options.compare,
        )
    report, names = _report(result), saved["materials"]
    for entry, name in zip((report, *report["runners_up"]), names, strict=True):
        entry["material"] = name
    inputs = {label: own.value for label, own in result.candidates[0].made.inputs.items()}
    facts = {"inputs": inputs, "maps": list(maps), "photo": result.prepared.facts()}
    return report | facts | {"warnings": notes + report["warnings"]}


def make_in_memory(request: dict[str, Any], progress: Progress) -> Report:
    from ...image.photo.source import unpacked
    from ..maps import read_maps
    from .run import make_from

    source = unpacked(request)
    maps, notes = read_maps(request["file"], SurfaceMaps(**request["maps"]), source.picture.shape)
    result = make_from(source, maps, request["options"]["seed"], progress)
    report = _report(result) | result.prepared.packed()
    return report | {
        "recipes": [own.made.packed() for own in result.candidates],
        "warnings": notes + report["warnings"],
    }
