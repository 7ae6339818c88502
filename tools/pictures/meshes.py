"""Draws docs/images/meshes.png: the cup preset's mesh, its trace, and the error."""

import tempfile
from pathlib import Path

import pliant

PICTURE = Path(__file__).resolve().parents[2] / "docs/images/meshes.png"

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        pliant.mesh("preset:cup", f"{folder}/cup.stl", tolerance=0.0005)
        pliant.trace(f"{folder}/cup.stl", f"{folder}/cup.json", compare=PICTURE)
