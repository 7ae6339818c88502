"""Draws docs/images/vase.jpg: a picture is traced onto a vase, and Cycles renders it. Arguments: width, samples."""

import os
import sys
import tempfile
from pathlib import Path

import bpy
import numpy as np
from mathutils import Vector

import pliant

PICTURE = Path(__file__).resolve().parents[2] / "docs/images/vase.jpg"
VASE = [
    (0, 0),
    (0.17, 0),
    (0.19, 0.01),
    (0.19, 0.04),
    (0.33, 0.3),
    (0.35, 0.62),
    (0.15, 0.8),
    (0.13, 0.93),
    (0.21, 1.02),
]
JAR = [(0, 0), (0.17, 0), (0.19, 0.01), (0.25, 0.14), (0.25, 0.33), (0.17, 0.41), (0.17, 0.44), (0.19, 0.46)]
BOWL = [(0, 0), (0.1, 0), (0.11, 0.005), (0.11, 0.02), (0.21, 0.08), (0.24, 0.2)]


def turned(profile: list[tuple[float, float]], x: float, y: float) -> bpy.types.Object:
    """It has no UV map, and no faces but those of its modifiers."""
    mesh = bpy.data.meshes.new("Pot")
    mesh.from_pydata([(r, 0, z) for r, z in profile], [(n, n + 1) for n in range(len(profile) - 1)], [])
    pot = bpy.data.objects.new("Pot", mesh)
    bpy.context.scene.collection.objects.link(pot)
    screw = pot.modifiers.new("Screw", "SCREW")
    screw.use_merge_vertices = screw.use_normal_calculate = True
    pot.modifiers.new("Wall", "SOLIDIFY").thickness = 0.015
    smooth = pot.modifiers.new("Smooth", "SUBSURF")
    smooth.levels = smooth.render_levels = 3
    pot.location = x, y, 0.01
    bpy.context.view_layer.update()
    bpy.ops.object.select_all(action="DESELECT")
    pot.select_set(True)
    bpy.context.view_layer.objects.active = pot
    return pot


def put(preset: str, values: dict[str, object], **placement: object) -> None:
    from pliant.node_tree import convert

    bpy.ops.pliant.add_pattern(preset=preset, on_selection=True)
    parsed = {
        k: tuple(np.array(list(bytes.fromhex(v[1:]))) / 255) if isinstance(v, str) else v for k, v in values.items()
    }
    convert.set_parameters(bpy.context.object.active_material.pliant_pattern, parsed)
    bpy.ops.pliant.apply(**placement)


def aimed(obj: bpy.types.Object, at: tuple[float, float, float]) -> None:
    obj.rotation_euler = (obj.location - Vector(at)).to_track_quat("Z", "Y").to_euler()


def main(width: int, samples: int) -> None:
    pliant.register()
    bpy.ops.wm.read_homefile(use_empty=True)
    scene = bpy.context.scene
    vase = turned(VASE, 0, 0)
    with tempfile.TemporaryDirectory() as folder:
        pliant.render("preset:tiles", f"{folder}/tiles.png", size=(768, 768))
        bpy.ops.pliant.trace(target=f"{folder}/tiles.png", on_selection=True)
    if "Finish" not in vase.active_material.pliant_pattern.nodes:
        bpy.ops.pliant.add_finish()
    bpy.ops.pliant.apply(size=0.55)
    turned(JAR, 0.72, -0.22)
    put("shingles", {"colour": "#2a8f87", "line_colour": "#0c4a4e", "Finish.roughness": 0.15}, size=0.5)
    turned(BOWL, -0.68, -0.38)
    put("stars", {"colour": "#f2bc57"}, size=0.4)
    bpy.ops.mesh.primitive_plane_add(size=8, location=(0, 0.8, 0), rotation=(np.pi / 2, 0, 0))
    white = {"colour": "#e9e4d8", "ground": "#a9a396", "mortar": 0.006, "Finish.roughness": 0.2, "Finish.height": 0.003}
    put("bricks", white, projection="FLAT", size=1.5)
    bpy.ops.mesh.primitive_plane_add(size=8)
    clay = {
        "ground": "#b4674a",
        "colour": "#d8cdb9",
        "line_width": 0.006,
        "Finish.height": -0.002,
        "Finish.roughness": 0.9,
    }
    put("honeycomb", clay, projection="FLAT", size=2)

    bpy.ops.object.camera_add(location=(0.35, -4.1, 1.25))
    scene.camera = bpy.context.object
    scene.camera.data.lens = 58
    aimed(scene.camera, (0.02, 0, 0.46))
    for place, power, size in (((-2.6, -2, 2.4), 150, 1.4), ((2.8, -1.6, 1.4), 30, 2)):
        bpy.ops.object.light_add(type="AREA", location=place)
        bpy.context.object.data.energy, bpy.context.object.data.size = power, size
        aimed(bpy.context.object, (0, 0, 0.4))
    scene.world = bpy.data.worlds.new("Sky")
    scene.world.color, scene.view_settings.view_transform = (0.2, 0.21, 0.24), "Khronos PBR Neutral"
    scene.render.engine, scene.cycles.samples, scene.cycles.max_bounces = "CYCLES", samples, 4
    scene.render.resolution_x, scene.render.resolution_y = width, width * 9 // 16
    scene.render.image_settings.file_format, scene.render.image_settings.quality = "JPEG", 90
    scene.render.filepath = str(PICTURE)
    bpy.ops.render.render(write_still=True)


if __name__ == "__main__":
    main(*(list(map(int, sys.argv[1:])) or (1120, 12)))
    sys.stdout.flush()
    os._exit(0)
