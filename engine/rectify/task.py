"""The Rectify task, which Blender calls Flatten."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ..base.clock import untimed
from ..base.errors import PliantError
from ..base.files import FilePath
from ..jobs.progress import Progress
from ..tasks.declaration import Report, task, written
from ..tasks.options import output_file, path
from ..tasks.shared_options import PhotoOptions, photo_summary

if TYPE_CHECKING:
    from ..image.photo.prepared import Prepared
    from ..image.photo.source import Source

# A photo is read at up to the first side, and flattened to at most the second.
READ_SIDE, _FLAT_SIDE = 4_096, 2_048


@dataclass(frozen=True, kw_only=True)
class RectifyOptions(PhotoOptions):
    image: FilePath = path("IMAGE", "A photo of a pattern")
    output: FilePath = output_file(".png", "The flat, evenly lit picture")


def _flattened(source: "Source", progress: Progress) -> "Prepared":
    from ..image.photo.front_end import prepared
    from ..image.read import keyed
    from ..image.repeat.finder import find_repeat

    progress.advance(0.1, "Finding the repeat")
    result = prepared(source, _FLAT_SIDE)
    is_told = source.reading != "photo" or source.corners is not None
    if not (is_told or result.flat or "tiled" in result.steps or find_repeat(keyed(result.picture)[0], True)):
        raise PliantError(
            f"{source.name}: no repeat was found to flatten it by; give the corners of a rectangle on the surface, "
            "or use Synthesize for a texture"
        )
    return result.untiled()


@task(lambda report: written(report, f"{report['size'][0]}x{report['size'][1]}{photo_summary(report['photo'])}"))
def rectify(options: RectifyOptions, progress: Progress) -> Report:
    """Flatten a photo of a pattern, and even out its light."""
    with untimed():
        from ..image.photo import front_end  # noqa: F401
        from ..image.photo.source import read_source
        from ..image.write import write_png

    result = _flattened(read_source(options.image, READ_SIDE, options.values_of(PhotoOptions)), progress)
    write_png(result.picture, options.output)
    width = result.picture.shape[1]
    lattice = (result.flat.vectors * (1, -1) / width).round(7).tolist() if result.flat else None
    return {"size": [width, len(result.picture)], "photo": result.facts(), "lattice": lattice}


def rectify_in_memory(request: dict[str, Any], progress: Progress) -> Report:
    from ..image.photo.source import unpacked
    from ..image.write import to_bytes, write_png

    result = _flattened(unpacked(request), progress)
    if request["output"]:
        write_png(result.picture, request["output"])
    return {"picture": to_bytes(result.picture), **result.packed()}
