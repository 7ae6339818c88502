"""Fits every preset, from its defaults, to random targets that resvg draws at 512 px."""

import argparse
import resource
import time

import numpy as np
from common import by_resvg, random_target, scores

from pliant.engine.graph.graph import Graph
from pliant.engine.pattern import presets
from pliant.engine.pattern.fit.objective import Budget, Objective
from pliant.engine.pattern.fit.run import fit_pattern
from pliant.engine.pattern.fit.samples import Samples
from pliant.engine.pattern.fit.shading import Shading
from pliant.engine.pattern.fit.unknowns import Unknowns
from pliant.engine.solve.least_squares import minimise

# Table 1 of pOp: its generators' parameter counts and errors, in units that it does not state.
PUBLISHED = {
    "honeycomb": "0.0193 (4)",
    "motif_grid": "0.0001 (7, Spades)",
    "bricks": "0.31 to 0.44 (8, Rectangles)",
    "circles": "0.0004 to 0.22 (14, Circles2)",
    "multi_stripes": "0.1536 (14, Stripes)",
    "shingles": "0.0001 (6)",
    "tiles": "fails (25)",
}


def parameter_error(truth: Graph, fitted: Graph) -> float:
    """The mean squared error, in units of each range, of the fit's equivalent that lies nearest the truth.

    That equivalent is found by descending from the truth onto the fitted pattern, which allows for every symmetry.
    """
    true, found = Unknowns(truth, False), Unknowns(fitted, False)
    samples, sigma = Samples(np.random.default_rng(0).random((2, 30_000))), 1.5 / 512
    wanted = Shading(found, found.start[None], samples, sigma).weights[0] @ [p.value for p in found.colours]
    objective = Objective(true, samples, sigma, wanted, lambda colours: colours, Budget(true.pattern.meter))
    nearest = minimise(lambda values, _: objective.quadratic(values), true.start[None], true.space, 30, 1e-4)[0][0]
    return float((true.space.difference(nearest, true.start) ** 2).mean())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("presets", nargs="*", default=list(presets.descriptions()))
    parser.add_argument("--first-seed", type=int, default=5000)
    parser.add_argument("--targets", type=int, default=10)
    parser.add_argument("--method", default="fast")
    options, judge = parser.parse_args(), scores()
    print(
        "| Preset | Numbers | Match ≥ 0.9 | Median match | Median s | Worst s | Parameter MSE | pOp's MSE (numbers) |"
    )
    print("|---" * 8 + "|")
    for name in options.presets:
        matches, seconds, errors = [], [], []
        for seed in range(options.first_seed, options.first_seed + options.targets):
            truth, picture = random_target(name, seed)
            began = time.perf_counter()
            fitted = fit_pattern(presets.build(name), picture, method=options.method).graph
            seconds.append(time.perf_counter() - began)
            matches.append(judge.match(picture, by_resvg(fitted)))
            if matches[-1] >= 0.9:
                errors.append(parameter_error(truth, fitted))
        print(
            f"| {name} | {len(Unknowns(truth, False).numbers)} | {len(errors)} of {len(matches)} "
            f"| {np.median(matches):.3f} | {np.median(seconds):.1f} | {max(seconds):.1f} "
            f"| {np.median(errors or [np.nan]):.0e} | {PUBLISHED.get(name, '')} |",
            flush=True,
        )
    print(f"peak {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB")


if __name__ == "__main__":
    main()
