"""Groups of options that several tasks have."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ..base.errors import PliantError
from ..base.files import FilePath
from .options import Options, output_file, path, pixel_size, points, random_seed, several, switch, torch_device


@dataclass(frozen=True, kw_only=True)
class TextureOptions(Options):
    size: tuple[int, int] = pixel_size((1024, 1024), "The result's width and height in pixels")
    tile: bool = switch("Make the result repeat without a seam", True)
    seed: int = random_seed()


@dataclass(frozen=True, kw_only=True)
class ModelAccess(Options):
    device: str = torch_device("auto", "What runs the model")
    download: bool = switch(
        "Let a hub id be downloaded, which may take gigabytes; otherwise only the hub's cache is read"
    )


@dataclass(frozen=True, kw_only=True)
class CornerOptions(Options):
    corners: tuple[float, ...] | None = points(
        4, "A rectangle of the surface, in pixels, clockwise from its top left corner"
    )


@dataclass(frozen=True, kw_only=True)
class FlattenOptions(CornerOptions):
    flatten: bool = switch("Take the slant and the uneven light out of the photo first; corners imply it")

    @property
    def flattens(self) -> bool:
        return self.flatten or self.corners is not None


@dataclass(frozen=True, kw_only=True)
class PhotoOptions(CornerOptions):
    mask: FilePath | None = path("FILE", "A picture that is white over the part to use", None)
    one_tile: bool = switch("The picture, or what the corners enclose, is exactly one repeat")
    as_is: bool = switch("Take the picture as it stands, with no flattening, cropping or tiling")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.as_is and (others := [name for name in self.changed_in(PhotoOptions) if name != "as_is"]):
            raise PliantError(f"as_is leaves the picture alone, so it cannot go with {others[0]}")


def overlay_file() -> Any:
    return output_file(".png", "Also write the result drawn back into the picture's own view", None)


def photo_summary(facts: Mapping[str, Any]) -> str:
    """What the front end did, to follow a verdict."""
    share = f", using {facts['used']:.0%} of the picture" if {"flattened", "cropped"} & set(facts["steps"]) else ""
    return f" ({' and '.join(facts['steps'])}{share})" if facts["steps"] else ""


@dataclass(frozen=True, kw_only=True)
class MapOptions(Options):
    maps: bool = switch(
        "Also write height, normal and other maps beside the picture, from the sample's own if it has them"
    )
    companions: tuple[FilePath, ...] = several(
        "FILE", "A map of the sample, named for its kind; by default, those that lie beside it", flags=("--companion",)
    )

    @property
    def writes_maps(self) -> bool:
        return self.maps or bool(self.companions)
