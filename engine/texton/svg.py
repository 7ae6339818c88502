"""Writes a texture as SVG: paths and gradients only. Each placed texton is one element that can be moved."""

from itertools import pairwise

import numpy as np

from ..base.arrays import Array, successors
from ..geometry.pixel_contours import STEPS_PER_PIXEL
from ..image.colour import to_hex
from .shapes import Shapes, members
from .texture import FIELD_RADIUS, Texture

# The middles of the control polygons' edges are whole numbers in these units.
_UNITS = 2 * STEPS_PER_PIXEL


def to_svg(texture: Texture, width: int, height: int) -> str:
    across, down = (side * _UNITS for side in texture.extent)
    gradients, discs = ([], []) if texture.is_clear else _field(texture)
    sheet = f'<rect width="{across}" height="{down}" fill="{to_hex(texture.base_colour.tolist())}"/>'
    symbols, uses, is_primary = _textons(texture)
    clip = ""
    if texture.border is not None:
        corners = " ".join(f"{number:.1f}" for number in (texture.border * _UNITS).ravel())
        gradients.append(f'<clipPath id="border"><polygon points="{corners}"/></clipPath>')
        clip = ' clip-path="url(#border)"'
    lines = [
        '<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" '
        f'width="{width}" height="{height}" viewBox="0 0 {across} {down}" preserveAspectRatio="none">',
        *("<defs>", *gradients, *symbols, "</defs>"),
        f'<g{clip}><g id="background">',
        sheet * (not texture.is_clear),
        *discs,
        '</g><g id="secondary">',
        *uses[: (~is_primary).sum()],
        '</g><g id="primary">',
        *uses[(~is_primary).sum() :],
        "</g></g></svg>\n",
    ]
    return "\n".join(lines)


def _field(texture: Texture) -> tuple[list[str], list[str]]:
    places, colours = texture.visible_field()
    names = [to_hex(colour)[1:] for colour in colours.tolist()]
    gradients = [
        f'<radialGradient id="g{name}"><stop stop-color="#{name}"/>'
        f'<stop offset="1" stop-color="#{name}" stop-opacity="0"/></radialGradient>'
        for name in sorted(set(names))
    ]
    discs = [
        f'<circle cx="{x}" cy="{y}" r="{FIELD_RADIUS * _UNITS}" fill="url(#g{name})"/>'
        for (x, y), name in zip(_whole(places), names, strict=True)
    ]
    return gradients, discs


def _whole(places: Array) -> list[list[int]]:
    return list(np.rint(places * _UNITS).astype(np.int64).tolist())


def _textons(texture: Texture) -> tuple[list[str], list[str], Array]:
    """A group for each texton in each of its colourings, an element for each placed one, and which are primary."""
    visible, places = texture.visible()
    shown = texture.placed[visible]
    looks = np.column_stack([shown["texton"], *(np.rint(shown[key] * 4096) for key in ("gain", "shift", "rim_shift"))])
    _, first, look = np.unique(looks.astype(np.int32).view(f"V{4 * looks.shape[1]}"), True, True)
    group, shapes = members(texture.shapes.starts[0], shown["texton"][first])
    fills = (texture.colours(visible[first][group], shapes).astype(np.int64) @ (65536, 256, 1)).tolist()
    used, counts = np.unique(shapes, return_counts=True)
    data = dict(zip(used.tolist(), _path_data(texture.shapes, used), strict=True))
    # A path that several colourings share is written once.
    symbols = [f'<path id="s{shape:x}" d="{data.pop(shape)}"/>' for shape in used[counts > 1].tolist()]
    elements = [
        f'<path fill="#{fill:06x}" d="{data[shape]}"/>'
        if shape in data
        else f'<use xlink:href="#s{shape:x}" fill="#{fill:06x}"/>'
        for shape, fill in zip(shapes.tolist(), fills, strict=True)
    ]
    ends = pairwise(np.searchsorted(group, np.arange(len(first) + 1)).tolist())
    symbols += [f'<g id="t{number:x}">{"".join(elements[start:end])}</g>' for number, (start, end) in enumerate(ends)]
    uses = [
        f'<use xlink:href="#t{number:x}" x="{x}" y="{y}"/>'
        if (a, b, c, d) == (1, 0, 0, 1)
        else f'<use xlink:href="#t{number:x}" transform="matrix({a:.4f} {c:.4f} {b:.4f} {d:.4f} {x} {y})"/>'
        for number, (x, y), (a, b, c, d) in zip(
            look.ravel().tolist(), _whole(places), shown["matrix"].reshape(-1, 4).tolist(), strict=True
        )
    ]
    return symbols, uses, shown["category"] >= 0


def _path_data(library: Shapes, chosen: Array) -> list[str]:
    """After the first curve, SVG's `t` mirrors each control point into the next, as a quadratic B-spline does."""
    ones = np.ones(len(chosen), np.int64)
    shapes = library.regrouped(chosen, ones, ones - 1)
    points, sizes = np.rint(shapes.points * STEPS_PER_PIXEL).astype(np.int64), shapes.points_per_ring
    before, after, starts = points[successors(sizes, -1)], points[successors(sizes)], shapes.starts[2]
    heads = np.hstack([points + before, points - before])[starts[:-1]].tolist()
    steps = [f"{x} {y}" for x, y in (after - before).tolist()]
    rings = [
        f"M{x} {y}q{dx} {dy} {steps[start]}t{' '.join(steps[start + 1 : end])}z".replace(" -", "-")
        for (x, y, dx, dy), (start, end) in zip(heads, pairwise(starts.tolist()), strict=True)
    ]
    return ["".join(rings[start:end]) for start, end in pairwise(shapes.starts[1].tolist())]
