"""Draws the pattern presets, a fit and a drag, in docs/images."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image, ImageDraw

import pliant

TOOLS = Path(__file__).resolve().parents[1]
PICTURES = TOOLS.parent / "docs/images"
_SIDE, _CAPTION, _COLUMNS = 180, 22, 5


def _save(image: Image.Image, name: str) -> None:
    image.convert("RGB").quantize(192, dither=Image.Dither.NONE).save(PICTURES / name, optimize=True)


def _dragged(scratch: Path) -> Image.Image:
    """Before and after, with the pin in red and the dragged point in blue."""
    side, pin, start, offset = 256, (0.5, 0.5), (0.78, 0.64), (0.14, 0.05)
    (scratch / "stroke.json").write_text(json.dumps({"move": [start], "pin": [pin], "path": [offset]}))
    report = pliant.drag("preset:dots", scratch / "stroke.json", scratch / "dragged.json")
    sheet = Image.new("RGB", (2 * side + 4, side), "white")
    for left, graph, point in ((0, "preset:dots", start), (side + 4, scratch / "dragged.json", report["reached"][0])):
        pliant.render(graph, scratch / "drag.png", size=(side, side))
        sheet.paste(Image.open(scratch / "drag.png"), (left, 0))
        for (x, y), colour in ((pin, "red"), (point, "dodgerblue")):
            ImageDraw.Draw(sheet).circle((left + x * side, (1 - y) * side), 5, colour, "white")
    return sheet


def main(scratch: Path) -> None:
    _save(_dragged(scratch), "drag.png")
    names = [name for name, preset in pliant.presets().items() if preset["kind"] == "pattern"]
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
