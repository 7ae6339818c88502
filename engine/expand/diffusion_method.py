"""pAff (Riso, 2024, chapter 6): outpaints a drawing with a Stable Diffusion inpainting model."""

from typing import Any

import numpy as np
import torch
from PIL import Image
from scipy.ndimage import affine_transform, gaussian_filter

from ..base.arrays import Array
from ..base.errors import PliantError
from ..image.read import opaque
from ..image.sampling import interpolated
from ..image.write import to_bytes
from ..jobs.progress import Progress
from ..tasks.devices import memory_advice
from . import networks
from .canvas import premultiplied, straight_alpha
from .denoising import Canvas, Denoiser, grain, native_side
from .exemplar import Exemplar
from .model_canvas import ModelCanvas, model_canvas_for
from .options import ExpandSettings

_REPLICATE_AT = 0.6
_MEMORY_ADVICE = "lower the batch or the size, or choose the device cpu"
# A canvas that wraps leaves at least this share of itself free on each side, for the pattern to close in.
_FREE_RIM = 0.06
# A picture that shrinks by more than this would alias; one enlarged by more than this is soft, and gets a warning.
_ALIASING_SHRINK, _NOTICEABLE_ENLARGEMENT = 1.2, 1.5


def outpainted(
    exemplar: Exemplar,
    corner: Array,
    settings: ExpandSettings,
    progress: Progress,
) -> tuple[Array, dict[str, Any], list[str]]:
    """RGBA, facts for the report, and warnings."""
    size, tile, seed = settings.size, settings.tile, settings.seed
    progress.advance(0.02, "Loading the model")
    pipeline = networks.load_pipeline(settings.model or "", settings.device, settings.download)
    if settings.ip_adapter:
        networks.add_ip_adapter(pipeline, settings.ip_adapter, settings.download)
    if settings.lora:
        networks.add_lora(pipeline, settings.lora, settings.lora_scale, settings.download)
    drawing = opaque(straight_alpha(exemplar.picture.copy()))
    vectors = exemplar.repeat.vectors if exemplar.repeat else None
    model_canvas = model_canvas_for(exemplar.size, vectors, size, tile, native_side(pipeline), grain(pipeline))

    # Affine maps of (x, y, 1), from the model's pixels and from the result's to the drawing's.
    strained = np.vstack([model_canvas.layout.frame(exemplar.size, corner), (0, 0, 1)])
    origin = np.rint(corner + (exemplar.size - model_canvas.span) / 2) if model_canvas.wraps else np.zeros(2)
    step = model_canvas.span / model_canvas.pixels
    from_model = strained @ _affine(step, origin + step / 2 - 0.5)
    from_result = strained if tile else _affine(np.ones(2), -corner)
    inset = np.maximum(exemplar.size - (1 - 2 * _FREE_RIM) * model_canvas.span, 0) / 2 * model_canvas.wraps

    with memory_advice(_MEMORY_ADVICE), torch.inference_mode():
        denoiser = Denoiser(
            pipeline,
            settings.prompt,
            repeated_to_fill(drawing, native_side(pipeline)) if settings.ip_adapter else None,
            steps=settings.steps,
            guidance=settings.guidance,
            eta=settings.eta,
            roll=model_canvas.wraps,
            batch=settings.batch,
        )
        shown = _resampled(drawing, from_model, model_canvas.pixels, "nearest")
        known = _depth(from_model, model_canvas.pixels, exemplar.size, inset) > -0.5
        steps = None if vectors is None else vectors @ np.linalg.inv(from_model[:2, :2]).T
        painted, faults = _sampled(denoiser, shown, known, steps, model_canvas, seed, settings, progress)
    if not np.isfinite(painted).all():
        raise PliantError(f"{settings.model}: the model gave no picture; lower the guidance, or choose the device cpu")
    result = _resampled(
        painted, np.linalg.inv(from_model) @ from_result, size, "grid-wrap" if model_canvas.wraps else "nearest"
    )
    _paste(result, drawing, from_result, inset)

    facts = {
        "adjustment": model_canvas.layout.adjustment if tile else 0.0,
        "device": str(pipeline.device),
        "canvas": model_canvas.pixels.tolist(),
        "copies": model_canvas.copies.tolist(),
        "candidates": faults,
    }
    return premultiplied(result), facts, _warnings(exemplar, settings, float(step.max()))


def _warnings(exemplar: Exemplar, settings: ExpandSettings, enlargement: float) -> list[str]:
    missing = [name for name, given in (("IP-Adapter", settings.ip_adapter), ("LoRA", settings.lora)) if not given]
    notes = {
        f"ran with no {' and no '.join(missing)}; the published method uses both": bool(missing),
        "the model paints no transparency, so the result is opaque": exemplar.picture[..., 3].min() < 1,
        f"the drawing is large for the model, whose picture was enlarged {enlargement:.1f} times": enlargement
        > _NOTICEABLE_ENLARGEMENT,
    }
    return [note for note, applies in notes.items() if applies]


def repeated_to_fill(drawing: Array, side: int) -> Image.Image:
    """The IP-Adapter's prompt."""
    rows, columns = (np.arange(side) % length for length in drawing.shape[:2])
    return Image.fromarray(to_bytes(drawing[np.ix_(rows, columns)]))


