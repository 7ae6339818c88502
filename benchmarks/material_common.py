"""What the material benchmarks share: Cycles' bakes, and a fit from a material to a picture."""

import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NoReturn

import bpy
import numpy as np

from pliant.engine.base.arrays import Array
from pliant.engine.image.colour import to_srgb
from pliant.engine.material.fit import fit_shader
from pliant.engine.material.options import MaterialSettings
from pliant.engine.material.target import Target
from pliant.node_tree.shader.bake import bake, with_bakes
from pliant.node_tree.shader.read import Reading, sheet_of
from pliant.node_tree.shader.walk import Place, material_output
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


def _emitting(tree: Any, made: list[Any]) -> None:
    """Replaces each shader of a copied tree by an emission of its colour, and leaves Cycles to mix them."""
    for node in list(tree.nodes):
        colour = node.inputs.get("Base Color") or node.inputs.get("Color")
        if node.type == "GROUP" and node.node_tree:
            node.node_tree = node.node_tree.copy()
            made.append(node.node_tree)
            _emitting(node.node_tree, made)
        elif colour and node.outputs and node.outputs[0].type == "SHADER" and not node.mute:
            emission = tree.nodes.new("ShaderNodeEmission")
            emission.inputs["Color"].default_value = colour.default_value
            for link in colour.links:
                tree.links.new(link.from_socket, emission.inputs["Color"])
            for socket in [link.to_socket for link in node.outputs[0].links]:
                tree.links.new(emission.outputs[0], socket)


def by_cycles(material: Any, width: int, height: int, samples: int = 4, seed: int = 0) -> Array:
    """The whole surface's colour, as an 8-bit sRGB file would hold it."""
    made = [copy := material.copy()]
    _emitting(copy.node_tree, made)
    surface = Place((), material_output(copy).inputs["Surface"].links[0].from_socket)
    with _silenced():
        linear = bake(copy, surface, sheet_of(material), width, height, samples, seed)
    bpy.data.batch_remove(made)
    return (np.rint(to_srgb(linear.clip(0, 1)) * 255) / 255).astype(np.float32)


def fit(material: Any, picture: Array, options: MaterialSettings) -> tuple[float, float]:
    """Changes the material, and returns the seconds of CPU and of the clock that it took."""
    cpu, wall = time.process_time(), time.perf_counter()
    reading = Reading(material)
    set_values(
        reading, fit_shader(with_bakes(reading, *picture.shape[1::-1]), Target(picture, "target"), options).values
    )
    return time.process_time() - cpu, time.perf_counter() - wall


def leave() -> NoReturn:
    """The bpy module can hang at an orderly exit."""
    sys.stdout.flush()
    os._exit(0)
