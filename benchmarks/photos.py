"""Trace on photos. Name a part: staged SEED, shared, refusals, identify, large. With none, all run, with seed 2.

Results, to look at, go to out/photos.
"""

import io
import subprocess
import sys
import time
from itertools import product
from pathlib import Path

import numpy as np
import skimage
from common import SHARED, true_tile
from PIL import Image, ImageOps
from scipy import fft
from scipy.ndimage import gaussian_filter, map_coordinates

import pliant
from pliant.engine.base.arrays import Array

OUT = Path(__file__).resolve().parents[1] / "out/photos"
SIDE = 96


def _read(path: Path, mode: str = "RGB") -> Array:
    return (
        np.asarray(ImageOps.exif_transpose(Image.open(io.BytesIO(path.read_bytes()))).convert(mode), np.float32) / 255
    )


def traced(photo: Path, **options: object) -> tuple[dict | None, Path]:
    OUT.mkdir(parents=True, exist_ok=True)
    tree, began = OUT / f"{photo.stem}.json", time.process_time()
    try:
        return pliant.trace(photo, tree, **options) | {"cpu": time.process_time() - began}, tree
    except pliant.PliantError:
        return None, tree


def against_truth(name: str, tree: Path, lattice: Array) -> tuple[float, float]:
    """The best correlation of the true tile with a whole number of the tree's cells, at any shift and turn, and the
    error in that tile's proportions: its most stretched direction over its least.
    """
    tile, vectors = true_tile(f"{name}.png", SIDE)
    truth = gaussian_filter(tile, (1, 1, 0), mode="wrap")
    spectrum = np.conj(fft.fft2(truth - truth.mean(axis=(0, 1)), axes=(0, 1)))
    if len(lattice) == 1:
        along = lattice[0, ::-1] * (1, -1) * np.divide(*np.linalg.norm(vectors, axis=1))
        bases = [way * n * np.array([along, lattice[0]]) for way in (1, -1) for n in (1, 2, 3, 4, 5)]
    else:
        wholes = (np.reshape(entries, (2, 2)) for entries in product(range(-2, 3), repeat=4))
        bases = [whole @ lattice for whole in wholes if 0 < abs(round(np.linalg.det(whole))) <= 4]
        # A tree whose cell is two or four tiles is right, if larger than it need be.
        bases += [np.linalg.solve(whole, basis) for basis in bases[:] for whole in _HALVES if _is_unit(basis, lattice)]
    bases = [basis for basis in bases if np.linalg.det(basis) < 0 or len(lattice) == 1]
    errors = [np.divide(*np.linalg.svd(np.linalg.solve(vectors, basis), compute_uv=False)) - 1 for basis in bases]
    reach = 1.05 * max(
        (np.abs(b).sum(axis=0).max() / 2 for b, e in zip(bases, errors, strict=True) if e < 0.6), default=1
    )
    pliant.render(tree, tree.with_suffix(".png"), size=(700, 700), window=(-reach, -reach, reach, reach))
    drawn = _read(tree.with_suffix(".png"))
    steps, best = (np.moveaxis(np.indices((2 * SIDE, 2 * SIDE))[::-1], 0, 2) + 0.5) / (2 * SIDE) - 0.5, (0.0, np.inf)
    for basis, error in sorted(zip(bases, errors, strict=True), key=lambda pair: pair[1]):
        if error < 0.6:
            x, y = np.moveaxis(steps @ basis / reach * (350, -350) + 349.5, 2, 0)
            cell = np.dstack([map_coordinates(drawn[..., n], (y, x), order=1) for n in range(3)])
            cell = gaussian_filter(cell.reshape(SIDE, 2, SIDE, 2, 3).mean(axis=(1, 3)), (1, 1, 0), mode="wrap")
            own = fft.fft2(cell - cell.mean(axis=(0, 1)), axes=(0, 1))
            products = fft.ifft2((own * spectrum).sum(axis=2)).real.max() * SIDE**2
            correlation = products / (np.linalg.norm(own) * np.linalg.norm(spectrum) + 1e-9)
            best = (float(correlation), float(error)) if correlation > best[0] + 0.01 else best
    return best


_HALVES = [np.array(whole) for whole in (((2, 0), (0, 1)), ((1, 0), (0, 2)), ((1, 1), (-1, 1)), ((2, 0), (0, 2)))]


def _is_unit(basis: Array, lattice: Array) -> bool:
    return bool(abs(np.linalg.det(basis) / np.linalg.det(lattice)) < 1.5)


