"""The time to solve one mouse event, beside the published Adam loop in plain torch on the same strokes."""

import time
from collections.abc import Callable, Sequence

import numpy as np
import torch

from pliant.engine.base.arrays import Array
from pliant.engine.expr.torch_backend import TorchProgram
from pliant.engine.graph.builder import Builder
from pliant.engine.graph.graph import Graph
from pliant.engine.graph.parameters import parameters_of, values_of
from pliant.engine.graph.sockets import Kind
from pliant.engine.pattern import presets
from pliant.engine.pattern.copies import CompiledPattern
from pliant.engine.pattern.drag.anchors import SPOT_SYMBOLS, Anchor, Tracker, layers_by_key, position_of
from pliant.engine.pattern.drag.picking import Picker
from pliant.engine.pattern.drag.session import Drag
from pliant.engine.pattern.layout import copy_symbols

POINTS, EVENTS = 64, 30
# The published settings: Adam's rate, its most iterations, and the loss at which it stops.
RATE, ITERATIONS, ENOUGH = 0.002, 125, 5e-4


def two_hundred_parameters() -> Graph:
    tree, generator, pattern = Builder(), np.random.default_rng(0), {}
    for i in range(39):
        sizes = {
            key: tree.number(f"{key} {i}", generator.uniform(0.015, 0.04), 0.002, 0.2)
            for key in ("radius_x", "radius_y")
        }
        place = {key: tree.number(f"{key} {i}", generator.uniform(-0.2, 0.2), -0.5, 0.5) for key in ("x", "y")}
        shape = tree.add(
            "transform", pattern=tree.add("ellipse", **sizes), rotation=tree.angle(f"turn {i}", 9 * i - 180), **place
        )
        pattern = {"below": tree.add("on_top", above=shape, **pattern)}
    grid = tree.add(
        "grid", pattern=pattern["below"], **{key: tree.number(key, 0.5, 0.1, 1) for key in ("spacing_x", "spacing_y")}
    )
    place = {key: tree.number(key, 0.5, -1, 2) for key in ("x", "y")}
    tree.add("output", pattern=tree.add("transform", pattern=grid, rotation=tree.angle("rotation"), **place))
    return tree.graph


