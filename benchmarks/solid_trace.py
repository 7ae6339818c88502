"""Traces meshes into solids, and fits presets to them. ../shared/tools/volume.py judges the overlap.

Arguments: `shared`, `turned`, `presets`, `random`, `fit` or `large`; none runs them all. A number is the first seed.
Each trace runs in a process of its own. The baseline is the mesh's convex hull.
"""

import json
import resource
import runpy
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import trimesh
from scipy.spatial.transform import Rotation

import pliant
from pliant.engine.graph.graph import Graph, Source
from pliant.engine.graph.json_format import write_graph
from pliant.engine.implicit.builder import SolidBuilder

SHARED = Path(__file__).resolve().parents[2] / "shared"
_RANDOM_TREES, _NOISE = 8, 0.001
_FOLDER = tempfile.TemporaryDirectory()
WORK = Path(_FOLDER.name)


def meshed(graph: Graph | str | Path, tolerance: float = 0.0005, resolution: int = 256, **more: Any) -> Any:
    if isinstance(graph, Graph):
        write_graph(graph, WORK / "own.json")
    pliant.mesh(
        WORK / "own.json" if isinstance(graph, Graph) else graph,
        WORK / "meshed.stl",
        resolution=resolution,
        tolerance=tolerance,
        **more,
    )
    return trimesh.load_mesh(WORK / "meshed.stl")


def turned(mesh: Any, seed: int) -> Any:
    return trimesh.Trimesh(mesh.vertices @ Rotation.random(random_state=seed).as_matrix(), mesh.faces, process=False)


def random_tree(seed: int) -> Graph:
    """In turn: a drilled block with bosses and pockets, a flange with a ring of holes, and blended blobs."""
    tree, generator = SolidBuilder(), np.random.default_rng(seed)
    draw = generator.uniform

    def at(spread: Any) -> dict[str, float]:
        return dict(zip("xyz", draw(-1, 1, 3) * spread, strict=True))

    def any_way() -> dict[str, float]:
        return ({}, {"rotation_x": 90}, {"rotation_y": 90})[generator.integers(3)]

    def block(low: float, high: float, spread: Any) -> Source:
        return tree.add("box", width=draw(low, high), depth=draw(low, high), height=draw(low, high), **at(spread))

    if seed % 3 == 0:
        halves = draw((0.4, 0.25, 0.1), (0.6, 0.5, 0.25))
        base = tree.add("box", **dict(zip(("width", "depth", "height"), 2 * halves, strict=True)))
        boss = tree.add("cylinder", radius=draw(0.1, 0.2), height=draw(0.5, 0.8), **at(0.7 * halves), **any_way())
        holes = [
            tree.add("cylinder", radius=draw(0.03, 0.08), height=3, **at(0.6 * halves), **any_way()) for _ in range(3)
        ]
        whole = tree.cut(tree.union(base, boss, block(0.3, 0.6, halves)), tree.union(block(0.2, 0.5, halves), *holes))
    elif seed % 3 == 1:
        hub = tree.standing("cone", draw(0.3, 0.8), radius=draw(0.2, 0.28), top_radius=draw(0.14, 0.2))
        disc = tree.standing("cylinder", draw(0.06, 0.15), radius=0.5)
        hole = tree.add("cylinder", radius=draw(0.025, 0.05), height=1)
        ring = tree.add("radial_repeat", solid=hole, count=int(generator.integers(3, 10)), radius=draw(0.36, 0.42))
        cuts = tree.add("cylinder", radius=draw(0.05, 0.1), height=3), block(0.1, 0.4, (0.5, 0.5, 0))
        whole = tree.cut(tree.union(disc, hub), tree.union(ring, *cuts))
    else:
        whole = tree.add(
            "ellipsoid", **dict(zip(("radius_x", "radius_y", "radius_z"), draw(0.2, 0.45, 3), strict=True))
        )
        for shape in generator.choice(["sphere", "capsule", "torus"], 4):
            sizes = {
                "capsule": {"radius": draw(0.05, 0.12), "length": draw(0.3, 0.7)},
                "sphere": {"radius": draw(0.12, 0.25)},
            }
            numbers = sizes.get(shape, {"radius": draw(0.15, 0.25), "tube_radius": draw(0.04, 0.08)})
            part = tree.add(str(shape), **numbers, **at(0.3), rotation_x=draw(0, 180), rotation_z=draw(0, 180))
            whole = tree.union(whole, part, join="smooth", radius=0.06)
    tree.add("solid_output", solid=whole)
    return tree.graph


def scanned(graph: Graph, seed: int) -> Any:
    """Noisy, with some faces missing and some flipped, at a random size and pose."""
    mesh, generator = turned(meshed(graph, 0, 110), seed), np.random.default_rng(seed)
    vertices = mesh.vertices + generator.normal(0, _NOISE * mesh.extents.max(), mesh.vertices.shape)
    faces = mesh.faces[generator.random(len(mesh.faces)) > 0.002 * (seed % 2)]
    faces = np.where(generator.random((len(faces), 1)) < 0.05, faces[:, ::-1], faces)
    scale = 10 ** generator.uniform(-2, 2)
    return trimesh.Trimesh(scale * (vertices + 1), faces, process=False), trimesh.Trimesh(
        scale * (mesh.vertices + 1), mesh.faces
    )


