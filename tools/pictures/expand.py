"""Draws docs/images/expand.png: three drawings, outlined, each in the middle of its expansion."""

from pathlib import Path

from PIL import Image, ImageDraw

from pliant.benchmarks.hand_drawn import drawing
from pliant.engine.expand.options import ExpandSettings
from pliant.engine.expand.run import expanded
from pliant.engine.image.write import to_bytes

PICTURE = Path(__file__).resolve().parents[2] / "docs/images/expand.png"
_DRAWN, _GROWN, _SHOWN, _GAP = 256, 900, 360, 8


def main() -> None:
    kinds = (("flowers", 2.4, 0), ("scales", 2.5, 0), ("waves", 2.6, 20))
    sheet = Image.new("RGB", (len(kinds) * (_SHOWN + _GAP) - _GAP, _SHOWN), "white")
    low, high = (_SHOWN * (1 + way * _DRAWN / _GROWN) / 2 for way in (-1, 1))
    for number, (kind, repeats, turn) in enumerate(kinds):
        result = expanded(drawing(kind, _DRAWN, repeats, turn=turn), kind, ExpandSettings(size=(_GROWN, _GROWN)))
        shown = Image.fromarray(to_bytes(result.picture[..., :3])).resize((_SHOWN, _SHOWN), Image.Resampling.LANCZOS)
        ImageDraw.Draw(shown).rectangle((low, low, high, high), outline="black", width=2)
        sheet.paste(shown, (number * (_SHOWN + _GAP), 0))
    sheet.quantize(96, dither=Image.Dither.NONE).save(PICTURE, optimize=True)


if __name__ == "__main__":
    main()
