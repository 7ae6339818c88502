"""Artists' materials from ../shared: our rendering beside a well-sampled bake, and refits from disturbed numbers.

The bake has every shader of the material replaced by an emission of its colour. A refit starts with every free number
changed at random by up to a fifth of its value.
"""

import argparse
import time
from pathlib import Path
from typing import Any

import bpy
import numpy as np
from common import SHARED, scores
from material_common import by_cycles, fit, leave

from pliant import PliantError
from pliant.engine.base.arrays import Array
from pliant.engine.image.read import read_picture
from pliant.engine.image.write import side_by_side, write_png
from pliant.engine.material.compiled import CompiledShader
from pliant.engine.material.fit import PICTURE_BUDGET
from pliant.engine.material.model import Model
from pliant.engine.material.options import MaterialSettings
from pliant.engine.material.target import Target
from pliant.node_tree.shader.bake import with_bakes
from pliant.node_tree.shader.read import Reading
from pliant.node_tree.shader.write import set_values

SIDE, SAMPLES = 256, 256
# Threads finer than a pixel leave noise in such a bake, so a miss is judged again on a strip with more samples.
STRIP, STRIP_SAMPLES = 6, 16_384
# Cycles spreads a bake's samples over this much of each pixel.
FOOTPRINT = 0.5 if bpy.app.version < (5, 0) else 1
# A colour varies if its bake's mean deviation is more than one level in 255.
VARIES = 1 / 255


def disturb(material: Any, generator: np.random.Generator) -> None:
    reading = Reading(material)
    free = [p for p in reading.shader.showing().parameters.values() if not p.locked]
    values = {p.name: min(max(p.value * generator.uniform(0.8, 1.2), p.low), p.high) for p in free}
    set_values(reading, values)


def truth_of(material: Any, height: int, samples: int, seed: int = 0) -> Array:
    """Kept in out/, since all the bakes take minutes."""
    if not (path := Path(f"out/artists/{material.name} {height}{' again' * seed}.png")).exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        write_png(by_cycles(material, SIDE, height, samples, seed), path)
    return read_picture(path)[..., :3]


def rendered(compiled: CompiledShader, height: int) -> Array:
    picture = compiled.filtered(compiled.unknowns.start, SIDE, height, FOOTPRINT / SIDE, PICTURE_BUDGET)
    return np.rint(picture * 255).astype(np.float32) / 255


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="Parts of the materials' names; all if none")
    parser.add_argument("--refit", action="store_true")
    parser.add_argument("--seed", type=int, default=0)
    options, judge, read, refitted, rows = parser.parse_args(), scores(), [], [], []
    for file in sorted((SHARED / "data/artists_materials").glob("*.blend")):
        bpy.ops.wm.open_mainfile(filepath=str(file), use_scripts=False)
        for material in [
            own for own in bpy.data.materials if own.node_tree and any(n in own.name for n in options.names or [""])
        ]:
            try:
                shader = with_bakes(Reading(material), SIDE, SIDE).showing()
            except PliantError as error:
                print(error)
                continue
            compiled, began = CompiledShader(shader, soft=True), time.process_time()
            if not compiled.textures:
                print(f"{material.name:30} one colour")
                continue
            ours, seconds = rendered(compiled, SIDE), time.process_time() - began
            samples = int(np.clip(2e5 / compiled.linear_tape.cost(0, 1), 32, SAMPLES))
            truth = truth_of(material, SIDE, samples)
            spread = np.abs(truth - np.median(truth, axis=(0, 1))).mean()
            line = f"{material.name:30} deviation {255 * spread:5.1f}, error {255 * np.abs(ours - truth).mean():.2f}"
            if spread > VARIES:
                read.append(judge.match(truth, ours))
                line, pictures = f"{line}, match {read[-1]:.3f} in {seconds:.1f} s", [truth, ours]
                if read[-1] < 0.9:
                    strip = truth_of(material, STRIP, STRIP_SAMPLES)
                    read[-1] = judge.match(strip, rendered(compiled, STRIP))
                    line += f"; on a strip {read[-1]:.3f}, the whole picture's {judge.match(strip, ours[-STRIP:]):.3f}"
                    line += f", the bake's {judge.match(strip, truth[-STRIP:]):.3f}"
                    if read[-1] < 0.9:
                        again = truth_of(material, STRIP, STRIP_SAMPLES, 1)
                        line += f", a second strip's {judge.match(strip, again):.3f}"
                if options.refit:
                    disturb(material, np.random.default_rng([options.seed, *material.name.encode()]))
                    before = by_cycles(material, SIDE, SIDE, 4)
                    cpu, wall = fit(material, truth, MaterialSettings())
                    pictures += [before, by_cycles(material, SIDE, SIDE, max(samples // 8, 16))]
                    if (quick := judge.match(truth, pictures[-1])) < 0.8:  # Which may be the quick bake's noise.
                        pictures[-1] = by_cycles(material, SIDE, SIDE, samples)
                    refitted.append(judge.match(truth, pictures[-1]))
                    line += f"; refit {judge.match(truth, before):.2f} to {refitted[-1]:.2f}"
                    line += f" ({quick:.2f} with fewer samples), CPU {cpu:.0f} s, wall {wall:.0f} s"
                rows.append(side_by_side(pictures))
            print(line, *shader.warnings, *Model(shader, Target(truth, ""), 0).warnings(), sep="\n    ", flush=True)
    write_png(
        side_by_side([np.vstack((rows + [0 * rows[0]] * 2)[n::3][: -(-len(rows) // 3)]) for n in range(3)]),
        "out/material_artists.png",
    )
    print(f"read at a match of 0.9: {sum(m >= 0.9 for m in read)} of {len(read)}")
    print(f"refitted to a match of 0.8: {sum(m >= 0.8 for m in refitted)} of {len(refitted)}")


if __name__ == "__main__":
    main()
    leave()
