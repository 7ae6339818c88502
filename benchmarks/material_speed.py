"""The advanced brick: a 200 x 200 render beside eager torch, and the fit-material command on a 512-pixel photo."""

import json
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import torch
from material_common import leave
from skimage import data, io

import pliant
from pliant.engine.material.compiled import CompiledShader
from pliant.engine.material.descent import Renderer
from pliant.node_tree.shader.read import Reading
from pliant.node_tree.shader.write import new_material


def best_of(count: int, work: Callable[[], object]) -> tuple[float, float]:
    """Milliseconds of CPU and of the clock."""
    times = []
    for _ in range(count):
        cpu, wall = time.process_time(), time.perf_counter()
        work()
        times.append((1e3 * (time.process_time() - cpu), 1e3 * (time.perf_counter() - wall)))
    return min(times)


def command() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        io.imsave(folder / "photo.png", data.brick())
        material = pliant.add_material("advanced_brick", folder / "in.blend")["material"]
        words = ["fit-material", "in.blend", material, "photo.png", "-o", "out.blend", "--json"]
        before, began = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter()
        printed = subprocess.run([sys.executable, "-m", "pliant", *words], cwd=folder, check=True, capture_output=True)
        after, wall = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter() - began
    cpu = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    print(f"command: CPU {cpu:.1f} s, wall {wall:.1f} s, reported {json.loads(printed.stdout)['seconds']:.1f} s")
    print(f"largest process: {after.ru_maxrss / (1e6 if sys.platform == 'darwin' else 1e3):.0f} MB")


def render() -> None:
    compiled = CompiledShader(Reading(new_material("advanced_brick")).shader)
    eager, units = Renderer(compiled, 200, 200, eager=True), torch.tensor(compiled.unknowns.start)
    native, in_torch = (
        best_of(30, lambda: compiled.render(compiled.unknowns.start, 200, 200)),
        best_of(3, lambda: eager(units, 0)),
    )
    for label, (cpu, wall) in (("native tape", native), ("eager torch", in_torch)):
        print(f"{label}: CPU {cpu:.1f} ms, wall {wall:.1f} ms")
    print(f"{in_torch[0] / native[0]:.0f} times faster")


if __name__ == "__main__":
    render()
    command()
    leave()
