"""An expanded picture as outlines in the drawing's own flat colours, for SVG and for Blender's curves."""

from dataclasses import dataclass

import numpy as np
import shapely

from ..base.arrays import Array
from ..geometry.areas import enclosed
from ..geometry.paths import flatten
from ..geometry.svg_export import path_data
from ..image.colour import to_hex
from ..image.outlines import Outlines, outlines_of
from ..image.palette import find_palette
from ..image.read import CLEAR, keyed, opaque, over, shrunk

_FLATNESS_PIXELS = 0.15
# Past this mean difference from the nearest blend of its palette, a picture is not made of flat colours.
_SHADED = 0.025


@dataclass(frozen=True)
class Artwork:
    """Layers from the bottom up, in pixels. The colour numbered `clear`, if there is one, stands for transparency."""

    layers: list[Outlines]
    colours: Array
    clear: int | None
    size: tuple[int, int]
    warnings: list[str]

    def svg(self) -> str:
        width, height = self.size
        frame = f'width="{width}" height="{height}"'
        body: list[str] = []
        for layer in self.layers:
            data = "".join(path_data(contour, True, 2) for contour in layer.contours)
            if layer.colour != self.clear:
                body.append(f'<path fill="{to_hex(self.colours[layer.colour])}" fill-rule="evenodd" d="{data}"/>')
            elif body:
                outside = f'<path clip-rule="evenodd" d="M-9 -9H{width + 9}V{height + 9}H-9Z{data}"/>'
                body = [f'<clipPath id="solid">{outside}</clipPath>', '<g clip-path="url(#solid)">', *body, "</g>"]
        return "\n".join(
            [
                f'<svg xmlns="http://www.w3.org/2000/svg" {frame} viewBox="0 0 {width} {height}">',
                f'<clipPath id="canvas"><rect {frame}/></clipPath>',
                '<g clip-path="url(#canvas)">',
                *body,
                "</g>\n</svg>\n",
            ]
        )

    def areas(self) -> tuple[Array, Array]:
        """Shapely areas, one unit wide with y upward, and their colours. Later ones cover earlier ones."""
        width, height = self.size
        areas: list[shapely.Geometry] = []
        colours = []
        for layer in self.layers:
            cubics = (np.concatenate(layer.contours) * (1, -1) + (0, height)) / width
            lines = flatten(cubics, np.array([len(contour) for contour in layer.contours]), _FLATNESS_PIXELS / width)
            area = enclosed(lines, np.array([len(layer.contours)]))[0].intersection(
                shapely.box(0, 0, 1, height / width)
            )
            if layer.colour == self.clear:
                areas = [below.difference(area) for below in areas]
            else:
                areas.append(area)
                colours.append(self.colours[layer.colour])
        return np.array(areas, object), np.reshape(colours, (-1, 3))


def traced(picture: Array, sample: Array, tile: bool) -> Artwork:
    """Both are RGBA. The sample is the part of the picture whose colours count."""
    clear, (picture, key) = None, keyed(picture, sample)
    sample = opaque(sample) if key is None else over(sample, key)
    palette = find_palette(sample)
    colours = palette.colours
    if key is not None:
        colours = np.vstack([colours[np.linalg.norm(colours - key, axis=1) > CLEAR], key])
        clear = len(colours) - 1
    small = shrunk(sample, 256) if max(sample.shape) > 1024 else sample[::2, ::2]
    is_shaded = np.abs(palette.shares(small) @ palette.colours - small).mean() > _SHADED
    warnings = [f"the picture is shaded, and its curves have only {len(colours)} flat colours"] if is_shaded else []
    size = picture.shape[1], picture.shape[0]
    return Artwork(outlines_of(picture, colours, wrap=tile), colours, clear, size, warnings)
