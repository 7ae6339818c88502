"""The free numbers as the solvers see them: each runs from 0 to 1, and every setting of them is a valid material."""

import math
from collections.abc import Mapping, Sequence
from itertools import groupby

import numpy as np

from ..base.arrays import Array
from ..expr.core import Expr, as_expr, symbol
from ..expr.functions import clamp, exp, maximum, minimum, mix, select
from ..expr.native import Tape
from ..image.colour import to_srgb
from ..solve.space import Space
from .shader import Parameter


class Unknowns:
    """`expressions` gives every parameter's value; a locked one's is a constant.

    With `keep_greys`, for a socket that takes a number, a grey is one unknown and so stays grey.
    """

    def __init__(self, parameters: Sequence[Parameter], keep_greys: bool = False) -> None:
        free = [p for p in parameters if not p.locked and p.low < p.high]
        self._leaders = _tied_to_red(free) if keep_greys else {}
        self.free = [p for p in free if p.name not in self._leaders]
        self.symbols = [symbol(f"material {n}") for n in range(len(self.free))]
        self.expressions = {p.name: as_expr(p.value) for p in parameters}
        self.expressions |= {p.name: _value(p, unit) for p, unit in zip(self.free, self.symbols, strict=True)}
        self.expressions |= {name: self.expressions[leader] for name, leader in self._leaders.items()}
        for ramp in dict.fromkeys(p.ramp for p in parameters if p.ramp):
            self._keep_in_order([p for p in parameters if p.ramp == ramp])
        count = len(self.free)
        wraps = np.array([p.scale == "turn" for p in self.free], bool)
        self.space = Space(np.zeros(count), np.ones(count), np.zeros(count, bool), wraps)
        self.start = self.units({})
        self._tape = Tape([self.expressions[p.name] for p in self.free], self.symbols)

    def __len__(self) -> int:
        return len(self.free)

    def _keep_in_order(self, stops: list[Parameter]) -> None:
        """Free stops are sorted, and stay between the locked ones on either side."""
        for is_free, members in groupby(range(len(stops)), lambda n: stops[n] in self.free):
            run = list(members)
            if is_free:
                low = stops[run[0] - 1].value if run[0] else 0
                high = stops[run[-1] + 1].value if run[-1] + 1 < len(stops) else 1
                places = [clamp(self.expressions[stops[n].name], low, high) for n in run]
                for end in range(1, len(places)):
                    for n in range(end, 0, -1):
                        places[n - 1 : n + 1] = minimum(*places[n - 1 : n + 1]), maximum(*places[n - 1 : n + 1])
                self.expressions |= {stops[n].name: place for n, place in zip(run, places, strict=True)}

    def units(self, values: Mapping[str, float]) -> Array:
        return np.array([unit_of(p, values.get(p.name, p.value)) for p in self.free], float).clip(0, 1)

    def values(self, units: Array) -> dict[str, float]:
        """A number that has not moved comes back exactly."""
        found = self._tape(self.space.confined(units))[:, 0].tolist()
        values = {
            p.name: p.value if math.isclose(value, p.value, abs_tol=1e-7) else min(max(value, p.low), p.high)
            for p, value in zip(self.free, found, strict=True)
        }
        return values | {name: values[leader] for name, leader in self._leaders.items()}


def _tied_to_red(free: Sequence[Parameter]) -> dict[str, str]:
    values = {p.name: p.value for p in free}
    reds = (p for p in free if p.name == f"{p.socket}.R")
    greys = (p for p in reds if values.get(f"{p.socket}.G") == values.get(f"{p.socket}.B") == p.value)
    return {f"{red.socket}.{part}": red.name for red in greys for part in "GB"}


def _ends(parameter: Parameter) -> tuple[float, float]:
    return _spaced(parameter, parameter.low), _spaced(parameter, parameter.high)


def _spaced(parameter: Parameter, value: float) -> float:
    if parameter.scale == "log":
        return math.log(max(value, 1e-30))
    return float(to_srgb(value)) if parameter.scale == "colour" else value


def unit_of(parameter: Parameter, value: float) -> float:
    low, high = _ends(parameter)
    return (_spaced(parameter, value) - low) / (high - low)


def _value(parameter: Parameter, unit: Expr) -> Expr:
    spaced = mix(*_ends(parameter), unit % 1 if parameter.scale == "turn" else unit)
    if parameter.scale == "colour":
        return select(spaced - 0.04045, ((spaced + 0.055) / 1.055) ** 2.4, spaced / 12.92)
    return exp(spaced) if parameter.scale == "log" else spaced
