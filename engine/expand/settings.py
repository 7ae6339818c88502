"""The options of each method, with their defaults and their checks. Importing this is cheap."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ..base.errors import PliantError, check_number
from ..base.files import FilePath
from ..base.limits import PICTURE_PIXELS, RENDER_SIDE
from . import limits


def check_seed(seed: Any) -> None:
    check_number("the seed", seed, 0, 2**63 - 1, whole=True)


def checked_size(size: Sequence[int], drawing: tuple[int, ...], name: str) -> tuple[int, int]:
    if not isinstance(size, Sequence) or len(size) != 2:
        raise PliantError(f"the size must be a width and a height, not {size!r}")
    for side in size:
        check_number("each side of the size", side, 1, RENDER_SIDE, whole=True)
    width, height = map(int, size)
    if width * height > PICTURE_PIXELS:
        raise PliantError(f"the size {width}x{height} is more than the limit of {PICTURE_PIXELS:,} pixels")
    rows, columns = drawing[:2]
    if min(rows, columns) < limits.SMALLEST_DRAWING:
        raise PliantError(f"{name}: is only {columns}x{rows}; each side needs {limits.SMALLEST_DRAWING} pixels or more")
    if max(rows, columns) > limits.DRAWING_SIDE:
        raise PliantError(
            f"{name}: is {columns}x{rows}, past the limit of {limits.DRAWING_SIDE:,} a side; scale it down"
        )
    if width < columns or height < rows:
        raise PliantError(
            f"{name}: the size {width}x{height} is smaller than the drawing; "
            f"ask for at least {columns}x{rows}, or crop or scale the drawing"
        )
    return width, height


@dataclass(frozen=True)
class Diffusion:
    model: FilePath
    ip_adapter: FilePath | None = None
    lora: FilePath | None = None
    prompt: str = "A hand-drawn seamless pattern. Flat colors, crisp lines."
    steps: int = 50
    guidance: float = 6.0
    eta: float = 1.0
    lora_scale: float = 0.75
    candidates: int = 4
    batch: int = 4
    device: str = "auto"
    download: bool = False

    def __post_init__(self) -> None:
        check_number("steps", self.steps, 1, limits.STEPS, whole=True)
        check_number("guidance", self.guidance, 0, 50)
        check_number("eta", self.eta, 0, 1)
        check_number("the LoRA scale", self.lora_scale, 0, 2)
        check_number("candidates", self.candidates, 1, limits.CANDIDATES, whole=True)
        check_number("the batch", self.batch, 1, limits.BATCH, whole=True)
        if not isinstance(self.prompt, str):
            raise PliantError(f"the prompt must be text, not {self.prompt!r}")


def diffusion_from(options: Mapping[str, Any]) -> Diffusion | None:
    """None without a model. Its other options would then do nothing, so they are refused."""
    if options["model"] is not None:
        return Diffusion(**options)
    for name, value in options.items():
        if name not in ("model", "device", "download") and value != getattr(Diffusion, name):
            raise PliantError(f"{name} is an option of the diffusion method; name a model too")
    return None


def summary(facts: Mapping[str, Any]) -> str:
    """Which method ran, for people."""
    if facts["method"] == "quilting":
        return "no repeat found: patch quilting"
    adjustment = facts["adjustment"]
    return f"{facts['method']} method" + (f", adjusted {adjustment:.1%} to tile" if adjustment >= 5e-4 else "")


@dataclass(frozen=True)
class Training:
    classes: Sequence[str] = ()
    pictures: int = 500
    steps: int = 5_000
    rate: float = 1e-4
    batch: int = 8
    rank: int = 16
    checkpoint_every: int = 250
    seed: int = 0

    def __post_init__(self) -> None:
        check_number("pictures", self.pictures, 1, limits.PICTURES_PER_CLASS, whole=True)
        check_number("steps", self.steps, 1, limits.TRAINING_STEPS, whole=True)
        check_number("the rate", self.rate, 1e-9, 1)
        check_number("the batch", self.batch, 1, limits.BATCH, whole=True)
        check_number("the rank", self.rank, 1, limits.RANK, whole=True)
        check_number("the steps between checkpoints", self.checkpoint_every, 1, limits.TRAINING_STEPS, whole=True)
        check_seed(self.seed)
