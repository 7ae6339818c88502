"""The worker's tasks for expanding a drawing."""

from typing import Any

import numpy as np
import shapely

from ..base.files import write_whole
from ..image.write import to_bytes, write_png
from ..jobs.progress import Progress
from . import commands
from .run import expanded
from .settings import Diffusion, Training


def expand(request: dict[str, Any], progress: Progress) -> dict[str, Any]:
    """Gives a picture, or areas as WKB with their colours. `output`, if it is not empty, is written too."""
    output, wants_curves, diffusion = (request.pop(key) for key in ("output", "curves", "diffusion"))
    result = expanded(**request, diffusion=diffusion and Diffusion(**diffusion), progress=progress)
    reply: dict[str, Any] = {"facts": result.facts, "warnings": list(result.warnings)}
    is_svg = output.lower().endswith(".svg")
    if wants_curves or is_svg:
        progress.advance(0.92, "Tracing outlines")
        artwork = result.traced()
        reply["warnings"] += artwork.warnings
    if wants_curves:
        areas, reply["colours"] = artwork.areas()
        reply["areas"] = np.frombuffer(shapely.to_wkb(shapely.GeometryCollection(list(areas))), np.uint8)
    else:
        reply["picture"] = to_bytes(result.picture)
    if is_svg:
        write_whole(output, artwork.svg().encode())
    elif output:
        write_png(result.picture, output)
    return reply


def train_lora(request: dict[str, Any], progress: Progress) -> dict[str, Any]:
    settings = Training(**request.pop("settings"))
    return commands.train_lora(**request, settings=settings, progress=progress)
