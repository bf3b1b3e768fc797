"""Nonlinear Gauss-Seidel on a planar map: Newton's method on one vertex at a time.

No element outside a vertex's one-ring limits its step. With its neighbours fixed, a vertex x moves
one column of each incident Jacobian. In a triangle of rest height h over the opposite edge ab, the
columns are e = (b − a)/|ab| and (x − c)/h, where c is the image of the foot of the altitude. The
array `one_ring` has a row for each triangle: c, e, 1/h and the weight.
"""

from math import sqrt
from typing import Any

import numpy as np

from ...arrays import Bools, Bools1, Compact1, Compact2, Floats, Floats1, Floats2, Floats4, Ints1
from ...linalg import simd
from ...runtime import threads
from ...runtime.kernels import inline, kernel, subroutine
from ..elements.mesh import RestMesh
from ..elements.tiles import LANES

RING_ROWS, RING_COLUMNS = 64, 6
# A step keeps at least this fraction of each triangle's area, in place of a line search.
_KEPT_AREA = 0.5
_MAX_NEWTON_STEPS = 12
# Bounds on a step's predicted decrease per unit area. Under the first, a vertex has converged; if
# its first step is over the second, its neighbours are visited again.
_VERTEX_TOLERANCE, _REVISIT_THRESHOLD = 1e-2, 3e-3
# Each range of vertices is swept a few times while it is in the cache.
_SWEEPS_PER_PASS, _MAX_PASSES = 3, 13
# Sweeps remove local error. Beyond this many visits, global Newton steps are cheaper.
_MAX_VISITS_PER_VERTEX = 8


@inline
def safe_fraction(one_ring: Floats2, count: int, x: float, y: float, dx: float, dy: float) -> float:
    """The largest fraction of a step, at most 1, that leaves each triangle `_KEPT_AREA`."""
    fraction = 1.0
    for i in range(count):
        cx, cy, ex, ey = one_ring[i, 0], one_ring[i, 1], one_ring[i, 2], one_ring[i, 3]
        loss = ey * dx - ex * dy
        max_loss = (1 - _KEPT_AREA) * (ex * (y - cy) - ey * (x - cx))
        if loss > 0 and fraction * loss > max_loss:
            fraction = max_loss / loss
    return fraction


@subroutine
def minimise_vertex(
    one_ring: Floats2, count: int, x: float, y: float, dirichlet: bool
) -> tuple[float, float, float]:
    """Newton's method on one vertex: its new x and y, and the first step's predicted decrease.

    In n = (x − c)/h, with p = e rotated by 90°, det J = p·n. The gradient of f is α n − β p, and
    its Hessian α I + γ p pᵀ − δ (p nᵀ + n pᵀ).
    """
    first_decrease = 0.0
    for step in range(_MAX_NEWTON_STEPS):
        gx = gy = hxx = hxy = hyy = area = 0.0
        for i in range(count):
            px, py, inverse_height = -one_ring[i, 3], one_ring[i, 2], one_ring[i, 4]
            nx, ny = (x - one_ring[i, 0]) * inverse_height, (y - one_ring[i, 1]) * inverse_height
            inverse = 1 / (px * nx + py * ny)  # 1 / det J
            α, β, γ, δ = 1.0, inverse, inverse * inverse, 0.0
            if dirichlet:
                α, δ = 1 + γ, 2 * γ * inverse
                β = (px * px + py * py + nx * nx + ny * ny) * γ * inverse
                γ = 3 * β * inverse
            weight = one_ring[i, 5] * inverse_height
            gx += weight * (α * nx - β * px)
            gy += weight * (α * ny - β * py)
            weight *= inverse_height
            hxx += weight * (α + px * (γ * px - 2 * δ * nx))
            hyy += weight * (α + py * (γ * py - 2 * δ * ny))
            hxy += weight * (γ * px * py - δ * (px * ny + py * nx))
            area += one_ring[i, 5]
        determinant = hxx * hyy - hxy * hxy
        if not determinant > 0:
            hxx = hyy = abs(hxx) + abs(hyy)
            hxy, determinant = 0.0, hxx * hyy
        dx, dy = (hxy * gy - hyy * gx) / determinant, (hxy * gx - hxx * gy) / determinant
        decrease = -(gx * dx + gy * dy) / area
        if not decrease > 0:
            break
        fraction = safe_fraction(one_ring, count, x, y, dx, dy)
        x, y = x + fraction * dx, y + fraction * dy
        first_decrease = first_decrease if step else decrease
        if decrease < _VERTEX_TOLERANCE:
            break
    return x, y, first_decrease


