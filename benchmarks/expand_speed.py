"""Time and memory of `pliant expand`, each run in a process of its own, beside plain tiling of the same file.

expand_speed.py [quick]   `quick` runs only the lattice method and its baseline, at 4096.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from skimage import data

from pliant.benchmarks import hand_drawn
from pliant.engine.graph.parameters import values_of
from pliant.engine.image.write import write_png
from pliant.engine.pattern import presets
from pliant.engine.pattern.copies import CompiledPattern
from pliant.engine.pattern.render import picture_of

_RUN = """
import json, resource, sys, time
import numpy as np
import pliant, pliant.engine.batch.task, pliant.engine.expand.run, pliant.engine.expand.vectors
from pliant.engine.image.read import read_picture
from pliant.engine.image.write import write_png
source, output, side = sys.argv[1], sys.argv[2], int(sys.argv[3])
wall, cpu = time.perf_counter(), time.process_time()
if sys.argv[4:]:
    picture = read_picture(source)
    write_png(np.pad(picture, [(0, side - n) for n in picture.shape[:2]] + [(0, 0)], "wrap"), output)
    method = "plain tiling"
else:
    method = pliant.expand(source, output, size=(side, side))["method"]
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6)
print(json.dumps([method, time.perf_counter() - wall, time.process_time() - cpu, peak]))
"""


def main(folder: Path) -> None:
    graph = presets.build("tiles")
    drawings = {
        "exact": picture_of(CompiledPattern(graph), values_of(graph), 384, 384, (0, 0, 0.7, 0.7)),
        "hand-drawn": hand_drawn.drawing("scales", 384, 3),
        "hand-drawn, fine": hand_drawn.drawing("bricks", 512, 10),
        "no repeat": np.dstack([data.gravel()[:256, :256] / 255] * 3),
    }
    for name, drawing in drawings.items():
        write_png(drawing, folder / f"{name}.png")
    runs = [(name, side, ".png") for side in (1024, 4096) for name in drawings]
    runs += [("hand-drawn", side, *rest) for rest in ((".svg",), (".png", "baseline")) for side in (1024, 4096)]
    if "quick" in sys.argv:
        runs = [run for run in runs if run[1:3] == (4096, ".png") and run[0] != "no repeat"]
    print("drawing            size  file  method         wall s   CPU s  peak GB")
    for name, side, suffix, *baseline in runs:
        words = [folder / f"{name}.png", folder / f"out{suffix}", str(side), *baseline]
        method, *figures = json.loads(subprocess.check_output([sys.executable, "-c", _RUN, *words]))
        print(f"{name:17} {side:5}  {suffix}  {method:13}", *(f"{x:7.2f}" for x in figures), flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
