"""How long the default fit takes, where the tree can draw the picture and where it cannot, beside another release.

fit_wait.py [FOLDER]   The folder holds that release as `pliant`: git archive --prefix=pliant/ COMMIT | tar -xC FOLDER
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from common import random_target

from pliant.engine.image.write import write_png

_RUN = """
import json, sys, time, pliant
if sys.argv[1] not in pliant.presets():
    sys.exit(print("null"))
cpu = time.process_time()
report = pliant.fit("preset:" + sys.argv[1], "target.png", "out.json")
print(json.dumps([report["seconds"], time.process_time() - cpu, report["match"]]))
"""
# The tree, and the preset that draws the picture.
_CASES = [(name, name) for name in ("dots", "honeycomb", "tiles", "damask", "islamic_star", "truchet")]
_CASES += [("bricks", "stars"), ("dots", "shingles")]


def main(folder: str) -> None:
    roots = [Path(__file__).resolve().parents[2], *(Path(given).resolve() for given in sys.argv[1:])]
    print("tree, picture; for each release: seconds, CPU seconds with imports, match")
    for tree, drawn in _CASES:
        write_png(random_target(drawn, 8200)[1], Path(folder) / "target.png")
        line = f"{tree:13} {drawn:13}"
        for root in roots:
            environment = os.environ | {"PYTHONPATH": str(root)}
            printed = subprocess.check_output([sys.executable, "-c", _RUN, tree], cwd=folder, env=environment)
            figures = json.loads(printed.splitlines()[-1])
            line += " | {:5.1f} {:5.1f} {:6.3f}".format(*figures) if figures else " | no such preset"
        print(line, flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(scratch)
