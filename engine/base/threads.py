"""Shares work among the processor's cores. Kernels, shapely, zlib and most of NumPy release the GIL."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from . import jit

Item = TypeVar("Item")
Result = TypeVar("Result")


def in_parallel(function: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """The results are in the items' order, so they do not depend on the number of cores."""
    with ThreadPoolExecutor(jit.THREADS) as pool:
        return list(pool.map(function, items))
