"""Compiles kernels with numba, cached on disk in a writable folder of our own."""

import gc
import hashlib
import os
import pickle
import re
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import partial, update_wrapper
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np

from . import VERSION
from .clock import untimed
from .folders import cache_root

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels release the GIL, so threads can share their work.
THREADS = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1

# The kernels that have been imported, and were not in the cache then.
uncompiled: list["Kernel"] = []
# Called before one of those is compiled.
listeners: list[Callable[["Kernel"], None]] = []

_OPTIONS: Any = {"error_model": "numpy", "fastmath": {"contract"}, "no_cfunc_wrapper": True}
_lock = threading.RLock()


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


class Kernel:
    """Loaded from the cache at import. What the cache lacks is compiled at its first call, since a task uses few."""

    def __init__(self, function: Callable[..., Any], arguments: str) -> None:
        import numba

        update_wrapper(self, function)
        self.name = f"{function.__module__}:{function.__name__}"
        self._function, self._is_compiled = function, False
        self._signature = re.sub(r"\[(\d)d\]", lambda found: f"[{':, ' * (int(found[1]) - 1)}::1]", f"({arguments},)")
        types = [part.strip() for part in arguments.split(",")]
        self._wide = [
            (place, np.dtype(name[:2])) for place, name in enumerate(types) if name.startswith(("i8[", "u8["))
        ]
        settings: Any = numba.config
        with _lock:
            shared_setting, settings.CACHE_DIR = settings.CACHE_DIR, str(cache_folder(cache_root()) / numba.__version__)
            try:
                self._dispatcher = numba.njit(cache=True, nogil=True, **_OPTIONS)(function)
            except (RuntimeError, OSError):  # No folder can be written.
                self._dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)
            finally:
                settings.CACHE_DIR = shared_setting
        if self.is_on_disk():
            self.compile()
        else:
            uncompiled.append(self)

    def is_on_disk(self) -> bool:
        folder, code = self._dispatcher.stats.cache_path, self._function.__code__
        stem = f"{Path(code.co_filename).stem}.{code.co_name}-{code.co_firstlineno}"
        return bool(folder) and any(Path(folder).glob(f"{stem}.py{sys.version_info[0]}{sys.version_info[1]}*.nbc"))

    def compile(self) -> None:
        import numba

        with _lock, untimed():
            if self._is_compiled:
                return
            for listener in listeners if self in uncompiled else ():
                listener(self)
            was_collecting = gc.isenabled()
            gc.disable()  # The compiler makes millions of objects, and frees few.
            try:
                self._dispatcher.compile(self._signature)
            except (OSError, EOFError, pickle.UnpicklingError):  # The cache is read-only, full or damaged.
                self._dispatcher = numba.njit(self._signature, nogil=True, **_OPTIONS)(self._function)
            finally:
                if was_collecting:
                    gc.enable()
            self._dispatcher.disable_compile()
            self._is_compiled = True
            if self in uncompiled:
                uncompiled.remove(self)

    @property
    def _numba_type_(self) -> Any:
        """So that other kernels can call it."""
        self.compile()
        return self._dispatcher._numba_type_

    def __call__(self, *given: Any) -> Any:
        if not self._is_compiled:
            self.compile()
        for place, _ in self._wide:
            if given[place].itemsize != 8:
                return self._widened(given)
        return self._dispatcher(*given)

    def _widened(self, given: tuple[Any, ...]) -> Any:
        passed = list(given)
        for place, dtype in self._wide:
            passed[place] = given[place].astype(dtype, order="C", casting="safe", copy=False)
        result = self._dispatcher(*passed)
        for place, _ in self._wide:  # The kernel may have written to a copy.
            if passed[place] is not given[place] and not np.array_equal(passed[place], given[place]):
                given[place][...] = passed[place]
                if not np.array_equal(passed[place], given[place]):
                    raise OverflowError(f"{self._function.__name__} wrote numbers too large for its argument {place}")
        return result


def kernel(arguments: str) -> Callable[[Function], Function]:
    """`arguments` are numba types; "f8[2d]" is a C-ordered table.

    An array of narrower integers is accepted, since numpy 1.x on Windows makes int32 where others make int64.
    """
    return cast(Any, partial(Kernel, arguments=arguments))


def inline(function: Function) -> Function:
    """A helper for kernels. numba's cache watches only a kernel's own file: after editing a shared one, clear it."""
    import numba

    return cast(Function, numba.njit(forceinline=True, **_OPTIONS)(function))
