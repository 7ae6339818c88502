"""Fits presets to other people's pictures, clean and spoiled. Each result is scored against the clean picture."""

import math
import time

import spoil
from common import SHARED, by_resvg, scores

from pliant.engine.graph.parameters import changed
from pliant.engine.pattern import presets
from pliant.engine.pattern.fit.run import fit_pattern

PAIRS = {
    "pm_circles-4": "dots",
    "pm_brick-wall-1": "bricks",
    "pm_hexagon-1": "honeycomb",
    "pm_checkerboard": "checker",
    "pm_scales-1": "shingles",
}


def main() -> None:
    judge = scores()
    print(
        "| Picture | Preset | Clean | Seconds | JPEG 60 | Wobble | Photo, shapes only | Genetic method | Its seconds |"
    )
    print("|---" * 9 + "|")
    for name, preset in PAIRS.items():
        clean, graph = judge.read(SHARED / f"data/patterns/{name}.png"), presets.build(preset)
        fits, seconds = [], []
        for spoiler, method in (
            (None, "fast"),
            (spoil.jpeg, "fast"),
            (spoil.wobble, "fast"),
            (spoil.photo, "fast"),
            (None, "genetic"),
        ):
            picture, began = spoiler(clean) if spoiler else clean, time.perf_counter()
            fits.append(fit_pattern(graph, picture, method=method))
            seconds.append(time.perf_counter() - began)
        # A photo's colours are those under its lamp, so each is replaced by the nearest of the clean fit's.
        colours = [value for value in fits[0].values.values() if isinstance(value, tuple)]
        tinted = {key: value for key, value in fits[3].values.items() if isinstance(value, tuple)}
        untinted = {key: min(colours, key=lambda colour: math.dist(colour, value)) for key, value in tinted.items()}
        graphs = [changed(fit.graph, untinted) if fit is fits[3] else fit.graph for fit in fits]
        plain, jpeg, wobble, photo, genetic = (f"{judge.match(clean, by_resvg(result)):.3f}" for result in graphs)
        print(
            f"| {name} | {preset} | {plain} | {seconds[0]:.1f} | {jpeg} | {wobble} | {photo} "
            f"| {genetic} | {seconds[4]:.1f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
