"""Groups of options that several tasks have."""

from dataclasses import dataclass

from .options import Options, pixel_size, random_seed, switch, torch_device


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
