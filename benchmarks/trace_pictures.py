"""Trace's accuracy and speed. Name the parts to run: clean, spoilt, tiles, speed. With none, all run."""

import json
import subprocess
import sys
import tempfile
import time
from copy import deepcopy
from pathlib import Path

import numpy as np
import spoil
from common import PATTERNS, by_resvg, scores
from PIL import Image
from trace_tiles import TILES, sample

import pliant
from pliant.engine.base.arrays import Array
from pliant.engine.graph.builder import Builder
from pliant.engine.graph.graph import Graph
from pliant.engine.graph.json_format import write_graph
from pliant.engine.graph.parameters import values_of
from pliant.engine.image.outlines import outlines_of
from pliant.engine.image.palette import find_palette
from pliant.engine.pattern.copies import CompiledPattern
from pliant.engine.pattern.drawing import draw
from pliant.engine.trace.run import Traced, trace_picture

MIDDLE = np.s_[64:448, 64:448]
# The tiles that hold the smallest cell twice.
DOUBLED = {
    *(f"pm_{name}" for name in ("brick-wall-1", "herringbone-1", "hexagon-1", "japanese-pattern-1", "scales-1")),
    *("pm_triangles-2", "isometric", "cubes", "comb", "wall", "parquet", "checks", "ogee", "fans"),
}
STRIPED = {"pm_straight-lines", "pm_stripes-1", "awning"}
SPOILS = {"JPEG 75": lambda picture: spoil.jpeg(picture, quality=75), "wobble": spoil.wobble}


def pictures() -> list[tuple[str, Array, Array, int]]:
    truth = json.loads((PATTERNS / "truth.json").read_text())
    return [
        (Path(name).stem, scores().read(PATTERNS / name), np.array(known["tile_vectors_px"]), len(known["colours"]))
        for name, known in sorted(truth.items())
    ]


def has_the_lattice(name: str, traced: Traced, tile: Array, width: int) -> bool:
    """The same lattice as the truth's smallest, to 2% of the tile."""
    vectors = traced.vectors * (width, -width)
    if name in STRIPED or len(vectors) == 1:
        miss = min(np.linalg.norm(way * vectors[0] - tile[1]) for way in (1, -1))
        return name in STRIPED and len(vectors) == 1 and bool(miss < 0.02 * np.linalg.norm(tile[1]))
    steps = np.rint(tile @ np.linalg.inv(vectors))
    is_near = (np.linalg.norm(steps @ vectors - tile, axis=1) < 0.02 * np.linalg.norm(tile, axis=1)).all()
    return bool(is_near) and round(abs(np.linalg.det(steps))) == 1 + (name in DOUBLED)


def follows_a_drag(graph: Graph) -> bool:
    anchors = draw(CompiledPattern(graph), values_of(graph), (0, 0, 1, 1), 1e-3).paths.cubics
    points = (anchors[:, 0] + 3 * anchors[:, 1] + 3 * anchors[:, 2] + anchors[:, 3]) / 8
    stroke = {"move": [points[np.abs(points - 0.5).max(axis=1).argmin()].tolist()], "path": [[0.02, 0.01]]}
    with tempfile.TemporaryDirectory() as folder:
        tree, moves = Path(folder, "tree.json"), Path(folder, "stroke.json")
        write_graph(graph, tree)
        moves.write_text(json.dumps(stroke))
        return pliant.drag(tree, moves, Path(folder, "dragged.json"))["gap"] < 1e-4


def whole_match(picture: Array, traced: Traced) -> float:
    """The tree is made smaller, so that the middle that was traced lies in the middle again."""
    graph = deepcopy(traced.graph)
    builder, output = Builder(), graph.nodes[graph.output()]
    builder.graph = graph
    output.links["pattern"] = builder.add("transform", pattern=output.links["pattern"], x=0.125, y=0.125, scale=0.75)
    return scores().match(picture, by_resvg(graph))


