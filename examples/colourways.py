"""Exports one pattern in several colours: blender -b --python colourways.py -- FOLDER"""

import sys
from pathlib import Path

import bpy

folder = Path(sys.argv[-1]).resolve()
bpy.ops.pliant.add_pattern(preset="stars")
tree = bpy.context.object.data.pliant_tree
for name, ground in {"night": (0.05, 0.07, 0.2), "moss": (0.2, 0.35, 0.2), "wine": (0.4, 0.05, 0.15)}.items():
    tree.nodes["ground"].inputs[0].default_value = ground
    bpy.ops.pliant.render(filepath=str(folder / f"stars-{name}.svg"))
