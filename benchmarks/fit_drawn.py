"""Fits the four scripted presets to pictures drawn without Pliant, of many sizes, shapes and densities."""

import argparse
import time
from collections.abc import Callable

import numpy as np
import spoil
from common import by_resvg, scores

from pliant.engine.base.arrays import Array
from pliant.engine.pattern import presets
from pliant.engine.pattern.fit.run import fit_pattern

Generator = np.random.Generator
_SUBSAMPLES = 3


def _within_cell(x: Array, y: Array, height: float, generator: Generator) -> tuple[Array, Array]:
    row = np.floor(y / height)
    shift = generator.choice([0, 0.5, 0.5, generator.random()]) * (row % 2 if generator.random() < 0.5 else row)
    return (x - shift) % 1 - 0.5, y % height - height / 2


def dots(x: Array, y: Array, generator: Generator) -> Array:
    height = generator.uniform(0.6, 1.4)
    return np.hypot(*_within_cell(x, y, height, generator)) < generator.uniform(0.12, 0.46) * min(height, 1)


def stripes(_x: Array, y: Array, generator: Generator) -> Array:
    return y % 1 < generator.uniform(0.1, 0.9)


def bricks(x: Array, y: Array, generator: Generator) -> Array:
    height = generator.uniform(0.3, 0.7)
    (u, v), half_mortar = _within_cell(x, y, height, generator), generator.uniform(0.05, 0.15) * height
    return (np.abs(u) < 0.5 - half_mortar) & (np.abs(v) < height / 2 - half_mortar)


def honeycomb(x: Array, y: Array, generator: Generator) -> Array:
    y, root = y / generator.choice([1, generator.uniform(0.85, 1.2)]), np.sqrt(3)
    offsets = [np.abs([(x + s) % 1 - 0.5, (y + s * root) % root - root / 2]) for s in (0, 0.5)]
    return np.min([np.maximum(u, (u + root * v) / 2) for u, v in offsets], axis=0) > 0.5 - generator.uniform(0.03, 0.1)


def drawn(inside: Callable[[Array, Array, Generator], Array], seed: int) -> Array:
    generator = np.random.default_rng(seed)
    width = int(generator.choice([256, 400, 512, 640, 900, 1400]))
    height = int(width * generator.choice([1, 1, 0.56, 0.75, 1.4]))
    across = np.exp(generator.uniform(np.log(3), np.log(min(width / 18, 45))))
    degrees = generator.choice([0, 90, 45, *generator.uniform(-90, 90, 3)])
    y, x = (np.indices((height * _SUBSAMPLES, width * _SUBSAMPLES), np.float32) + 0.5) / (width * _SUBSAMPLES)
    place = (x + 1j * y) * np.complex64(across * np.exp(1j * np.radians(degrees))) + complex(*generator.random(2))
    cover = inside(place.real, place.imag, generator).reshape(height, _SUBSAMPLES, width, _SUBSAMPLES).mean(axis=(1, 3))
    while np.linalg.norm(np.subtract(*(colours := generator.random((2, 3))))) < 0.2:
        pass
    return (np.rint(255 * (colours[0] + cover[..., None] * (colours[1] - colours[0]))) / 255).astype(np.float32)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first-seed", type=int, default=1000)
    parser.add_argument("--targets", type=int, default=20)
    options, judge = parser.parse_args(), scores()
    print("| Preset | Clean: match ≥ 0.9 | Median s | Worst s | JPEG 75: match ≥ 0.8 |\n" + "|---" * 5 + "|")
    for inside in (dots, stripes, bricks, honeycomb):
        results = []
        for seed in range(options.first_seed, options.first_seed + options.targets):
            clean = drawn(inside, seed)
            for picture in (clean, spoil.jpeg(clean, quality=75)):
                began = time.perf_counter()
                graph = fit_pattern(presets.build(inside.__name__), picture).graph
                results.append((time.perf_counter() - began, judge.match(clean, by_resvg(graph, *clean.shape[1::-1]))))
        (seconds, _), (plain, lossy) = np.reshape(results, (-1, 2, 2)).T
        print(
            f"| {inside.__name__} | {(plain >= 0.9).sum()} of {len(plain)} | {np.median(seconds):.1f} "
            f"| {seconds.max():.1f} | {(lossy >= 0.8).sum()} of {len(lossy)} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
