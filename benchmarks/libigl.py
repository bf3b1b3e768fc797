"""libigl's SLIM and ARAP as peers, run step by step. Scoring a step is not counted as its time."""

import time
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from benchmarks.report import peer
from tests.support import maps

igl = peer("igl", "libigl")
NO_PINS = np.zeros(0, np.int32)


class Iterate(NamedTuple):
    seconds: float
    distortion: float
    positions: np.ndarray


def tutte(vertices: np.ndarray, faces: np.ndarray) -> np.ndarray:
    """The start of libigl's own SLIM example: harmonic, or with uniform weights if that flips."""
    boundary = igl.boundary_loop(faces)
    circle = igl.map_vertices_to_circle(np.asfortranarray(vertices), boundary.astype(np.int32))
    uv = igl.harmonic(vertices, faces, boundary, circle, 1)
    if maps.flipped(vertices, faces, uv):
        from flipfree import solver

        no_iterations = solver.Options(max_iterations=0)
        uv = solver.parameterize(vertices, faces, start="tutte", options=no_iterations).positions
    return uv


def slim(
    vertices: np.ndarray,
    elements: np.ndarray,
    start: np.ndarray | None = None,
    pins: np.ndarray = NO_PINS,
    targets: np.ndarray | None = None,
) -> Iterator[np.ndarray]:
    """Symmetric Dirichlet. Its pins are soft constraints, so they are only nearly met."""
    start = tutte(vertices, elements) if start is None else start
    data = igl.slim_precompute(
        np.asfortranarray(np.pad(vertices, [(0, 0), (0, 3 - vertices.shape[1])])),
        np.asfortranarray(elements, np.int32),
        np.asfortranarray(start),
        igl.MappingEnergyType.SYMMETRIC_DIRICHLET,
        pins.astype(np.int32),
        np.asfortranarray(start[:0] if targets is None else targets),
    )
    while True:
        yield igl.slim_solve(data, 1)


def arap(
    vertices: np.ndarray, elements: np.ndarray, pins: np.ndarray, targets: np.ndarray
) -> Iterator[np.ndarray]:
    """From the rest shape, ten iterations a step."""
    data, positions = igl.ARAPData(), vertices
    data.energy, data.max_iter = igl.ARAPEnergyType.ARAP_ENERGY_TYPE_ELEMENTS, 10
    igl.arap_precomputation(vertices, elements, vertices.shape[1], pins.astype(np.int32), data)
    while True:
        yield (positions := igl.arap_solve(targets, data, positions))


def run_until(
    steps: Iterator[np.ndarray],
    score: Callable[[np.ndarray], float],
    goal: float,
    limit: float,
) -> list[Iterate]:
    """Run until `score` gives `goal` or less, nothing moves any more, or `limit` seconds."""
    trace: list[Iterate] = []
    seconds = 0.0
    while seconds < limit and not (trace and trace[-1].distortion <= goal):
        started = time.perf_counter()
        positions = next(steps)
        seconds += time.perf_counter() - started
        trace.append(Iterate(seconds, score(positions), positions))
        if trace[1:] and np.abs(positions - trace[-2].positions).max() < 1e-5 * np.ptp(positions):
            break
    return trace
