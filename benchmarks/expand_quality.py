"""The lattice method on other people's patterns and on hand-drawn ones: how well it continues and tiles.

Usage: expand_quality.py [FOLDER]   A folder gets the middle of each tiled result laid 2 x 2, where the four meet.
"""

import sys
from pathlib import Path

import numpy as np

from pliant.benchmarks import hand_drawn, spoil
from pliant.benchmarks.common import SHARED, scores
from pliant.engine.base.arrays import Array
from pliant.engine.expand.options import ExpandSettings
from pliant.engine.expand.run import expanded
from pliant.engine.image.write import to_bytes, write_png

score = scores()


def grown(drawing: Array, side: int, tile: bool, name: str = "") -> tuple[Array, dict]:
    result = expanded(drawing, name, ExpandSettings(size=(side, side), tile=tile))
    if name and sys.argv[1:]:
        write_png(np.roll(result.picture, side // 2, (0, 1)), Path(sys.argv[1]) / f"{name}.png")
    return to_bytes(result.picture)[..., :3] / np.float32(255), result.facts


def patterns() -> None:
    print("pattern                     match 384  256   wrapped | seam  wobbly  adjustment")
    rows = []
    for path in sorted((SHARED / "data/patterns").glob("*.png")):
        truth = score.read(path)
        middle = truth[64:448, 64:448]
        tiled, facts = grown(middle, 1024, True, path.stem)
        shaky, shaky_facts = grown(spoil.wobble(truth)[64:448, 64:448], 1024, True, f"{path.stem}_wobbly")
        rows.append(
            (
                score.match(truth, grown(middle, 512, False)[0]),
                score.match(truth, grown(truth[128:384, 128:384], 512, False)[0]),
                score.match(truth, np.pad(middle, ((64,), (64,), (0,)), "wrap")),
                score.seam(tiled),
                score.seam(shaky),
                facts["adjustment"],
            )
        )
        print(f"{path.stem:28}", "  ".join(f"{x:6.3f}" for x in rows[-1]), shaky_facts["method"], flush=True)
    table = np.array(rows)
    print(f"{'median':28}", "  ".join(f"{x:6.3f}" for x in np.median(table, axis=0)))
    matches = table[:, :3]
    print(f"match >= 0.95: {(matches >= 0.95).sum(axis=0)} of {len(table)}; least {matches.min(axis=0).round(3)}")
    print(f"worst seam {table[:, 3].max():.2f}, wobbly {table[:, 4].max():.2f}; adjustment {table[:, 5].max():.3f}")


def drawings() -> None:
    print("repeats  shake  turn | by lattice  worst seam  median kept  median texture")
    for repeats, shake, turn in ((2, 0.03, 0), (3, 0.03, 0), (3, 0.05, 20), (5, 0.035, -8)):
        rows = []
        for seed, kind in enumerate(list(hand_drawn.KINDS) * 2, 100):
            drawing = hand_drawn.drawing(kind, 384, repeats, shake, turn, seed)
            tiled, facts = grown(drawing, 1024, True, f"{kind}_{repeats}_{turn}_{seed}")
            rows.append(
                (
                    facts["method"] == "lattice",
                    score.seam(tiled),
                    facts.get("kept", np.nan),
                    score.texture(drawing, tiled),
                )
            )
        found, seams, kept, texture = np.array(rows).T
        print(
            f"{repeats:7} {shake:6} {turn:5} | {found.sum():4.0f} of {len(rows)} {seams.max():11.2f} "
            f"{np.nanmedian(kept):12.2f} {np.median(texture):15.3f}",
            flush=True,
        )


if __name__ == "__main__":
    patterns()
    drawings()
