"""Draws docs/images/solids.png: every solid preset, rendered by Cycles. An argument sets each picture's side."""

import os
import sys
import tempfile
from pathlib import Path

import bpy
import numpy as np
from mathutils import Vector
from PIL import Image, ImageDraw

import pliant

PICTURE = Path(__file__).resolve().parents[2] / "docs/images/solids.png"
_COLUMNS = 4


def rendered(preset: str, side: int, path: Path) -> Image.Image:
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.ops.pliant.add_solid(preset=preset)
    scene, solid = bpy.context.scene, bpy.context.view_layer.objects.active
    solid.data.pliant_tree.resolution = 256
    bpy.context.view_layer.update()
    corners, toward = np.array(solid.bound_box), Vector((0.55, -1, 0.5)).normalized()
    bpy.ops.object.camera_add(rotation=toward.to_track_quat("Z", "Y").to_euler())
    scene.camera = bpy.context.view_layer.objects.active
    scene.camera.data.lens = 90
    scene.camera.location = Vector(corners.mean(axis=0)) + toward * 2.75 * float(
        np.linalg.norm(np.ptp(corners, axis=0))
    )
    bpy.ops.object.light_add(type="SUN", rotation=(0.8, 0.2, -0.3))
    bpy.context.view_layer.objects.active.data.energy = 2.2
    scene.world = bpy.data.worlds.new("Sky")
    scene.world.color, scene.view_settings.view_transform = (0.55, 0.55, 0.58), "Standard"
    scene.render.engine, scene.cycles.samples, scene.render.film_transparent = "CYCLES", 24, True
    scene.cycles.use_denoising = False
    scene.render.resolution_x = scene.render.resolution_y = side
    scene.render.filepath = str(path)
    bpy.ops.render.render(write_still=True)
    return Image.open(path).copy()


def main(side: int) -> None:
    pliant.register()
    names = [name for name, preset in pliant.presets().items() if preset["kind"] == "solid"]
    sheet = Image.new("RGB", (_COLUMNS * side, -(-len(names) // _COLUMNS) * side), "white")
    with tempfile.TemporaryDirectory() as folder:
        for place, name in enumerate(names):
            x, y = place % _COLUMNS * side, place // _COLUMNS * side
            picture = rendered(name, side, Path(folder) / "render.png")
            sheet.paste(picture, (x, y), picture)
            ImageDraw.Draw(sheet).text((x + 6, y + side - 20), name, "black", font_size=14)
    sheet.save(PICTURE, optimize=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 260)
    sys.stdout.flush()
    os._exit(0)
