"""Draws docs/images/photo.png: a staged view of a preset on cloth, flattened, traced, and drawn back."""

import tempfile
from pathlib import Path

import numpy as np
from PIL import Image, ImageOps
from scipy.ndimage import gaussian_filter, map_coordinates

import pliant
from pliant.engine.image.read import read_picture
from pliant.engine.image.write import to_bytes

ROOT = Path(__file__).resolve().parents[2]
SIZE, SHOWN = (960, 720), (320, 240)


def staged(flat: np.ndarray) -> np.ndarray:
    y, x = (np.indices(SIZE[::-1]) - np.reshape(SIZE[::-1], (2, 1, 1)) / 2) / SIZE[0]
    u, v = (x + 0.12 * y) / (1 + 0.8 * y), 1.28 * (y - 0.12 * x) / (1 + 0.8 * y)
    at = (np.array([v + 0.012 * np.sin(14 * u), u + 0.01 * np.sin(14 * u + 2 * v)]) / 3 + 0.5) * len(flat)
    seen = np.dstack([map_coordinates(flat[..., n], at, order=1) for n in range(3)])
    seen *= ((0.75 + 0.14 * np.cos(14 * u + 2 * v)) * (1 - 0.4 * x + 0.25 * y))[..., None]
    seen *= 1 - 0.45 * gaussian_filter(1.0 * (np.hypot(x - 0.27, y - 0.1) < 0.1), 8)[..., None]
    ball = np.sqrt(np.maximum(1 - ((x - 0.2) ** 2 + (y - 0.06) ** 2) / 0.008, 0))[..., None]
    seen = np.where(ball > 0, (0.4 + 0.6 * ball) * (0.3, 0.6, 0.35), seen)
    return np.where((v < -0.55)[..., None], 0.35, seen) + np.random.default_rng(0).normal(0, 0.015, seen.shape)


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        source, photo, flat, tree, drawn, overlay = (
            Path(name, file) for file in ("a.png", "b.jpg", "c.png", "d.json", "e.png", "f.png")
        )
        pliant.render("preset:tiles", source, size=(2400, 2400), window=(0, 0, 3.6, 3.6))
        Image.fromarray(to_bytes(staged(read_picture(source)))).save(photo)
        size = pliant.rectify(photo, flat)["size"]
        pliant.trace(photo, tree, overlay=overlay)
        pliant.render(tree, drawn, size=size)
        sheet = Image.new("RGB", (4 * SHOWN[0] + 12, SHOWN[1]), (51, 51, 51))
        for place, path in enumerate((photo, flat, drawn, overlay)):
            part = ImageOps.fit(Image.open(path).convert("RGBA"), SHOWN, Image.Resampling.LANCZOS)
            sheet.paste(part, (place * (SHOWN[0] + 4), 0), part)
    sheet.quantize(192, dither=Image.Dither.NONE).save(ROOT / "docs/images/photo.png", optimize=True)


if __name__ == "__main__":
    main()
