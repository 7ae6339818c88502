"""Presets of classic designs, which use symmetry, transparency, choice and fields."""

import math

from ...graph.builder import Builder
from ...graph.graph import Source
from .recipes import BRICK, CORD, ENAMEL, GLAZE, PRINT, preset, stacked

_QUARTER_CIRCLES = "M-0.5 0C-0.224 0 0 0.224 0 0.5M0 -0.5C0 -0.224 0.224 0 0.5 0"
# In a cell of the cm group, half of an ogee and a spray of leaves: each leaf's place, turn and size.
_OGEE = "M0 -0.5C0 -0.25 0.5 -0.25 0.5 0C0.5 0.25 0 0.25 0 0.5"
_LEAVES = ((0.1, 0.1, -32, 0.24), (0.18, -0.02, -72, 0.22), (0.09, -0.13, -128, 0.15))


def _scaled(tree: Builder, pattern: Source, scale: Source) -> Source:
    return tree.add("transform", "Zoom", pattern=pattern, scale=scale)


@preset(ground="#a4161a", surface=PRINT | {"height": 0.0002, "roughness": 0.9})
def tartan(tree: Builder) -> Source:
    """One sett of stripes, crossed by itself, with each seen through the other."""

    def band(prefix: str, width: float, colour: str) -> Source:
        share = tree.number(f"{prefix}width", width, width / 3, width * 1.8)
        return tree.add("band", width=share, fill=tree.colour(f"{prefix}colour", colour))

    guard = tree.add(
        "transform", "Place Guard", pattern=band("guard_", 0.08, "#0b1f3a"), y=tree.number("guard_y", 0.26, 0.18, 0.4)
    )
    line = tree.add("transform", "Place Line", pattern=band("line_", 0.03, "#f6e7b4"), y=0.5)
    sett = stacked(tree, band("", 0.3, "#14452f"), tree.add("mirror", pattern=guard, axis="y"), line)
    warp = tree.add("stripes", pattern=sett, spacing=1)
    cloth = stacked(tree, warp, tree.add("transform", "Weft", pattern=warp, rotation=90))
    cloth = tree.add("opacity", pattern=cloth, opacity=tree.number("opacity", 0.6, 0.3, 0.9))
    return _scaled(tree, cloth, tree.number("spacing", 0.4, 0.1, 0.6))


@preset(ground="#4a3526", surface=BRICK | {"height": 0.002, "edge": 0.003, "roughness": 0.45})
def herringbone(tree: Builder) -> Source:
    """Planks that meet at right angles, as in a parquet floor."""
    length, width = tree.number("length", 0.24, 0.05, 0.5), tree.number("width", 0.06, 0.015, 0.15)
    gap = tree.number("gap", 0.006, 0.0005, 0.02)
    colours = {"first": tree.colour("colour", "#c8935a"), "second": tree.colour("second_colour", "#a9713f")}
    plank = tree.add(
        "rectangle",
        width=tree.math("subtract", length, gap),
        height=tree.math("subtract", width, gap),
        fill=tree.add("alternate", index=tree.add("index"), **colours),
    )
    across, up = (tree.math("multiply", side, math.sqrt(2)) for side in (length, width))
    placed = tree.add("transform", "Place", pattern=plank, x=tree.math("multiply", across, 0.25), rotation=45)
    return tree.add("symmetry", pattern=placed, spacing_x=across, spacing_y=up, group="pg")


@preset(ground="#3b2a1a", surface=CORD | {"height": 0.005, "roughness": 0.55})
def basket_weave(tree: Builder) -> Source:
    """Blocks of three slats that lie across and upright by turns."""
    spacing, gap = tree.number("spacing", 0.18, 0.05, 0.4), tree.number("gap", 0.008, 0.001, 0.015)
    pitch = tree.math("divide", spacing, 3)
    sizes = {"width": tree.math("subtract", spacing, gap), "height": tree.math("subtract", pitch, gap)}

    def block(name: str, colour: str) -> Source:
        slat = tree.add("rectangle", **sizes, corner_radius=gap, fill=tree.colour(name, colour))
        return tree.add("stripes", pattern=slat, spacing=pitch, count=3)

    column = tree.add("index")
    chosen = tree.add(
        "choose",
        first=block("colour", "#d9b779"),
        second=tree.add("transform", "Upright", pattern=block("second_colour", "#b98f52"), rotation=90),
        index=tree.math("add", column, column._replace(output="row")),
        at_random=False,
    )
    return tree.add("grid", pattern=chosen, spacing_x=spacing, spacing_y=spacing)


