"""Updates a second while a UV pin is dragged round a circle, on one island.

    python -m benchmarks.live_unwrap [MODEL ...] [--frames N]

Of a file, the largest island is taken, with four pins far apart. Only the hill has straight edges.

The mouse takes a second for each lap. `updates` counts the solves, with 30 moves to the lap. `lag`
is the furthest that the pin fell behind the mouse, as a fraction of the island, and `excess` how
far a frame's distortion was above the minimum. `stored`, to which the target applies, counts the
frames that reach Blender's edit mesh while the solve runs on its own thread, with no drawing.
"""

import time
from dataclasses import replace

import bpy
import numpy as np

from benchmarks import inputs
from benchmarks.drag import farthest_points
from flipfree import solver
from flipfree.bridge.uv.edited import EditedUVs, read_shown
from flipfree.bridge.uv.read import ReadOptions
from flipfree.operators.interactive import SLICE_SECONDS, InteractiveSolver, SolverStep
from flipfree.solver.uv.tools.live import LiveUnwrap
from flipfree.solver.uv.tools.measure import flipped_faces
from tests.support import guides, scene

TARGET = 45  # stored frames a second
MOVES_PER_LAP = 30
CELLS = 87  # along each axis: 15,138 triangles
RADIUS = 0.1  # of the mouse's circle, as a fraction of the island


def cases(source):
    if source == "hill":
        vertices, faces, rows = guides.hill(CELLS)
        pins = rows[[0, 0, -1, -1], [0, -1, 0, -1]]
        chains = {"horizontal": [rows[0], rows[-1]], "straight": [rows[:, 20], rows[:, -21]]}
        kinds = ("straight edges", chains, False), ("symmetry", {}, True), ("both", chains, True)
    else:
        model = next(inputs.models([source], {})).island()
        source, vertices, faces, kinds = model.name, model.vertices, model.faces, ()
        pins = farthest_points(vertices, 4)
    for name, marks, symmetry in ("pins", {}, False), *kinds:
        settings = solver.UVSettings(symmetry=symmetry)
        surface = guides.surface(vertices, faces, pins=pins, **marks)
        free = replace(surface, pinned=np.zeros_like(surface.pinned))
        yield f"{source}, {name}", replace(surface, uvs=solver.unwrap(free, settings).uvs), settings


def edit_mesh(surface):
    scene.reset()
    uv = guides.at_vertices(surface.corner_vertices, surface.uvs)
    faces = surface.corner_vertices.reshape(len(surface.selected), -1)
    scene.add_object(surface.positions, faces, uv=uv)
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.select_all(action="SELECT")
    return EditedUVs(read_shown(bpy.context, ReadOptions()))


def aim(live, surface, laps, progress):
    """Put the last pin this far round the circle, and return where that is."""
    corner, offset = int(np.flatnonzero(surface.pinned)[-1]), np.exp(2j * np.pi * laps) - 1
    target = surface.uvs[corner] + RADIUS * np.array([offset.real, offset.imag])
    live.set_pins(surface.pinned, {corner: tuple(target)}, progress)
    return corner, target


def updates(surface, settings, frames, seconds):
    """(frames + 1, 4) each update's time, lag, distortion and flips. The first includes set-up."""
    rows, progress, began = [], solver.Progress(), time.perf_counter()
    live = LiveUnwrap(surface, settings)
    for index in range(frames + 1):
        corner, target = aim(live, surface, index / MOVES_PER_LAP, progress)
        frame = live.advance(seconds, progress)
        spent, lag = time.perf_counter() - began, np.linalg.norm(frame.uvs[corner] - target)
        flips = flipped_faces(replace(surface, uvs=frame.uvs)).sum()
        rows.append((spent, lag, frame.distortion, flips))
        began = time.perf_counter()
    return np.array(rows)


def stored_rate(surface, settings, frames):
    mesh, live = edit_mesh(surface), LiveUnwrap(surface, settings)

    def advance(laps, budget):
        aim(live, surface, laps, budget)
        return SolverStep(live.advance(budget.slice_seconds(), budget).uvs, 0, live.converged)

    interactive = InteractiveSolver(advance)
    interactive.set_goal(0.0)
    interactive.finish()
    began, stored = time.perf_counter(), 0
    while stored < frames:
        interactive.set_goal(time.perf_counter() - began)
        if (step := interactive.take()) is None:
            time.sleep(0.002)
        else:
            mesh.write(step.shape, mesh.pinned)
            stored += 1
    rate = frames / (time.perf_counter() - began)
    interactive.finish()
    return rate


def main():
    parser = inputs.parser(__doc__, {"hill": None})
    parser.add_argument("--frames", type=int, default=60)
    arguments = parser.parse_args()
    frames = arguments.frames
    print(f"{'':24}first frame  updates /s  slowest    lag  excess  flips  stored /s")
    for name, surface, settings in (case for each in arguments.models for case in cases(each)):
        least = updates(surface, settings, frames, None)[:, 2]
        spent, lag, distortion, flips = updates(surface, settings, frames, SLICE_SECONDS).T
        rate, stored = 1 / spent[1:].mean(), stored_rate(surface, settings, frames)
        print(
            f"{name:24}{1e3 * spent[0]:8.0f} ms{rate:12.0f}{1e3 * spent[1:].max():6.0f} ms"
            f"{lag.max():7.1%}{(distortion / least - 1).max():8.2%}{flips.sum():7.0f}"
            f"{stored:11.0f}"
            f"{'' if stored >= TARGET else f'  below the target of {TARGET}'}"
        )


if __name__ == "__main__":
    main()
