"""Runs every task on pictures that it draws, and says which outputs differ from a record: a move from a change.

python tools/seeded_outputs.py FOLDER [--record FILE] [--against FILE]

The last bits of a result depend on the processor and the libraries, so compare records from one machine.
"""

import argparse
import hashlib
import json
import os
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image
from scipy.ndimage import gaussian_filter, map_coordinates
from skimage import data

import pliant


def lay_out() -> None:
    pliant.render("preset:shingles", "scales.png", size=(320, 260), values={"rotation": 8})
    pliant.render("preset:stripes_dots", "dots.png", size=(300, 300))
    picture, generator = np.asarray(Image.open("dots.png").convert("RGB")), np.random.default_rng(0)
    places = np.indices((300, 300)) + 45 * gaussian_filter(generator.normal(size=(2, 300, 300)), (0, 10, 10))
    shaky = np.dstack([map_coordinates(picture[..., channel], places, order=1, mode="nearest") for channel in range(3)])
    Image.fromarray(shaky).save("shaky.jpg", quality=80)
    for name in ("gravel", "brick", "grass"):
        Image.fromarray(getattr(data, name)()[:256, :256]).save(f"{name}.png")
    Path("flat.stroke").write_text('{"move": [[0.535, 0.5]], "path": [[0.01, 0]]}')
    Path("solid.stroke").write_text('{"move": [[0, 0, 0.5]], "view": [1, 0, 0], "path": [[0, 0.02, 0]]}')


def reports() -> list[dict[str, Any]]:
    edits = {"thin": 0.2, "tint": "#c04020", "direction": 30, "join": ["grass.png"]}
    return [
        pliant.render("preset:tiles", "render.svg", window=(0, 0, 2, 1)),
        pliant.fit("preset:shingles", "scales.png", "fit.json", compare="fit.png", seed=3),
        pliant.fit("preset:stripes_dots", "shaky.jpg", "fit_shaky.json"),
        pliant.trace("scales.png", "trace.json"),
        pliant.trace("shaky.jpg", "trace_shaky.json"),
        pliant.drag("preset:dots", "flat.stroke", "drag.json"),
        pliant.drag("preset:cup", "solid.stroke", "drag_solid.json"),
        pliant.mesh("preset:cup", "mesh.obj", resolution=40),
        pliant.expand("scales.png", "expand.svg", size=(500, 400)),
        pliant.expand("shaky.jpg", "expand_shaky.png", size=(600, 500), seed=2),
        pliant.expand("gravel.png", "expand_quilted.png", size=(400, 300)),
        pliant.synthesize("gravel.png", "synthesize.png", size=(300, 200), save_textons="gravel.textons"),
        pliant.synthesize("gravel.textons", "synthesize_edited.svg", size=(200, 200), seed=-1, **edits),
        pliant.synthesize("gravel.textons", "synthesize_blend.png", size=(128, 128), blend_to="dots.png", blend=0.4),
        pliant.add_material("advanced_brick", "brick.blend"),
        pliant.fit_material("brick.blend", "Advanced Brick", "brick.png", "fitted.blend", compare="material.png"),
        pliant.fit_material("brick.blend", "Advanced Brick", "brick.png", "descended.blend", loss="bins", iterations=5),
    ]


def digests() -> dict[str, str]:
    lay_out()
    contents = {
        f"report of {report['output']}": json.dumps(
            {key: value for key, value in report.items() if key not in ("seconds", "event_ms")}, sort_keys=True
        ).encode()
        for report in reports()
    }
    contents |= {
        path.name: path.read_bytes() for path in Path().iterdir() if path.suffix in (".png", ".svg", ".json", ".obj")
    }
    return {name: hashlib.sha256(content).hexdigest()[:16] for name, content in sorted(contents.items())}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="a new folder for the outputs")
    parser.add_argument("--record", type=os.path.abspath)
    parser.add_argument("--against", type=os.path.abspath)
    options = parser.parse_args()
    options.folder.mkdir(parents=True)
    os.chdir(options.folder)
    found = digests()
    if options.record:
        Path(options.record).write_text(json.dumps(found, indent=1) + "\n")
    if options.against:
        changed = [
            name for name, digest in json.loads(Path(options.against).read_text()).items() if found.get(name) != digest
        ]
        print("changed:", ", ".join(changed) or "nothing")


if __name__ == "__main__":
    main()
