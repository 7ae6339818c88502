"""Trees to test with, and ways to look at them."""

import io
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import resvg_py
from PIL import Image

import pliant
from pliant.engine.geometry.svg_export import to_svg
from pliant.engine.graph.builder import Builder
from pliant.engine.graph.graph import Source
from pliant.engine.graph.parameters import values_of
from pliant.engine.image.compare import Likeness
from pliant.engine.pattern.copies import CompiledPattern
from pliant.engine.pattern.drawing import draw
from pliant.engine.pattern.render import picture_of

ROOT = Path(__file__).resolve().parents[1]
FIXTURES = ROOT / "tests/fixtures"
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
UNIT = (0, 0, 1, 1)
BLACK = {"fill": "#000000"}


def tree(recipe, placed=True, **output):
    """A graph as a user would wire it: on white, with the declarations' own locks, and moved to the centre."""
    builder = Builder()
    pattern = recipe(builder.add)
    if placed:
        pattern = builder.add("transform", "Place", pattern=pattern, x=0.5, y=0.5)
    builder.add("output", pattern=pattern, **{"background": "#ffffff"} | output)
    for node in builder.graph.nodes.values():
        node.values = {key: replace(value, locked=node.inputs[key].locked) for key, value in node.values.items()}
    return builder.graph


def row_index(add, level=0):
    return Source(add("index", level=level).node, "row")


def drawing(graph, window=UNIT, **options):
    return draw(CompiledPattern(graph, trust_scripts=True), values_of(graph), window, 2e-5, **options)


def rendered(graph, size=256, window=UNIT):
    return picture_of(CompiledPattern(graph, trust_scripts=True), values_of(graph), size, size, window)[..., :3]


def resvg(text, **options):
    png = Image.open(io.BytesIO(bytes(resvg_py.svg_to_bytes(svg_string=text, background="#ffffff", **options))))
    return np.asarray(png.convert("RGB"), np.float32) / 255


def by_resvg(graph, size=256):
    return resvg(to_svg(drawing(graph, smooth_cuts=True), size, size))


def match(truth, result):
    return Likeness(truth)(result)


def inked_area(graph):
    return float(1 - rendered(graph, 512).mean())


def save(picture, path, **options):
    Image.fromarray(np.rint(picture * 255).astype(np.uint8)).save(path, **options)
    return path


