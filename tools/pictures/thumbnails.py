"""Draws the presets' thumbnails, in operators/thumbnails."""

import os
import sys
import tempfile
from pathlib import Path

import numpy as np
from material import baked
from PIL import Image
from solids import rendered

import pliant
from pliant.node_tree.shader.write import new_material
from pliant.operators.assets import PRESETS
from pliant.operators.icons import THUMBNAILS

SIDE = 128


def picture_of(kind: str, name: str, scratch: Path) -> Image.Image:
    if kind == "material":
        return Image.fromarray(np.uint8(255 * baked(new_material(name))[..., :3].clip(0, 1)))
    if kind == "pattern":
        pliant.render(f"preset:{name}", scratch, size=(SIDE, SIDE), window=(0.15, 0.15, 0.85, 0.85))
        return Image.open(scratch).convert("RGB")
    solid = rendered(name, 3 * SIDE, scratch)
    left, top, right, bottom = solid.getbbox()
    side = round(1.12 * max(right - left, bottom - top))
    picture = Image.new("RGB", (side, side), "#3d3d3d")
    picture.paste(solid, ((side - left - right) // 2, (side - top - bottom) // 2), solid)
    return picture


if __name__ == "__main__":
    pliant.register()
    THUMBNAILS.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as folder:
        for kind, presets in PRESETS.items():
            for name, *_ in presets:
                picture = picture_of(kind, name, Path(folder) / "picture.png").resize((SIDE, SIDE), Image.LANCZOS)
                picture.save(THUMBNAILS / f"{kind}-{name}.jpg", quality=88, subsampling=0, optimize=True)
    sys.stdout.flush()
    os._exit(0)
