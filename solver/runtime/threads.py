"""One pool of threads for all kernels.

Kernels release the GIL, so plain Python threads run them in parallel. numba's own parallel loops
are avoided: they compile several times slower, and their portable threading layer aborts the
process when two solves overlap.
"""

import os
import threading
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from itertools import pairwise
from typing import Any, TypeVar

T = TypeVar("T")
R = TypeVar("R")

# Waking a thread costs about as much as this many elements of a light kernel.
GRAIN = 4096
# Ranges depend on the size of the work alone, never on the thread count, so that reductions
# over ranges round the same way on every machine.
MAX_RANGES = 16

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


def parallel_map(work: Callable[[T], R], items: Sequence[T]) -> list[R]:
    """A parallel map: `work(item)` for every item, started in order by whichever thread is free.

    The calling thread takes the first item, so work nested in that one can use idle pool threads.
    """
    global _pool
    workers = min(thread_count(), len(items)) - 1
    if workers <= 0:
        return [work(item) for item in items]
    results: list[Any] = [None] * len(items)
    queue = iter(range(1, len(items)))

    def drain() -> None:
        for index in queue:
            results[index] = work(items[index])

    with _lock:
        _pool = _pool or ThreadPoolExecutor(max(thread_count() - 1, 1), "flipfree-kernel")
        futures = [_pool.submit(drain) for _ in range(workers)]
    try:
        results[0] = work(items[0])
        drain()
    finally:
        for _ in queue:  # after an error, leave nothing more to start
            pass
        started = [future for future in futures if not future.cancel()]
        wait(started)  # for all of them, before any one's error ends this call
        for future in started:
            future.result()
    return results


def parallel_calls(kernel: Callable[..., R], items: Sequence[Iterable[Any]], *args: Any) -> list[R]:
    """A parallel map of `kernel(*item, *args)` over the items."""
    return parallel_map(lambda item: kernel(*item, *args), items)


def parallel_tasks(*tasks: Callable[[], Any]) -> list[Any]:
    """The results of independent tasks. The first runs on the calling thread."""
    return parallel_map(lambda task: task(), tasks)


def parallel_for(kernel: Callable[..., R], count: int, *args: Any, grain: int = GRAIN) -> list[R]:
    """A parallel for: the ordered results of `kernel(start, stop, *args)` over `range(count)`."""
    ranges = 1
    while ranges < MAX_RANGES and 2 * ranges * ranges * grain <= count:
        ranges *= 2
    bounds = (count * k // ranges for k in range(ranges + 1))
    return parallel_calls(kernel, list(pairwise(bounds)), *args)
