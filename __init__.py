"""Pliant: patterns, solids, materials and textures for Blender that follow a picture or a drag.

This package is both the Blender extension and the library. Its public surface is `__all__`; the subpackages are not.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from .engine.base import VERSION
from .engine.base.errors import PliantError
from .engine.base.files import FilePath
from .engine.material import blend_file

__all__ = [
    "PliantError",
    "add_material",
    "batch",
    "doctor",
    "drag",
    "expand",
    "fit",
    "fit_material",
    "identify",
    "make_material",
    "mesh",
    "presets",
    "rectify",
    "register",
    "render",
    "synthesize",
    "trace",
    "train_lora",
    "unregister",
]
__version__ = VERSION

blend_file.servers.append(".node_tree.shader.process")


def _call(name: str, arguments: Mapping[str, Any]) -> dict[str, Any]:
    """The signatures below repeat the tasks' declarations for editors and type checkers; a test compares them."""
    from .engine.batch.task import TASKS

    return TASKS[name].call(arguments)


def identify(file: FilePath) -> dict[str, Any]:
    """What a picture or a mesh shows: its `subject`, a `description`, and the `commands` that suit it, best first."""
    return _call("identify", locals())


def presets() -> dict[str, Any]:
    """Each preset's kind, description and free parameters, by its name."""
    return _call("presets", locals())


def render(
    graph: FilePath,
    output: FilePath,
    *,
    size: Sequence[int] | None = None,
    window: Sequence[float] | None = None,
    values: Mapping[str, Any] | None = None,
    motif: FilePath | None = None,
    image: FilePath | None = None,
    trust_scripts: bool = False,
    tile: bool = False,
    maps: bool = False,
) -> dict[str, Any]:
    """Draw a graph file, or "preset:NAME", as a .png or .svg file. Returns a report."""
    return _call("render", locals())


def fit(
    graph: FilePath,
    target: FilePath,
    output: FilePath,
    *,
    lock: Iterable[str] = (),
    values: Mapping[str, Any] | None = None,
    motif: FilePath | None = None,
    image: FilePath | None = None,
    compare: FilePath | None = None,
    method: str = "fast",
    device: str = "cpu",
    seed: int = 0,
    trust_scripts: bool = False,
    overlay: FilePath | None = None,
    corners: Sequence[Sequence[float]] | None = None,
    mask: FilePath | None = None,
    one_tile: bool = False,
    as_is: bool = False,
    view: str = "auto",
    keep_pose: bool = False,
) -> dict[str, Any]:
    """Fit a graph file, or "preset:NAME", to a picture or a mesh and write the fitted graph. Returns a report."""
    return _call("fit", locals())


def drag(
    graph: FilePath,
    stroke: FilePath,
    output: FilePath,
    *,
    lock: Iterable[str] = (),
    values: Mapping[str, Any] | None = None,
    motif: FilePath | None = None,
    image: FilePath | None = None,
    trust_scripts: bool = False,
) -> dict[str, Any]:
    """Replay a stroke file on a graph file, or "preset:NAME", and write the dragged graph. Returns a report."""
    return _call("drag", locals())


def mesh(
    graph: FilePath,
    output: FilePath,
    *,
    resolution: int = 128,
    values: Mapping[str, Any] | None = None,
    motif: FilePath | None = None,
    image: FilePath | None = None,
    trust_scripts: bool = False,
    tolerance: float = 0.0,
    unit: str = "m",
    scale: float = 1.0,
    operand: FilePath | None = None,
) -> dict[str, Any]:
    """Write a solid's graph file, or "preset:NAME", as a closed .stl, .obj or .3mf mesh. Returns a report."""
    return _call("mesh", locals())


def trace(
    target: FilePath,
    output: FilePath,
    *,
    compare: FilePath | None = None,
    seed: int = 0,
    colours: int = 0,
    detail: float = 1.0,
    overlay: FilePath | None = None,
    corners: Sequence[Sequence[float]] | None = None,
    mask: FilePath | None = None,
    one_tile: bool = False,
    as_is: bool = False,
) -> dict[str, Any]:
    """Turn a picture of a repeating pattern, or a mesh, into a graph, and write it. Returns a report."""
    return _call("trace", locals())


