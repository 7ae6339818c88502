"""Draws docs/images/material.png, a fit of the advanced brick, and made_material.png, gravel made from a photo."""

import os
import sys
import tempfile
from pathlib import Path
from typing import Any

import bpy
from skimage import data, transform

import pliant
from pliant.engine.base.arrays import Array
from pliant.engine.image.colour import to_srgb
from pliant.engine.image.read import read_picture
from pliant.engine.image.write import side_by_side, write_png
from pliant.engine.material.fit import fit_shader
from pliant.engine.material.options import MaterialSettings
from pliant.engine.material.target import Target
from pliant.node_tree.shader.bake import bake
from pliant.node_tree.shader.read import Reading
from pliant.node_tree.shader.walk import Place
from pliant.node_tree.shader.write import new_material, set_values

SIDE, IMAGES = 240, Path(__file__).resolve().parents[2] / "docs/images"


def baked(material: Any) -> Array:
    reading = Reading(material)
    output = Place((), reading.end.socket.links[0].from_socket)
    return to_srgb(bake(material, output, reading.sheet, SIDE, SIDE, samples=16))


def made(photo: Array, folder: Path) -> Array:
    write_png(photo, folder / "photo.png")
    report = pliant.make_material(folder / "photo.png", folder / "made.blend")
    bpy.ops.wm.open_mainfile(filepath=report["output"])
    return side_by_side(
        [photo, *(baked(bpy.data.materials[own["material"]]) for own in (report, *report["runners_up"]))]
    )


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        pliant.render("preset:bricks", Path(folder) / "wall.png", size=(SIDE, SIDE))
        wall = read_picture(Path(folder) / "wall.png")[..., :3]
    stains = transform.resize(data.gravel(), (SIDE, SIDE))[..., None]
    target, material = (wall * (1.05, 1.3, 1.1) * (0.85 + 0.2 * stains)).clip(0, 1), new_material("advanced_brick")
    before, reading = baked(material), Reading(material)
    set_values(reading, fit_shader(reading.shader, Target(target, "wall"), MaterialSettings()).values)
    picture = side_by_side([before, target, baked(material)])
    write_png(picture, IMAGES / "material.png")
    with tempfile.TemporaryDirectory() as folder:
        gravel = transform.resize(data.gravel()[:300, :300], (SIDE, SIDE))[..., None].repeat(3, axis=2)
        write_png(made(gravel, Path(folder)), IMAGES / "made_material.png")


if __name__ == "__main__":
    main()
    sys.stdout.flush()
    os._exit(0)
