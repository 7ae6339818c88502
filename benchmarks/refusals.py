"""How quickly, and in how little memory, the command refuses input that is past a limit."""

import json
import os
import struct
import subprocess
import sys
import tempfile
import time
import zlib
from pathlib import Path

import pliant


def _graph(nodes: list[dict[str, object]], kind: str = "pattern") -> str:
    return json.dumps({"format": "pliant-graph", "version": 1, "kind": kind, "nodes": nodes})


def _chain(first: str, step: str, last: str, key: str, count: int) -> list[dict[str, object]]:
    types = [*[step] * count, last]
    links = [{"name": f"n{n + 1}", "type": t, "inputs": {key: {"link": [f"n{n}", key]}}} for n, t in enumerate(types)]
    return [{"name": "n0", "type": first}, *links]


def write_inputs() -> None:
    pliant.render("preset:dots", "dots.png")
    whole = Path("dots.png").read_bytes()
    header = b"IHDR" + struct.pack(">II", 40_000, 40_000) + whole[24:29]
    Path("huge.png").write_bytes(whole[:12] + header + struct.pack(">I", zlib.crc32(header)) + whole[33:])
    Path("many.json").write_text(_graph(_chain("circle", "transform", "output", "pattern", 50_000)))
    Path("deep.json").write_text(_graph(_chain("sphere", "twist", "solid_output", "solid", 1_900), "solid"))
    Path("nested.json").write_text(_graph(_chain("circle", "grid", "output", "pattern", 30)))
    uses = "".join(f'<g id="g{n + 1}">' + f'<use href="#g{n}"/>' * 10 + "</g>" for n in range(12))
    Path("bomb.svg").write_text(f'<svg xmlns="http://www.w3.org/2000/svg"><circle id="g0" r="1"/>{uses}</svg>')


CASES = {
    "No work": "presets",
    "A 1,600-megapixel picture": "trace huge.png -o a.json",
    "A render 100,000 px wide": "render preset:dots -o a.png --size 100000x100000",
    "A texture 100,000 px wide": "synthesize dots.png -o a.png --size 100000x100000",
    "An expansion 100,000 px wide": "expand dots.png -o a.png --size 100000x100000",
    "Millions of shapes": "render preset:dots -o a.png --window=0,0,900,900",
    "50,000 nodes": "render many.json -o a.png",
    "A solid 1,900 nodes deep": "mesh deep.json -o a.stl",
    "30 nested repeats": "render nested.json -o a.png",
    "An SVG of a trillion shapes": "render preset:motif_grid -o a.png --motif bomb.svg",
    "Resolution 100,000": "mesh preset:csg -o a.stl --resolution 100000",
    "30 million faces": "mesh preset:csg -o a.stl --resolution 2048",
}


def measured(words: str) -> tuple[int, float, float]:
    began = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, "-m", "pliant", *words.split()], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    status = Path(f"/proc/{process.pid}/status")
    peak = 0.0
    while process.poll() is None:  # The kernel's own figure would include this parent's memory.
        peak = max(
            [peak, *(int(line.split()[1]) / 1024 for line in status.read_text().splitlines() if "VmHWM" in line)]
        )
        time.sleep(0.005)
    return process.returncode, time.perf_counter() - began, peak


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        write_inputs()
        print("| Input | Exit | Seconds, with start-up | Peak MB |\n|---|---|---|---|")
        for title, command in CASES.items():
            code, seconds, megabytes = min((measured(command) for _ in range(2)), key=lambda found: found[1])
            print(f"| {title} | {code} | {seconds:.1f} | {megabytes:.0f} |", flush=True)