def cases(group: str, seed: int) -> Iterator[tuple[str, Any, Any]]:
    """A name, the mesh that is traced, and the one that judges it."""
    if group in ("shared", "turned"):
        for number, path in enumerate(sorted((SHARED / "data/meshes").iterdir())):
            mesh = trimesh.load_mesh(path)
            yield path.stem, *[turned(mesh, seed + number) if group == "turned" else mesh] * 2
    elif group == "presets":
        yield from ((name, *[meshed(f"preset:{name}")] * 2) for name in ("csg", "cup", "sofa"))
    elif group == "random":
        for own in range(seed, seed + _RANDOM_TREES):
            yield f"{('block', 'flange', 'blobs')[own % 3]} {own}", *scanned(random_tree(own), own)
    else:
        yield "csg, 2.8 million triangles", meshed("preset:csg", 0, 444), meshed("preset:csg")


def genus(mesh: Any) -> int:
    mesh = trimesh.Trimesh(mesh.vertices, mesh.faces)
    return int(mesh.body_count - mesh.euler_number // 2)


def trace_here(path: str) -> None:
    import pliant.engine.implicit.trace.run

    began = time.process_time()
    report = pliant.trace(path, f"{path}.json")
    status = Path("/proc/self/status")  # A child inherits the peak that `resource` reports.
    peak = int(status.read_text().split("VmHWM:")[1].split()[0]) if status.exists() else resource.getrusage(0).ru_maxrss
    print(json.dumps(report | {"cpu": time.process_time() - began, "megabytes": peak / 1024}))


def traces(group: str, seed: int, overlap: Any) -> None:
    print(
        f"\n| {group} | Overlap | Hull's | Primitives | Holes | Verdict | Seconds | CPU seconds | MB |\n{'|---' * 9}|"
    )
    seconds = []
    for name, given, truth in cases(group, seed):
        given.export(path := WORK / "given.stl")
        report = json.loads(subprocess.check_output([sys.executable, __file__, "--trace", path]))
        result = meshed(f"{path}.json", 0, 300)
        shares = (f"{overlap(truth.triangles, own.triangles):.3f}" for own in (result, truth.convex_hull))
        costs = f"{report['seconds']:.1f}", f"{report['cpu']:.1f}", f"{report['megabytes']:.0f}"
        print(
            "",
            name,
            *shares,
            report["primitives"],
            f"{genus(result)} of {genus(truth)}",
            report["quality"],
            *costs,
            "",
            sep=" | ",
            flush=True,
        )
        seconds.append((report["seconds"], report["cpu"]))
    print(
        "Seconds and CPU seconds: median",
        np.median(seconds, axis=0).round(1),
        "worst",
        np.max(seconds, axis=0).round(1),
    )


def fits(seed: int, overlap: Any) -> None:
    """Each preset's free numbers are drawn within 30% of their own, and its mesh is turned and resized."""
    print(f"\n| Fit | Overlap | Verdict | Seconds |\n{'|---' * 4}|")
    targets, generator = (
        [("cup", "mug.obj", trimesh.load_mesh(SHARED / "data/meshes/mug.obj"))],
        np.random.default_rng(seed),
    )
    for name in ("csg", "cup", "sofa", "robot-arm", "cheese", "house"):
        free = {key: own for key, own in pliant.presets()[name]["parameters"].items() if "min" in own}
        values = {
            key: np.clip(own["value"] * generator.uniform(0.7, 1.3), own["min"], own["max"])
            for key, own in free.items()
        }
        values = {key: round(value) if free[key]["kind"] == "count" else value for key, value in values.items()}
        targets.append((name, "its own mesh", turned(meshed(f"preset:{name}", values=values, scale=30), seed)))
    for name, label, mesh in targets:
        mesh.export(WORK / "given.stl")
        report = pliant.fit(f"preset:{name}", WORK / "given.stl", WORK / "fitted.json")
        share = overlap(mesh.triangles, meshed(WORK / "fitted.json", 0).triangles)
        print(f"| {name} to {label} | {share:.3f} | {report['quality']} | {report['seconds']:.1f} |", flush=True)


def main(words: list[str]) -> None:
    if not (SHARED / "tools/volume.py").exists():
        sys.exit("skipped: ../shared/tools/volume.py is absent")
    overlap, seed = (
        runpy.run_path(str(SHARED / "tools/volume.py"))["overlap"],
        int(next(filter(str.isdigit, words), 900)),
    )
    for group in [word for word in words if not word.isdigit()] or (
        "shared",
        "turned",
        "presets",
        "random",
        "fit",
        "large",
    ):
        fits(seed, overlap) if group == "fit" else traces(group, seed, overlap)


if __name__ == "__main__":
    trace_here(sys.argv[2]) if sys.argv[1:2] == ["--trace"] else main(sys.argv[1:])
