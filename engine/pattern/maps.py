"""A pattern's maps over a tile. The rasteriser paints the flat ones, and distances give the height."""

from dataclasses import replace

import numpy as np

from ..base.arrays import Array
from ..expr.core import Expr, as_expr
from ..geometry.raster import FLATNESS_PIXELS, rasterise
from ..image.maps import Maps, normal_map
from .copies import CompiledPattern
from .drawing import draw
from .heights import height_map
from .layout import Layer, layers_of, nested_layers
from .relief import ground_of
from .tile import Tile
from .tiling import sample_copies

_DRAFT_FLATNESS_PIXELS = 0.2


def _gloss_and_id(pattern: CompiledPattern, layer: Layer) -> list[Expr]:
    """Each fill and each stroke has its own level of ID, evenly spaced above the ground's 0."""
    layers = layers_of(pattern.plan, painted_only=True)
    place = layers.index(layer) if layer in layers else 0
    return [
        channel
        for part, finish in enumerate(layer.finishes)
        for channel in (finish.roughness, finish.metallic, as_expr((2 * place + 2 - part) / (2 * len(layers))))
    ]


def colour_of(pattern: CompiledPattern, values: Array, tile: Tile, width: int, height: int) -> Array:
    drawing = draw(pattern, values, tile.window, FLATNESS_PIXELS * abs(tile.a) / width)
    return rasterise(drawing, width, height, to_pixels=tile.to_pixels(width, height))


def maps_of(
    pattern: CompiledPattern,
    values: Array,
    tile: Tile,
    width: int,
    height: int,
    draft: bool = False,
    is_framed: bool = False,
    on_canvas: bool = False,
) -> tuple[Maps, float]:
    """The maps, and the depth in canvas units that the height spans from 0 to 1.

    Normals follow the picture's own axes. `on_canvas`, they follow the canvas's, which are those of a UV map's
    tangents. If it `is_framed`, the sides that do not repeat end in bare ground.
    """
    to_pixels = tile.to_pixels(width, height)
    tolerance = (_DRAFT_FLATNESS_PIXELS if draft else FLATNESS_PIXELS) * abs(tile.a) / width
    level, _, _, *gloss = pattern.tape("ground", lambda: ground_of(pattern.plan).numbers)(pattern.root(values))[:, 0]
    roughness, metallic = np.clip(gloss, 0, 1).tolist()
    drawing = draw(pattern, values, tile.window, tolerance)
    colour = rasterise(drawing, width, height, draft, to_pixels)
    flat = replace(
        draw(pattern, values, tile.window, tolerance, channels=_gloss_and_id), background=(roughness, metallic, 0)
    )
    others = rasterise(flat, width, height, draft, to_pixels)
    heights = np.nan_to_num(height_map(pattern, values, tile, width, height), copy=False)
    ground = (*drawing.background, 1) if drawing.background else 0
    for picture, bare in ((colour, ground), (others, (roughness, metallic, 0, 1)), (heights, level)):
        if is_framed and not tile.repeats[0]:
            picture[:, [0, -1]] = bare
        if is_framed and not tile.repeats[1]:
            picture[[0, -1]] = bare
    lowest = float(heights.min())
    depth = float(heights.max()) - lowest
    heights = (heights - lowest) * np.float32(1 / depth if depth else 0)
    turn = 1 if on_canvas else tile.a / abs(tile.a)
    axes = to_pixels[:, :2] @ [(turn.real, -turn.imag), (turn.imag, turn.real)]
    normal = normal_map(heights, depth, any(tile.repeats), axes)
    maps = {"colour": colour, "height": heights, "normal": normal}
    return maps | {"roughness": others[..., 0], "metallic": others[..., 1], "id": others[..., 2]}, depth


def heights_by_colour(pattern: CompiledPattern, values: Array, colours: Array) -> Array:
    """For each colour, the mean height of the paints that are nearest to it."""
    root = pattern.root(values)
    level = pattern.tape("ground", lambda: ground_of(pattern.plan).numbers)(root)[0, 0]
    found = [np.zeros((0, 4))] if pattern.canvas.transparent else [np.append(pattern.background(root)[0], level)[None]]
    for layer, loops in nested_layers(pattern.plan):
        rows = sample_copies(pattern, root, loops, 8, 4)[0]
        style, is_closed = layer.style, layer.shape is not None and layer.shape.closed
        outputs = [*style.fill, layer.finishes[0].height, *style.stroke, layer.finishes[1].height, style.stroke_width]
        numbers = pattern.tape((layer, "heights"), outputs.copy)(rows).T
        found += [numbers[:, :4]] * (style.filled and is_closed) + [numbers[numbers[:, 8] > 0, 4:8]]
    paints = np.concatenate(found)
    gaps = np.abs(colours[:, None] - paints[:, :3]).max(axis=2)
    is_nearest = gaps <= gaps.min(axis=1, keepdims=True, initial=np.inf) + 1e-3
    return np.asarray(is_nearest @ paints[:, 3] / np.maximum(is_nearest.sum(axis=1), 1))
