"""Pliant: patterns, solids, materials and textures for Blender that follow a picture or a drag.

This package is both the Blender extension and the library. Its public surface is `__all__`; the subpackages are not.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from .engine.base.errors import PliantError
from .engine.base.files import FilePath
from .public.engine import batch, doctor
from .public.expand import expand, train_lora
from .public.material import add_material, fit_material
from .public.texton import synthesize
from .public.trace import trace

__all__ = [
    "PliantError",
    "add_material",
    "batch",
    "doctor",
    "drag",
    "expand",
    "fit",
    "fit_material",
    "mesh",
    "presets",
    "register",
    "render",
    "synthesize",
    "trace",
    "train_lora",
    "unregister",
]
__version__ = "0.2.0"


def presets() -> dict[str, Any]:
    """Each preset's kind, description and free parameters, by its name."""
    from .engine import commands

    return commands.presets()


def render(
    graph: FilePath,
    output: FilePath,
    *,
    size: Sequence[int] | None = None,
    window: Sequence[float] | None = None,
    values: Mapping[str, Any] | None = None,
    motif: FilePath | None = None,
    trust_scripts: bool = False,
) -> dict[str, Any]:
    """Draw a graph file, or "preset:NAME", as a .png or .svg file. Returns a report."""
    from .engine import commands

    return commands.render(graph, output, size, window, values, motif, trust_scripts)


def fit(
    graph: FilePath,
    target: FilePath,
    output: FilePath,
    *,
    lock: Iterable[str] = (),
    values: Mapping[str, Any] | None = None,
    motif: FilePath | None = None,
    compare: FilePath | None = None,
    method: str = "fast",
    device: str = "cpu",
    seed: int = 0,
    trust_scripts: bool = False,
) -> dict[str, Any]:
    """Fit a graph file, or "preset:NAME", to a picture and write the fitted graph. Returns a report."""
    from .engine import commands

    options = {"method": method, "device": device, "seed": seed, "trust_scripts": trust_scripts}
    return commands.fit(graph, target, output, lock, values, motif, compare, None, **options)


def drag(
    graph: FilePath,
    stroke: FilePath,
    output: FilePath,
    *,
    lock: Iterable[str] = (),
    values: Mapping[str, Any] | None = None,
    motif: FilePath | None = None,
    trust_scripts: bool = False,
) -> dict[str, Any]:
    """Replay a stroke file on a graph file, or "preset:NAME", and write the dragged graph. Returns a report."""
    from .engine import commands

    return commands.drag(graph, stroke, output, lock, values, motif, trust_scripts)


def mesh(
    graph: FilePath,
    output: FilePath,
    *,
    resolution: int = 128,
    values: Mapping[str, Any] | None = None,
    motif: FilePath | None = None,
    trust_scripts: bool = False,
) -> dict[str, Any]:
    """Write a solid's graph file, or "preset:NAME", as a closed .stl or .obj mesh. Returns a report."""
    from .engine import commands

    return commands.mesh(graph, output, resolution, values, motif, trust_scripts)


def register() -> None:
    """Add Pliant to Blender. Blender calls this itself for the installed extension."""
    from . import cli, node_tree, operators, panels

    for part in (node_tree, operators, panels, cli):
        part.register()


def unregister() -> None:
    from . import cli, node_tree, operators, panels

    for part in (cli, panels, operators, node_tree):
        part.unregister()