def _sampled(
    denoiser: Denoiser,
    shown: Array,
    known: Array,
    vectors: Array | None,
    model_canvas: ModelCanvas,
    seed: int,
    settings: ExpandSettings,
    progress: Progress,
) -> tuple[Array, list[float]]:
    """Candidates compete on the first canvas, where they are cheap. Only the best is replicated and finished."""
    early, copies = max(1, round(_REPLICATE_AT * settings.steps)), int(model_canvas.copies.prod())
    work = settings.candidates * early + copies * (settings.steps - early + 2)

    def report(done: float, doing: str, canvas: Canvas | None = None) -> None:
        progress.advance(0.05 + 0.85 * done / work, doing)
        if canvas and canvas.estimate is not None and progress.wants_preview():
            progress.preview(denoiser.sketch(canvas.estimate))

    candidates = []
    for number in range(settings.candidates):
        generator = torch.Generator().manual_seed(int(np.random.default_rng([seed, number]).integers(2**62)))
        canvas = denoiser.start(shown, known, generator)
        for step in range(early):
            canvas = denoiser.step(canvas, step, generator)
            report(number * early + step, f"Candidate {number + 1} of {settings.candidates}", canvas)
        assert canvas.estimate is not None
        candidates.append((fault(denoiser.decode(canvas.estimate), shown, known, vectors), canvas, generator))
    _, canvas, generator = min(candidates, key=lambda candidate: candidate[0])
    if copies > 1:
        canvas = denoiser.replicated(canvas, int(model_canvas.copies[0]), int(model_canvas.copies[1]), generator)
    for step in range(early, settings.steps):
        canvas = denoiser.step(canvas, step, generator, in_patches=copies > 1)
        report(settings.candidates * early + copies * (step + 1 - early), "Refining", canvas)
    painted = denoiser.decode(canvas.latent, lambda share: report(work - 2 * copies * (1 - share), "Decoding"))
    return painted, [round(candidate[0], 4) for candidate in candidates]


def fault(picture: Array, shown: Array, known: Array, vectors: Array | None) -> float:
    """How unlike the drawing the rest is, in its colours and edges and, given a lattice, from cell to cell."""
    if known.all() or not known.any():
        return 0.0
    directions = np.random.default_rng(0).standard_normal((9, 32))
    made, drawn = (
        np.quantile(
            np.dstack([image, *np.gradient(image, axis=(0, 1))])[where][::3] @ directions, np.arange(1, 32) / 32, 0
        )
        for image, where in ((picture, ~known), (shown, known))
    )
    total = np.abs(made - drawn).mean() / 3
    if vectors is not None:
        soft, (y, x) = gaussian_filter(picture, (1, 1, 0)), np.indices(known.shape)
        total += np.mean([np.abs(interpolated(soft, y + dy, x + dx, wrap=True) - soft).mean() for dx, dy in vectors])
    return float(np.nan_to_num(total, nan=1e9))


def _affine(scale: Array, offset: Array) -> Array:
    return np.array([[scale[0], 0, offset[0]], [0, scale[1], offset[1]], [0, 0, 1]])


def _resampled(picture: Array, to_picture: Array, size: Any, mode: str) -> Array:
    shrink = np.linalg.norm(to_picture[:2, :2], axis=1)[::-1]
    if shrink.max() > _ALIASING_SHRINK:
        picture = gaussian_filter(picture, (*0.4 * np.sqrt(np.maximum(shrink**2 - 1, 0)), 0), mode=mode)
    by_rows, shape = to_picture[np.ix_((1, 0, 2), (1, 0, 2))], (int(size[1]), int(size[0]))
    channels = [affine_transform(part, by_rows, output_shape=shape, mode=mode) for part in np.moveaxis(picture, 2, 0)]
    return np.dstack(channels).clip(0, 1)


def _depth(to_drawing: Array, size: Any, drawing: Array, inset: Array) -> Array:
    """How far inside the drawing each pixel lies."""
    y, x = np.ogrid[: size[1], : size[0]]
    places = (row[0] * x + row[1] * y + row[2] for row in to_drawing[:2])
    across, down = (np.minimum(p, side - 1 - p) - rim for p, side, rim in zip(places, drawing, inset, strict=True))
    return np.asarray(np.minimum(across, down))


def _paste(result: Array, drawing: Array, to_drawing: Array, inset: Array) -> None:
    """The drawing itself, not the model's rendering of it. Its rim fades, since the model's colours drift a little."""
    size = np.array(drawing.shape[1::-1])
    corners = (np.linalg.inv(to_drawing) @ [(0, size[0], 0, size[0]), (0, 0, size[1], size[1]), (1, 1, 1, 1)])[:2]
    left, top = np.maximum(corners.min(axis=1).astype(int) - 1, 0)
    window = result[top : int(corners[1].max()) + 2, left : int(corners[0].max()) + 2]
    to_drawing, shape = to_drawing @ _affine(np.ones(2), np.array([left, top])), window.shape[1::-1]
    share = np.clip((_depth(to_drawing, shape, size, inset) + 1) / max(1, size.min() / 50), 0, 1)[..., None]
    window += share * (_resampled(drawing, to_drawing, shape, "nearest") - window)
