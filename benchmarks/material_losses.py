"""The comparison of losses and optimisers in chapter 5 of the DiPTeR thesis, with a trained ResNet in place of VGG19.

Its three shaders are fitted from their defaults to targets with two numbers changed and with all changed, and the last
to a photo too. Edges are hard, as there. The thesis tunes each run; this takes one typical setting of its tables for
each shader. Cycles bakes the targets and the results.
"""

import argparse
import sys
from itertools import product
from typing import Any

import numpy as np
from common import SHARED, scores
from material_common import by_cycles, fit, leave

from pliant.engine.base.arrays import Array
from pliant.engine.image.read import read_picture
from pliant.engine.material.options import MaterialSettings
from pliant.engine.material.unknowns import Unknowns
from pliant.node_tree.shader.read import Reading
from pliant.node_tree.shader.write import new_material, set_values

SIDE = 128
# By shader: the two numbers that change, then Adam's rate and first decay, and RMSprop's rate, decay and momentum.
SHADERS: dict[str, tuple[dict[str, float], tuple[float, ...]]] = {
    "plain_colour": ({"Colour.Red": 0.35, "Colour.Blue": 0.25}, (0.1, 0.5, 0.09, 0.9, 0)),
    "simple_brick": ({"Colour.Red": 0.1, "Bricks.Row Height": 0.11}, (0.04, 0.8, 0.02, 0.9, 0.4)),
    "advanced_brick": ({"Bricks.Bias": 0.5, "Bricks.Row Height": 0.11}, (0.03, 0.9, 0.01, 0.95, 0.4)),
}


def targets_of(name: str) -> dict[str, Array]:
    reading = Reading(truth := new_material(name))
    unknowns, found = Unknowns(list(reading.shader.parameters.values())), {}
    drawn = unknowns.values(np.random.default_rng([0, *name.encode()]).random(len(unknowns)))
    for label, values in (("two", SHADERS[name][0]), ("all", drawn)):
        set_values(reading, values)
        found[label] = by_cycles(truth, SIDE, SIDE)
    if name == "advanced_brick":
        found["photo"] = read_picture(SHARED / "data/materials/bricks019_cream.png", SIDE)[..., :3]
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--iterations", type=int, default=100)
    parser.add_argument("--model", default="timm/resnet18.a1_in1k")
    parser.add_argument("--losses", nargs="+", default=["mse", "bins", "resnet", "auto"])
    options, judge = parser.parse_args(), scores()
    sys.path.append(str(SHARED / "tools"))
    import look

    for name, (_, (fast, first, slow, alpha, momentum)) in SHADERS.items():
        for (label, target), loss in product(targets_of(name).items(), options.losses):
            line = f"{name:15}{label:6}{loss:7}"
            for optimiser, rate in (("adam", fast), ("rmsprop", slow))[: 1 if loss == "auto" else 2]:
                given: dict[str, Any] = {"rate": rate, "betas": (first, 0.999), "alpha": alpha, "momentum": momentum}
                given |= {"iterations": options.iterations, "model": options.model, "download": True, "bin_size": 8}
                settings = MaterialSettings(loss=loss, optimiser=optimiser, hard_edges=True, **given)
                cpu, wall = fit(material := new_material(name), target, settings)
                result = by_cycles(material, SIDE, SIDE)
                if name == "plain_colour":
                    line += f" | {optimiser} error {255 * np.abs(result - target).max():.0f}/255"
                else:
                    line += f" | {optimiser} look {look.look(target, result):.2f}"
                    line += f" texture {judge.texture(target, result):.2f}"
                line += f" CPU {cpu:.1f} s wall {wall:.1f} s"
            print(line, flush=True)


if __name__ == "__main__":
    main()
    leave()
