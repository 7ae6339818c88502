"""Fits bricks to a picture and saves the scene: blender -b --python fit_and_save.py -- PICTURE FOLDER"""

import sys
from pathlib import Path

import bpy

picture, folder = (Path(word).resolve() for word in sys.argv[-2:])
bpy.ops.pliant.add_pattern(preset="bricks")
bpy.ops.pliant.fit(target=str(picture))
tree = bpy.context.object.data.pliant_tree
print(f"{tree.fit_quality} fit, match {tree.fit_match:.2f}")
bpy.ops.wm.save_as_mainfile(filepath=str(folder / "bricks.blend"))
