"""Finds the free numbers that only translate or rotate a pattern, from its derivatives. Fit and Drag both use this."""

from dataclasses import replace

import numpy as np

from ..base import limits
from ..base.arrays import Array
from ..expr.core import Expr, symbols_in
from ..expr.derivative import gradient
from ..graph.parameters import Parameter
from ..graph.sockets import Kind
from .copies import CompiledPattern
from .layout import at_first_copy, layers_of, mapped, outer_loops

PROBE = 0.013, 0.029
_COPIES = 12


def centre_of(pattern: CompiledPattern) -> list[Expr]:
    """The origin of the outermost repeat, or else of the first shape."""
    loops = outer_loops(pattern.plan)
    return at_first_copy(0, loops[0].centre if loops else mapped(layers_of(pattern.plan)[0].frame.to_canvas, (0, 0)))


def rigid_numbers(pattern: CompiledPattern, values: Array, numbers: list[Parameter]) -> tuple[Array, Array]:
    """Which numbers only slide the whole pattern, and which only turn it about its centre.

    Found by trying: how does each move a point of every layer, in a dozen copies?
    """
    layers = [layer for layer in layers_of(pattern.plan) if layer.shape]
    everywhere = set.intersection(*(set(symbols_in(layer.frame.to_canvas)) for layer in layers))
    everywhere -= set(
        symbols_in(
            e
            for layer in layers
            if layer.shape
            for e in (layer.shape.thickness, layer.style.stroke_width, layer.growth)
        )
    )
    suspects = np.flatnonzero([p.symbols[0] in everywhere and p.kind is not Kind.COUNT for p in numbers])
    symbols = [numbers[suspect].symbols[0] for suspect in suspects]

    def arms_and_slopes() -> list[Expr]:
        centre = centre_of(pattern)
        probes = (zip(mapped(layer.frame.to_canvas, PROBE), centre, strict=True) for layer in layers)
        return [e for probe in probes for part, middle in probe for e in (part - middle, *gradient(part, symbols))]

    indices = np.random.default_rng(0).permuted(
        np.tile(np.arange(_COPIES) - 5.0, (2 * limits.NESTED_REPEATS, 1)), axis=1
    )
    rows = replace(pattern.root(values).take(np.zeros(_COPIES, np.int64)), indices=indices)
    found = pattern.tape(("rigid", *symbols), arms_and_slopes)(rows).reshape(len(layers), 2, -1, _COPIES)
    arms, slopes = np.split(found[:, 0] + 1j * found[:, 1], [1], axis=1)
    moves = np.abs(slopes).max(axis=(0, 2)) > 1e-9
    is_angle = np.array([numbers[suspect].kind is Kind.ANGLE for suspect in suspects], bool)
    slides, turns = np.zeros((2, len(numbers)), bool)
    slides[suspects] = moves & ~is_angle & (np.abs(slopes - slopes[:1, :, :1]).max(axis=(0, 2)) < 1e-9)
    turns[suspects] = moves & (np.abs(slopes - 1j * np.radians(1) * arms).max(axis=(0, 2)) < 1e-9)
    return slides, turns
