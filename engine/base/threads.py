"""Shares work among the processor's cores. Kernels, shapely, zlib and most of NumPy release the GIL."""

import operator
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

from . import jit

Item = TypeVar("Item")
Result = TypeVar("Result")


def in_parallel(
    function: Callable[[Item], Result], items: Iterable[Item], on_progress: Callable[[float], None] | None = None
) -> list[Result]:
    """In the items' order. `on_progress` gets the share done, on this thread, and may raise to cancel."""
    items = list(items)
    if len(items) == 1:
        if on_progress:
            on_progress(0)
        return [function(items[0])]
    pool, results = ThreadPoolExecutor(jit.THREADS), []
    try:
        futures = [pool.submit(function, item) for item in items]
        for done, future in enumerate(futures):
            if on_progress:
                on_progress(done / len(futures))
            results.append(future.result())
    finally:
        pool.shutdown(cancel_futures=True)
    return results


def together(*calls: Callable[[], Any]) -> list[Any]:
    return in_parallel(operator.call, calls)


def started(call: Callable[[], Result]) -> Future[Result]:
    """On a thread of its own, which ends with it."""
    future = (pool := ThreadPoolExecutor(1)).submit(call)
    pool.shutdown(wait=False)
    return future