def blocks_of(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


def lay_out_examples():
    """The files that the manual's examples start from, in the current folder."""
    from skimage import data

    Image.fromarray(data.gravel()[:192, :192]).save("photo.png")
    pliant.render("preset:honeycomb", "comb.png", size=(256, 256))
    Path("stroke.json").write_text(blocks_of(ROOT / "docs/dragging.md", "json")[0])
    Path("jobs.jsonl").write_text(blocks_of(ROOT / "docs/batches.md", "jsonl")[0])


def _path(add, closed):
    point = add("path_point", x=-0.2, y=-0.1, out_x=0.1, out_y=-0.15)
    point = add("path_point", previous=point, x=0.2, y=-0.05, in_x=-0.05, in_y=-0.1)
    point = add("path_point", previous=point, x=0.02, y=0.22)
    return add("bezier_path", points=point, closed=closed, stroke_width=0.03)


def _crescent(add, **style):
    bite = add("transform", pattern=add("circle", radius=0.07), x=0.04)
    return add("difference", first=add("circle", radius=0.08, **style), second=bite)


def _varied(add):
    size = add("math", operation="add", a=add("random", low=0, high=0.02), b=0.03)
    turn = add("math", operation="multiply", a=add("index"), b=15)
    fill = add("alternate", index=row_index(add), count=3, second=add("mix_colour", factor=0.3), third=add("colour"))
    shape = add("polygon", sides=add("count_parameter", value=4), radius=size, fill=fill)
    spun = add("transform", pattern=shape, rotation=add("math", a=turn, b=add("angle_parameter", value=10)))
    return add(
        "grid",
        pattern=spun,
        spacing_x=add("parameter", value=0.15),
        spacing_y=add("length_parameter", value=0.125),
        row_shift=0.3,
        shear=0.1,
    )


STROKE = {"stroke_width": 0.02}


# Between them, these use every node.
def _off_centre(add):
    return add("transform", pattern=add("polygon", sides=3, radius=0.06), x=0.07, y=0.08, rotation=10)


SAMPLES = {
    "circle": lambda add: add("circle", radius=0.3, **STROKE),
    "ellipse": lambda add: add("ellipse", radius_x=0.35, radius_y=0.15, **STROKE),
    "rounded": lambda add: add("rectangle", width=0.5, height=0.3, corner_radius=0.06, **STROKE),
    "square": lambda add: add("rectangle", width=0.5, height=0.3, **STROKE),
    "line": lambda add: add("line", start_x=-0.2, end_x=0.25, end_y=0.2, stroke_width=0.06, corners="round"),
    "polygon": lambda add: add("polygon", sides=5, radius=0.3, **STROKE),
    "star": lambda add: add("star", points=6, radius=0.35, corners="round", **STROKE),
    "closed path": lambda add: _path(add, closed=True),
    "open path": lambda add: _path(add, closed=False),
    "motif": lambda add: add("motif", size=0.5),
    "line art": lambda add: add("line_art", size=0.6, stroke_width=0.04, corners="round"),
    "stripes": lambda add: add("transform", pattern=add("stripes", pattern=add("band", **STROKE)), rotation=25),
    "stretched": lambda add: add("transform", pattern=add("hexagonal", pattern=add("circle", **STROKE)), stretch=1.5),
    "nested": lambda add: add(
        "grid", pattern=add("radial", pattern=add("ellipse"), radius=0.1, count=5), spacing_x=0.33, spacing_y=0.3
    ),
    "rings": lambda add: add("radial", pattern=add("star"), rings=3, growth=3, twist=10, turn_copies=False),
    "mirror": lambda add: add(
        "mirror", axis="both", pattern=add("transform", pattern=add("motif", size=0.3), x=0.2, y=0.2)
    ),
    "jitter": lambda add: add("jitter", pattern=add("grid", pattern=add("rectangle")), rotation=40, scale=0.3),
    "noise": lambda add: add("noise", pattern=add("stripes", pattern=add("band")), strength=0.012, size=0.12),
    "on top": lambda add: add("on_top", below=add("circle", radius=0.3), above=add("star", radius=0.4, fill="#ff8800")),
    "union": lambda add: add(
        "union",
        first=add("circle", radius=0.2, **STROKE),
        second=add("radial", pattern=add("circle", radius=0.09), radius=0.22),
    ),
    "intersection": lambda add: add(
        "intersection", first=add("stripes", pattern=add("band")), second=add("circle", radius=0.4)
    ),
    "difference": lambda add: add("grid", pattern=_crescent(add), spacing_x=0.22, spacing_y=0.2),
    "finish": lambda add: add("finish", pattern=add("grid", pattern=add("circle", radius=0.04, **STROKE)), tilt=0.02),
    "opacity": lambda add: add(
        "opacity", pattern=add("grid", pattern=add("circle", radius=0.12, **STROKE), spacing_x=0.2, spacing_y=0.2)
    ),
    "multiply": lambda add: add(
        "opacity", pattern=add("radial", pattern=add("circle", radius=0.2, fill="#f0b060"), count=3), blend="multiply"
    ),
    "linear": lambda add: add(
        "gradient", pattern=add("circle", radius=0.3, **STROKE), start_x=-0.2, end_x=0.2, end_y=0.1
    ),
    "radial": lambda add: add(
        "hexagonal",
        pattern=add("gradient", pattern=add("star", radius=0.1), shape="radial", end_x=0.1, end_opacity=0.2),
        spacing=0.22,
    ),
    "inset": lambda add: add("pattern_offset", pattern=add("star", radius=0.4, **STROKE), distance=-0.03),
    "strapwork": lambda add: add(
        "pattern_offset",
        pattern=add(
            "grid", pattern=add("circle", radius=0.13, filled=True, fill="#e9c46a"), spacing_x=0.25, spacing_y=0.3
        ),
        distance=0.015,
        result="outline",
    ),
    "choose": lambda add: add(
        "grid", pattern=add("choose", first=add("circle"), second=add("star", radius=0.05), more_1=add("rectangle"))
    ),
    "scatter": lambda add: add("scatter", pattern=add("circle", radius=0.04), spacing=0.12),
    "along": lambda add: add(
        "along_curve", pattern=add("rectangle"), curve=add("ellipse", radius_x=0.4, radius_y=0.2), count=7
    ),
    "distance": lambda add: add("grid", pattern=add("circle", radius=add("point_distance", near=0.06, far=0.01))),
    "position": lambda add: add(
        "grid", pattern=add("circle", radius=0.05, fill=add("mix_colour", factor=add("position")))
    ),
    "halftone": lambda add: add("grid", pattern=add("circle", radius=add("picture", black=0.06, white=0.02))),
    "wallpaper": lambda add: add("symmetry", pattern=_off_centre(add), group="p4g", spacing_x=0.5),
    "frieze": lambda add: add("frieze", pattern=_off_centre(add), group="p11g", spacing=0.3),
    "kaleidoscope": lambda add: add(
        "rosette",
        pattern=add("transform", pattern=add("circle", radius=0.12, **STROKE), x=0.07, y=0.2),
        radius=0.45,
        count=5,
        clip=True,
    ),
    "varied": _varied,
    "script": lambda add: add("script"),
}
