"""Draws docs/images/material.png: two of scikit-image's photos, each beside a fitted material baked by Cycles."""

import os
import sys
from pathlib import Path

import numpy as np
from skimage import data, transform

from pliant.engine.image.colour import to_srgb
from pliant.engine.image.write import side_by_side, write_png
from pliant.engine.material.fit import fit_shader
from pliant.engine.material.options import Options
from pliant.engine.material.target import Target
from pliant.node_tree.shader_bake import bake
from pliant.node_tree.shader_read import Reading
from pliant.node_tree.shader_walk import Place
from pliant.node_tree.shader_write import new_material, set_values

SIDE = 200


def main() -> None:
    wall = np.dstack([np.rot90(data.brick()[256:, 128:384])] * 3)
    pictures = []
    for preset, photo in (("advanced_brick", wall), ("wood", data.coffee()[10:130, 470:590])):
        target, material = transform.resize(photo, (SIDE, SIDE)).astype(np.float32), new_material(preset)
        reading = Reading(material)
        set_values(reading, fit_shader(reading.shader, Target(target, preset), Options()).values)
        output = Place((), reading.end.socket.links[0].from_socket)
        pictures += [target, to_srgb(bake(material, output, reading.sheet, SIDE, SIDE, samples=16))]
    write_png(side_by_side(pictures), Path(__file__).resolve().parents[2] / "docs/images/material.png")


if __name__ == "__main__":
    main()
    sys.stdout.flush()
    os._exit(0)
