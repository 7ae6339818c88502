"""Presets of plain shapes in grids, rows and rings."""

import math

from ...graph.builder import Builder
from ...graph.graph import Source
from .recipes import BRICK, CORD, ENAMEL, GLAZE, PRINT, SCALES, preset, spacing_parameter, stacked

# The least spacing of the plainest presets, whose shapes stay cheap when they are many.
_FINE = 0.006


def _free_grid(tree: Builder, pattern: Source, spacing_x: Source, spacing_y: Source, shift: float) -> Source:
    row_shift, shear = tree.number("row_shift", shift, shift - 0.5, shift + 0.5), tree.number("shear", 0, -0.5, 0.5)
    return tree.add("grid", pattern=pattern, spacing_x=spacing_x, spacing_y=spacing_y, row_shift=row_shift, shear=shear)


def _by_row(tree: Builder, first: Source, second: Source) -> Source:
    return tree.add("alternate", index=Source(tree.add("index").node, "row"), first=first, second=second)


@preset(ground="#f4f1de", surface=ENAMEL)
def dots(tree: Builder) -> Source:
    """Separate discs of one colour on a plain ground."""
    disc = tree.add("circle", radius=tree.number("radius", 0.035, 0.001, 0.2), fill=tree.colour("colour", "#3d405b"))
    return _free_grid(
        tree,
        disc,
        spacing_parameter(tree, "spacing_x", 0.14, _FINE),
        spacing_parameter(tree, "spacing_y", 0.14, _FINE),
        0,
    )


@preset(ground="#f1faee", surface=PRINT)
def stripes(tree: Builder) -> Source:
    """Parallel bands on a plain ground."""
    band = tree.add("band", width=tree.number("width", 0.045, 0.001, 0.4), fill=tree.colour("colour", "#1d3557"))
    return tree.add("stripes", pattern=band, spacing=tree.number("spacing", 0.11, _FINE, 0.5))


@preset(ground="#e8e2d4", surface=BRICK)
def bricks(tree: Builder) -> Source:
    """Rows of rectangles with mortar lines, which are the ground."""
    length, height = tree.number("spacing_x", 0.2, 2 * _FINE, 0.6), spacing_parameter(tree, "spacing_y", 0.09, _FINE)
    mortar = tree.number("mortar", 0.012, 0.0005, 0.08)
    brick = tree.add(
        "rectangle",
        width=tree.math("subtract", length, mortar),
        height=tree.math("subtract", height, mortar),
        corner_radius=tree.number("corner_radius", 0, 0, 0.05),
        fill=tree.colour("colour", "#b5533c"),
    )
    return _free_grid(tree, brick, length, height, 0.5)


@preset(ground="#f6c453", surface=CORD)
def honeycomb(tree: Builder) -> Source:
    """Outlined hexagons that share their edges, and can be stretched."""
    spacing = spacing_parameter(tree, "spacing", 0.14, _FINE)
    cell = tree.add(
        "polygon",
        radius=tree.math("multiply", spacing, 1 / math.sqrt(3)),
        stroke=tree.colour("colour", "#5c3a1e"),
        stroke_width=tree.number("line_width", 0.012, 0.0005, 0.08),
        filled=False,
    )
    comb = tree.add("hexagonal", pattern=cell, spacing=spacing)
    return tree.add("transform", "Stretch", pattern=comb, stretch=tree.number("stretch", 1, 0.5, 2))


@preset(ground="#f2e9e4", surface=ENAMEL | {"profile": "bevel", "edge": 0.004})
def checker(tree: Builder) -> Source:
    """A chequerboard whose odd and even rows can differ in colour."""
    width, height = (tree.number(name, 0.125, _FINE, 0.35) for name in ("spacing_x", "spacing_y"))
    fill = _by_row(tree, tree.colour("colour", "#22223b"), tree.colour("second_colour", "#22223b"))
    square = tree.add("rectangle", width=width, height=height, fill=fill)
    return tree.add("grid", pattern=square, spacing_x=tree.math("multiply", width, 2), spacing_y=height, row_shift=0.5)


