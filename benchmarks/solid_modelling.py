"""How long a part takes to show when it is added to a solid of 30, under the `bpy` module."""

import os
import time

import bpy
import numpy as np

import pliant
from pliant.engine.implicit.shader import Tracer
from pliant.node_tree import changes, refresh

SHAPES = "box", "sphere", "cylinder", "capsule", "torus"


def add(generator: np.random.Generator) -> None:
    bpy.ops.pliant.add_part(
        shape=str(generator.choice(SHAPES)),
        operation=str(generator.choice(["union", "union", "difference"])),
        blend=str(generator.choice(["hard", "smooth"])),
        size=0.4,
        location=generator.uniform(-0.6, 0.6, 3),
        rotation=generator.uniform(-3, 3, 3) * (generator.random() < 0.5),
    )


def traced(tree: bpy.types.NodeTree) -> None:
    """All that the traced preview does before the driver compiles its shader."""
    solid, values = refresh.compiled(tree)
    instance = solid.at(values, draft=True)
    Tracer(instance.programs).uniforms(instance, np.eye(4), np.eye(4))


def main() -> None:
    pliant.register()
    generator, times = np.random.default_rng(0), []
    bpy.ops.pliant.add_part(shape="box", size=1, operation="new")
    tree = bpy.context.object.data.pliant_tree
    for count in range(1, 36):
        marks = [time.perf_counter()]
        with changes.unmarked():
            add(generator)
        marks.append(time.perf_counter())
        traced(tree)
        marks.append(time.perf_counter())
        if count >= 29:
            refresh.refresh(tree)
            times += [np.diff([*marks, time.perf_counter()])] * (count >= 30)
    rewiring, tracing, meshing = 1000 * np.median(times, axis=0)
    print("| Adding a part to 30 | Median ms |\n|---|---|")
    print(f"| The operator | {rewiring:.0f} |\n| Then the preview's shader, as text | {tracing:.0f} |")
    print(f"| Then the finished mesh, when edits pause | {meshing:.0f} |", flush=True)
    os._exit(0)


if __name__ == "__main__":
    main()
