"""How long the default fit takes, where the tree can draw the picture and where it cannot, beside another release.

fit_wait.py [FOLDER]   The folder holds that release as `pliant`: git archive --prefix=pliant/ COMMIT | tar -xC FOLDER
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import mean, median

from common import random_target

from pliant.engine.image.write import write_png

_RUN = """
import json, sys, time, pliant
cpu = time.process_time()
report = pliant.fit("preset:" + sys.argv[1], "target.png", "out.json")
print(json.dumps([report["seconds"], time.process_time() - cpu, report["match"]]))
"""
# The tree, and the preset that draws the picture.
_SHARED = "dots stripes bricks honeycomb checker chevron shingles rings stripes_dots motif_grid stars rosette tiles"
_CASES = [(name, name, seed) for name in _SHARED.split() for seed in (8400, 8401)]
_CASES += [("bricks", "stars", 8200), ("dots", "shingles", 8200), ("honeycomb", "tiles", 8400)]


def main(folder: str) -> None:
    roots = [Path(__file__).resolve().parents[2], *(Path(given).resolve() for given in sys.argv[1:])]
    print("tree, picture; for each release: seconds, CPU seconds with imports, match")
    seconds: dict[Path, list[float]] = {root: [] for root in roots}
    for tree, drawn, seed in _CASES:
        write_png(random_target(drawn, seed)[1], Path(folder) / "target.png")
        line = f"{tree:13} {drawn:13}"
        for root in roots:
            environment = os.environ | {"PYTHONPATH": str(root)}
            printed = subprocess.check_output([sys.executable, "-c", _RUN, tree], cwd=folder, env=environment)
            figures = json.loads(printed.splitlines()[-1])
            line += " | {:5.2f} {:5.1f} {:6.3f}".format(*figures)
            seconds[root] += figures[:1] * (tree == drawn)
        print(line, flush=True)
    for own in seconds.values():
        print(f"where it can be drawn: median {median(own):.2f} s, mean {mean(own):.2f} s")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(scratch)
