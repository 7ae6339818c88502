"""Renders a cup whose height has keyframes: blender -b --python growing_cup.py -- FOLDER"""

import sys
from pathlib import Path

import bpy

bpy.data.objects.remove(bpy.data.objects["Cube"])
bpy.ops.pliant.add_solid(preset="cup")
height = bpy.context.object.data.pliant_tree.nodes["height"].inputs[0]
for frame, value in ((1, 0.8), (3, 2.0)):
    height.default_value = value
    height.keyframe_insert("default_value", frame=frame)

scene = bpy.context.scene
scene.frame_end, scene.render.resolution_percentage = 3, 15
scene.render.engine, scene.cycles.samples, scene.cycles.use_denoising = "CYCLES", 8, False
scene.render.filepath = str(Path(sys.argv[-1]).resolve() / "cup-#")
bpy.ops.render.render(animation=True)
