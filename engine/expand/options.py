"""How to expand, and how to train a LoRA."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..base.errors import PliantError
from ..base.files import FilePath
from ..tasks.options import Options, number, path, random_seed, several, text, whole
from ..tasks.shared_options import ModelAccess, TextureOptions

_SMALLEST_DRAWING, LARGEST_DRAWING = 8, 4_096
INPAINTING_MODEL = "A Stable Diffusion 1.5 inpainting model: a folder in diffusers' layout, or a hub id"


@dataclass(frozen=True, kw_only=True)
class Diffusion(Options):
    model: FilePath | None = path("FOLDER_OR_HUB_ID", INPAINTING_MODEL, None)
    ip_adapter: FilePath | None = path("PATH_OR_HUB_ID", "Prompts the model with the drawing", None, label="IP-Adapter")
    lora: FilePath | None = path("PATH_OR_HUB_ID", "A LoRA, such as Train LoRA writes", None, label="LoRA")
    prompt: str = text(
        "A hand-drawn seamless pattern. Flat colors, crisp lines.", "What the pattern shows", metavar="TEXT"
    )
    steps: int = whole(50, 1, 500, "DDIM's denoising steps")
    guidance: float = number(6.0, 0, 50, "How strongly the prompts count")
    eta: float = number(1.0, 0, 1, "The share of fresh noise in each step")
    lora_scale: float = number(0.75, 0, 2, "The LoRA's strength", label="LoRA Scale")
    candidates: int = whole(4, 1, 64, "How many attempts the best is chosen from")
    batch: int = whole(4, 1, 256, "Patches denoised at once; fewer need less memory")


@dataclass(frozen=True, kw_only=True)
class ExpandSettings(Diffusion, ModelAccess, TextureOptions):
    variation: float = number(1.0, 0, 4, "New wobble, in proportion to the drawing's own; an exact pattern gets none")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.model is None and (idle := self.changed_in(Diffusion)):
            raise PliantError(f"{idle[0]} is an option of the diffusion method; name a model too")

    @property
    def needs_torch(self) -> bool:
        return self.model is not None

    def check_drawing(self, shape: Sequence[int], name: str, is_photo: bool = False) -> None:
        """A photo that is flattened is also scaled to fit."""
        (rows, columns), (width, height) = shape[:2], self.size
        if min(rows, columns) < _SMALLEST_DRAWING:
            raise PliantError(f"{name}: is only {columns}x{rows}; each side needs {_SMALLEST_DRAWING} pixels or more")
        if is_photo:
            return
        if max(rows, columns) > LARGEST_DRAWING:
            raise PliantError(
                f"{name}: is {columns}x{rows}, past the limit of {LARGEST_DRAWING:,} a side; scale it down"
            )
        if width < columns or height < rows:
            raise PliantError(
                f"{name}: the size {width}x{height} is smaller than the drawing; "
                f"ask for at least {columns}x{rows}, or crop or scale the drawing"
            )


@dataclass(frozen=True, kw_only=True)
class Training(Options):
    classes: tuple[str, ...] = several(
        "NAME", "The classes of pattern to learn; all eight by default", flags=("--class",)
    )
    pictures: int = whole(500, 1, 100_000, "Pictures in each class")
    steps: int = whole(5_000, 1, 1_000_000, "The step to stop at")
    rate: float = number(1e-4, 1e-9, 1, "Adam's learning rate")
    batch: int = whole(8, 1, 256, "Pictures in each step; fewer need less memory")
    rank: int = whole(16, 1, 256, "A higher rank can learn more, in a larger file")
    checkpoint_every: int = whole(250, 1, 1_000_000, "Steps between writes of OUT.checkpoint", label="Checkpoint")
    seed: int = random_seed()
