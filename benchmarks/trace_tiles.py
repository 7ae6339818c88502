"""Tile patterns drawn without Pliant, by resvg, in random colours and at any angle, scale and offset."""

import colorsys
import io
import math
from dataclasses import dataclass

import numpy as np
import resvg_py
from PIL import Image

from pliant.engine.base.arrays import Array


def _ring(x: float, y: float, r: float) -> str:
    return f"M{x - r} {y}a{r} {r} 0 1 0 {2 * r} 0a{r} {r} 0 1 0 {-2 * r} 0z"


def _star(x: float, y: float, tips: int, outer: float, inner: float, turn: float = 0) -> str:
    spokes = [(inner if i % 2 else outer, math.radians(turn) + i * math.pi / tips) for i in range(2 * tips)]
    return "M" + "L".join(f"{x + r * math.sin(a):.4f} {y - r * math.cos(a):.4f}" for r, a in spokes) + "z"


def _polygon(x: float, y: float, sides: int, radius: float, turn: float = 0) -> str:
    return _star(x, y, sides, radius, radius * math.cos(math.pi / sides), turn)


_HEX = 20 * math.sqrt(3)
_HEART = "c-14-9-9-19 0-13c9-6 14 4 0 13z"
_PETALS = "m0-2q-6-7 0-13q6 6 0 13zm0 4q-6 7 0 13q6-6 0-13zm2-2q7-6 13 0q-6 6-13 0zm-4 0q-7-6-13 0q6 6 13 0z"

# A tile's width and height, and its layers: f is filled, s a sharp stroke and r a round one.
Tile = tuple[float, float, list[tuple[str, str]]]
TILES: dict[str, Tile] = {
    "discs": (40, 40, [("f", _ring(10, 10, 8)), ("f", _ring(30, 30, 4))]),
    "targets": (40, 40, [("f", _ring(20, 20, 16)), ("f", _ring(20, 20, 11)), ("f", _ring(20, 20, 5))]),
    "ripples": (40, 40, [("s", _ring(20, 20, 16)), ("s", _ring(20, 20, 10)), ("s", _ring(20, 20, 4.5))]),
    "chains": (30, 30, [("s", _ring(15, 15, 19))]),
    "links": (40, 40, [("s", _ring(0, 0, 17)), ("s", _ring(20, 20, 17))]),
    "squares": (40, 40, [("s", "M4 4h14v14h-14z"), ("s", "M24 24h14v14h-14z")]),
    "diamonds": (30, 50, [("f", "M15 3l12 22l-12 22l-12-22z")]),
    "argyle": (30, 50, [("f", "M15 0l15 25l-15 25l-15-25z"), ("s", "M0 0L30 50M30 0L0 50")]),
    "pills": (40, 30, [("f", "M10 4h14a4 4 0 0 1 0 8h-14a4 4 0 0 1 0-8z"), ("f", _polygon(36, 22, 3, 6))]),
    "pentagons": (44, 44, [("f", _polygon(11, 11, 5, 9)), ("f", _polygon(33, 33, 5, 9, 36))]),
    "suns": (40, 40, [("f", _star(20, 20, 8, 16, 9)), ("f", _ring(20, 20, 5))]),
    "sparkles": (40, 40, [("s", _star(10, 10, 4, 11, 5)), ("f", _star(30, 30, 6, 7, 4))]),
    "pluses": (40, 40, [("s", "M10 3v14M3 10h14"), ("s", "M30 23v14M23 30h14")]),
    "crosses": (30, 30, [("f", "M11 3h8v8h8v8h-8v8h-8v-8h-8v-8h8z")]),
    "graph": (30, 30, [("s", "M0 15h30"), ("s", "M15 0v30")]),
    "trellis": (40, 40, [("s", "M0 0L40 40M40 0L0 40"), ("f", _ring(20, 20, 5))]),
    "isometric": (_HEX, 20, [("s", f"M0 0L{_HEX} 20M0 20L{_HEX} 0M0 0v20M{_HEX / 2} 0v20")]),
    "cubes": (
        _HEX,
        60,
        [
            ("f", f"M0 0l{_HEX / 2} 10v20l{-_HEX / 2}-10zM{_HEX / 2} 30l{_HEX / 2} 10v20l{-_HEX / 2}-10z"),
            ("f", f"M{_HEX} 0l{-_HEX / 2} 10v20l{_HEX / 2}-10zM{_HEX / 2} 30l{-_HEX / 2} 10v20l{_HEX / 2}-10z"),
        ],
    ),
    "comb": (_HEX, 60, [("s", _polygon(0, 0, 6, 20) + _polygon(_HEX / 2, 30, 6, 20))]),
    "octagons": (40, 40, [("s", _polygon(20, 20, 8, 20 / math.cos(math.pi / 8), 22.5))]),
    "wall": (40, 30, [("s", "M0 0h40M0 15h40M10 0v15M30 15v15")]),
    "parquet": (40, 40, [("s", "M0 0h40M0 20h40M0 0v40M20 0v40M0 10h20M30 0v20M10 20v20M20 30h20")]),
    "checks": (40, 40, [("f", "M0 0h20v20h-20zM20 20h20v20h-20z")]),
    "bunting": (30, 24, [("f", "M0 0h30l-15 24z")]),
    "zigzag": (30, 36, [("s", "M-15 14L0 4l15 10l15-10l15 10"), ("s", "M-15 32L0 22l15 10l15-10l15 10")]),
    "ribbons": (40, 30, [("f", "M0 8q10-10 20 0t20 0v12q-10 10-20 0t-20 0z")]),
    "swell": (50, 36, [("r", f"M0 {y}q12.5-12 25 0t25 0") for y in (6, 18, 30)]),
    "ogee": (30, 50, [("r", "M0 0c0 12 15 13 15 25s-15 13-15 25M30 0c0 12-15 13-15 25s15 13 15 25")]),
    "fans": (40, 40, [("s", "M0 20a20 20 0 0 1 40 0M-20 40a20 20 0 0 1 40 0")]),
    "meander": (36, 36, [("s", "M0 30h6v-24h24v16h-8v-8h-8v16h22")]),
    "hearts": (44, 44, [("f", f"M11 18{_HEART}"), ("f", f"M33 40{_HEART}")]),
    "blooms": (40, 40, [("f", f"M20 20{_PETALS}"), ("f", _ring(0, 0, 4))]),
    "moons": (36, 36, [("f", "M22 5a13 13 0 1 0 0 26a17 17 0 0 1 0-26z")]),
    "confetti": (
        60,
        60,
        [
            ("r", "M6 8l9 5M40 44l3 10M22 30q5-8 10 0t10 0"),
            ("f", _ring(48, 12, 4) + _polygon(12, 46, 3, 7, 20)),
            ("s", "M26 6l8 2l-2 8l-8-2z" + _ring(54, 32, 4)),
        ],
    ),
    "awning": (40, 40, [("f", "M0 0h40v14h-40z"), ("f", "M0 14h40v5h-40z"), ("s", "M0 30h40")]),
    "dashes": (30, 24, [("r", "M4 6h14"), ("r", "M19 18h14")]),
}


