"""Trains a tiny inpainting model from nothing, and runs it through the diffusion method.

Usage: expand_diffusion.py FOLDER   The weights and a sheet of results stay there, and a second run skips the training.
"""

import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import torch

from pliant import train_lora
from pliant.benchmarks.common import scores
from pliant.benchmarks.tiny_training import DRAWN, HELD_OUT, SIDE, trained_model
from pliant.engine.base.arrays import Array
from pliant.engine.expand import networks
from pliant.engine.expand.denoising import Denoiser
from pliant.engine.expand.lora import inpainting_loss
from pliant.engine.expand.options import ExpandSettings
from pliant.engine.expand.run import expanded
from pliant.engine.expand.training_set import Example, example
from pliant.engine.image.write import write_png

# Training took the numbers below 500.
_UNSEEN = range(1000, 1012)
_RIM = 5
_KNOWN = np.pad(np.ones((SIDE - 2 * _RIM,) * 2, bool), _RIM)
score = scores()


def unseen(name: str) -> list[Example]:
    return [Example((one := example(name, number, DRAWN)).picture[:SIDE, :SIDE], one.caption) for number in _UNSEEN]


def likeness(truth: Array, result: Array) -> float:
    """The correlation of the new pixels with the truth: 1 is a perfect continuation, and 0 is unrelated."""
    first, second = (x[~_KNOWN] - x[~_KNOWN].mean(axis=0) for x in (truth, result))
    return float((first * second).sum() / (np.linalg.norm(first) * np.linalg.norm(second) + 1e-9))


def continuing(model: Path, untrained: Path) -> list[Array]:
    """Gives rows for the sheet: the truth, the drawing and the result, above a result that is replicated to tile."""
    print("class     correlation with the truth: trained  untrained  mirrored border | seam at 3 times the size")
    rows = []
    for name in ("stripes", "checker"):
        figures, columns = [], []
        for one in unseen(name):
            drawing = one.picture[_RIM:-_RIM, _RIM:-_RIM]
            trained, random, large = (
                expanded(drawing, name, replace(settings, size=(side, side), tile=side > SIDE)).picture[..., :3]
                for side, settings in (
                    (SIDE, ExpandSettings(model=model, prompt=one.caption)),
                    (SIDE, ExpandSettings(model=untrained, steps=5, candidates=1)),
                    (3 * SIDE, ExpandSettings(model=model, prompt=one.caption, candidates=1, batch=16)),
                )
            )
            mirrored = np.pad(drawing, ((_RIM,), (_RIM,), (0,)), "symmetric")
            figures.append([*(likeness(one.picture, x) for x in (trained, random, mirrored)), score.seam(large)])
            columns.append(
                np.pad(
                    np.vstack(
                        [np.hstack([one.picture, np.where(_KNOWN[..., None], one.picture, 0.5), trained]), large]
                    ),
                    ((2,), (2,), (0,)),
                )
            )
        print(f"{name:36}", *(f"{x:9.2f}" for x in np.median(figures, axis=0)), flush=True)
        rows.append(np.hstack(columns))
    return rows


@torch.inference_mode()
def rolling(model: Path) -> None:
    pipeline, seams = networks.load_pipeline(model, "cpu"), {True: [], False: []}
    for roll, found in seams.items():
        for one in unseen("stripes") + unseen("checker"):
            denoiser, generator = Denoiser(pipeline, one.caption, roll=roll), torch.Generator().manual_seed(0)
            canvas = denoiser.start(one.picture, _KNOWN, generator)
            for step in range(50):
                canvas = denoiser.step(canvas, step, generator)
            # Both are decoded alike, so that only the rolling differs.
            found.append(score.seam(Denoiser(pipeline, "").decode(canvas.latent)))
        print(
            f"seam with{'' if roll else 'out'} rolling: mean {np.mean(found):.2f}, worst {max(found):.2f}", flush=True
        )
    print(f"rolling is lower on {np.less(seams[True], seams[False]).sum()} of {len(seams[True])}")


def adapting(model: Path, folder: Path) -> None:
    train_lora(model, folder / "lora.safetensors", steps=300, rate=2e-3, classes=[HELD_OUT], checkpoint_every=300)
    examples = [example(HELD_OUT, number, SIDE) for number in range(1000, 1256)]
    pictures, captions = np.stack([one.picture for one in examples]), [one.caption for one in examples]
    pipeline = networks.load_pipeline(model, "cpu")
    for label in ("without", "with"):
        if label == "with":
            networks.add_lora(pipeline, folder / "lora.safetensors", ExpandSettings.lora_scale)
        with torch.inference_mode():
            loss = inpainting_loss(pipeline, pictures, captions, torch.Generator().manual_seed(0))
        print(f"loss on unseen {HELD_OUT} pictures {label} the LoRA: {loss:.4f}", flush=True)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    place = Path(sys.argv[1])
    folder_of_model, seconds = trained_model(place)
    print(f"trained in {seconds / 60:.1f} minutes of CPU time")
    began = time.process_time()
    sheet = np.vstack(continuing(folder_of_model, place / "untrained"))
    write_png(sheet, place / "results.png")
    rolling(folder_of_model)
    adapting(folder_of_model, place)
    print(f"judged in {(time.process_time() - began) / 60:.1f} minutes of CPU time")
