"""`pliant fit` against the published schedule in plain torch, on 30 outlined, overlapping discs."""

import json
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from common import by_resvg

from pliant.engine.graph.parameters import changed, values_of
from pliant.engine.image.write import write_png
from pliant.engine.pattern import presets
from pliant.engine.pattern.copies import CompiledPattern
from pliant.engine.pattern.drawing import draw

TRUTH = {"radius": 0.15, "line_width": 0.02, "spacing_x": 0.31, "spacing_y": 0.2, "x": 0.45, "y": 0.52, "rotation": 6}
SCORES, ADAM_STEPS, SIDE, SHAPES = 6250, 2500, 256, 30


def seconds_each(step: Callable[[], object], repeats: int = 15) -> float:
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        step()
        times.append(time.perf_counter() - began)
    return float(np.median(times))


def published_schedule() -> tuple[float, float]:
    """The seconds for one score and one Adam step: every shape, at every pixel, for each of three colours."""
    import torch

    from pliant.engine.pattern.fit.colour_fields import field_loss

    y, x = torch.meshgrid(*[torch.linspace(0, 1, SIDE)] * 2, indexing="ij")
    values = torch.tensor(list(TRUTH.values()), requires_grad=True)

    def fields() -> torch.Tensor:
        radius, width, across, up, left, bottom, degrees = values
        cosine, sine = degrees.deg2rad().cos(), degrees.deg2rad().sin()
        ground, fill, stroke = -torch.ones_like(x), torch.ones_like(x), torch.ones_like(x)
        for row, column in np.ndindex(6, SHAPES // 6):
            u, v = (column - 2 + row % 2 / 2) * across, (row - 3) * up
            distance = torch.hypot(x - (left + u * cosine - v * sine), y - (bottom + u * sine + v * cosine)) - radius
            outline, inside = distance.abs() - width / 2, distance + width / 2
            ground = ground.maximum(-outline.minimum(inside))
            fill = fill.maximum(-outline).minimum(inside)
            stroke = stroke.minimum(outline).maximum(-inside)
        return torch.stack([ground, fill, stroke])[None]

    wanted, optimiser = fields().detach().flip(2), torch.optim.Adam([values], lr=0.025)

    def step() -> None:
        optimiser.zero_grad()
        field_loss(fields(), wanted).sum().backward()
        optimiser.step()

    with torch.no_grad():
        score = seconds_each(lambda: field_loss(fields(), wanted))
    return score, seconds_each(step)


def main() -> None:
    truth = changed(presets.build("shingles"), TRUTH)
    shapes = len(draw(CompiledPattern(truth), values_of(truth), (0, 0, 1, 1), 1e-3).paths)
    with tempfile.TemporaryDirectory() as folder:
        write_png(by_resvg(truth), Path(folder) / "target.png")
        command = [sys.executable, "-m", "pliant", "fit", "preset:shingles", "target.png", "-o", "out.json", "--json"]
        reports, wall = [], []
        for seed in range(5):
            began = time.perf_counter()
            reports.append(
                json.loads(subprocess.check_output([*command, f"--seed={seed}"], cwd=folder, stderr=subprocess.DEVNULL))
            )
            wall.append(time.perf_counter() - began)
    megabytes = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024
    ours = float(np.median([report["seconds"] for report in reports]))
    score, step = published_schedule()
    baseline = SCORES * score + ADAM_STEPS * step
    print(
        f"pliant fit, {shapes} shapes at 512 px: {ours:.2f} s, "
        f"or {np.median(wall):.2f} s with start-up; peak {megabytes:.0f} MB"
    )
    print(f"lowest match of 5 seeds: {min(report['match'] for report in reports):.3f}")
    print(
        f"plain torch at {SIDE} px: {1e3 * score:.1f} ms a score, {1e3 * step:.1f} ms a step; "
        f"{baseline:.0f} s for the schedule"
    )
    print(f"{baseline / ours:.0f} times faster")


if __name__ == "__main__":
    main()
