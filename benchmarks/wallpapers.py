"""Traces a random pattern of each wallpaper group. They are drawn by resvg from the groups' general positions."""

import argparse
import io
import time

import numpy as np
import resvg_py
from common import SHARED
from PIL import Image

from pliant.engine.base.errors import PliantError
from pliant.engine.image.compare import Likeness
from pliant.engine.image.photo.source import read_source
from pliant.engine.image.read import opaque
from pliant.engine.image.sampling import resampled
from pliant.engine.pattern.photo_view import drawn_into
from pliant.engine.trace.run import trace_picture, trace_source
from pliant.engine.trace.view import within

_FOUR = "x,y -x,-y -y,x y,-x"
_THREE = "x,y -y,x-y y-x,-x"
_SIX = f"{_THREE} -x,-y y,y-x x-y,x"
# Each group's lattice, and the images of a point in cell coordinates. h is a half.
POSITIONS = {
    "p1": ("oblique", "x,y"),
    "p2": ("oblique", "x,y -x,-y"),
    "pm": ("rectangular", "x,y -x,y"),
    "pg": ("rectangular", "x,y -x,y+h"),
    "cm": ("rectangular", "x,y -x,y x+h,y+h h-x,y+h"),
    "pmm": ("rectangular", "x,y -x,-y -x,y x,-y"),
    "pmg": ("rectangular", "x,y -x,-y h-x,y x+h,-y"),
    "pgg": ("rectangular", "x,y -x,-y h-x,y+h x+h,h-y"),
    "cmm": ("rectangular", "x,y -x,-y -x,y x,-y x+h,y+h h-x,h-y h-x,y+h x+h,h-y"),
    "p4": ("square", _FOUR),
    "p4m": ("square", f"{_FOUR} -x,y x,-y y,x -y,-x"),
    "p4g": ("square", f"{_FOUR} h-x,y+h x+h,h-y y+h,x+h h-y,h-x"),
    "p3": ("hexagonal", _THREE),
    "p3m1": ("hexagonal", f"{_THREE} -y,-x y-x,y x,x-y"),
    "p31m": ("hexagonal", f"{_THREE} y,x x-y,-y -x,y-x"),
    "p6": ("hexagonal", _SIX),
    "p6m": ("hexagonal", f"{_SIX} -y,-x y-x,y x,x-y y,x x-y,-y -x,y-x"),
}
_INKS = ("#1d3557", "#e63946", "#2a9d8f")


def _coefficients(term: str) -> list[float]:
    return [
        size * (f"{name}" in term) * (-1 if f"-{name}" in term else 1)
        for name, size in (("x", 1), ("y", 1), ("h", 0.5))
    ]


def images_of(group: str) -> list[np.ndarray]:
    """As 3 x 3 matrices in cell coordinates."""
    return [np.array([*map(_coefficients, own.split(",")), (0, 0, 1)]) for own in POSITIONS[group][1].split()]


def wallpaper(group: str, seed: int, side: int = 512, may_turn: bool = True) -> np.ndarray:
    """Three shapes in three inks, which may overlap their images."""
    generator, images = np.random.default_rng([seed, *group.encode()]), images_of(group)
    tall = generator.uniform(1.15, 1.4)
    second = {"oblique": (0.27, tall), "rectangular": (0, tall), "square": (0, 1), "hexagonal": (-0.5, 0.75**0.5)}
    turn = generator.uniform(0, np.pi) * (may_turn and generator.random() < 0.5)
    basis = np.eye(3)
    basis[:2, :2] = np.array([(np.cos(turn), -np.sin(turn)), (np.sin(turn), np.cos(turn))]) @ np.transpose(
        [(1, 0), second[POSITIONS[group][0]]]
    )
    basis[:2] *= side * generator.uniform(0.2, 0.26) * len(images) ** 0.12
    basis[:2, 2], size = generator.uniform(0.4, 0.6, 2) * side, 0.3 / len(images) ** 0.5
    body = ""
    for ink, corners in zip(_INKS, (6, 3, 4), strict=True):
        angles = (np.arange(corners) + generator.uniform(-0.3, 0.3, corners)) * 2 * np.pi / corners
        points = (
            generator.random(2)
            + size * generator.uniform(0.5, 1.2, (corners, 1)) * np.c_[np.cos(angles), np.sin(angles)]
        )
        for image, cell in ((image, cell) for image in images for cell in np.ndindex(13, 13)):
            placed = (np.c_[points, np.ones(corners)] @ image.T + (cell[0] - 6, cell[1] - 6, 0)) @ basis.T
            if (np.abs(placed[:, :2].mean(axis=0) - side / 2) < 0.7 * side).all():
                body += f'<polygon fill="{ink}" points="{" ".join(f"{n:.3f}" for n in placed[:, :2].ravel())}"/>'
    text = f'<svg xmlns="http://www.w3.org/2000/svg" width="{side}" height="{side}">{body}</svg>'
    png = Image.open(io.BytesIO(bytes(resvg_py.svg_to_bytes(text, background="#f1faee"))))
    return np.asarray(png.convert("RGB"), np.float32) / 255


def designs() -> None:
    """Other people's designs. `overlay` is the tree drawn back over the file itself, where the pattern was found."""
    for path in sorted((SHARED / "data/designs").iterdir()):
        source, began = read_source(path, 2048, {}), time.process_time()
        try:
            traced = trace_source(source)
        except PliantError:
            print(f"{path.name:30} refused")
            continue
        seconds, truth = time.process_time() - began, within(opaque(source.picture), 700)
        drawn = resampled(drawn_into(traced.steady, traced.prepared, source.picture.shape), *source.picture.shape[:2])
        drawn = within(drawn, 700)
        overlay = Likeness(truth)(np.where(drawn[..., 3:] > 0.99, drawn[..., :3], truth))
        tree = f"{traced.symmetry} {len(traced.graph.nodes)} nodes, {traced.prepared.facts()}"
        print(f"{path.name:30} match {traced.match:.3f} overlay {overlay:.3f} {traced.quality} {tree} {seconds:.1f} s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jpeg", action="store_true", help="at quality 75")
    parser.add_argument("--designs", action="store_true", help="trace ../shared/data/designs instead")
    options, right = parser.parse_args(), 0
    if options.designs:
        designs()
        return
    for group in POSITIONS:
        given = clean = wallpaper(group, options.seed)
        if options.jpeg:
            Image.fromarray(np.rint(clean * 255).astype(np.uint8)).save(file := io.BytesIO(), "JPEG", quality=75)
            given = np.asarray(Image.open(file), np.float32) / 255
        began = time.process_time()
        traced = trace_picture(given)
        seconds, nodes = time.process_time() - began, traced.graph.nodes.values()
        match = Likeness(clean)(traced.after) if traced.after.shape == clean.shape else 0
        right += traced.symmetry == group and match >= 0.9
        uses = any(node.type == "symmetry" for node in nodes)
        tree = f"{len(nodes)} nodes, symmetry node {uses}"
        print(f"{group:5} found {traced.symmetry!s:5} match {match:.3f}, {tree}, {seconds:.1f} s")
    print(f"{right} of {len(POSITIONS)} have the right group and match 0.9")


if __name__ == "__main__":
    main()
