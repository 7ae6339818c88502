"""10,000 steps of the tests' random sequence of edits, undos and reloads, in 20 files. It stops at the first loss."""

import os
import resource
import sys
import tempfile
import time
from contextlib import redirect_stdout
from pathlib import Path

import bpy

import pliant

FILES, STEPS = 20, 500


def main() -> None:
    sys.path.append(str(Path(__file__).parents[1] / "tests/blender"))
    pliant.register()
    from sequence import play

    with tempfile.TemporaryDirectory() as folder:
        for seed in range(100, 100 + FILES):
            bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
            began = time.perf_counter()
            with redirect_stdout(None):
                play(seed, STEPS, Path(folder) / "saved.blend")
            megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
            print(
                f"seed {seed}: {STEPS} steps in {time.perf_counter() - began:.0f} s; peak {megabytes:.0f} MB",
                flush=True,
            )
    os._exit(0)


if __name__ == "__main__":
    main()
