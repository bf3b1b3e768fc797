"""Unwrap seeded hard meshes, and name each that gives a flip, an exception or no answer in time.

python -m benchmarks.hard_meshes [MODEL ...] [--cases 10000] [--first 0] [--jobs N]

Run one case again with `--first SEED --cases 1`.
"""

import multiprocessing
import os
import sys
import time
import traceback
import warnings
from pathlib import Path

from benchmarks import inputs
from flipfree import solver
from flipfree.solver.runtime import threads
from tests.support import hard_meshes, judge

TIMEOUT = 300  # seconds without an answer that count as a hang, compiling included


def complaints(case: int | Path) -> list[str]:
    if isinstance(case, int):
        return hard_meshes.complaints(case)
    surface = next(inputs.models([case], {})).surface()
    return judge.complaints(surface, solver.unwrap(surface).uvs)


def name(case: int | Path) -> str:
    return f"seed {case} ({hard_meshes.case(case)[2]})" if isinstance(case, int) else str(case)


def run(case: int | Path) -> tuple[list[str], float]:
    """One case's complaints, and its processor time."""
    started = time.process_time()
    try:
        with warnings.catch_warnings(action="error", category=RuntimeWarning):
            found = complaints(case)
    except (Exception, SystemExit):
        found = [traceback.format_exc(-2)]
    return found, time.process_time() - started


def main() -> int:
    parser = inputs.parser(__doc__, {"seeded": None})
    parser.add_argument("--cases", type=int, default=10_000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    arguments = parser.parse_args()
    seeds = range(arguments.first, arguments.first + arguments.cases)
    cases = [case for each in arguments.models for case in (seeds if each == "seeded" else [each])]
    failed, times, started = 0, {}, time.perf_counter()
    context = multiprocessing.get_context("spawn")
    with context.Pool(arguments.jobs, threads.set_thread_count, (1,)) as pool:
        answers = pool.imap(run, cases)
        for case in cases:
            try:
                found, times[case] = answers.next(TIMEOUT)
            except multiprocessing.TimeoutError:
                print(f"{name(case)}: hung or crashed")
                return 1
            if found:
                failed += 1
                print(f"{name(case)}: {'; '.join(found)}", flush=True)
    slowest = max(times, key=times.__getitem__)
    print(
        f"{len(cases)} cases, {failed} failed, in {time.perf_counter() - started:.0f} s; "
        f"the slowest was {name(slowest)}, {times[slowest]:.1f} s"
    )
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main())
