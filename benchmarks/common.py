"""What the benchmarks share: the outside judges, and random targets."""

import importlib.util
import io
import json
import sys
from pathlib import Path
from types import ModuleType

import numpy as np
import resvg_py
from PIL import Image
from scipy.ndimage import map_coordinates

from pliant.engine.base.arrays import Array
from pliant.engine.geometry.svg_export import to_svg
from pliant.engine.graph.graph import Graph
from pliant.engine.graph.parameters import changed, parameters_of, values_of
from pliant.engine.graph.sockets import Kind
from pliant.engine.pattern import presets
from pliant.engine.pattern.copies import CompiledPattern
from pliant.engine.pattern.drawing import draw

SHARED = Path(__file__).resolve().parents[2] / "shared"
PATTERNS = SHARED / "data/patterns"


def scores() -> ModuleType:
    spec = importlib.util.spec_from_file_location("score", SHARED / "tools/score.py")
    if not (SHARED / "tools/score.py").exists() or not spec or not spec.loader:
        sys.exit("skipped: ../shared/tools/score.py is absent")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def by_resvg(graph: Graph, width: int = 512, height: int = 512) -> Array:
    drawing = draw(CompiledPattern(graph), values_of(graph), (0, 0, 1, height / width), 1e-4, smooth_cuts=True)
    png = bytes(resvg_py.svg_to_bytes(svg_string=to_svg(drawing, width, height)))
    return np.asarray(Image.open(io.BytesIO(png)).convert("RGB"), np.float32) / 255


def random_target(preset: str, seed: int) -> tuple[Graph, Array]:
    """Every free number is drawn evenly from its whole range, and every colour at random.

    A draw is repeated if two colours are nearly equal or one colour covers 97% of the picture.
    """
    generator, graph = np.random.default_rng([seed, *preset.encode()]), presets.build(preset)
    free = [parameter for parameter in parameters_of(graph) if parameter.is_free]
    names = [p.name for p in free if p.kind is Kind.COLOUR]
    while True:
        colours = generator.integers(0, 256, (len(names), 3)) / 255
        if (np.linalg.norm(colours[:, None] - colours, axis=2) + np.eye(len(names))).min() < 0.25:
            continue
        numbers = {
            p.name: generator.integers(p.low, p.high + 1) if p.kind is Kind.COUNT else generator.uniform(p.low, p.high)
            for p in free
            if p.kind is not Kind.COLOUR
        }
        truth = changed(graph, numbers | dict(zip(names, colours, strict=True)))
        picture = by_resvg(truth)
        if max((np.abs(picture - colour).max(axis=2) < 0.05).mean() for colour in colours) < 0.97:
            return truth, picture


def true_tile(name: str, side: int = 256) -> tuple[Array, Array]:
    """One tile as a square picture, and its two vectors in the pattern's pixels."""
    vectors = np.array(json.loads((PATTERNS / "truth.json").read_text())[name]["tile_vectors_px"])
    picture = np.asarray(Image.open(PATTERNS / name).convert("RGB"), np.float32) / 255
    steps = (np.moveaxis(np.indices((side, side))[::-1], 0, 2) + 0.5) / side - 0.5
    places = (steps @ vectors + 255.5).T[::-1].swapaxes(1, 2)
    return np.dstack([map_coordinates(picture[..., n], places, order=3) for n in range(3)]).clip(0, 1), vectors
