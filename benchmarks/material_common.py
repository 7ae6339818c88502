"""What the material benchmarks share: Cycles' bakes, and a fit from a material to a picture."""

import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NoReturn

import numpy as np

from pliant.engine.base.arrays import Array
from pliant.engine.image.colour import to_srgb
from pliant.engine.material.fit import fit_shader
from pliant.engine.material.options import MaterialSettings
from pliant.engine.material.target import Target
from pliant.node_tree.shader.bake import bake
from pliant.node_tree.shader.read import Reading
from pliant.node_tree.shader.walk import Place
from pliant.node_tree.shader.write import set_values


@contextmanager
def _silenced() -> Iterator[None]:
    sys.stdout.flush()
    kept, nowhere = os.dup(1), os.open(os.devnull, os.O_WRONLY)
    os.dup2(nowhere, 1)
    try:
        yield
    finally:
        os.dup2(kept, 1)
        os.close(kept)
        os.close(nowhere)


def by_cycles(material: Any, width: int, height: int, samples: int = 4) -> Array:
    """As an 8-bit sRGB file would hold it."""
    reading = Reading(material)
    with _silenced():
        linear = bake(
            material, Place((), reading.end.socket.links[0].from_socket), reading.sheet, width, height, samples
        )
    return (np.rint(to_srgb(linear.clip(0, 1)) * 255) / 255).astype(np.float32)


def fit(material: Any, picture: Array, options: MaterialSettings) -> tuple[float, float]:
    """Changes the material, and returns the seconds of CPU and of the clock that it took."""
    cpu, wall = time.process_time(), time.perf_counter()
    reading = Reading(material)
    set_values(reading, fit_shader(reading.shader, Target(picture, "target"), options).values)
    return time.process_time() - cpu, time.perf_counter() - wall


def leave() -> NoReturn:
    """The bpy module can hang at an orderly exit."""
    sys.stdout.flush()
    os._exit(0)
