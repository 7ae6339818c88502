"""Fits starting materials to the photos in ../shared/data/materials, and draws each beside its baked result."""

import sys
from pathlib import Path

import numpy as np
from common import SHARED, scores
from material_common import by_cycles, fit, leave

from pliant.engine.image.read import opaque, read_picture
from pliant.engine.image.write import side_by_side, write_png
from pliant.engine.material.options import MaterialSettings
from pliant.node_tree.shader.write import new_material

# Width and height in pixels, model-labelled by counting joints. The red wall's are its long bricks' mean.
PHOTOS = {
    "bricks019_cream": ("advanced_brick", (128, 64)),
    "materialx_brick_grey": ("advanced_brick", (73.1, 36.6)),
    "red_wall_alpha_hole": ("advanced_brick", (31.2, 9.45)),
    "materialx_wood": ("wood", None),
}


def main() -> None:
    judge, folder = scores(), Path("out")
    folder.mkdir(exist_ok=True)
    for name in sys.argv[1:] or PHOTOS:
        preset, sizes = PHOTOS[name]
        photo, material = read_picture(SHARED / f"data/materials/{name}.png"), new_material(preset)
        cpu, wall = fit(material, photo, MaterialSettings())
        result = by_cycles(material, photo.shape[1], photo.shape[0])
        write_png(side_by_side([opaque(photo), result]), folder / f"{name}_fit.png")
        # Only rows without a transparent pixel are scored.
        rows = np.flatnonzero((photo[..., 3] > 0.5).all(axis=1))
        line = f"{name:22} texture {judge.texture(photo[rows, :, :3], result[rows]):.3f}"
        for label, truth in zip(("Brick Width", "Row Height"), sizes or (), strict=False):
            found = material.node_tree.nodes["Bricks"].inputs[label].default_value * photo.shape[1]
            line += f", {label.lower()} {found:.1f} px ({100 * (found / truth - 1):+.1f}%)"
        print(f"{line}; CPU {cpu:.1f} s, wall {wall:.1f} s", flush=True)


if __name__ == "__main__":
    main()
    leave()
