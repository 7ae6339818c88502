"""Draws the pictures in docs/pictures."""

import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image, ImageDraw

import pliant

TOOLS = Path(__file__).resolve().parent
PICTURES = TOOLS.parent / "docs/pictures"
_SIDE, _CAPTION, _COLUMNS = 180, 22, 7


def _save(image: Image.Image, name: str) -> None:
    image.convert("RGB").quantize(192, dither=Image.Dither.NONE).save(PICTURES / name, optimize=True)


def main(scratch: Path) -> None:
    PICTURES.mkdir(exist_ok=True)
    names = list(pliant.presets())
    sheet = Image.new("RGB", (_COLUMNS * (_SIDE + 4), -(-len(names) // _COLUMNS) * (_SIDE + _CAPTION)), "white")
    for place, name in enumerate(names):
        x, y = place % _COLUMNS * (_SIDE + 4), place // _COLUMNS * (_SIDE + _CAPTION)
        pliant.render(f"preset:{name}", scratch / "preset.png", size=(_SIDE, _SIDE))
        sheet.paste(Image.open(scratch / "preset.png"), (x, y))
        ImageDraw.Draw(sheet).text((x + 2, y + _SIDE + 2), name, "black", font_size=14)
    _save(sheet, "presets.png")
    subprocess.run([sys.executable, TOOLS / "demo.py", "--output", scratch], check=True)
    _save(Image.open(scratch / "fit.png").reduce(2), "fit.png")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder))
