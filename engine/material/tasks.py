"""The worker's tasks on materials."""

from typing import Any

from ..jobs.progress import Progress
from .fit import POOR_ADVICE, fit_shader
from .landscape import survey
from .options import Options
from .shader import Shader
from .target import Target


def _unpacked(request: dict[str, Any]) -> tuple[Shader, Target, Options]:
    shader = Shader.from_message(request)
    return shader, Target(request["picture"], request["name"], shader.is_colour), Options(**request["options"])


def fit(request: dict[str, Any], progress: Progress) -> dict[str, Any]:
    shader, target, options = _unpacked(request)
    fitted = fit_shader(shader, target, options, progress)
    return {
        "values": fitted.values,
        "path": fitted.path,
        "losses": fitted.losses,
        "match": fitted.match,
        "difference": fitted.difference,
        "quality": fitted.quality,
        "warnings": shader.warnings + [POOR_ADVICE] * (fitted.quality == "poor"),
    }


def landscape(request: dict[str, Any], progress: Progress) -> dict[str, Any]:
    surveyed = survey(*_unpacked(request), request["axes"], request["path"], progress)
    return {"picture": surveyed.picture(), "minimum": surveyed.minimum()}