def staged(seed: int = 2, pattern: str = "") -> None:
    folder = OUT / f"staged-{seed}"
    if len(list(folder.glob("*.jpg"))) < 44:
        script = Path(__file__).with_name("staged_photos.py")
        subprocess.run([sys.executable, script, str(seed), folder], check=True, stdout=subprocess.DEVNULL)
    for kind in ("plane", "cloth"):
        photos, right, wrong_and_good = [p for p in sorted(folder.glob(f"*-{kind}.jpg")) if pattern in p.name], 0, 0
        for photo in photos:
            report, tree = traced(photo)
            if report is None:
                print(f"{photo.stem}: refused", flush=True)
                continue
            correlation, error = against_truth(photo.stem[:-6], tree, np.array(report["lattice"]))
            is_right = correlation >= 0.85 and error <= 0.1
            right, wrong_and_good = (
                right + is_right,
                wrong_and_good + (correlation < 0.85 and report["quality"] == "good"),
            )
            facts = (
                f"{report['quality']} {report['match']:.2f}, {len(report['colours'])} colours, {report['cpu']:.1f} s"
            )
            print(
                f"{photo.stem}: {correlation:.2f}, off {error:.0%}; {facts}{'' if is_right else '  MISSED'}", flush=True
            )
        print(
            f"seed {seed}, {kind}: right on {right} of {len(photos)}; {wrong_and_good} unlike the truth but called good"
        )


def against_photo(photo: Path, overlay: Path) -> tuple[float, float]:
    """The share that the overlay covers, and its correlation with the photo there, between 1.5 and 24 px at 384 px."""
    images = [ImageOps.exif_transpose(Image.open(path)).convert("RGBA") for path in (photo, overlay)]
    size = ImageOps.contain(images[0], (384, 384)).size
    seen, drawn = (np.asarray(image.resize(size, Image.Resampling.BOX), np.float32) / 255 for image in images)
    inside = drawn[..., 3:] > 0.5

    def band(picture: Array) -> Array:
        fine, broad = (
            gaussian_filter(picture * inside, (s, s, 0)) / (gaussian_filter(1.0 * inside, (s, s, 0)) + 1e-9)
            for s in (1.5, 24)
        )
        return (fine - broad)[inside[..., 0]].ravel()

    return float(inside.mean()), float(np.corrcoef(band(seen[..., :3]), band(drawn[..., :3]))[0, 1])


def shared(pattern: str = "") -> None:
    photos, right = [p for p in sorted((SHARED / "data/photos").iterdir()) if pattern in p.name], 0
    for photo in photos:
        overlay = OUT / f"{photo.stem}-overlay.png"
        report, _ = traced(photo, overlay=overlay)
        if report is None:
            overlay.unlink(missing_ok=True)
            print(f"| {photo.stem} | refused |", flush=True)
            continue
        covered, correlation = against_photo(photo, overlay)
        right += covered >= 0.4 and correlation >= 0.7
        verdict = f"{report['quality']}, {report['match']:.2f} | {len(report['colours'])} | {report['cpu']:.1f}"
        print(f"| {photo.stem} | {covered:.0%} | {correlation:.2f} | {verdict} |", flush=True)
    print(f"covers 40% and correlates 0.7 on {right} of {len(photos)}")


def without_a_repeat() -> list[Path]:
    names = (
        "astronaut.png camera.png coffee.png chelsea.png grass.png moon.png rocket.jpg hubble_deep_field.jpg ihc.png"
    )
    surfaces = [p for p in sorted((SHARED / "data/materials").glob("*_color.*")) if "brick" not in p.name]
    textures = [p for p in sorted((SHARED / "data/textures").iterdir()) if "cobbles" not in p.name]
    return [Path(skimage.__file__).parent / "data" / name for name in names.split()] + surfaces + textures


def refusals() -> None:
    photos = without_a_repeat()
    given = [photo.stem for photo in photos if traced(photo)[0]]
    print(f"{len(given)} of {len(photos)} pictures with no repeat were given one: {given}")


def identify(seed: int = 2) -> None:
    """Run `staged` first."""
    for title, photos, repeats in (
        ("staged photos", sorted((OUT / f"staged-{seed}").glob("*.jpg")), True),
        ("pictures with no repeat", without_a_repeat(), False),
    ):
        reports = {photo.stem: pliant.identify(photo) for photo in photos}
        wrong = [name for name, report in reports.items() if (report["subject"] == "repeat") != repeats]
        seconds = np.median([report["seconds"] for report in reports.values()])
        print(f"{title}: right on {len(photos) - len(wrong)} of {len(photos)}, in {seconds:.1f} s; wrong: {wrong}")


_CHILD = """
import resource, sys, pliant
report = pliant.trace(*sys.argv[1:])
print(f"{report['seconds']:.1f} s, {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB")
"""


def large() -> None:
    """Each in a fresh process, beside the time that Pillow takes to decode it."""
    OUT.mkdir(parents=True, exist_ok=True)
    for name in (
        "photos/mosaic_museum_perspective.jpg",
        "photos/fabric_morris_tulip.jpg",
        "designs/tartan_twill_pink.png",
    ):
        began = time.perf_counter()
        Image.open(SHARED / "data" / name).load()
        print(f"{name}: decoding {time.perf_counter() - began:.2f} s; tracing ", end="", flush=True)
        subprocess.run([sys.executable, "-c", _CHILD, SHARED / "data" / name, OUT / "large.json"], check=True)


if __name__ == "__main__":
    parts = {"staged": staged, "shared": shared, "refusals": refusals, "identify": identify, "large": large}
    for part in [sys.argv[1]] if sys.argv[1:] else parts:
        parts[part](*sys.argv[2:])