def clean() -> None:
    print("| Picture | Match | Nodes | Drawn with | Drags | CPU s | Curves in a plain outline trace |")
    matches = []
    for name, picture, _, _ in pictures():
        began = time.process_time()
        traced = trace_picture(picture[MIDDLE])
        seconds, nodes = time.process_time() - began, traced.graph.nodes.values()
        shapes = {node.declaration.label for node in nodes if node.declaration.category == "Shapes"} - {"Path Point"}
        drawn = f"`{traced.preset}`" if traced.preset else ", ".join(sorted(shapes))
        layers = outlines_of(picture[MIDDLE], find_palette(picture[MIDDLE]).colours)
        curves = sum(len(contour) for layer in layers for contour in layer.contours)
        matches.append(whole_match(picture, traced))
        drags = "yes" if follows_a_drag(traced.graph) else "no"
        print(
            f"| {name} | {matches[-1]:.3f} | {len(nodes)} | {drawn} | {drags} | {seconds:.1f} | {curves:,} |",
            flush=True,
        )
    print(f"match >= 0.85 on {sum(m >= 0.85 for m in matches)} of {len(matches)}; median {np.median(matches):.3f}")


def spoilt() -> None:
    for label, spoiled in SPOILS.items():
        lattices, both, wrong = 0, 0, []
        for name, picture, tile, colours in pictures():
            traced = trace_picture(spoiled(picture)[MIDDLE])
            lattices += (is_right := has_the_lattice(name, traced, tile, 384))
            both += is_right and len(traced.colours) == colours
            if not is_right or len(traced.colours) != colours:
                wrong.append(f"{name} ({len(traced.colours)} colours of {colours}{'' if is_right else ', lattice'})")
        print(f"{label}: right lattice on {lattices}, and colours too on {both}; not {', '.join(wrong)}", flush=True)


def tiles(seed: int = 7) -> None:
    for label, spoiled in {"clean": lambda picture: picture, **SPOILS}.items():
        matches, right = [], 0
        for name in TILES:
            drawn = sample(name, seed)
            traced = trace_picture(spoiled(drawn.picture)[MIDDLE])
            matches.append(whole_match(drawn.picture, traced))
            right += has_the_lattice(name, traced, drawn.vectors, 384) and len(traced.colours) == drawn.colours
        good = f"match >= 0.85 on {sum(m >= 0.85 for m in matches)} of {len(matches)}, median {np.median(matches):.3f}"
        print(f"{label}: {good}; right lattice and colours on {right}", flush=True)


# A fresh process, so that its peak memory is the job's.
_CHILD = """
import resource, sys, time, pliant, pliant.engine.trace.run
began = time.process_time()
report = getattr(pliant, sys.argv[1])(*sys.argv[2:])
cpu, peak = time.process_time() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
print(f"{report['seconds']:.1f} s, {cpu:.1f} s of CPU, {peak:.0f} MB, match {report['match']:.3f}", end="")
"""


def _measured(*arguments: object) -> str:
    return subprocess.check_output([sys.executable, "-c", _CHILD, *map(str, arguments)], text=True)


def speed() -> None:
    """The large pictures are a plain, a middling and the slowest one's own trees, drawn at 4,000 px."""
    with tempfile.TemporaryDirectory() as folder:
        tree, large = Path(folder, "tree.json"), Path(folder, "large.png")
        print("baseline, fit of preset:dots:", _measured("fit", "preset:dots", PATTERNS / "pm_circles-4.png", tree))
        for name in ("pm_circles-4", "pm_japanese-pattern-1", "pm_plaid-pattern-1"):
            print(f"{name}, 512 px:", _measured("trace", PATTERNS / f"{name}.png", tree))
            subprocess.run(
                [sys.executable, "-m", "pliant", "render", tree, "-o", large, "--size=4000x4000"],
                capture_output=True,
                check=True,
            )
            print(f"{name}, 4,000 px:", _measured("trace", large, tree), flush=True)
        Image.fromarray(
            np.tile(np.asarray(Image.open(PATTERNS / "pm_circles-1.png"))[:495, :495], (9, 9, 1))[:4000, :4000]
        ).save(large)
        print("pm_circles-1, 40 repeats in 4,000 px:", _measured("trace", large, tree))


if __name__ == "__main__":
    scores()
    parts = {part.__name__: part for part in (clean, spoilt, tiles, speed)}
    for chosen in sys.argv[1:] or parts:
        parts[chosen]()
