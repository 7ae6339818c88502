"""Renders each family of Material from Image in EEVEE, in a Blender that has no Pliant, beside Cycles.

The argument is that Blender's command. A material that EEVEE cannot compile is magenta, and correlates with nothing.
"""

import argparse
import subprocess
from collections.abc import Iterator
from pathlib import Path

import bpy
import numpy as np
from material_common import leave
from skimage import data, draw

from pliant.engine.image.photo.prepared import Prepared
from pliant.engine.image.read import read_picture
from pliant.engine.image.write import side_by_side, write_png
from pliant.engine.material.make import families
from pliant.engine.material.make.assembly import assembled
from pliant.engine.material.make.chips import find_chips
from pliant.engine.material.make.design import Design, Sheet
from pliant.engine.material.make.pattern import find_pattern
from pliant.engine.material.make.recipe import Made
from pliant.engine.material.make.scatter import scatter_of
from pliant.engine.material.make.tilings import Tiling
from pliant.engine.material.target import Target
from pliant.engine.pattern.projection import Projection
from pliant.node_tree.shader.made import build_made

SIDE, OUT = 96, Path("out/eevee").resolve()
RENDER = """
import bpy
scene = bpy.context.scene
for engine in (scene.render.engine, "CYCLES"):
    for material in bpy.data.materials:
        bpy.data.objects["Plane"].active_material = material
        scene.render.engine, scene.render.filepath = engine, f"//{material.name} {engine == 'CYCLES'}.png"
        bpy.ops.render.render(write_still=True)
"""


def recipes() -> Iterator[Made]:
    photo = Target(data.coffee()[100:164, 200:264].astype(np.float32) / 255, "photo")
    for own in families.PLAIN + families.TILED:
        ground = own.tiling and Tiling(own.tiling, 0.31, 0.13, 0.2, 0.5, own.scatter, own.uneven, (0.03, 0.07))
        yield assembled(Design(own, (*own.layers, families.FINE_GRAIN), ground), Sheet(photo), {}).made
    y, x = np.indices((128, 128)) + 0.5
    blocks = (np.abs(x % 32 - 13) < 9) & (np.abs(y % 32 - 19) < 6)
    for shade in (blocks, 0.5 + 0.25 * np.sin((x + y) * np.pi / 16) + 0.25 * np.sin(x * np.pi / 8 + 1)):
        target = Target((shade[..., None] * (0.7, -0.1, -0.4) + (0.2, 0.3, 0.6)).astype(np.float32), "print")
        (pattern,) = find_pattern(Prepared(target.picture, np.eye(3)), target, 1, 0, 0)
        yield assembled(Design(families.TRACED, families.TRACED.layers, pattern), Sheet(target), {}).made
    picture, generator = np.full((256, 256, 3), 0.9, np.float32), np.random.default_rng(0)
    for cell in np.ndindex(10, 10):
        picture[draw.disk(np.multiply(cell, 25) + 13, generator.uniform(3, 10))] = generator.uniform(0, 0.6, 3)
    chips = find_chips(target := Target(picture, "chips"))
    assert chips
    # The largest ground, under chips.
    gravel = next(own for own in families.PLAIN if own.name == "gravel")
    yield assembled(Design(gravel, gravel.layers), Sheet(photo), {}, scatter_of(chips, target, {})).made


def save_scene() -> list[str]:
    """A quarter of each material's width, under a sun."""
    bpy.ops.wm.read_factory_settings(use_empty=True)
    materials = [build_made([made], str(n), Projection("UV"), 2)[0] for n, made in enumerate(recipes())]
    bpy.ops.mesh.primitive_plane_add()
    bpy.ops.object.light_add(type="SUN", rotation=(0.6, 0.3, 0))
    bpy.context.object.data.energy, bpy.context.object.data.use_shadow = 3, False
    bpy.ops.object.camera_add(location=(0, 0, 5))
    scene = bpy.context.scene
    scene.camera = bpy.context.object
    scene.camera.data.type, scene.camera.data.ortho_scale = "ORTHO", 0.5
    scene.render.resolution_x = scene.render.resolution_y = SIDE
    scene.eevee.taa_render_samples, scene.view_settings.view_transform = 1, "Standard"
    scene.cycles.samples, scene.cycles.use_denoising, scene.cycles.filter_width = 2, False, 0.01
    bpy.ops.wm.save_as_mainfile(filepath=str(OUT / "all.blend"))
    return [material.name for material in materials]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("blender")
    blender = parser.parse_args().blender
    OUT.mkdir(parents=True, exist_ok=True)
    names, pairs = save_scene(), []
    subprocess.run([blender, "-b", "-t", "1", OUT / "all.blend", "--python-expr", RENDER], check=True)
    for name in names:
        eevee, cycles = (read_picture(OUT / f"{name} {is_cycles}.png")[..., :3] for is_cycles in (False, True))
        correlation = np.corrcoef(eevee.mean(axis=2).ravel(), cycles.mean(axis=2).ravel())[0, 1]
        print(f"{name:26} correlation {correlation:.3f}, error {255 * np.abs(eevee - cycles).mean():.1f}")
        pairs.append(np.vstack([eevee, cycles]))
    write_png(side_by_side(pairs), OUT / "all.png")


if __name__ == "__main__":
    main()
    leave()