@kernel
def _sweep(
    start: int,
    stop: int,
    triangles: Compact2,
    inverses: Floats4,
    weights: Floats1,
    starts: Ints1,
    corners: Compact1,
    dirichlet: bool,
    fixed: Bools1,
    active: Bools1,
    uv: Floats2,
) -> int:
    """A few sweeps over the active vertices of a range. Returns how many visits they made."""
    one_ring, visits = np.empty((RING_ROWS, RING_COLUMNS)), 0
    triangles, inverses, weights, uv = simd.pointers((triangles, inverses, weights, uv))
    starts, corners = simd.pointers((starts, corners))
    for _ in range(_SWEEPS_PER_PASS):
        for v in range(start, stop):
            if not active[v]:
                continue
            count = starts[v + 1] - starts[v]
            if not fixed[v] and count <= RING_ROWS:
                for i in range(count):
                    _set_triangle(
                        one_ring, i, corners[starts[v] + i], triangles, inverses, weights, uv
                    )
                x, y, decrease = minimise_vertex(
                    one_ring, count, uv[2 * v], uv[2 * v + 1], dirichlet
                )
                uv[2 * v], uv[2 * v + 1], visits = x, y, visits + 1
                if decrease > _REVISIT_THRESHOLD:
                    for i in range(count):
                        for k in range(3):
                            active[triangles[3 * (corners[starts[v] + i] >> 2) + k]] = True
            active[v] = False
    return visits


@inline
def _set_triangle(
    one_ring: Floats2, row: int, corner: int, triangles: Any, inverses: Any, weights: Any, uv: Any
) -> None:
    """Fill a row of `one_ring` from the mesh's arrays, which are given as pointers."""
    f, k = corner >> 2, corner & 3
    first = 4 * LANES * (f // LANES) + f % LANES
    x1, y1 = inverses[first], inverses[first + LANES]
    x2, y2 = inverses[first + 2 * LANES], inverses[first + 3 * LANES]
    # The gradients of the hat functions, at this corner and at the one before it.
    hats_x, hats_y = (-x1 - x2, x1, x2), (-y1 - y2, y1, y2)
    after, before = k + 1 - 3 * (k >> 1), k + 2 - 3 * (k + 1 >> 1)
    x, y, before_x, before_y = hats_x[k], hats_y[k], hats_x[before], hats_y[before]
    inverse_height = sqrt(x * x + y * y)
    height = 1 / inverse_height
    foot = -(before_x * x + before_y * y) * height * height
    inverse_length = (before_x * y - before_y * x) * height
    a, b = triangles[3 * f + after], triangles[3 * f + before]
    for axis in range(2):
        edge = uv[2 * b + axis] - uv[2 * a + axis]
        one_ring[row, axis] = uv[2 * a + axis] + foot * edge
        one_ring[row, 2 + axis] = inverse_length * edge
    one_ring[row, 4], one_ring[row, 5] = inverse_height, weights[f]


def gauss_seidel(mesh: RestMesh, uv: Floats, dirichlet: bool, fixed: Bools) -> Floats:
    """A flip-free map (n, 2) after sweeps over all but the `fixed` vertices (n,)."""
    uv, active, graph = uv.copy(), np.ones(mesh.n, bool), mesh.graph
    arrays = mesh.padded_elements, mesh.inverses, mesh.weights, graph.corner_starts, graph.corners
    visits = 0
    for _ in range(_MAX_PASSES):
        for ranges in mesh.vertex_ranges:
            ranges = [(start, stop) for start, stop in ranges if active[start:stop].any()]
            visits += sum(
                threads.parallel_calls(_sweep, ranges, *arrays, dirichlet, fixed, active, uv)
            )
        if visits > _MAX_VISITS_PER_VERTEX * mesh.n or not active.any():
            break
    return uv
