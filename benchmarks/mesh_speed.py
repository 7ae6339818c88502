"""Meshing, beside dense numpy sampling with scikit-image's marching cubes."""

import json
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from skimage.measure import marching_cubes

from pliant.engine.base.arrays import Array
from pliant.engine.graph import kinds
from pliant.engine.graph.parameters import values_of
from pliant.engine.implicit.compiled import CompiledSolid
from pliant.engine.implicit.meshing import mesh_of


def volume_of(vertices: Array, triangles: Array) -> float:
    return abs(float(np.linalg.det(vertices[triangles].astype(float)).sum() / 6))


def exact_csg_volume(steps: int = 4000) -> float:
    """The 48th part where x > y > z > 0, integrated along x in closed form."""
    y, z = (np.indices((steps, steps)) + 0.5) / steps * 0.75
    run = np.minimum(0.75, np.sqrt(np.maximum(1 - y * y - z * z, 0))) - np.maximum(
        y, np.sqrt(np.maximum(0.25 - z * z, 0))
    )
    return float(48 * (np.maximum(run, 0) * (y * y + z * z > 0.25) * ((y > z) + 0.5 * (y == z))).mean() * 0.75**2)


def dense_csg(resolution: int) -> tuple[Array, Array]:
    """In single precision, with broadcasting."""
    step = 1.5 / resolution
    axis = ((np.arange(resolution + 2) - (resolution + 1) / 2) * step).astype(np.float32)
    x, y, z = axis[:, None, None], axis[:, None], axis
    body = np.maximum(np.sqrt(x * x + y * y + z * z) - 1, np.maximum(np.maximum(abs(x), abs(y)), abs(z)) - 0.75)
    drills = np.minimum(np.minimum(np.hypot(x, y), np.hypot(y, z)), np.hypot(x, z)) - 0.5
    return marching_cubes(np.maximum(body, -drills), 0, spacing=(step,) * 3)[:2]


def ours(preset: str, resolution: int) -> tuple[Array, Array]:
    """From the graph: compiling and finding the bounds count."""
    graph = kinds.preset(preset)
    mesh = mesh_of(CompiledSolid(graph).at(values_of(graph)), resolution)
    return mesh.vertices, mesh.quads


def median_seconds(work: Callable[[], object]) -> float:
    def once() -> float:
        began = time.perf_counter()
        work()
        return time.perf_counter() - began

    return float(np.median([once() for _ in range(5)]))


def command(preset: str, resolution: int, folder: str) -> tuple[float, int, float]:
    """Its own time with the STL file, its triangles, and the peak of the largest command so far, in MB."""
    words = "mesh", f"preset:{preset}", "-o", str(Path(folder) / "out.stl"), "--resolution", str(resolution), "--json"
    reports = [json.loads(subprocess.check_output([sys.executable, "-m", "pliant", *words])) for _ in range(3)]
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024
    return float(np.median([report["seconds"] for report in reports])), reports[0]["triangles"], peak


def main() -> None:
    print("| Preset | Resolution | Triangles | `pliant mesh`, s | Peak MB |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for case in (("locomotive", 128), ("csg", 128), ("csg", 256), ("locomotive", 512), ("csg", 512)):
            seconds, triangles, peak = command(*case, folder)
            print(f"| {case[0]} | {case[1]} | {triangles:,} | {seconds:.2f} | {peak:.0f} |", flush=True)
    exact, (vertices, quads) = exact_csg_volume(), ours("csg", 256)
    errors = (
        volume_of(*dense_csg(256)) / exact - 1,
        volume_of(vertices, quads[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)) / exact - 1,
    )
    dense, sparse = median_seconds(lambda: dense_csg(256)), median_seconds(lambda: ours("csg", 256))
    print("\n| csg at 256 | Seconds | Error of the volume |\n|---|---|---|")
    print(f"| Dense sampling and marching cubes | {dense:.2f} | {errors[0]:+.3%} |")
    print(f"| Pliant | {sparse:.2f}, which is {dense / sparse:.1f} times faster | {errors[1]:+.3%} |")


if __name__ == "__main__":
    main()
