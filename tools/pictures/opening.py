"""Draws the README's renders in docs/images: opening.jpg, floor.jpg, part.jpg and ball.jpg.

The tree is a screenshot, so the argument is the command that starts Blender with Pliant installed; it needs scrot.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import bpy
import numpy as np
from photo import staged
from PIL import Image, ImageOps
from skimage import data
from vase import VASE, aimed, turned

import pliant
from pliant.engine.image.read import read_picture
from pliant.engine.image.write import to_bytes

HERE = Path(__file__).resolve().parent
IMAGES = HERE.parents[1] / "docs/images"


def rendered(
    folder: Path, size: tuple[int, int], eye: tuple[float, ...], at: tuple[float, float, float]
) -> Image.Image:
    scene, scale = bpy.context.scene, float(np.linalg.norm(np.subtract(eye, at))) / 3
    bpy.ops.object.camera_add(location=eye)
    scene.camera = bpy.context.object
    scene.camera.data.lens, scene.camera.data.clip_start = 60, scale / 10
    aimed(scene.camera, at)
    for place, power in (((-2.6, -1.6, 2.6), 150), ((2.8, -1.6, 1.4), 25)):
        bpy.ops.object.light_add(type="AREA", location=np.multiply(place, scale))
        bpy.context.object.data.energy, bpy.context.object.data.size = power * scale**2, 1.4 * scale
        aimed(bpy.context.object, at)
    scene.world = bpy.data.worlds.new("Sky")
    scene.world.color, scene.view_settings.view_transform = (0.22, 0.23, 0.26), "Khronos PBR Neutral"
    scene.render.engine, scene.cycles.samples, scene.cycles.max_bounces = "CYCLES", 16, 4
    scene.render.resolution_x, scene.render.resolution_y = size
    scene.render.filepath = str(folder / "render.png")
    bpy.ops.render.render(write_still=True)
    return Image.open(scene.render.filepath).convert("RGB")


def save(name: str, *pictures: Image.Image) -> None:
    sheet, left = Image.new("RGB", (sum(own.width + 6 for own in pictures) - 6, pictures[0].height), "#333333"), 0
    for picture in pictures:
        sheet.paste(picture, (left, 0))
        left += picture.width + 6
    sheet.save(IMAGES / f"{name}.jpg", quality=88, subsampling=0)


def photo_of(preset: str, folder: Path) -> Image.Image:
    pliant.render(f"preset:{preset}", folder / "flat.png", size=(2400, 2400), window=(0, 0, 3.6, 3.6))
    Image.fromarray(to_bytes(staged(read_picture(folder / "flat.png")))).save(folder / "photo.jpg")
    return Image.open(folder / "photo.jpg").copy()


def dress(folder: Path, size: float) -> None:
    bpy.ops.pliant.trace(target=str(folder / "photo.jpg"), on_selection=True)
    if "Finish" not in bpy.context.object.active_material.pliant_pattern.nodes:
        bpy.ops.pliant.add_finish()
    bpy.ops.pliant.apply(size=size)


def opening(folder: Path, blender: list[str]) -> None:
    photo = photo_of("circles", folder)
    vase = turned(VASE, 0, 0)
    dress(folder, 0.8)
    bpy.ops.pliant.export_graph(filepath=str(folder / "tree.json"), tree=vase.active_material.pliant_pattern.name)
    script = [
        "--enable-event-simulate",
        "--python",
        HERE / "editor.py",
        "--",
        folder / "tree.json",
        folder / "tree.png",
    ]
    subprocess.run([*blender, "--window-geometry", "0", "0", "1600", "1000", *script], check=True)
    bpy.ops.mesh.primitive_plane_add(size=60)
    shot = ImageOps.crop(Image.open(folder / "tree.png").convert("RGB"), 60)
    left, top, right, bottom = shot.convert("L").point(lambda grey: grey > 70).getbbox()
    tree = ImageOps.pad(shot.crop((left - 12, top - 12, right + 12, bottom + 12)), (640, 440), color="#1d1d1d")
    save("opening", ImageOps.fit(photo, (400, 440)), tree, rendered(folder, (400, 440), (0.2, -2.1, 1.1), (0, 0, 0.5)))


def floor(folder: Path) -> None:
    photo = photo_of("tiles", folder)
    bpy.ops.mesh.primitive_plane_add(size=12)
    dress(folder, 1.6)
    save("floor", ImageOps.fit(photo, (260, 240)), rendered(folder, (380, 240), (1.4, -2.6, 1.3), (0, 0, 0)))


def part(folder: Path) -> None:
    add = bpy.ops.pliant.add_part
    add(shape="box", size=0.04, location=(0, 0, 0.004))
    bpy.ops.pliant.transform_part(scale=(2, 1, 0.2))
    add(shape="cylinder", size=0.026, location=(0, 0, 0.0135), blend="smooth")
    for x, size in ((0, 0.015), (-0.029, 0.008), (0.029, 0.008)):
        add(shape="cylinder", operation="difference", blend="hard", size=size, location=(x, 0, 0.01))
        bpy.ops.pliant.transform_part(scale=(1, 1, 5))
    bpy.ops.mesh.primitive_plane_add(size=3)
    save("part", rendered(folder, (646, 240), (0.09, -0.2, 0.13), (0, 0, 0.008)))


def ball(folder: Path) -> None:
    (photo := Image.fromarray(data.gravel()).convert("RGB")).save(folder / "gravel.png")
    bpy.ops.mesh.primitive_uv_sphere_add(segments=64, ring_count=32, radius=0.5, location=(0, 0, 0.5), calc_uvs=False)
    bpy.ops.object.shade_smooth()
    bpy.ops.pliant.make_material(image=str(folder / "gravel.png"))
    bpy.ops.mesh.primitive_plane_add(size=60)
    save("ball", ImageOps.fit(photo, (260, 240)), rendered(folder, (380, 240), (0.4, -2.9, 1.3), (0, 0, 0.48)))


if __name__ == "__main__":
    pliant.register()
    with tempfile.TemporaryDirectory() as name:
        for draw in (floor, part, ball, lambda folder: opening(folder, sys.argv[1:])):
            bpy.ops.wm.read_homefile(use_empty=True)
            draw(Path(name))
    sys.stdout.flush()
    os._exit(0)
