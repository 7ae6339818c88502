"""Growing a vector texture from a photo."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from ..engine.base.files import FilePath

__all__ = ["synthesize"]


def synthesize(
    image: FilePath,
    output: FilePath,
    *,
    size: Sequence[int] = (1024, 1024),
    tile: bool = True,
    seed: int = 0,
    scale: float = 1,
    detail: float = 1,
    mask: FilePath | None = None,
    model: FilePath | None = None,
    download: bool = False,
    device: str = "auto",
    save_textons: FilePath | None = None,
    preview: FilePath | None = None,
    density: FilePath | None = None,
    thin: float = 0,
    shrink: float = 0,
    direction: float | None = None,
    tint: FilePath | Sequence[float] | None = None,
    tint_amount: float = 1,
    join: Iterable[FilePath] = (),
    control: FilePath | None = None,
    blend_to: FilePath | None = None,
    blend: FilePath | float | None = None,
    frames: int = 0,
    warp: FilePath | Mapping[str, Any] | None = None,
) -> dict[str, Any]:
    """Grow a texture from a photo or a .textons file, as a .png or .svg file. Returns a report.

    An output that ends in .textons gets the analysis alone. docs/synthesizing.md describes the options.
    """
    arguments = dict(locals())
    from ..engine.texton import commands

    return commands.synthesize(**arguments)
