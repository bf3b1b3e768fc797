"""Deformations and volume maps: `auto`, the paper's method to the same energy, SLIM and ARAP.

python -m benchmarks.deformation [CASE ...] [--limit SECONDS] [--peer-limit SECONDS]

Cells are seconds / distortion / flips. "The same energy" is within 0.1% of what `auto` reached.
SLIM's pins are springs: it is judged with them put on their targets.
"""

import argparse
import threading
import time
from functools import partial
from statistics import geometric_mean

import numpy as np

from tests.support import shared

from . import libigl

from flipfree import solver  # isort: skip  (tests.support loads the checkout)


def compare(kind: str, name: str, limit: float, peer_limit: float) -> float:
    """Print one row, and return how many times faster `auto` is than `admm`."""
    ((energy, reference),) = shared.reference()[kind][name].items()
    file, _, pose = name.partition("-")
    mesh, score = shared.mesh(f"{kind}/{file}"), shared.score()
    shape, pins = (mesh.vertices, mesh.elements), mesh.pins
    targets = mesh.targets[int(pose)] if pose else mesh.targets
    solve = partial(solver.map_volume if pose else solver.deform, *shape, pins, targets)

    def pinned(positions: np.ndarray) -> np.ndarray:
        positions = positions.copy()
        positions[pins] = targets
        return positions

    def judge(positions: np.ndarray) -> float:
        return score.distortion(*shape, pinned(positions), energy)

    def timed(**arguments: object) -> libigl.Step:
        started = time.perf_counter()
        positions = solve(**arguments).positions
        seconds = time.perf_counter() - started
        assert np.abs(positions[pins] - targets).max() <= 1e-9 * np.ptp(mesh.vertices)
        return libigl.Step(seconds, judge(positions), positions)

    solve(method="admm", options=solver.Options(max_iterations=1))  # load the kernels
    auto = min(timed(), timed(), key=lambda step: step.seconds)
    goal, progress = 1.001 * auto.distortion, solver.Progress()
    options = solver.Options(
        stop="energy", target_energy=goal, absolute_tolerance=0, relative_tolerance=0
    )
    alarm = threading.Timer(limit, setattr, (progress, "accepted", True))
    alarm.start()
    admm = timed(method="admm", options=options, progress=progress)
    alarm.cancel()
    peers = libigl.slim(*shape, mesh.vertices, pins, targets), libigl.arap(*shape, pins, targets)
    runs = auto, admm, *(libigl.follow(peer, judge, goal, peer_limit)[-1] for peer in peers)
    cells = " | ".join(
        f"{run.seconds:.2f} / {run.distortion:.4f} / {score.flipped(*shape, pinned(run.positions))}"
        for run in runs
    )
    ratio = admm.seconds / auto.seconds
    print(
        f"| {name} | {len(mesh.elements):,} | {reference:.4f} | {cells} | {ratio:.1f} |", flush=True
    )
    return ratio


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("cases", nargs="*")
    parser.add_argument("--limit", type=float, default=120, help="seconds that admm may take")
    parser.add_argument("--peer-limit", type=float, default=10, help="and SLIM or ARAP")
    arguments = parser.parse_args()
    for kind in "deform", "volume":
        names = [n for n in shared.reference()[kind] if n in arguments.cases or not arguments.cases]
        if names:
            print("| case | elements | reference | auto | admm | SLIM | ARAP | admm ÷ auto |")
            print("|---" * 8 + "|")
            ratios = [compare(kind, n, arguments.limit, arguments.peer_limit) for n in names]
            print(f"\nGeometric mean: auto is {geometric_mean(ratios):.1f} times faster\n")


if __name__ == "__main__":
    main()
