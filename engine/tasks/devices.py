"""Chooses torch's device, and proves it with real work: a card can be listed and yet have no kernels in this build."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from ..base.errors import PliantError

DEVICES = {
    "auto": ("Automatic", "The fastest one that works"),
    "cpu": ("CPU", "Works everywhere"),
    "cuda": ("CUDA", "An NVIDIA card"),
    "mps": ("Metal", "Apple silicon"),
}
# A second card is cuda:1.
DEVICE_NAMES = re.compile(r"auto|(cpu|mps|cuda)(:\d{1,3})?")
_MEMORY_SIGNS = ("out of memory", "can't allocate memory", "not enough memory", "invalid buffer size")


@cache
def _fault_of(device: str) -> str:
    """Empty if the device computes rightly."""
    import torch

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            ones = torch.ones(1, 1, 4, 4, device=device)
            total = torch.nn.functional.conv2d(ones @ ones + 1, ones).item()
    except (RuntimeError, AssertionError, ImportError, TypeError) as error:
        return (str(error).strip().splitlines() or [type(error).__name__])[0]
    return "" if total == 80 else "it computes wrong results"


def _fastest_listed() -> str:
    import torch

    return "cuda" if torch.cuda.is_available() else "mps" if torch.backends.mps.is_available() else "cpu"


def choose_device(name: str = "auto") -> str:
    """By default the fastest one that works."""
    if name == "auto":
        return "cpu" if _fault_of(_fastest_listed()) else _fastest_listed()
    if fault := _fault_of(name):
        raise PliantError(f"the device '{name}' is not available to this build of torch ({fault}); use cpu or auto")
    return name


def device_warnings(name: str = "auto") -> list[str]:
    """Why "auto" passed over a GPU."""
    if name == "auto" and (fault := _fault_of(_fastest_listed())):
        return [f"this build of torch cannot use the {_fastest_listed()} device ({fault}), so the CPU is used"]
    return []


@contextmanager
def memory_advice(advice: str = "close other programs, ask for less, or choose the device cpu") -> Iterator[None]:
    """torch reports a lack of memory as a RuntimeError, in other words on each device."""
    try:
        yield
    except (MemoryError, RuntimeError) as error:
        if isinstance(error, MemoryError) or any(sign in str(error).lower() for sign in _MEMORY_SIGNS):
            raise PliantError(f"there is not enough memory; {advice}") from None
        raise