def rectify(
    image: FilePath,
    output: FilePath,
    *,
    corners: Sequence[Sequence[float]] | None = None,
    mask: FilePath | None = None,
    one_tile: bool = False,
    as_is: bool = False,
) -> dict[str, Any]:
    """Write a photo of a pattern as a flat, evenly lit .png file. Returns a report."""
    return _call("rectify", locals())


def add_material(preset: str, output: FilePath, *, into: FilePath | None = None) -> dict[str, Any]:
    """Write a .blend file with a starting material: on a plane, or added to a copy of `into`. Returns a report."""
    return _call("add_material", locals())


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
    flatten: bool = False,
    corners: Sequence[Sequence[float]] | None = None,
    maps: bool = True,
    companions: Iterable[FilePath] = (),
    light: bool = True,
    model: str = "timm/resnet18.a1_in1k",
    download: bool = False,
) -> dict[str, Any]:
    """Fit a material of a .blend file to a picture, and write the file anew. Returns a report.

    The file is opened in another process, so whatever is open in this one is left alone.
    """
    return _call("fit_material", locals())


def make_material(
    image: FilePath,
    output: FilePath,
    *,
    into: FilePath | None = None,
    compare: FilePath | None = None,
    seed: int = 0,
    maps: bool = True,
    companions: Iterable[FilePath] = (),
    corners: Sequence[Sequence[float]] | None = None,
    mask: FilePath | None = None,
    one_tile: bool = False,
    as_is: bool = False,
) -> dict[str, Any]:
    """Write a .blend file with a procedural material like a photo, and three runners-up. Returns a report."""
    return _call("make_material", locals())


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
    flatten: bool = False,
    corners: Sequence[Sequence[float]] | None = None,
    maps: bool = False,
    companions: Iterable[FilePath] = (),
) -> dict[str, Any]:
    """Grow a texture from a photo or a .textons file, as a .png or .svg file. Returns a report.

    An output that ends in .textons gets the analysis alone. docs/options.md describes the options.
    """
    return _call("synthesize", locals())


def expand(
    image: FilePath,
    output: FilePath,
    *,
    size: Sequence[int] = (1024, 1024),
    tile: bool = True,
    seed: int = 0,
    variation: float = 1.0,
    model: FilePath | None = None,
    ip_adapter: FilePath | None = None,
    lora: FilePath | None = None,
    prompt: str = "A hand-drawn seamless pattern. Flat colors, crisp lines.",
    steps: int = 50,
    guidance: float = 6.0,
    eta: float = 1.0,
    lora_scale: float = 0.75,
    candidates: int = 4,
    batch: int = 4,
    device: str = "auto",
    download: bool = False,
    corners: Sequence[Sequence[float]] | None = None,
    mask: FilePath | None = None,
    one_tile: bool = False,
    as_is: bool = False,
    maps: bool = False,
    companions: Iterable[FilePath] = (),
) -> dict[str, Any]:
    """Continue a drawing into a large .png or .svg: along its lattice, or by diffusion if a `model` is named."""
    return _call("expand", locals())


def train_lora(
    model: FilePath,
    output: FilePath,
    *,
    steps: int = 5_000,
    rate: float = 1e-4,
    batch: int = 8,
    rank: int = 16,
    classes: Sequence[str] = (),
    pictures: int = 500,
    checkpoint_every: int = 250,
    resume: bool = False,
    seed: int = 0,
    device: str = "auto",
    download: bool = False,
) -> dict[str, Any]:
    """Train a LoRA for `expand` on generated hand-drawn patterns, and write it as .safetensors."""
    return _call("train_lora", locals())


def batch(
    jobs: FilePath,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    again: bool = False,
    trust_scripts: bool = False,
) -> dict[str, Any]:
    """Run a file of jobs, here or on a Dask cluster. Returns each job's outcome; one that fails raises nothing."""
    return _call("batch", locals())


def doctor() -> dict[str, Any]:
    """What is installed and which device is used. In Blender, the facts are those of the workers' Python."""
    return _call("doctor", locals())


def register() -> None:
    """Add Pliant to Blender. Blender calls this itself for the installed extension."""
    from . import cli, node_tree, operators, panels

    for part in (node_tree, operators, panels, cli):
        part.register()


def unregister() -> None:
    from . import cli, node_tree, operators, panels

    for part in (cli, panels, operators, node_tree):
        part.unregister()
