"""The main job, in Blender with no window: add a pattern, show it a picture, and fit."""

import argparse
import os
import sys
import time
import traceback
from pathlib import Path

import bpy
import numpy as np
from PIL import Image, ImageDraw

import pliant


def draw_target(path: Path) -> None:
    """A turned brick wall, drawn without Pliant."""
    image = Image.new("RGB", (3000, 3000), "#f2e8cf")
    for row, column in np.ndindex(24, 11):
        x, y = 330 * column - 110 * (row % 2), 130 * row
        ImageDraw.Draw(image).rounded_rectangle((x, y, x + 305, y + 105), 36, "#386641")
    image.rotate(18, Image.Resampling.BICUBIC).crop((476, 476, 2524, 2524)).reduce(4).save(path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("target", nargs="?", type=Path, help="a picture of your own")
    parser.add_argument("--preset", default="bricks", choices=pliant.presets())
    parser.add_argument("--output", type=Path, default=Path("out"), help="the folder to write to")
    options = parser.parse_args()
    folder = options.output.resolve()
    folder.mkdir(parents=True, exist_ok=True)
    if options.target is None:
        draw_target(folder / "target.png")

    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    pliant.register()
    bpy.ops.pliant.add_pattern(preset=options.preset)
    began, tree = time.perf_counter(), bpy.context.object.data.pliant_tree
    bpy.ops.pliant.fit(target=str((options.target or folder / "target.png").resolve()))
    seconds = time.perf_counter() - began
    tree.comparison.save(filepath=str(folder / "fit.png"))
    tree.target.pack()
    bpy.ops.wm.save_as_mainfile(filepath=str(folder / "fit.blend"))
    print(
        f"Fitted in {seconds:.1f} s. Before, target and after: {folder / 'fit.png'}. The scene: {folder / 'fit.blend'}"
    )


if __name__ == "__main__":
    code = 0
    try:
        main()
    except RuntimeError as error:  # How Blender passes on an operator's message.
        print(error, file=sys.stderr)
        code = 2
    except Exception:
        traceback.print_exc()
        code = 1
    sys.stdout.flush()
    os._exit(code)  # The bpy module can hang at exit once custom nodes have been registered.
