"""Timing, tables in Markdown, and the peers that may not be installed."""

import importlib
import time
from collections.abc import Callable
from types import ModuleType
from typing import Any


def timed(
    work: Callable[[], Any], runs: int = 1, seconds: float = float("inf")
) -> tuple[float, Any]:
    """The least time of up to `runs`, which stop once they have taken `seconds`, and the result."""
    times: list[float] = []
    while len(times) < runs and sum(times) < seconds:
        started = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - started)
    return min(times), result


def row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def header(*titles: str) -> None:
    """A title may be several, with bars between them."""
    print()
    row(*titles)
    print("|---" * ("|".join(titles).count("|") + 1) + "|")


def peer(module: str, package: str = "") -> ModuleType | None:
    try:
        return importlib.import_module(module)
    except ImportError:
        print(f"{package or module} is left out, as it is not installed. PyPI has it.")
        return None
