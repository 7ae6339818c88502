"""Photos with a known answer: the shared patterns, rendered by Cycles on floors, walls and draped cloth.

python staged_photos.py SEED FOLDER writes NAME-plane.jpg and NAME-cloth.jpg for each pattern.
"""

import io
import os
import sys
from pathlib import Path
from typing import Any

import bpy
import numpy as np
from common import PATTERNS, true_tile
from mathutils import Euler, Vector
from numpy.random import Generator
from PIL import Image
from scipy.ndimage import gaussian_filter, map_coordinates

from pliant.engine.base.arrays import Array

SIZE, SAMPLES = (1120, 840), 6
STEEPEST = 55


def _material(colour: Any = None, picture: Array | None = None, roughness: float = 0.8) -> Any:
    material = bpy.data.materials.new("surface")
    material.use_nodes = True
    shader = material.node_tree.nodes["Principled BSDF"]
    shader.inputs["Roughness"].default_value = roughness
    if picture is None:
        shader.inputs["Base Color"].default_value = (*colour, 1)
        return material
    node = material.node_tree.nodes.new("ShaderNodeTexImage")
    node.image = bpy.data.images.new("tile", *picture.shape[1::-1])
    node.image.pixels = np.dstack([picture, np.ones(picture.shape[:2])]).ravel()
    material.node_tree.links.new(node.outputs["Color"], shader.inputs["Base Color"])
    return material


def _surface(generator: Generator, name: str, half: Array, tile_size: float, is_cloth: bool) -> None:
    """Cloth hangs in folds that keep its lengths, and sags a little."""
    count, (tile, vectors) = 160 if is_cloth else 2, true_tile(name)
    x, y = np.meshgrid(*(np.linspace(-side, side, count) for side in half))
    points = np.dstack([x, y, 0 * x])
    if is_cloth:
        slope = sum(
            generator.uniform(0.2, 0.4)
            * np.sin(2 * np.pi * (x + generator.normal(0, 0.1) * y) / length + generator.uniform(0, 7))
            * (1 + generator.uniform(-0.4, 0.4) * y / half[1])
            for length in generator.uniform((0.25, 0.5), (0.5, 1.0))
        )
        step = 2 * half[0] / (count - 1)
        along, out = (np.cumsum(f(slope), axis=1) * step for f in (np.cos, np.sin))
        sag = 0.012 * np.sin(x * generator.uniform(3, 7) + generator.uniform(0, 7))
        points = np.dstack([along - along.mean(axis=1, keepdims=True), y + sag, out - out.mean(axis=1, keepdims=True)])
    corner = (np.arange(count - 1)[:, None] * count + np.arange(count - 1)).ravel()
    faces = corner[:, None] + (0, 1, count + 1, count)
    mesh = bpy.data.meshes.new("surface")
    mesh.from_pydata(points.reshape(-1, 3), [], faces.tolist())
    mesh.shade_smooth()
    pixels = np.dstack([x, -y]).reshape(-1, 2) * np.sqrt(abs(np.linalg.det(vectors))) / tile_size
    mesh.uv_layers.new().data.foreach_set("uv", (pixels @ np.linalg.inv(vectors))[faces.ravel()].ravel())
    mesh.materials.append(_material(picture=tile, roughness=0.9 if is_cloth else generator.uniform(0.35, 0.8)))
    bpy.context.collection.objects.link(bpy.data.objects.new("surface", mesh))


def _add(make: Any, generator: Generator, **place: Any) -> None:
    make(**place)
    bpy.context.object.data.materials.append(_material(generator.uniform(0.03, 0.7, 3), roughness=0.5))


