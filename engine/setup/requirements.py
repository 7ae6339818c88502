"""Which torch each system can have. pyproject.toml says the same with markers, and a test holds the two together."""

import sys
from collections.abc import Collection
from platform import uname
from typing import NamedTuple

CORE = (
    "cssselect2>=0.7",
    "deap>=1.4",
    "numba>=0.60",
    "numpy>=1.24",
    "Pillow>=10.3",
    "scipy>=1.11",
    "shapely>=2.1",
    "skia-pathops>=0.8",
    "svgelements>=1.9",
    "tinycss2>=1.4",
    "trimesh>=4.6",
)
MODELS = ("accelerate", "diffusers", "peft", "transformers")


class System(NamedTuple):
    platform: str = sys.platform
    machine: str = uname().machine
    python: tuple[int, ...] = sys.version_info[:2]

    @property
    def is_intel_mac(self) -> bool:
        return (self.platform, self.machine) == ("darwin", "x86_64")

    @property
    def torch(self) -> str:
        """Empty where there is none. Within a range, pip takes the newest that has a wheel for this macOS."""
        if self.is_intel_mac:
            return "torch==2.2.2" if self.python < (3, 13) else ""
        if self.platform == "linux":
            return "torch==2.13.0" if self.machine in ("x86_64", "aarch64") else ""
        return "torch>=2.6,<2.14" if (self.platform, self.machine) in (("darwin", "arm64"), ("win32", "AMD64")) else ""

    @property
    def has_models(self) -> bool:
        """The model libraries need a newer torch than Intel Macs have."""
        return bool(self.torch) and not self.is_intel_mac

    @property
    def libraries(self) -> list[str]:
        """Everything but torch. On Intel Macs, later numba has no wheels, and torch needs numpy 1."""
        limits = ["numba<0.63", *["numpy<2"] * bool(self.torch)] if self.is_intel_mac else []
        return [*CORE, *limits, "safetensors", *(MODELS if self.has_models else ())]

    @property
    def shortfall(self) -> str:
        """What cannot be installed here, for people."""
        if not self.torch:
            return "torch has no build for this system and Python; every default method works without it"
        return "" if self.has_models else "the model libraries need a newer torch than Intel Macs have"


def install_advice(missing: Collection[str]) -> str:
    system = System()
    if not system.torch or (not system.has_models and set(missing) & set(MODELS)):
        return system.shortfall.capitalize()
    return "Install them in Pliant's preferences, or with pip install 'pliant[models]'"
