"""`Deformer.update` along a drag, with one frame's time for each update.

python -m benchmarks.drag [MODEL ...] [--rate UPDATES]

Three pins lie far apart. For two seconds one of them swings out by a third of the mesh's size,
at a position set by the elapsed time; then it rests for one. A surface is filled with tetrahedra.
"""

import time

import numpy as np

from benchmarks import inputs
from benchmarks.report import header, row
from flipfree import solver

DRAG_SECONDS, REST_SECONDS = 2.0, 1.0
# An update ends with the step in which its time runs out, so it is given part of a frame.
FRAME_FRACTION = 0.4


def farthest_points(vertices: np.ndarray, count: int) -> list[int]:
    pins, distances = [], np.linalg.norm(vertices - vertices.mean(0), axis=1)
    for _ in range(count):
        pins.append(int(distances.argmax()))
        to_last = np.linalg.norm(vertices - vertices[pins[-1]], axis=1)
        distances = np.minimum(distances, to_last) if pins[1:] else to_last
    return pins


def drag(mesh: inputs.Model, rate: int) -> None:
    vertices, pins = mesh.vertices, farthest_points(mesh.vertices, 3)
    size, seconds = np.linalg.norm(np.ptp(vertices, axis=0)), FRAME_FRACTION / rate
    along = vertices[pins[1]] - vertices[pins[0]]
    along /= np.linalg.norm(along)
    across = np.eye(len(along))[np.abs(along).argmin()]

    def targets(fraction: float) -> np.ndarray:
        moved, angle = vertices[pins], np.pi / 2 * fraction
        moved[0] += size / 4 * (np.sin(angle) * across + (1 - np.cos(angle)) * along)
        return moved

    solver.deform(vertices, mesh.faces, pins, targets(0.1))  # load the kernels
    deformer = solver.Deformer(vertices, mesh.faces, pins)
    deformer.update(targets(0))
    updates, flips, error, started = 0, 0, 0.0, time.perf_counter()
    while (now := time.perf_counter() - started) < DRAG_SECONDS + REST_SECONDS:
        goal = targets(min(now / DRAG_SECONDS, 1))
        result = deformer.update(goal, seconds=seconds)
        updates, flips = updates + (now < DRAG_SECONDS), flips + result.flipped
        error = max(error, last_error := np.abs(result.positions[pins] - goal).max() / size)
    minimum = min(
        solver.deform(vertices, mesh.faces, pins, goal).energy, deformer.update(goal).energy
    )
    row(
        f"{mesh.name} | {len(mesh.faces):,} | {updates / DRAG_SECONDS:.0f} | {flips}",
        f"{error:.2%} | {last_error:.0e} | {result.energy / minimum - 1:.3%}",
    )


def main() -> None:
    parser = inputs.parser(__doc__, inputs.SOLIDS)
    parser.add_argument("--rate", type=int, help="to aim for: 60 a second, or 30 for tetrahedra")
    arguments = parser.parse_args()
    header("mesh | elements | updates a second | flips | worst pin miss | at rest | above minimum")
    for model in map(inputs.Model.solid, inputs.models(arguments.models, inputs.SOLIDS)):
        drag(model, arguments.rate or (60 if model.faces.shape[1] == 3 else 30))


if __name__ == "__main__":
    main()
