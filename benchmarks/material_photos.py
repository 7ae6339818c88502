"""Material from Image on photos, judged on Cycles' bakes, beside Fit from the best of the starting materials.

Each photo is drawn with its material and the runners-up in out/made/. With --unseen, the photos are others than the
targets'. The last lines calibrate the verdict: the judge's scores for each of its grades.
"""

import argparse
import json
import resource
import subprocess
import sys
from pathlib import Path
from typing import Any

import bpy
import numpy as np
import skimage
from common import SHARED, scores
from material_common import by_cycles, fit, leave

from pliant.engine.base.arrays import Array
from pliant.engine.image.read import read_picture
from pliant.engine.image.write import side_by_side, write_png
from pliant.engine.material.options import MaterialSettings
from pliant.engine.material.target import Target
from pliant.engine.material.verdict import judged
from pliant.node_tree.shader.write import new_material

DATA, OUT = SHARED / "data", Path("out/made")
MAPS = ("_height", "_roughness", "_normal", "_metallic")
PHOTOS = [path for path in sorted(DATA.glob("materials/*")) if not path.stem.endswith(MAPS)]
PHOTOS += [DATA / "photos" / name for name in ("basket_weave.jpg", "parquet_herringbone.jpg", "paving_hexagons.png")]
UNSEEN = sorted(DATA.glob("textures/*")) + [Path(skimage.data_dir) / name for name in ("brick.png", "grass.png")]
UNSEEN += [DATA / "photos" / name for name in ("honeycomb.jpg", "roof_tiles.jpg", "treadplate_blue.jpg")]
UNSEEN += [DATA / "photos" / name for name in ("cane_webbing.png", "fabric_gingham.png", "tiles_blue_diamonds.png")]
# By a word of the photo's name; marble otherwise.
STARTS = {"brick": "advanced_brick", "wall": "advanced_brick", "wood": "wood", "parquet": "wood"}
STARTS |= {"basket": "tiles", "paving": "tiles"}


def made(path: Path) -> dict[str, Any]:
    """By the command, so that its time includes the imports and Blender's start."""
    words = [sys.executable, "-m", "pliant", "make-material", path, "-o", OUT / f"{path.stem}.blend", "--json"]
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    report = json.loads(subprocess.run(words, check=True, capture_output=True).stdout)  # type: ignore[arg-type]
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return dict(report, cpu=after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime)


def judge(photo: Array, result: Array) -> tuple[float, float]:
    """A transparent part counts as the same in both."""
    import look

    truth = np.where(photo[..., 3:] > 0.5, photo[..., :3], result)
    return look.look(truth, result), scores().texture(truth, result)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="Parts of the photos' names; all if none")
    parser.add_argument("--unseen", action="store_true")
    parser.add_argument("--baseline", action="store_true")
    options, rows, graded = parser.parse_args(), [], []
    OUT.mkdir(parents=True, exist_ok=True)
    paths = [own for own in (UNSEEN if options.unseen else PHOTOS) if any(n in own.name for n in options.names or [""])]
    reports = [made(path) for path in paths]
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    sys.path.append(str(SHARED / "tools"))
    for path, report in zip(paths, reports, strict=True):
        photo, entries = read_picture(path, 512), [report, *report["runners_up"]]
        bpy.ops.wm.open_mainfile(filepath=report["output"], use_scripts=False)
        bakes = [by_cycles(bpy.data.materials[own["material"]], *photo.shape[1::-1], 2) for own in entries]
        found = [judge(photo, bake) for bake in bakes]
        graded += [(own["quality"], look, own["difference"]) for own, (look, _) in zip(entries, found, strict=True)]
        line = f"{path.stem:24}{report['family']:20}{report['quality']:5}"
        line += " look {:.2f}, texture {:.3f}".format(*found[0])
        line += f", CPU {report['cpu']:.1f} s, reported {report['seconds']:.1f} s"
        rows.append([*found[0], report["cpu"], report["seconds"]])
        if options.baseline:
            material = new_material(next((start for word, start in STARTS.items() if word in path.name), "marble"))
            fit(material, photo, MaterialSettings())
            bakes.append(by_cycles(material, *photo.shape[1::-1], 2))
            rows[-1] += judge(photo, bakes[-1])
            verdict = judged(Target(photo, path.name), bakes[-1])
            graded.append((verdict.quality, rows[-1][-2], verdict.difference))
            line += f"; Fit: {verdict.quality}, look {rows[-1][-2]:.2f}, texture {rows[-1][-1]:.3f}"
        print(line, flush=True)
        write_png(side_by_side([photo[..., :3], *bakes]), OUT / f"{path.stem}.png")
    print("medians:", np.median(rows, axis=0).round(3), "most:", np.max(rows, axis=0).round(3), f"{peak:.0f} MB")
    for grade in ("good", "fair", "poor"):
        looks = np.array([look for quality, look, _ in graded if quality == grade] or [np.nan])
        print(f"{grade}: {len(looks)}, median look {np.median(looks):.2f}, least {looks.min():.2f}", end=", ")
        print(f"{(looks >= 0.7).sum()} at 0.7 or more")
    (OUT / f"grades{'_unseen' * options.unseen}.json").write_text(json.dumps(graded))


if __name__ == "__main__":
    main()
    leave()
