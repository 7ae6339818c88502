"""Ways to build materials, and to set our renderings of them beside Cycles."""

import bpy
import numpy as np
from scipy.ndimage import maximum_filter, minimum_filter

from pliant.engine.expr.native import Tape
from pliant.engine.material.call import X, Y
from pliant.engine.material.compiled import CompiledShader, pixel_centres
from pliant.node_tree.shader.bake import bake, with_bakes
from pliant.node_tree.shader.read import Reading
from pliant.node_tree.shader.walk import Place


class Builder:
    """Inputs are given by identifier or place, as a value or as an output to link."""

    def __init__(self, tree=None, name="Test"):
        if tree is None:
            self.material = bpy.data.materials.new(name)
            self.material.use_nodes = True
        self.tree = tree or self.material.node_tree

    def add(self, kind, inputs=None, **settings):
        node = self.tree.nodes.new(kind if kind.startswith("Node") else f"ShaderNode{kind}")
        for name, value in settings.items():
            setattr(node, name, value)
        for name, value in (inputs or {}).items():
            self.put(next(s for n, s in enumerate(node.inputs) if name in (n, s.identifier, s.name)), value)
        return node

    def put(self, socket, value):
        if isinstance(value, bpy.types.NodeSocket):
            self.tree.links.new(value, socket)
        else:
            socket.default_value = value

    def uv(self):
        return self.add("TexCoord").outputs["UV"]

    def show(self, output, socket="Base Color"):
        self.put(self.tree.nodes["Principled BSDF"].inputs[socket], output)
        return self.material


def by_cycles(material, width=64, height=None, socket="Base Color", samples=1):
    reading = Reading(material, socket)
    output = Place(reading.end.groups, reading.end.socket.links[0].from_socket)
    return bake(material, output, reading.sheet, width, height or width, samples)


def by_pliant(material, width=64, height=None, socket="Base Color"):
    height = height or width
    compiled = CompiledShader(with_bakes(Reading(material, socket), width, height))
    places = pixel_centres(width, height)
    values = Tape(compiled.linear, compiled.unknowns.symbols, [X, Y])(compiled.unknowns.start, places)
    return values.T.reshape(height, width, 3)


def disagreement(material, width=48, height=None):
    """The mean error, in 255ths, leaving out the few pixels that a hard edge passes through the middle of."""
    truth, compiled = by_cycles(material, width, height), by_pliant(material, width, height)
    assert np.ptp(truth) > 0.005, "a flat picture would prove little"
    errors = np.abs(truth - compiled).max(axis=2) / np.maximum(np.abs(truth).max(axis=2), 1)
    jumps = (maximum_filter(truth, (3, 3, 1)) - minimum_filter(truth, (3, 3, 1))).max(axis=2)
    on_edge = (errors > 0.1) & (jumps > 0.1) & (errors >= np.quantile(errors, 0.99))
    return 255 * errors[~on_edge].mean()