class Case:
    """Points from a window of the given side, and ways to move them."""

    def __init__(self, graph: Graph, side: float, points: int = POINTS) -> None:
        self.pattern, self.parameters, self.start = CompiledPattern(graph), parameters_of(graph), values_of(graph)
        self._generator, picker = np.random.default_rng(0), Picker(self.pattern, self.start)
        handles = picker.within((0, 0, side, side))
        self.anchors = [handles[place] for place in self._generator.permutation(len(handles))[:points]]
        self.free = [p for p in self.parameters if p.is_free and p.kind is not Kind.COLOUR]
        self.slots = [self.pattern.slots[p.symbols[0]] for p in self.free]
        self.tracker = Tracker(self.pattern, self.anchors)

    def driven(self) -> list[Array]:
        """The published synthetic test: values on their way to others, a twentieth of each range away."""
        end = self.start.copy()
        for parameter, slot in zip(self.free, self.slots, strict=True):
            change = (
                (parameter.kind is not Kind.COUNT)
                * self._generator.uniform(-0.05, 0.05)
                * (parameter.high - parameter.low)
            )
            end[slot] = np.clip(parameter.value + change, parameter.low, parameter.high)
        return [self.start + t * (end - self.start) for t in np.linspace(0, 1, EVENTS + 1)[1:]]

    def strokes(self) -> dict[str, list[Array]]:
        origins, times = self.tracker(self.start)[0], np.linspace(0, 1, EVENTS + 1)[1:]
        arms = origins - origins.mean(axis=0)
        return {
            "move": [origins + t * np.array([0.2, 0.1]) for t in times],
            "every number": [self.tracker(values)[0] for values in self.driven()],
            "impossible": [origins + t * 0.2 * arms[:, ::-1] * np.abs(arms) / np.abs(arms).max() for t in times],
        }

    def ours(self) -> Callable[[Array], Array]:
        drag = Drag(self.pattern, self.parameters, self.anchors, [])
        return lambda asked: drag.reach(asked).values

    def published(self) -> Callable[[Array], Array]:
        free = torch.tensor(self.start[self.slots], dtype=torch.float32, requires_grad=True)
        # The published programs take radians, so a step in degrees is scaled to suit.
        units = torch.tensor([np.degrees(1) if p.kind is Kind.ANGLE else 1 for p in self.free], dtype=torch.float32)
        free.data /= units
        fixed = dict(zip(self.pattern.symbols, torch.tensor(self.start, dtype=torch.float32), strict=True))
        groups = []
        for key, layer in layers_by_key(self.pattern).items():
            if members := [place for place, anchor in enumerate(self.anchors) if anchor.layer == key]:
                symbols = [
                    *(index for depth in range(layer.frame.depth) for index in copy_symbols(depth)),
                    *SPOT_SYMBOLS,
                ]
                own = dict(zip(symbols, _columns([self.anchors[place] for place in members]), strict=True))
                groups.append((members, TorchProgram(position_of(layer), torch.float32), fixed | own))
        optimiser = torch.optim.Adam([free], lr=RATE)

        def event(asked: Array) -> Array:
            wanted = torch.tensor(asked, dtype=torch.float32)
            for _ in range(ITERATIONS):
                now = dict(zip((p.symbols[0] for p in self.free), free * units, strict=True))
                misses = [
                    torch.stack(program(given | now), dim=1) - wanted[members] for members, program, given in groups
                ]
                loss = (torch.cat(misses) ** 2).sum(dim=1).mean()
                if loss.sqrt() < ENOUGH:
                    break
                optimiser.zero_grad()
                loss.backward()
                optimiser.step()
            values = self.start.copy()
            values[self.slots] = (free * units).detach().numpy()
            return values

        return event


def _columns(anchors: Sequence[Anchor]) -> torch.Tensor:
    return torch.tensor([(*anchor.indices, *anchor.spot) for anchor in anchors], dtype=torch.float32).T


def median_ms(solve: Callable[[Array], Array], stroke: list[Array]) -> float:
    times = []
    for asked in stroke:
        began = time.perf_counter()
        solve(asked)
        times.append(time.perf_counter() - began)
    return 1e3 * float(np.median(times))


def main() -> None:
    print("| Tree | Shapes | Stroke | Median ms | Adam in torch, ms | Ratio |\n" + "|---" * 6 + "|")
    cases = (
        ("26 numbers", 100, Case(presets.build("tiles"), 1.02), True),
        ("26 numbers", 10_000, Case(presets.build("tiles"), 10.2), False),
        ("200 numbers", 156, Case(two_hundred_parameters(), 1), False),
    )
    for name, shapes, case, with_baseline in cases:
        for label, stroke in case.strokes().items():
            ours = median_ms(case.ours(), stroke)
            theirs = median_ms(case.published(), stroke[:10]) if with_baseline else None
            print(
                f"| {name} | {shapes:,} | {label} | {ours:.2f} | "
                + (f"{theirs:.0f} | {theirs / ours:.0f} |" if theirs else " | |"),
                flush=True,
            )

    worst = 0.0
    for name in presets.descriptions():
        case = Case(presets.build(name), 1, points=256)
        solve, jacobian = case.ours(), case.tracker(case.start)[1][..., case.slots].reshape(-1, len(case.slots))
        # A number is determined if no change of the others can stand in for it.
        is_determined = np.diag(np.linalg.pinv(jacobian, 1e-9) @ jacobian) > 1 - 1e-6
        errors = [(solve(case.tracker(truth)[0]) - truth)[case.slots][is_determined] for truth in case.driven()]
        worst = max(worst, float(np.mean(np.square(errors))))
    print(f"synthetic test, the worst parameter MSE of any preset: {worst:.0e}")


if __name__ == "__main__":
    main()
