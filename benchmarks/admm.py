"""The paper's method until it is within 0.1% of the reference, beside another checkout's.

python -m benchmarks.admm CHECKOUT [CASE ...]

Make the other checkout with `git worktree add`. Each runs in a process of its own, in turn.
"""

import argparse
import importlib.util
import multiprocessing
import sys
import time
from functools import partial
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import numpy as np

from tests.support import ROOT, shared

CASES = (
    "uv/camelhead",
    "uv/bread",
    "uv/mountain",
    "deform/arm",
    "deform/crocodile",
    "deform/stuffedtoy",
)
REPEATS = 3  # the fastest counts


def load(checkout: Path) -> None:
    for name in [name for name in sys.modules if name.startswith("flipfree.")]:
        del sys.modules[name]
    spec = importlib.util.spec_from_file_location("flipfree", checkout / "__init__.py")
    sys.modules["flipfree"] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(sys.modules["flipfree"])


def run(function: str, arrays: tuple, energy: str, target: float) -> tuple[float, int, np.ndarray]:
    from flipfree import solver

    solve = partial(getattr(solver, function), *arrays, energy=f"symmetric_{energy}", method="admm")
    solve(options=solver.Options(max_iterations=12))  # load the kernels
    started = time.perf_counter()
    result = solve(options=solver.Options(stop="energy", target_energy=target))
    return time.perf_counter() - started, result.iterations, result.positions


def compare(pools: list[Any], case: str, energy: str, reference: float) -> float:
    """Print one row, and return how many times as fast this checkout is."""
    mesh = shared.mesh(case)
    function, arrays = "parameterize", (mesh.vertices, mesh.elements)
    if not case.startswith("uv/"):
        function, arrays = "deform", (*arrays, mesh.pins, mesh.targets)
    arguments = function, arrays, energy, 1.001 * reference
    runs = [[pool.apply(run, arguments) for pool in pools] for _ in range(REPEATS)]
    theirs, ours = (min(each, key=lambda found: found[0]) for each in zip(*runs, strict=True))
    gap = np.abs(ours[2] - theirs[2]).max() / np.ptp(theirs[2])
    print(
        f"| {case} | {len(mesh.elements):,} | {energy} | {theirs[0]:.2f} / {theirs[1]} "
        f"| {ours[0]:.2f} / {ours[1]} | {theirs[0] / ours[0]:.2f} | {gap:.0e} |",
        flush=True,
    )
    return theirs[0] / ours[0]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("checkout", type=Path)
    parser.add_argument("cases", nargs="*", default=CASES)
    arguments = parser.parse_args()
    context = multiprocessing.get_context("spawn")
    print("| case | elements | energy | other, s / iterations | this | times as fast | apart by |")
    print("|---" * 7 + "|")
    with (
        context.Pool(1, load, (arguments.checkout.resolve(),)) as other,
        context.Pool(1, load, (ROOT,)) as this,
    ):
        ratios = []
        for case in arguments.cases:
            kind, name = case.split("/")
            references = shared.reference()[kind][name]
            for energy in sorted({"dirichlet", "gradient"} & set(references)):
                ratios.append(compare([other, this], case, energy, references[energy]))
    print(f"\nGeometric mean: {geometric_mean(ratios):.2f} times as fast")


if __name__ == "__main__":
    main()
