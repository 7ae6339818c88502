"""SVG files as motifs in their own colours, and as pictures, against resvg."""

import argparse
import io
import time
from pathlib import Path
from xml.etree.ElementTree import tostring

import numpy as np
import resvg_py
import shapely
from common import SHARED
from PIL import Image

from pliant.engine.base.errors import PliantError
from pliant.engine.geometry.svg.document import read_document
from pliant.engine.geometry.svg.files import read_motif, read_page
from pliant.engine.geometry.svg.values import numbers
from pliant.engine.graph.builder import Builder
from pliant.engine.graph.parameters import values_of
from pliant.engine.image.compare import blurred
from pliant.engine.image.read import over
from pliant.engine.pattern.copies import CompiledPattern
from pliant.engine.pattern.render import picture_of

SIDE = 400
# A pixel is wrong if a channel is this far off, after a blur of 0.7 pixels.
WRONG = 0.08


def compared(path: Path) -> tuple[float, float, list[str]]:
    """The share of wrong pixels as a motif and as a picture, and the warnings."""
    page, (artwork, notes) = read_page(path.read_bytes(), path), read_motif(path)
    width, height = SIDE, round(SIDE * -page.window[1] / page.window[2])
    picture = over(page.picture(width, height), np.ones(3))
    # resvg rounds a page to whole pixels before it scales it, so it is given the page at the size wanted.
    root = read_document(path.read_bytes(), path)
    root.attrib = {"viewBox": f"0 0 {page.window[2]} {-page.window[1]}"} | root.attrib
    if abs(np.divide(*numbers(root.get("viewBox"))[2:]) * page.window[1] / page.window[2] + 1) < 0.01:
        root.set("preserveAspectRatio", "none")
    root.attrib |= {"width": str(width), "height": str(height)}
    png = resvg_py.svg_to_bytes(tostring(root, "unicode"), background="#ffffff", dpi=96, languages=["en"], font_size=12)
    truth = np.asarray(Image.open(io.BytesIO(bytes(png))).convert("RGB"), np.float32) / 255
    low, high = shapely.total_bounds([piece.area for piece in page.pieces]).reshape(2, 2)
    tree, (x, y) = Builder(), (low + high) / 2
    motif = tree.add("motif", artwork=artwork, size=(high - low).max(), own_colours=True)
    tree.add("output", pattern=tree.add("transform", pattern=motif, x=x, y=y), background="#ffffff")
    drawn = picture_of(CompiledPattern(tree.graph), values_of(tree.graph), width, height, page.window)[..., :3]
    shares = [float((np.abs(blurred(own - truth, 0.7)).max(axis=2) > WRONG).mean()) for own in (drawn, picture)]
    return shares[0], shares[1], notes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "folders", nargs="*", type=Path, default=[SHARED / "data" / n for n in ("svg_suite", "svg", "faults")]
    )
    for folder in parser.parse_args().folders:
        paths, right, warned, began = sorted(folder.glob("*.svg")), 0, 0, time.perf_counter()
        for path in paths:
            try:
                motif, picture, notes = compared(path)
            except PliantError as error:
                motif, picture, notes = 1, 1, [str(error)]
            right += (is_right := max(motif, picture) <= 0.01)
            warned += bool(notes) and not is_right
            if not is_right:
                print(f"  {path.name}: motif {motif:.1%}, picture {picture:.1%} wrong; {notes or 'NO WARNING'}")
        seconds = (time.perf_counter() - began) / len(paths)
        print(f"{folder.name}: {right} of {len(paths)} within 1%; {warned} of the rest warn; {seconds:.2f} s a file")


if __name__ == "__main__":
    main()