@preset(ground="#fefae0", surface=CORD)
def chevron(tree: Builder) -> Source:
    """Zigzag lines in two colours that take turns."""
    period, height = tree.number("spacing_x", 0.2, 0.04, 0.5), tree.number("height", 0.08, 0.005, 0.2)
    # One and a half zigzags, so that each copy makes both corners and its ends lie on its neighbours.
    point: dict[str, Source] = {}
    for across, up in ((-0.25, 0.5), (0, 0), (0.5, 1), (1, 0), (1.125, 0.25)):
        position = {"x": tree.math("multiply", period, across), "y": tree.math("multiply", height, up)}
        point = {"previous": tree.add("path_point", **point, **position)}
    zigzag = tree.add(
        "bezier_path",
        points=point["previous"],
        stroke=_by_row(tree, tree.colour("colour", "#283618"), tree.colour("second_colour", "#bc6c25")),
        stroke_width=tree.number("line_width", 0.028, 0.002, 0.1),
    )
    return tree.add("grid", pattern=zigzag, spacing_x=period, spacing_y=tree.number("spacing_y", 0.1, 0.02, 0.3))


@preset(ground="#0b3c49", surface=SCALES)
def shingles(tree: Builder) -> Source:
    """Overlapping outlined scales, like roof tiles or a fish's skin."""
    scale = tree.add(
        "circle",
        radius=tree.number("radius", 0.08, 0.01, 0.25),
        fill=tree.colour("colour", "#83c5be"),
        stroke=tree.colour("line_colour", "#006d77"),
        stroke_width=tree.number("line_width", 0.008, 0.001, 0.04),
    )
    spacing_x, spacing_y = spacing_parameter(tree, "spacing_x", 0.16), tree.number("spacing_y", 0.075, 0.015, 0.3)
    return tree.add("grid", pattern=scale, spacing_x=spacing_x, spacing_y=spacing_y, row_shift=0.5)


@preset(ground="#fff3b0", surface=CORD)
def rings(tree: Builder) -> Source:
    """Overlapping rings; at size 1, four meet at each corner of the grid."""
    spacing_x, spacing_y = spacing_parameter(tree, "spacing_x", 0.16), spacing_parameter(tree, "spacing_y", 0.16)
    half_diagonal = tree.math("multiply", tree.math("hypotenuse", spacing_x, spacing_y), 0.5)
    ring = tree.add(
        "circle",
        radius=tree.math("multiply", half_diagonal, tree.number("size", 1, 0.1, 1.5)),
        stroke=tree.colour("colour", "#9e2a2b"),
        stroke_width=tree.number("line_width", 0.009, 0.001, 0.05),
        filled=False,
    )
    return _free_grid(tree, ring, spacing_x, spacing_y, 0)


@preset(ground="#fdf0d5", surface=PRINT)
def stripes_dots(tree: Builder) -> Source:
    """Bands with a row of dots between each pair."""
    spacing = tree.number("spacing_y", 0.16, 0.04, 0.4)
    band = tree.add("band", width=tree.number("width", 0.06, 0.002, 0.2), fill=tree.colour("colour", "#003049"))
    dot = tree.add("circle", radius=tree.number("radius", 0.022, 0.003, 0.1), fill=tree.colour("dot_colour", "#c1121f"))
    lifted = tree.add(
        "transform", "Lift", pattern=dot, y=tree.math("multiply", spacing, tree.number("dot_offset", 0.5, 0, 1))
    )
    shift = tree.number("row_shift", 0.5, 0, 1)
    rows = tree.add(
        "grid", pattern=lifted, spacing_x=spacing_parameter(tree, "spacing_x", 0.1), spacing_y=spacing, row_shift=shift
    )
    return stacked(tree, tree.add("stripes", pattern=band, spacing=spacing), rows)


