"""Writes a drawing as SVG, with its curves as curves."""

from itertools import groupby, pairwise

import numpy as np
import shapely

from ..base.arrays import Array, starts_of
from ..image.colour import to_hex
from .gradients import Gradient
from .paths import Drawing, Paths, bend_of, is_plain


def to_svg(drawing: Drawing, width: int, height: int) -> str:
    left, bottom, right, top = drawing.window
    scale = width / (right - left)
    view_height = _number((top - bottom) * scale)
    lines = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
        f'viewBox="0 0 {width} {view_height}" preserveAspectRatio="none">'
    ]
    if drawing.background is not None:
        lines.append(f'<rect width="{width}" height="{view_height}" fill="{to_hex(drawing.background)}"/>')
    paths = drawing.paths
    cubics = (paths.cubics - (left, top)) * (scale, -scale)
    contours = [cubics[start:end] for start, end in pairwise(starts_of(paths.cubics_per_contour))]
    shapes = [contours[start:end] for start, end in pairwise(starts_of(paths.contours_per_shape))]
    styles = [_style(paint, scale, f"g{i}") for i, paint in enumerate(paths.paints)]
    to_page = np.array([(scale, 0, -left * scale), (0, -scale, top * scale)])
    lines += [_gradient(own, to_page, f"g{i}") for i, own in enumerate(paths.paints["gradient"]) if own]
    for style, group in groupby((i for i in range(len(paths)) if styles[i]), styles.__getitem__):
        members = list(group)
        closed, filled = paths.paints["closed"][members[0]], paths.paints["filled"][members[0]]
        if is_plain(paths.paints[members]).all() and _belong_together(paths, members, shapes, scale):
            parts = [_anticlockwise(contour) if filled else contour for i in members for contour in shapes[i]]
            data = "".join(path_data(part, closed) for part in parts)
            lines += [f'<path {style} d="{data}"/>']
            continue
        lines.append(f'<g {style} fill-rule="evenodd">')
        lines += [
            f"<path{_blending(paths.paints[i])} "
            f'd="{"".join(path_data(contour, paths.paints[i]["closed"]) for contour in shapes[i])}"/>'
            for i in members
        ]
        lines.append("</g>")
    return "\n".join([*lines, "</svg>\n"])


def _gradient(gradient: Gradient, to_page: Array, name: str) -> str:
    stops, (tag, ends) = gradient.stops, ("linear", 'x1="0" y1="0" x2="1" y2="0"')
    if gradient.is_radial:
        tag, ends = "radial", 'cx="0" cy="0" r="1"'
    if gradient.is_flat:
        stops, matrix = stops[:1], np.eye(3)
    else:
        matrix = np.linalg.inv(np.vstack([gradient.moved(to_page).to_unit, (0, 0, 1)]))
    written = "".join(
        f'<stop offset="{_number(place, 5)}" stop-color="{to_hex(colour)}" stop-opacity="{_number(alpha)}"/>'
        for place, *colour, alpha in stops.tolist()
    )
    transform = f'gradientTransform="matrix({" ".join(_number(n, 5) for n in matrix[:2].T.ravel().tolist())})"'
    return f'<{tag}Gradient id="{name}" gradientUnits="userSpaceOnUse" {ends} {transform}>{written}</{tag}Gradient>'


def _blending(paint: Array) -> str:
    opacity = f' opacity="{_number(1 - float(paint["transparency"]))}"' if paint["transparency"] else ""
    return opacity + (' style="mix-blend-mode:multiply"' if paint["multiply"] else "")


def _style(paint: Array, scale: float, gradient_name: str) -> str:
    colours = [to_hex(paint[part].tolist()) for part in ("fill", "stroke")]
    if paint["gradient"]:
        colours[not paint["filled"]] = f"url(#{gradient_name})"
    fill = f'fill="{colours[0] if paint["filled"] else "none"}"'
    if paint["width"] <= 0:
        return fill if paint["filled"] else ""
    corners = ' stroke-linejoin="round" stroke-linecap="round"' if paint["round"] else ""
    width = _number(float(paint["width"]) * scale)
    return f'{fill} stroke="{colours[1]}" stroke-width="{width}"{corners}'


def _belong_together(paths: Paths, members: list[int], shapes: list[list[Array]], scale: float) -> bool:
    """Shapes of one paint that touch become one path: apart, renderers would double or drop their shared edges."""
    paints = paths.paints[members]
    half = paints["width"][0] * scale / 2
    if len(members) == 1 or len(set(paints["closed"])) > 1 or (paints["filled"][0] and half > 0):
        return False
    hulls = [np.concatenate(shapes[i]).reshape(-1, 2) for i in members]
    if paints["filled"][0]:
        # One path is filled by non-zero winding, which is the same only for single simple contours.
        outlines = (shapely.LineString(np.round(hull, 6)) for hull in hulls)
        if (paths.contours_per_shape[members] > 1).any() or not all(outline.is_simple for outline in outlines):
            return False
    boxes = [shapely.box(*(hull.min(axis=0) - half - 0.5), *(hull.max(axis=0) + half + 0.5)) for hull in hulls]
    tree = shapely.STRtree(boxes)
    return any(len(tree.query(box)) > 1 for box in boxes)


def _anticlockwise(contour: Array) -> Array:
    x, y = contour.reshape(-1, 2).T
    return contour if x[:-1] @ y[1:] >= x[1:] @ y[:-1] else contour[::-1, ::-1]


def _number(value: float, digits: int = 3) -> str:
    return f"{round(value, digits) + 0.0:.{digits}f}".rstrip("0").rstrip(".")


def path_data(contour: Array, closed: bool, digits: int = 3) -> str:
    def written(points: list[list[float]]) -> str:
        return " ".join(_number(number, digits) for point in points for number in point)

    least = 10.0**-digits
    has_length = np.ptp(contour, axis=1).max(axis=1) > least
    commands = [
        "L" + written(cubic[3:]) if is_line else "C" + written(cubic[1:])
        for cubic, is_line in zip(contour[has_length].tolist(), bend_of(contour[has_length]) < least, strict=True)
    ]
    return f"M{written(contour[0, :1].tolist())}{''.join(commands)}{'Z' if closed else ''}"
