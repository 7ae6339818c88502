"""Writes textures as PNG or SVG files."""

from collections.abc import Iterable
from pathlib import Path

from ..base.files import FilePath, write_whole
from ..image.write import write_png
from ..jobs.progress import Progress, share_of
from .options import Recipe
from .raster import rasterise
from .svg import to_svg
from .texture import Texture


def frame_paths(output: FilePath, frames: int) -> list[Path]:
    """An animation's files are numbered from 1, as Blender's image sequences are."""
    path = Path(output)
    return [path.parent / f"{path.stem}_{frame + 1:04d}{path.suffix}" for frame in range(frames)] or [path]


def write_textures(textures: Iterable[Texture], paths: list[Path], recipe: Recipe, progress: Progress) -> Texture:
    """Returns the last one."""
    width, height = map(int, recipe.size)
    for number, (texture, path) in enumerate(zip(textures, paths, strict=True)):
        part = share_of(progress, number, len(paths))
        if path.suffix.lower() == ".svg":
            part.advance(0, "Writing")
            write_whole(path, to_svg(texture, width, height).encode())
        else:
            write_png(rasterise(texture, width, height, part), path)
    return texture
