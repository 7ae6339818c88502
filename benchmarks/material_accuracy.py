"""Fits materials, from their defaults, to Cycles' bakes of them with every parameter random. Cycles bakes the results.

Each fit is kept in the results file, so a run that is stopped goes on where it was. Delete the file to start anew.
"""

import argparse
import json
from pathlib import Path
from typing import Any

import numpy as np
from common import scores
from material_common import by_cycles, fit, leave
from material_trees import TREES

from pliant.engine.material.options import MaterialSettings
from pliant.engine.material.presets import RECIPES
from pliant.engine.material.unknowns import Unknowns
from pliant.node_tree.shader.read import Reading
from pliant.node_tree.shader.write import build, set_values

METHODS = {"default": MaterialSettings(), "thesis": MaterialSettings(loss="mse", hard_edges=True)}
NOISE_LED = ("wood", "marble", "own_noise", "own_wave", "own_cracks")


def trial(name: str, seed: int, method: str, size: int) -> dict[str, Any]:
    recipe = TREES.get(name) or RECIPES[name]()
    truth, material = build(recipe, "Truth"), build(recipe, "Fitted")
    reading = Reading(truth)
    unknowns = Unknowns(list(reading.shader.parameters.values()))
    set_values(reading, unknowns.values(np.random.default_rng([seed, *name.encode()]).random(len(unknowns))))
    if name in TREES:
        del material["pliant_parameters"]
    side = 32 if name == "plain_colour" else size
    target = by_cycles(truth, side, side)
    cpu, wall = fit(material, target, METHODS[method])
    result, judge = by_cycles(material, side, side), scores()
    if name == "plain_colour":  # Both scores are relative to a contrast that it does not have.
        score = 255 * float(np.abs(target - result).max())
    else:
        score = judge.texture(target, result) if name in NOISE_LED else judge.match(target, result)
    return {"name": name, "seed": seed, "method": method, "size": size, "score": score, "cpu": cpu, "wall": wall}


def summary(name: str, method: str, rows: list[dict[str, Any]]) -> str:
    found, cpu = np.array([row["score"] for row in rows]), [row["cpu"] for row in rows]
    goal, met = ("texture <= 0.15", found <= 0.15) if name in NOISE_LED else ("match >= 0.8", found >= 0.8)
    goal, met = ("within 1/255", found <= 1.01) if name == "plain_colour" else (goal, met)
    times = (
        f"CPU median {np.median(cpu):.1f} s, most {max(cpu):.1f} s; wall {np.median([r['wall'] for r in rows]):.1f} s"
    )
    return f"{name:15}{method:8}{goal} on {met.sum()} of {len(rows)}, median {np.median(found):.3f}; {times}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--materials", nargs="+", choices=[*RECIPES, *TREES], default=[*RECIPES, *TREES])
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=list(METHODS))
    parser.add_argument("--targets", type=int, default=10)
    parser.add_argument("--size", type=int, default=256)
    parser.add_argument("--results", type=Path, default=Path("out/material_accuracy.jsonl"))
    options = parser.parse_args()
    options.results.parent.mkdir(exist_ok=True)
    options.results.touch()
    kept = map(json.loads, options.results.read_text().splitlines())
    done = {(row["name"], row["seed"], row["method"], row["size"]): row for row in kept}
    for method in options.methods:
        for name in options.materials:
            keys = [(name, seed, method, options.size) for seed in range(options.targets)]
            for key in (key for key in keys if key not in done):
                done[key] = trial(*key)
                with options.results.open("a") as file:
                    print(json.dumps(done[key]), file=file)
            print(summary(name, method, [done[key] for key in keys]), flush=True)


if __name__ == "__main__":
    main()
    leave()
