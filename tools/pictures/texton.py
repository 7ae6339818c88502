"""Draws docs/images/texton.png: scikit-image's photo of gravel, its textons, and a new texture with a tint map."""

import tempfile
from pathlib import Path

import numpy as np
from PIL import Image
from skimage import data

import pliant

PICTURE = Path(__file__).resolve().parents[2] / "docs/images/texton.png"
_SIDE, _GAP = 256, 6

with tempfile.TemporaryDirectory() as name:
    photo, found, tint, grown = (Path(name) / f"{part}.png" for part in ("photo", "found", "tint", "grown"))
    Image.fromarray(data.gravel()[:_SIDE, :_SIDE]).save(photo)
    colours = np.random.default_rng(0).choice([(190, 120, 80), (200, 180, 140), (110, 130, 150)], (32, 64))
    strength = np.broadcast_to(np.linspace(-250, 300, 64).clip(0, 200), (32, 64))
    Image.fromarray(np.dstack([colours, strength]).astype(np.uint8)).save(tint)
    pliant.synthesize(photo, grown, size=(2 * _SIDE, _SIDE), preview=found, tint=tint)
    sheet = Image.new("RGB", (4 * _SIDE + 2 * _GAP, _SIDE), "white")
    for place, path in enumerate((photo, found, grown)):
        sheet.paste(Image.open(path), (place * (_SIDE + _GAP), 0))
    sheet.quantize(128, dither=Image.Dither.NONE).save(PICTURE, optimize=True)
