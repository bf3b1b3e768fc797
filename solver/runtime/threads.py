"""One pool of threads for all kernels.

Kernels release the GIL, so plain Python threads run them side by side. numba's own parallel loops
are avoided: they compile several times slower, and their portable threading layer aborts the
process when two solves overlap.
"""

import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

T = TypeVar("T")
R = TypeVar("R")

# Waking a thread costs about as much as this many elements of a light kernel.
GRAIN = 4096
# Ranges depend on the size of the work alone, never on the thread count, so that sums taken
# range by range come out the same on every machine.
MOST_RANGES = 16

_lock = threading.Lock()
_pool: ThreadPoolExecutor | None = None
_requested = 0


def thread_count() -> int:
    """How many threads a solve uses."""
    if _requested:
        return _requested
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def set_thread_count(count: int) -> None:
    """Use this many threads from now on; 0 means one for each core."""
    global _requested
    if count < 0:
        raise ValueError(f"the thread count must be 0 or more, not {count}")
    if count != _requested:
        _requested = count
        shutdown()


def shutdown() -> None:
    """End the pool's threads. The next solve starts new ones."""
    global _pool
    with _lock:
        pool, _pool = _pool, None
    if pool is not None:
        pool.shutdown()


def each(work: Callable[[T], R], items: Sequence[T]) -> list[R]:
    """`work(item)` for every item, taken in order by whichever thread is free.

    The caller takes the first item, so work nested in that one can use the pool as it falls free.
    """
    global _pool
    helpers = min(thread_count(), len(items)) - 1
    if helpers <= 0:
        return [work(item) for item in items]
    results: list[Any] = [None] * len(items)
    queue = iter(range(1, len(items)))

    def drain() -> None:
        for index in queue:
            results[index] = work(items[index])

    with _lock:
        _pool = _pool or ThreadPoolExecutor(max(thread_count() - 1, 1), "flipfree-kernel")
        futures = [_pool.submit(drain) for _ in range(helpers)]
    try:
        results[0] = work(items[0])
        drain()
    finally:
        for _ in queue:  # after an error, leave nothing more to start
            pass
        for future in futures:
            if not future.cancel():
                future.result()
    return results


def over_ranges(kernel: Callable[..., R], count: int, *args: Any, grain: int = GRAIN) -> list[R]:
    """`kernel(start, stop, *args)` on ranges that cover `range(count)`; their results, in order."""
    parts = 1
    while parts < MOST_RANGES and 2 * parts * parts * grain <= count:
        parts *= 2
    return each(lambda k: kernel(count * k // parts, count * (k + 1) // parts, *args), range(parts))