@preset(ground="#edddd4", surface=ENAMEL)
def motif_grid(tree: Builder) -> Source:
    """A leaf, or your own artwork, in rows that lean opposite ways."""
    leaf = tree.add("motif", size=tree.number("size", 0.15, 0.02, 0.4), fill=tree.colour("colour", "#197278"))
    odd = tree.math("modulo", Source(tree.add("index").node, "row"), 2)
    lean = tree.math("multiply", odd, tree.angle("odd_row_turn", 60))
    turned = tree.add("transform", "Turn", pattern=leaf, rotation=tree.math("add", tree.angle("turn", -30), lean))
    spacing_x, spacing_y = spacing_parameter(tree, "spacing_x", 0.17), spacing_parameter(tree, "spacing_y", 0.15)
    shift = tree.number("row_shift", 0.5, 0, 1)
    return tree.add("grid", pattern=turned, spacing_x=spacing_x, spacing_y=spacing_y, row_shift=shift)


@preset(
    ground="#14213d",
    surface=ENAMEL | {"profile": "bevel", "height": 0.008, "edge": 0.03, "metallic": 1, "roughness": 0.35},
)
def stars(tree: Builder) -> Source:
    """Stars with any number of tips."""
    star = tree.add(
        "star",
        points=tree.count("points", 5, 3, 10),
        radius=tree.number("radius", 0.055, 0.008, 0.2),
        notch=tree.number("notch", 0.45, 0.2, 0.8),
        fill=tree.colour("colour", "#fca311"),
    )
    turned = tree.add("transform", "Turn", pattern=star, rotation=tree.angle("turn"))
    return _free_grid(
        tree, turned, spacing_parameter(tree, "spacing_x", 0.17), spacing_parameter(tree, "spacing_y", 0.15), 0.5
    )


@preset(ground="#fff8f0", surface=CORD | {"height": 0.008})
def rosette(tree: Builder) -> Source:
    """One flower: rings of petals around a disc."""
    petal = tree.add(
        "ellipse",
        radius_x=tree.number("petal_width", 0.032, 0.01, 0.06),
        radius_y=tree.number("petal_length", 0.065, 0.02, 0.1),
        fill=_by_row(tree, tree.colour("colour", "#9e2a2b"), tree.colour("second_colour", "#e09f3e")),
    )
    petals = tree.add(
        "radial",
        pattern=petal,
        count=tree.count("count", 10, 4, 20),
        radius=tree.number("radius", 0.15, 0.08, 0.25),
        rings=tree.count("rings", 3, 1, 4),
        ring_spacing=tree.number("spacing", 0.12, 0.06, 0.18),
        growth=tree.count("growth", 5, 0, 6),
    )
    heart = tree.add(
        "circle", radius=tree.number("centre_radius", 0.06, 0.01, 0.12), fill=tree.colour("centre_colour", "#335c67")
    )
    return stacked(tree, petals, heart)


@preset(ground="#f5efe0", surface=GLAZE | {"rise": 0.0006})
def tiles(tree: Builder) -> Source:
    """Ornamental floor tiles, with 26 free numbers and 7 colours."""
    width, height = (tree.number(name, 0.25, 0.12, 0.4) for name in ("spacing_x", "spacing_y"))

    def placed(name: str, shape: Source, x: float, y: float, **more: Source) -> Source:
        across = tree.math("multiply", width, tree.number(f"{name}_x", x, x - 0.15, x + 0.15))
        up = tree.math("multiply", height, tree.number(f"{name}_y", y, y - 0.15, y + 0.15))
        return tree.add("transform", f"Place {name.title()}", pattern=shape, x=across, y=up, **more)

    plate = tree.add(
        "rectangle",
        width=tree.math("multiply", width, tree.number("plate_width", 0.84, 0.5, 0.95)),
        height=tree.math("multiply", height, tree.number("plate_height", 0.84, 0.5, 0.95)),
        corner_radius=tree.number("plate_corner", 0.04, 0, 0.06),
        fill=tree.colour("colour", "#1f4e79"),
    )
    ring = tree.add(
        "circle",
        radius=tree.number("ring_radius", 0.08, 0.03, 0.1),
        stroke=tree.colour("ring_colour", "#8ecae6"),
        stroke_width=tree.number("ring_width", 0.009, 0.004, 0.02),
        filled=False,
    )
    star = tree.add(
        "star",
        points=tree.count("star_points", 8, 4, 8),
        radius=tree.number("star_radius", 0.064, 0.025, 0.08),
        notch=tree.number("star_notch", 0.55, 0.35, 0.75),
        fill=tree.colour("star_colour", "#ffb703"),
    )
    dot = tree.add(
        "circle", radius=tree.number("dot_radius", 0.016, 0.008, 0.025), fill=tree.colour("dot_colour", "#bb3e03")
    )
    stud = tree.add(
        "rectangle",
        width=tree.number("stud_width", 0.05, 0.02, 0.07),
        height=tree.number("stud_height", 0.05, 0.02, 0.07),
        fill=tree.colour("stud_colour", "#2a9d8f"),
    )
    bead = tree.add(
        "ellipse",
        radius_x=tree.number("bead_width", 0.012, 0.008, 0.03),
        radius_y=tree.number("bead_length", 0.03, 0.008, 0.04),
        fill=tree.colour("bead_colour", "#9d4edd"),
    )
    tile = stacked(
        tree,
        plate,
        ring,
        tree.add("transform", "Turn Star", pattern=star, rotation=tree.angle("star_turn", 0, -45, 45)),
        placed("dot", dot, 0, 0),
        placed("stud", stud, -0.5, -0.5, rotation=tree.angle("stud_turn", 45, -90, 90)),
        placed("bead", bead, -0.5, 0),
    )
    return tree.add("grid", pattern=tile, spacing_x=width, spacing_y=height)