@dataclass(frozen=True)
class Sample:
    """`vectors` are the tile's, in pixels; it may hold the smallest cell more than once."""

    picture: Array
    vectors: Array
    colours: int


def _colours(generator: np.random.Generator, count: int) -> list[str]:
    while True:
        hsv = generator.uniform((0, 0.05, 0.15), (1, 0.9, 1), (count, 3))
        rgb = np.array([colorsys.hsv_to_rgb(*row) for row in hsv])
        gaps = np.linalg.norm(rgb[:, None] - rgb, axis=2) + np.eye(count)
        if gaps.min() > 0.2 and gaps[0].min() > 0.4:
            return ["#" + bytes(np.rint(255 * row).astype(np.uint8)).hex() for row in rgb]


def sample(name: str, seed: int, side: int = 512) -> Sample:
    return _drawn(TILES[name], np.random.default_rng([seed, *name.encode()]), side)


def tangle(seed: int, side: int = 512) -> Sample:
    """Random shapes, strokes and waves, which overlap each other and the tile's border."""
    generator = np.random.default_rng(seed)
    width, height = generator.uniform(30, 50, 2)

    def figure() -> str:
        x, y, size = *generator.uniform(0, 30, 2), generator.uniform(4, 16)
        bends = " ".join(f"{number:.2f}" for number in generator.uniform(-16, 16, 12))
        figures = (
            _ring(x, y, size),
            _polygon(x, y, generator.integers(3, 7), size, 10 * x),
            _star(x, y, generator.integers(4, 8), size, size / 2, 10 * y),
            f"M{x} {y}c{bends}z",
            f"M{x} {y}l{bends}",
            f"M0 {y}q{width / 4} {size} {width / 2} 0t{width / 2} 0",
        )
        return figures[generator.integers(len(figures))]

    styles = generator.choice(list("fsr"), generator.integers(1, 5))
    layers = [(str(style), "".join(figure() for _ in range(generator.integers(1, 4)))) for style in styles]
    return _drawn((width, height, layers), generator, side)


def _drawn(tile: Tile, generator: np.random.Generator, side: int) -> Sample:
    width, height, layers = tile
    scale = generator.uniform(0.13, 0.28) * side / max(width, height)
    angle = generator.uniform(-90, 90) if generator.random() < 0.6 else 0
    ground, *inks = _colours(generator, len(layers) + 1)
    pen = generator.uniform(1, 3)
    reach = math.ceil(0.75 * side / scale / min(width, height)) + 2
    body = ""
    for number, ((style, data), ink) in enumerate(zip(layers, inks, strict=True)):
        ends = 'stroke-linecap="round" stroke-linejoin="round"' if style == "r" else ""
        paint = f'fill="{ink}"' if style == "f" else f'fill="none" stroke="{ink}" stroke-width="{pen}" {ends}'
        body += f'<defs><path id="p{number}" d="{data}" {paint}/></defs>'
        places = ((i * width, j * height) for i in range(-reach, reach) for j in range(-reach, reach))
        body += "".join(f'<use href="#p{number}" x="{x}" y="{y}"/>' for x, y in places)
    x, y = side / 2 + generator.uniform(-0.5, 0.5, 2) * scale * min(width, height)
    # Shapes that touch would leave hairlines if they were anti-aliased one by one.
    fine = 4 if side <= 1024 else 1
    svg = (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{fine * side}" height="{fine * side}" '
        f'viewBox="0 0 {side} {side}" shape-rendering="crispEdges"><rect width="100%" height="100%" fill="{ground}"/>'
        f'<g transform="translate({x} {y}) rotate({angle}) scale({scale})">{body}</g></svg>'
    )
    image = Image.open(io.BytesIO(bytes(resvg_py.svg_to_bytes(svg_string=svg)))).convert("RGB").reduce(fine)
    cosine, sine = math.cos(math.radians(angle)), math.sin(math.radians(angle))
    vectors = scale * np.array([[width * cosine, width * sine], [-height * sine, height * cosine]])
    return Sample(np.asarray(image, np.float32) / 255, vectors, len(layers) + 1)
