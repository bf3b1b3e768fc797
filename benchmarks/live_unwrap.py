"""Updates a second while a UV pin is dragged round a circle, on islands of 15,000 triangles.

    python -m benchmarks.live_unwrap [--frames N]

The mouse takes a second for each lap at 30 updates a second. `solve` is the background thread's
work for each frame, and `written` adds storing the frame in Blender's edit mesh, one after the
other although the tool overlaps them. `lag` is the furthest that the pin fell behind the mouse, as a
share of the island's size, and `excess` how far the frames' distortion was above the least.
"""

import argparse
import time
from dataclasses import replace

import bpy
import numpy as np

from tests.support import guides, scene  # also makes this checkout `flipfree`

# isort: split
from flipfree import solver
from flipfree.bridge.uv.edited import EditedUVs, read_shown
from flipfree.bridge.uv.read import ReadOptions
from flipfree.operators.uv.live_pins import FRAME_SECONDS
from flipfree.solver.guides.live import LiveUnwrap
from flipfree.solver.uv.measure import flipped_faces

TARGET = 30  # updates a second
CELLS = 87  # a side: 15,138 triangles
RADIUS = 0.1  # of the mouse's circle, as a share of the island


def cases():
    vertices, faces, rows = guides.hill(CELLS)
    pins = rows[[0, 0, -1, -1], [0, -1, 0, -1]]
    chains = {"horizontal": [rows[0], rows[-1]], "straight": [rows[:, 20], rows[:, -21]]}
    for name, marks, symmetry in (
        ("pins", {}, False),
        ("straight edges", chains, False),
        ("symmetry", {}, True),
        ("both", chains, True),
    ):
        settings = solver.UVSettings(symmetry=symmetry)
        surface = guides.surface(vertices, faces, pins=pins, **marks)
        free = replace(surface, pinned=np.zeros_like(surface.pinned))
        yield name, replace(surface, uvs=solver.unwrap(free, settings).uvs), settings


def edit_mesh(surface):
    scene.reset()
    uv = guides.at_vertices(surface.corner_vertices, surface.uvs)
    scene.add_object(surface.positions, surface.corner_vertices.reshape(-1, 4), uv=uv)
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.select_all(action="SELECT")
    return EditedUVs(read_shown(bpy.context, ReadOptions()))


def drag(surface, settings, frames):
    """Seconds until the first frame, then (frames, 5): solving, writing, lag, excess and flips."""
    mesh, progress = edit_mesh(surface), solver.Progress()
    corner = int(np.flatnonzero(surface.pinned)[-1])
    turns = np.exp(2j * np.pi * np.arange(frames + 1) / TARGET)
    path = surface.uvs[corner] + RADIUS * np.column_stack([turns.real - 1, turns.imag])

    def updates(live, seconds):
        for target in path:
            began = time.perf_counter()
            live.aim(surface.pinned, {corner: tuple(target)}, progress)
            yield target, live.advance(seconds, progress), time.perf_counter() - began

    least = [frame.distortion for _, frame, _ in updates(LiveUnwrap(surface, settings), None)]
    began, rows = time.perf_counter(), []
    live = LiveUnwrap(surface, settings)
    made = time.perf_counter() - began
    for best, (target, frame, solving) in zip(least, updates(live, FRAME_SECONDS), strict=True):
        began = time.perf_counter()
        mesh.write(frame.uvs, mesh.pinned)
        writing = time.perf_counter() - began
        lag = np.linalg.norm(frame.uvs[corner] - target)
        flips = flipped_faces(replace(surface, uvs=frame.uvs)).sum()
        rows.append((solving, writing, lag, frame.distortion / best - 1, flips))
    return made + rows[0][0], np.array(rows[1:])


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--frames", type=int, default=60)
    frames = parser.parse_args().frames
    print(f"{'':16}first frame  solve /s  written /s  worst frame    lag  excess  flips")
    for name, surface, settings in cases():
        first, rows = drag(surface, settings, frames)
        solving, writing, lag, excess, flips = rows.T
        rate = 1 / (solving + writing).mean()
        print(
            f"{name:16}{1e3 * first:8.0f} ms{1 / solving.mean():10.0f}{rate:12.0f}"
            f"{1e3 * (solving + writing).max():10.0f} ms{lag.max():7.1%}{excess.max():8.2%}"
            f"{flips.sum():7.0f}{'' if rate >= TARGET else f'  below the target of {TARGET}'}"
        )


if __name__ == "__main__":
    main()
