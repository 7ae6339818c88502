"""Growing textures from photos, beside G'MIC's patch-based raster method.

texton.py time       the headline photo: whole job, and from its saved analysis
texton.py sizes      time and memory against area, from a saved analysis
texton.py quality    every photo's scores; writes sheets of sample, G'MIC and ours to out/
"""

import importlib.util
import io
import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

SHARED = Path(__file__).resolve().parents[2] / "shared"
HEADLINE = SHARED / "data/textures/palazzolo_concrete_4.jpg"
BUNDLED = ("grass.png", "hubble_deep_field.jpg", "ihc.png", "brick.png", "coins.png")
HAS_GMIC = importlib.util.find_spec("gmic") is not None
SEEDS = 5
# What `pliant.synthesize` would import at its first call.
IMPORTS = ("batch.task", "image.photo.front_end", "texton.maps", "texton.output", "texton.samples", "texton.synthesis")


def job(method: str, source: str, output: str, side: int) -> dict[str, float]:
    """Runs in a process of its own, so that its peak memory is its own. Imports are not timed."""
    if method == "gmic":
        import gmic
        from PIL import Image

        plain = Path(output).with_suffix(".ppm")
        Image.open(source).convert("RGB").save(plain)
        runner = gmic.Gmic()
    else:
        import pliant

        for module in IMPORTS:
            importlib.import_module(f"pliant.engine.{module}")

    wall, cpu = time.perf_counter(), time.process_time()
    if method == "gmic":
        runner.run(f'srand 0 input "{plain}" syntexturize_matchpatch {side},{side} cut 0,255 round output "{plain}"')
        Image.open(plain).save(output)
    else:
        pliant.synthesize(source, output, size=(side, side))
    status = Path("/proc/self/status")  # Linux's own count of the peak survives exec, and would include the parent's.
    peak = (
        int(status.read_text().split("VmHWM:")[1].split()[0])
        if status.exists()
        else resource.getrusage(0).ru_maxrss / 1024
    )
    return {"wall": time.perf_counter() - wall, "cpu": time.process_time() - cpu, "MB": peak / 1024}


def apart(*arguments: Any) -> str:
    printed = subprocess.check_output([sys.executable, __file__, "job", json.dumps(arguments, default=str)])
    return "{wall:6.2f} s wall {cpu:6.2f} s CPU {MB:5.0f} MB".format(**json.loads(printed.splitlines()[-1]))


def timing(folder: Path) -> None:
    import pliant

    pliant.synthesize(HEADLINE, folder / "saved.textons")
    print("from the photo         ", apart("pliant", HEADLINE, folder / "out.png", 500))
    print("from its saved analysis", apart("pliant", folder / "saved.textons", folder / "out.png", 500))
    print("the same at 4096       ", apart("pliant", folder / "saved.textons", folder / "out.png", 4096))
    print(
        "G'MIC                  ",
        apart("gmic", HEADLINE, folder / "out.png", 500) if HAS_GMIC else "skipped: pip install gmic",
    )


def sizes(folder: Path) -> None:
    import pliant

    pliant.synthesize(HEADLINE, folder / "saved.textons")
    for side, suffix in ((512, "png"), (1024, "png"), (2048, "png"), (4096, "png"), (1024, "svg"), (4096, "svg")):
        output = folder / f"out.{suffix}"
        measured = apart("pliant", folder / "saved.textons", output, side)
        print(f"{side:5} {suffix} {measured} {output.stat().st_size / 1e6:5.1f} MB file", flush=True)


def quality(folder: Path) -> None:
    import resvg_py
    import skimage
    from common import scores
    from PIL import Image

    import pliant

    score, rows, sheets = scores(), [], Path(__file__).resolve().parents[1] / "out"
    photos = sorted((SHARED / "data/textures").iterdir())
    print(
        "photo, primaries, distance: median and worst seed, worst copied, worst seam, SVG against PNG; G'MIC's scores"
    )
    for photo in photos + [Path(skimage.data_dir) / name for name in BUNDLED]:
        sample, saved, output = score.read(photo), folder / "saved.textons", folder / "out.png"
        found, results = pliant.synthesize(photo, saved)["found"]["primary"], []
        for seed in range(SEEDS):
            pliant.synthesize(saved, output, size=(500, 500), seed=seed)
            results.append(score.read(output))
        distance, copied, seam = np.transpose(
            [(score.texture(sample, r), score.copied(sample, r), score.seam(r)) for r in results]
        )
        pliant.synthesize(saved, folder / "out.svg", size=(500, 500))
        drawn = score.read(io.BytesIO(bytes(resvg_py.svg_to_bytes(svg_path=str(folder / "out.svg")))))
        line = f"{photo.stem:22}{found:5} {np.median(distance):.3f} {distance.max():.3f}"
        line += f" {copied.max():.2f} {seam.max():.2f} {np.abs(drawn - results[0]).mean() * 255:.2f}/255"
        theirs = np.zeros_like(drawn)
        if HAS_GMIC:
            apart("gmic", photo, output, 500)
            theirs = score.read(output)
            line += f"; {score.texture(sample, theirs):.3f} {score.copied(sample, theirs):.2f} {score.seam(theirs):.2f}"
        print(line, flush=True)
        corner = sample[:500, :500]
        corner = np.pad(corner, ((0, 500 - len(corner)), (0, 500 - corner.shape[1]), (0, 0)))
        rows.append(np.hstack([np.pad(picture, ((2, 2), (2, 2), (0, 0))) for picture in (corner, theirs, results[0])]))
    sheets.mkdir(exist_ok=True)
    for start in range(0, len(rows), 2):
        Image.fromarray(np.uint8(np.vstack(rows[start : start + 2]) * 255 + 0.5)).save(
            sheets / f"texton_{start // 2 + 1}.png"
        )


if __name__ == "__main__":
    parts = {"time": timing, "sizes": sizes, "quality": quality}
    if sys.argv[1:2] == ["job"]:
        print(json.dumps(job(*json.loads(sys.argv[2]))))
    elif not HEADLINE.exists():
        sys.exit("skipped: ../shared/data/textures is absent")
    elif not set(sys.argv[1:]) <= set(parts):
        sys.exit(__doc__)
    else:
        with tempfile.TemporaryDirectory() as scratch:
            for name in sys.argv[1:] or parts:
                parts[name](Path(scratch))