@preset(ground="#0f4c5c", surface=GLAZE | {"height": 0.002, "edge": 0.003, "rise": 0.0005})
def islamic_star(tree: Builder) -> Source:
    """Eight-pointed stars and crosses in strapwork, from two lines and the group p4m."""
    pen = {"stroke": tree.colour("line_colour", "#fdf6e3"), "corners": "round"}
    width, corner = tree.number("line_width", 0.035, 0.015, 0.06), math.sqrt(2) / 4
    upright = tree.add("line", start_x=corner, start_y=0, end_x=corner, end_y=corner, stroke_width=width, **pen)
    slanted = tree.add("line", start_x=0.5, start_y=0, end_x=0.25, end_y=0.25, stroke_width=width, **pen)
    edge = {"distance": tree.number("edge_width", 0.014, 0.005, 0.03), "colour": tree.colour("edge_colour", "#1b1b2f")}
    straps = tree.add("pattern_offset", pattern=stacked(tree, upright, slanted), result="outline", **edge)
    radius = tree.number("star_radius", 0.24, 0.1, 0.32)
    star = tree.add("star", points=8, radius=radius, notch=0.6, fill=tree.colour("colour", "#e9a820"))
    cell = tree.add("symmetry", pattern=stacked(tree, star, straps), spacing_x=1, group="p4m", clip=True)
    return _scaled(tree, cell, tree.number("spacing", 0.33, 0.12, 0.6))


@preset(ground="#f2e9dc", surface=CORD)
def truchet(tree: Builder) -> Source:
    """Tiles of two quarter circles, each turned at random, which join into a maze."""
    spacing = tree.number("spacing", 0.1, 0.04, 0.3)
    pen = {"stroke": tree.colour("colour", "#22577a"), "stroke_width": tree.number("line_width", 0.024, 0.004, 0.05)}
    tile = tree.add("line_art", size=spacing, lines=_QUARTER_CIRCLES, corners="round", **pen)
    chosen = tree.add("choose", first=tile, second=tree.add("transform", "Turn", pattern=tile, rotation=90))
    return tree.add("grid", pattern=chosen, spacing_x=spacing, spacing_y=spacing)


@preset(ground="#fefae0", surface=PRINT)
def halftone(tree: Builder) -> Source:
    """Dots that shrink with their distance from a point. Put an Image node in place of Distance for a picture."""
    spacing = tree.number("spacing", 0.05, 0.025, 0.15)
    share = tree.add(
        "point_distance",
        x=tree.number("centre_x", 0, -0.5, 0.5),
        y=tree.number("centre_y", 0, -0.5, 0.5),
        radius=tree.number("reach", 0.7, 0.3, 1.2),
        near=tree.number("largest", 0.5, 0.3, 0.55),
        far=0.07,
    )
    dot = tree.add("circle", radius=tree.math("multiply", spacing, share), fill=tree.colour("colour", "#283618"))
    return tree.add("hexagonal", pattern=dot, spacing=spacing)


@preset(ground="#ece6dc", surface=PRINT | {"height": 0.0002, "roughness": 0.2})
def terrazzo(tree: Builder) -> Source:
    """Chips of three colours, tossed at even distances."""
    spacing, size = tree.number("spacing", 0.09, 0.05, 0.2), tree.number("size", 0.36, 0.2, 0.45)
    radius = tree.math("multiply", spacing, size)
    colours = {"first": "#c8553d", "second": "#2d4654", "third": "#d9a441"}
    named = {key: tree.colour("colour" if key == "first" else f"{key}_colour", own) for key, own in colours.items()}
    turn = tree.add("random", low=-0.5, high=2.5)
    fill = tree.add("alternate", index=turn, count=3, **named)
    chip = tree.add("polygon", sides=tree.add("random", "Sides", low=2.5, high=5.5, seed=1), radius=radius, fill=fill)
    chip = tree.add("transform", "Squash", pattern=chip, stretch=0.75)
    tossed = tree.add("jitter", pattern=chip, position=0, rotation=180, scale=0.4)
    return tree.add("scatter", pattern=tossed, spacing=spacing)


@preset(ground="#24344d", surface=ENAMEL | {"height": 0.0008, "edge": 0.003, "roughness": 0.35})
def damask(tree: Builder) -> Source:
    """Sprays of leaves in an ogee lattice, from one half of one and the group cm."""
    colour, size = tree.colour("colour", "#d8c08a"), tree.number("size", 1, 0.6, 1.2)
    leaf = tree.add("motif", size=size, fill=colour)
    fade = {"end_colour": tree.colour("base_colour", "#9a7b4f"), "start_y": 0.2, "end_x": 0, "end_y": -0.5}
    leaf = tree.add("gradient", pattern=leaf, **fade)
    spray = [
        tree.add("transform", "Place", pattern=leaf, x=x, y=y, rotation=turn, scale=own) for x, y, turn, own in _LEAVES
    ]
    bud = tree.add(
        "transform", "Place Bud", pattern=tree.add("ellipse", radius_x=0.025, radius_y=0.07, fill=colour), y=0.24
    )
    width = tree.number("line_width", 0.016, 0.006, 0.03)
    ogee = tree.add("line_art", size=1, lines=_OGEE, stroke=colour, stroke_width=width, corners="round")
    cell = tree.add(
        "symmetry", pattern=stacked(tree, ogee, *spray, bud), spacing_x=1, spacing_y=1, group="cm", clip=True
    )
    return _scaled(tree, cell, tree.number("spacing", 0.45, 0.2, 0.7))
