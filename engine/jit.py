"""Compiles kernels with numba, cached on disk in a writable folder of our own."""

import os
import pickle
import re
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels release the GIL, so threads can share their work.
THREADS = min(os.cpu_count() or 1, 8)

_cache_root: Path | None = None


def set_cache_root(folder: str) -> None:
    global _cache_root
    _cache_root = Path(folder)


def cache_root() -> Path:
    if named := os.environ.get("PLIANT_CACHE"):
        return Path(named)
    if _cache_root:
        return _cache_root
    if sys.platform == "win32":
        return Path(os.environ.get("LOCALAPPDATA") or Path.home()) / "pliant"
    if sys.platform == "darwin":
        return Path.home() / "Library/Caches/pliant"
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "pliant"


def _cache_folder() -> Path:
    """numba records the module's name in its cache, and Blender renames the package."""
    return cache_root() / __name__.removesuffix(".engine.jit")


def _stamp() -> Path:
    return _cache_folder() / f"compiled-{sys.implementation.cache_tag}"


def is_cached() -> bool:
    """Whether all the kernels have been compiled since this copy of Pliant was installed."""
    return _stamp().exists() and _stamp().stat().st_mtime >= Path(__file__).stat().st_mtime


def note_cached() -> None:
    with suppress(OSError):
        _stamp().touch()


def kernel(arguments: str) -> Callable[[Function], Function]:
    """Compiled, or loaded from the cache, at import. `arguments` are numba types; "f8[2d]" is a C-ordered table."""
    import numba

    signature = "(" + re.sub(r"\[(\d)d\]", lambda found: f"[{':, ' * (int(found[1]) - 1)}::1]", arguments) + ",)"
    options: Any = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}

    def compiled(function: Function) -> Function:
        settings: Any = numba.config
        shared_setting, settings.CACHE_DIR = settings.CACHE_DIR, str(_cache_folder() / numba.__version__)
        try:
            return cast(Function, numba.njit(signature, cache=True, **options)(function))
        except (RuntimeError, OSError, EOFError, pickle.UnpicklingError):  # The cache is read-only, full or damaged.
            return cast(Function, numba.njit(signature, **options)(function))
        finally:
            settings.CACHE_DIR = shared_setting

    return compiled


def inline(function: Function) -> Function:
    """A helper for kernels in the same file, where numba's cache notices its changes."""
    import numba

    return cast(Function, numba.njit(error_model="numpy", fastmath={"contract"}, forceinline=True)(function))