@preset(ground="#fbf3e4", surface=PRINT)
def multi_stripes(tree: Builder) -> Source:
    """Five bands of their own widths, places and colours, as on a deckchair."""
    spacing = tree.number("spacing", 0.24, 0.1, 0.45)

    def share(name: str, value: float, low: float, high: float) -> Source:
        return tree.math("multiply", spacing, tree.number(name, value, low, high))

    edges = {
        "stroke": tree.colour("line_colour", "#7f5539"),
        "stroke_width": tree.number("line_width", 0.004, 0.002, 0.01),
    }
    bands = [tree.add("band", width=share("width", 0.16, 0.1, 0.2), fill=tree.colour("colour", "#264653"), **edges)]
    for number, colour in enumerate(("#2a9d8f", "#e9c46a", "#f4a261", "#9b2226"), 2):
        width, place = share(f"width_{number}", round(0.14 - 0.02 * number, 2), 0.02, 0.2), (number - 1) / 5
        band = tree.add("band", width=width, fill=tree.colour(f"colour_{number}", colour))
        offset = share(f"offset_{number}", place, round(place - 0.1, 2), round(place + 0.1, 2))
        bands.append(tree.add("transform", f"Place {number}", pattern=band, y=offset))
    return tree.add("stripes", pattern=stacked(tree, *bands), spacing=spacing)


@preset(ground="#f7ede2", surface=ENAMEL | {"rise": 0.001})
def circles(tree: Builder) -> Source:
    """Outlined discs with a centre, and smaller ones between them."""
    width, height = (tree.number(name, 0.22, 0.14, 0.35) for name in ("spacing_x", "spacing_y"))

    def disc(prefix: str, radius: float, least: float, most: float, fill: str, stroke: str) -> Source:
        return tree.add(
            "circle",
            radius=tree.number(f"{prefix}radius", radius, least, most),
            fill=tree.colour(f"{prefix}colour", fill),
            stroke=tree.colour(f"{prefix}line_colour", stroke),
            stroke_width=tree.number(f"{prefix}line_width", 0.008, 0.003, 0.02),
        )

    large, small = (
        disc("", 0.07, 0.04, 0.1, "#84a59d", "#264653"),
        disc("small_", 0.028, 0.015, 0.045, "#f6bd60", "#9c6644"),
    )
    heart = tree.add(
        "circle", radius=tree.number("centre_radius", 0.025, 0.008, 0.035), fill=tree.colour("centre_colour", "#f28482")
    )
    across = tree.math("multiply", width, tree.number("small_x", 0.5, 0.3, 0.7))
    up = tree.math("multiply", height, tree.number("small_y", 0.5, 0.3, 0.7))
    between = tree.add("transform", "Place Small", pattern=small, x=across, y=up)
    return _free_grid(tree, stacked(tree, large, heart, between), width, height, 0)
