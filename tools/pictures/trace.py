"""Draws docs/images/trace.png: spoilt pictures of patterns, above the trees traced from them."""

import sys
from pathlib import Path

import numpy as np
from PIL import Image

from pliant.engine.image.write import side_by_side, to_bytes
from pliant.engine.trace.run import trace_picture

ROOT = Path(__file__).resolve().parents[2]


def main() -> None:
    sys.path.append(str(ROOT / "benchmarks"))
    import spoil
    from trace_tiles import sample

    pairs = []
    for name, seed, spoiled in (
        ("suns", 0, spoil.photo),
        ("wall", 0, spoil.wobble),
        ("hearts", 0, spoil.wobble),
        ("confetti", 1, spoil.jpeg),
    ):
        traced = trace_picture(spoiled(sample(name, seed, 440).picture).astype(np.float32))
        pairs.append(np.vstack([traced.target, np.full((8, 440, 3), 0.2), traced.after]))
    (ROOT / "docs/images").mkdir(exist_ok=True)
    sheet = Image.fromarray(to_bytes(side_by_side(pairs))).reduce(2)
    sheet.quantize(192, dither=Image.Dither.NONE).save(ROOT / "docs/images/trace.png", optimize=True)


if __name__ == "__main__":
    main()