def _stage(generator: Generator, name: str, is_cloth: bool) -> float:
    """The camera sees about one unit across. Returns its focal length, as for 35 mm film."""
    bpy.ops.wm.read_factory_settings(use_empty=True)
    scene, is_floor = bpy.context.scene, not is_cloth and generator.random() < 0.5
    _surface(generator, name, generator.uniform(0.45, 1.1, 2), 1 / generator.uniform(3.5, 9), is_cloth)
    _add(bpy.ops.mesh.primitive_plane_add, generator, size=30, location=(0, 0, -0.15 if is_cloth else -0.01))
    makers = bpy.ops.mesh.primitive_monkey_add, bpy.ops.mesh.primitive_cube_add, bpy.ops.mesh.primitive_cone_add
    for _ in range(generator.integers(1, 4)):
        size, place = generator.uniform(0.04, 0.09), generator.uniform(-0.4, 0.4, 2)
        _add(makers[generator.integers(3)], generator, location=(*place, size + 0.05 * is_cloth))
        bpy.context.object.scale, bpy.context.object.rotation_euler = (size,) * 3, generator.uniform(0, 3, 3)

    focal, tilt = generator.uniform(24, 45), np.radians(generator.uniform(5, 40 if is_cloth else STEEPEST))
    heading = generator.uniform(0, 2 * np.pi)
    turn = Euler((tilt, 0, heading)).to_matrix()
    roll = generator.normal(0, 0.06) - (0 if is_floor else heading)
    bpy.ops.object.camera_add(location=turn @ Vector((0, 0, focal / 36)))
    scene.camera = bpy.context.object
    scene.camera.rotation_euler = (turn @ Euler((0, 0, roll)).to_matrix()).to_euler()
    scene.camera.data.lens, scene.camera.data.clip_start = focal, 0.01

    lamp = Vector((*generator.uniform(-1, 1, 2), generator.uniform(0.8, 1.6)))
    bpy.ops.object.light_add(type="POINT", location=lamp)
    light = bpy.context.object.data
    light.energy, light.shadow_soft_size = 22 * lamp.length**3 / lamp.z, generator.uniform(0.02, 0.25)
    light.color = 1, generator.uniform(0.85, 1), generator.uniform(0.7, 1)
    scene.world = bpy.data.worlds.new("room")
    scene.world.color = np.array([0.9, 0.95, 1]) * generator.uniform(0.12, 0.35)
    return focal


def photograph(name: str, is_cloth: bool, seed: int, folder: Path) -> None:
    """With a lens that bends lines a little, noise, JPEG, and in half of them the focal length."""
    generator = np.random.default_rng([seed, is_cloth, *name.encode()])
    focal, scene = _stage(generator, name, is_cloth), bpy.context.scene
    scene.render.engine, scene.view_settings.view_transform = "CYCLES", "Standard"
    scene.cycles.samples, scene.cycles.max_bounces, scene.cycles.use_denoising = SAMPLES, 1, False
    scene.render.resolution_x, scene.render.resolution_y = SIZE
    scene.render.filepath = str(folder / "render.png")
    bpy.ops.render.render(write_still=True)
    picture = np.asarray(Image.open(io.BytesIO((folder / "render.png").read_bytes())).convert("RGB"), float)
    (folder / "render.png").unlink()
    middle = (np.array(SIZE[::-1])[:, None, None] - 1) / 2
    offsets = (np.indices(SIZE[::-1]) - middle) / np.hypot(*middle)
    barrel = generator.uniform(0, 0.04)
    places = middle + offsets * (1 + barrel * ((offsets**2).sum(axis=0) - 1)) * np.hypot(*middle)
    picture = np.dstack([map_coordinates(picture[..., n], places, order=3, mode="nearest") for n in range(3)])
    picture += gaussian_filter(generator.normal(0, 4, picture.shape), (0.6, 0.6, 0))
    exif = Image.Exif()
    if generator.random() < 0.5:
        exif.get_ifd(0x8769)[41989] = round(focal)
    path = folder / f"{Path(name).stem}-{'cloth' if is_cloth else 'plane'}.jpg"
    Image.fromarray(picture.clip(0, 255).astype(np.uint8)).save(
        path, quality=int(generator.integers(70, 92)), exif=exif
    )


if __name__ == "__main__":
    Path(sys.argv[2]).mkdir(parents=True, exist_ok=True)
    for cloth in (False, True):
        for pattern in sorted(path.name for path in PATTERNS.glob("*.png")):
            photograph(pattern, cloth, int(sys.argv[1]), Path(sys.argv[2]))
    os._exit(0)
