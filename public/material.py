"""Fitting Blender's materials to a picture."""

from collections.abc import Iterable, Sequence
from typing import Any

from ..engine.base.files import FilePath

__all__ = ["add_material", "fit_material"]


def add_material(preset: str, output: FilePath, *, into: FilePath | None = None) -> dict[str, Any]:
    """Write a .blend file with a starting material: on a plane, or added to a copy of `into`. Returns a report."""
    from ..engine.material import commands

    return commands.add_material(preset, output, into)


def fit_material(
    file: FilePath,
    material: str,
    target: FilePath,
    output: FilePath,
    *,
    socket: str = "Base Color",
    lock: Iterable[str] = (),
    unlock: Iterable[str] = (),
    load_parameters: FilePath | None = None,
    save_parameters: FilePath | None = None,
    compare: FilePath | None = None,
    landscape: FilePath | None = None,
    axes: Sequence[str] = (),
    loss: str = "auto",
    optimiser: str = "adam",
    iterations: int = 200,
    threshold: float = 0.0,
    rate: float = 0.02,
    betas: Sequence[float] = (0.9, 0.999),
    alpha: float = 0.99,
    momentum: float = 0.0,
    bin_size: int = 10,
    weights: FilePath | None = None,
    layers: Sequence[int] = (0, 2, 4, 5),
    layer_weights: Sequence[float] = (),
    hard_edges: bool = False,
    device: str = "cpu",
    seed: int = 0,
) -> dict[str, Any]:
    """Fit a material of a .blend file to a picture, and write the file anew. Returns a report.

    The file is opened in another process, so whatever is open in this one is left alone.
    """
    arguments = dict(locals())
    from ..engine.jobs.progress import Progress
    from ..engine.material import commands

    return commands.fit_material(progress=Progress(), **arguments)
