"""Deformations and volume maps: `auto`, the paper's method to the same energy, SLIM and ARAP.

python -m benchmarks.deformation [MODEL ...] [--limit SECONDS] [--peer-limit SECONDS]

Cells are seconds / distortion / flips. `auto` runs to its own end, and `admm` until it is within
0.01% of that energy. The last two columns are how many times longer it took to get there, and to
get within 0.1%, which is also where SLIM and ARAP stop.
SLIM's pins are springs: it is scored with them put on their targets.
A surface is filled with tetrahedra, and a model with no pins is bent by a right angle.
"""

import time
from contextlib import suppress
from functools import partial
from statistics import geometric_mean

import numpy as np

from benchmarks import inputs, libigl
from benchmarks.report import header, row
from flipfree import solver
from tests.support import maps

TIGHT, LOOSE = 1e-4, 1e-3


class Stopwatch(solver.Progress):
    """Records the seconds, distortion and flips of each iteration, and cancels at the limit."""

    def __init__(self, limit: float) -> None:
        super().__init__()
        self.limit, self.started, self.history = limit, time.perf_counter(), []

    def report(self, fraction: float, flipped: int | None = None, distortion: float | None = None):
        seconds = time.perf_counter() - self.started
        if flipped is not None:
            self.history.append((seconds, distortion or np.inf, flipped))
        self.cancelled = seconds > self.limit
        self.check()


def compare(model: inputs.Model, limit: float, peer_limit: float) -> tuple[float, float]:
    """Print one row, and return how many times faster `auto` is than `admm`, both ways."""
    shape, pins, targets = (model.vertices, model.faces), model.pins, model.targets
    function, energy = solver.deform, "dirichlet"
    if model.is_volume_map:
        function, energy = solver.map_volume, "gradient"
    solve = partial(function, *shape, pins, targets)

    def pinned(positions: np.ndarray) -> np.ndarray:
        positions = positions.copy()
        positions[pins] = targets
        return positions

    def distortion(positions: np.ndarray) -> float:
        return maps.distortion(*shape, pinned(positions), energy)

    def timed() -> libigl.Iterate:
        started = time.perf_counter()
        positions = solve().positions
        seconds = time.perf_counter() - started
        assert np.abs(positions[pins] - targets).max() <= 1e-9 * np.ptp(model.vertices)
        return libigl.Iterate(seconds, distortion(positions), positions)

    solve(method="admm", options=solver.Options(max_iterations=1))  # load the kernels
    auto = min(timed(), timed(), key=lambda step: step.seconds)
    goal, near = (1 + TIGHT) * auto.distortion, (1 + LOOSE) * auto.distortion
    options = solver.Options(
        stop="energy", target_energy=goal, absolute_tolerance=0, relative_tolerance=0
    )
    stopwatch = Stopwatch(limit)
    with suppress(solver.Cancelled):
        solve(method="admm", options=options, progress=stopwatch)
    admm = stopwatch.history[-1]
    nearly = next((step for step in stopwatch.history if step[1] <= near), admm)
    peers = libigl.slim(*shape, model.vertices, pins, targets), libigl.arap(*shape, pins, targets)
    ends = [
        libigl.run_until(peer, distortion, near, peer_limit)[-1] for peer in peers if libigl.igl
    ]
    first, *others = (
        (run.seconds, run.distortion, maps.flipped(*shape, pinned(run.positions)))
        for run in (auto, *ends)
    )
    cells = ["{:.2f} / {:.4f} / {}".format(*run) for run in (first, admm, *others)]
    ratios, best = (admm[0] / auto.seconds, nearly[0] / auto.seconds), model.best.get(energy)
    cells += [""] * (4 - len(cells)) + [f"{ratio:.1f}" for ratio in ratios]
    row(model.name, f"{len(model.faces):,}", f"{best:.4f}" if best else "", *cells)
    return ratios


def main() -> None:
    parser = inputs.parser(__doc__, inputs.SOLIDS)
    parser.add_argument("--limit", type=float, default=120, help="seconds that admm may take")
    parser.add_argument("--peer-limit", type=float, default=10, help="and SLIM or ARAP")
    arguments = parser.parse_args()
    header("case | elements | reference | auto | admm | SLIM | ARAP | to 0.01% | to 0.1%")
    models = inputs.models(arguments.models, inputs.SOLIDS)
    ratios = [compare(model.solid(), arguments.limit, arguments.peer_limit) for model in models]
    same, near = map(geometric_mean, zip(*ratios, strict=True))
    print(f"\nGeometric mean: auto is {same:.1f} and {near:.1f} times faster")


if __name__ == "__main__":
    main()
