"""The paper's method until it is within 0.1% of the reference, beside another checkout's.

python -m benchmarks.admm [--beside CHECKOUT] [MODEL ...]

Make the other checkout with `git worktree add`. Each runs in a process of its own, in turn.
With none, this checkout runs twice, which shows the noise. Where no reference is known, it is what
`method="auto"` reaches.
"""

import importlib.util
import multiprocessing
import sys
from functools import partial
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import numpy as np

from benchmarks.report import header, row, timed
from tests.support import ROOT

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
    options = solver.Options(stop="energy", target_energy=target)
    seconds, result = timed(partial(solve, options=options))
    return seconds, result.iterations, result.positions


def compare(pools: list[Any], model: Any, energy: str) -> float:
    """Print one row, and return how many times as fast this checkout is."""
    from flipfree import solver

    function, arrays = "parameterize", (model.vertices, model.faces)
    if model.is_solid:
        function, arrays = "deform", (*arrays, model.pins, model.targets)
    solve = partial(getattr(solver, function), *arrays, energy=f"symmetric_{energy}")
    arguments = function, arrays, energy, 1.001 * (model.best.get(energy) or solve().energy)
    runs = [[pool.apply(run, arguments) for pool in pools] for _ in range(REPEATS)]
    theirs, ours = (min(each, key=lambda found: found[0]) for each in zip(*runs, strict=True))
    gap, ratio = np.abs(ours[2] - theirs[2]).max() / np.ptp(theirs[2]), theirs[0] / ours[0]
    cells = (f"{seconds:.2f} / {iterations}" for seconds, iterations, _ in (theirs, ours))
    row(model.name, f"{len(model.faces):,}", energy, *cells, f"{ratio:.2f}", f"{gap:.0e}")
    return ratio


def main() -> None:
    from benchmarks import inputs  # not in the children, where it would load this checkout's solver

    generated = {**inputs.DISCS, **inputs.SOLIDS}
    parser = inputs.parser(__doc__, generated)
    parser.add_argument("--beside", type=Path, default=ROOT, metavar="CHECKOUT")
    arguments, context, ratios = parser.parse_args(), multiprocessing.get_context("spawn"), []
    header("case | elements | energy | other, s / iterations | this | times as fast | apart by")
    with (
        context.Pool(1, load, (arguments.beside.resolve(),)) as other,
        context.Pool(1, load, (ROOT,)) as this,
    ):
        for model in inputs.models(arguments.models, generated):
            case = model.solid() if model.is_solid else model.island()
            ratios += [compare([other, this], case, each) for each in case.best or ["dirichlet"]]
    print(f"\nGeometric mean: {geometric_mean(ratios):.2f} times as fast")


if __name__ == "__main__":
    main()
