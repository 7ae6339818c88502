"""Compiles kernels with numba, cached on disk in a writable folder of our own."""

import hashlib
import os
import pickle
import re
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import wraps
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np

from . import VERSION
from .folders import cache_root

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels release the GIL, so threads can share their work.
THREADS = min(os.cpu_count() or 1, 8)


def cache_folder(root: Path) -> Path:
    """numba records the module's name in its cache, and Blender renames the package. A digest keeps the path short."""
    return root / hashlib.sha256(os.fsencode(f"{__name__} {__file__} {VERSION}")).hexdigest()[:6]


def _stamp() -> Path:
    return cache_folder(cache_root()) / f"compiled-{sys.implementation.cache_tag}"


def is_cached() -> bool:
    """Whether all the kernels have been compiled since this copy of Pliant was installed."""
    return _stamp().exists() and _stamp().stat().st_mtime >= Path(__file__).stat().st_mtime


def note_cached() -> None:
    with suppress(OSError):
        _stamp().touch()


def kernel(arguments: str) -> Callable[[Function], Function]:
    """Compiled, or loaded from the cache, at import. `arguments` are numba types; "f8[2d]" is a C-ordered table.

    An array of narrower integers is accepted, since numpy 1.x on Windows makes int32 where others make int64.
    """
    import numba

    signature = "(" + re.sub(r"\[(\d)d\]", lambda found: f"[{':, ' * (int(found[1]) - 1)}::1]", arguments) + ",)"
    options: Any = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}

    def compiled(function: Function) -> Function:
        settings: Any = numba.config
        shared_setting, settings.CACHE_DIR = settings.CACHE_DIR, str(cache_folder(cache_root()) / numba.__version__)
        try:
            dispatcher = numba.njit(signature, cache=True, **options)(function)
        except (RuntimeError, OSError, EOFError, pickle.UnpicklingError):  # The cache is read-only, full or damaged.
            dispatcher = numba.njit(signature, **options)(function)
        finally:
            settings.CACHE_DIR = shared_setting
        return cast(Function, _widening(dispatcher, arguments))

    return compiled


def _widening(dispatcher: Any, arguments: str) -> Any:
    types = [part.strip() for part in arguments.split(",")]
    wide = [(place, np.dtype(name[:2])) for place, name in enumerate(types) if name.startswith(("i8[", "u8["))]

    def widened(given: tuple[Any, ...]) -> Any:
        passed = list(given)
        for place, dtype in wide:
            passed[place] = given[place].astype(dtype, order="C", casting="safe", copy=False)
        result = dispatcher(*passed)
        for place, _ in wide:  # The kernel may have written to a copy.
            if passed[place] is not given[place] and not np.array_equal(passed[place], given[place]):
                given[place][...] = passed[place]
                if not np.array_equal(passed[place], given[place]):
                    raise OverflowError(f"{dispatcher.__name__} wrote numbers too large for its argument {place}")
        return result

    @wraps(dispatcher.py_func)
    def call(*given: Any) -> Any:
        for place, _ in wide:
            if given[place].itemsize != 8:
                return widened(given)
        return dispatcher(*given)

    # So that other kernels can call it.
    call.__dict__["_numba_type_"] = dispatcher._numba_type_
    return call if wide else dispatcher


def inline(function: Function) -> Function:
    """A helper for kernels. numba's cache watches only a kernel's own file: after editing a shared one, clear it."""
    import numba

    return cast(Function, numba.njit(error_model="numpy", fastmath={"contract"}, forceinline=True)(function))
