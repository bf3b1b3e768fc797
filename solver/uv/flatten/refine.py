"""Vertex splits of a progressive mesh (after Hoppe 1996), applied to a planar map.

Each vertex is placed in the kernel of its one-ring, where no triangle flips, and then optimised.
"""

from math import sqrt

import numpy as np

from ...arrays import Compact1, Compact2, Floats, Floats1, Floats2, Index, Ints1
from ...optimiser.elements.rest import planar_edges
from ...optimiser.newton.gauss_seidel import RING_COLUMNS, RING_ROWS, minimise_vertex, safe_fraction
from ...runtime import threads
from ...runtime.kernels import inline, kernel
from .decimate import ProgressiveMesh
from .patch import Patch


@inline
def _set_triangle(
    one_ring: Floats2,
    row: int,
    points: Floats2,
    uv: Floats2,
    v: Index,
    a: Index,
    b: Index,
    thickness: float,
    density: float,
) -> None:
    """Fill the row of `one_ring` for triangle abv, in the layout of `newton.gauss_seidel`."""
    ux, uy, vx, vy = planar_edges(points, a, b, v, thickness)
    squared, double_area = ux * ux + uy * uy, ux * vy - uy * vx
    length, foot = sqrt(squared), (ux * vx + uy * vy) / squared
    dx, dy = uv[b, 0] - uv[a, 0], uv[b, 1] - uv[a, 1]
    one_ring[row, 0], one_ring[row, 1] = uv[a, 0] + foot * dx, uv[a, 1] + foot * dy
    one_ring[row, 2], one_ring[row, 3] = dx / (length * density), dy / (length * density)
    one_ring[row, 4], one_ring[row, 5] = length / (double_area * density), double_area


@inline
def _is_in_kernel(one_ring: Floats2, count: int, x: float, y: float) -> bool:
    inside = True
    for i in range(count):
        inside &= one_ring[i, 2] * (y - one_ring[i, 1]) > one_ring[i, 3] * (x - one_ring[i, 0])
    return inside


@kernel
def _split_vertices(
    pairs: Compact2,
    starts: Ints1,
    one_rings: Compact1,
    points: Floats2,
    thickness: Floats1,
    density: Floats1,
    dirichlet: bool,
    uv: Floats2,
) -> None:
    one_ring = np.empty((RING_ROWS, RING_COLUMNS))
    for k in range(len(pairs) - 1, -1, -1):
        v, u, count = np.int64(pairs[k, 0]), pairs[k, 1], starts[k + 1] - starts[k] - 1
        x = y = total = inward_x = inward_y = longest = 0.0
        for i in range(count):
            a, b = np.int64(one_rings[starts[k] + i]), np.int64(one_rings[starts[k] + i + 1])
            _set_triangle(one_ring, i, points, uv, v, a, b, thickness[v], density[v])
            weight = one_ring[i, 5] * one_ring[i, 4] ** 2  # for the most conformal position
            x += weight * (one_ring[i, 0] - one_ring[i, 3] / one_ring[i, 4])
            y += weight * (one_ring[i, 1] + one_ring[i, 2] / one_ring[i, 4])
            total += weight
            if u in (a, b):
                dx, dy = uv[b, 0] - uv[a, 0], uv[b, 1] - uv[a, 1]
                length = sqrt(dx * dx + dy * dy)
                inward_x, inward_y = inward_x - dy / length, inward_y + dx / length
                longest = max(longest, length)
        x, y = x / total, y / total
        if not _is_in_kernel(one_ring, count, x, y):
            # The collapse's target u is on the kernel's boundary, so step inwards from there.
            scale = longest / sqrt(inward_x * inward_x + inward_y * inward_y)
            dx, dy = scale * inward_x, scale * inward_y
            fraction = safe_fraction(one_ring, count, uv[u, 0], uv[u, 1], dx, dy)
            x, y = uv[u, 0] + fraction * dx, uv[u, 1] + fraction * dy
        uv[v, 0], uv[v, 1], _ = minimise_vertex(one_ring, count, x, y, dirichlet)


def refine(patch: Patch, collapses: ProgressiveMesh, uv: Floats, dirichlet: bool) -> None:
    """Undo the collapses in `uv` (n, 2), in place. Its kept vertices must be a flip-free map."""
    rest = patch.points, patch.thickness, patch.density
    for batches in reversed(collapses):
        threads.parallel_calls(_split_vertices, batches, *rest, dirichlet, uv)
