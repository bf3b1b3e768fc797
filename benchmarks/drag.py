"""`Deformer.update` along a drag, with one frame's time for each update.

python -m benchmarks.drag

Three pins lie far apart. For two seconds one of them swings out by a third of the mesh's size,
where the clock says it should be; then it rests for one.
"""

import time

import numpy as np

from flipfree import solver
from tests.support import shared

RATES = {"worm": 60, "cow": 30, "fish": 30}  # updates a second
DRAG_SECONDS, REST_SECONDS = 2.0, 1.0
# An update ends with the step in which its time runs out, so it is given part of a frame.
SHARE_OF_A_FRAME = 0.4


def far_apart(vertices: np.ndarray, count: int) -> list[int]:
    pins, distances = [], np.linalg.norm(vertices - vertices.mean(0), axis=1)
    for _ in range(count):
        pins.append(int(distances.argmax()))
        to_last = np.linalg.norm(vertices - vertices[pins[-1]], axis=1)
        distances = np.minimum(distances, to_last) if pins[1:] else to_last
    return pins


def drag(name: str, rate: int) -> None:
    mesh = shared.mesh(f"deform/{name}")
    vertices, pins = mesh.vertices, far_apart(mesh.vertices, 3)
    size, seconds = np.linalg.norm(np.ptp(vertices, axis=0)), SHARE_OF_A_FRAME / rate
    along = vertices[pins[1]] - vertices[pins[0]]
    along /= np.linalg.norm(along)
    across = np.eye(len(along))[np.abs(along).argmin()]

    def targets(share: float) -> np.ndarray:
        moved, angle = vertices[pins], np.pi / 2 * share
        moved[0] += size / 4 * (np.sin(angle) * across + (1 - np.cos(angle)) * along)
        return moved

    solver.deform(vertices, mesh.elements, pins, targets(0.1))  # load the kernels
    deformer = solver.Deformer(vertices, mesh.elements, pins)
    deformer.update(targets(0))
    updates, flips, miss, started = 0, 0, 0.0, time.perf_counter()
    while (now := time.perf_counter() - started) < DRAG_SECONDS + REST_SECONDS:
        wanted = targets(min(now / DRAG_SECONDS, 1))
        result = deformer.update(wanted, seconds=seconds)
        updates, flips = updates + (now < DRAG_SECONDS), flips + result.flipped
        miss = max(miss, last_miss := np.abs(result.positions[pins] - wanted).max() / size)
    least = min(
        solver.deform(vertices, mesh.elements, pins, wanted).energy, deformer.update(wanted).energy
    )
    print(
        f"| {name} | {len(mesh.elements):,} | {updates / DRAG_SECONDS:.0f} | {flips} "
        f"| {100 * miss:.2f}% | {last_miss:.0e} | {100 * (result.energy / least - 1):.3f}% |"
    )


def main() -> None:
    print(
        "| mesh | elements | updates a second | flips | worst pin miss | at rest | above minimum |"
    )
    print("|---" * 7 + "|")
    for name, rate in RATES.items():
        drag(name, rate)


if __name__ == "__main__":
    main()
