"""Put merged vertices back into a flat map, and settle vertices one at a time. Nothing can flip.

With its neighbours fixed, a vertex x moves one column of each Jacobian around it. Over the far
side ab of a triangle of rest height h, the columns are e = (b − a)/|ab| and (x − c)/h, where c is
the image of the foot of the height. A fan holds c, e, 1/h and the area, a row for each triangle.
"""

from math import sqrt

import numpy as np

from ..arrays import Bools1, Compact1, Compact2, Floats, Floats1, Floats2, Ints1
from ..optimiser.rest import lay_flat
from ..runtime.kernels import inline, kernel, subroutine
from .decimate import Merges
from .patch import Patch

_FAN_ROWS, _FAN_COLUMNS = 64, 6
# A step keeps at least this share of each triangle's area, which stands in for a line search.
_KEPT_AREA = 0.5
_MOST_STEPS = 12
# A vertex has settled when a step gains less than this share of its fan's area.
_SETTLED = 1e-2


@inline
def _describe(
    fan: Floats2,
    row: int,
    points: Floats2,
    uv: Floats2,
    v: int,
    a: int,
    b: int,
    least: float,
    scale: float,
) -> None:
    ux, uy, vx, vy = lay_flat(points, a, b, v, least)
    squared, twice = ux * ux + uy * uy, ux * vy - uy * vx
    length, foot = sqrt(squared), (ux * vx + uy * vy) / squared
    dx, dy = uv[b, 0] - uv[a, 0], uv[b, 1] - uv[a, 1]
    fan[row, 0], fan[row, 1] = uv[a, 0] + foot * dx, uv[a, 1] + foot * dy
    fan[row, 2], fan[row, 3] = dx / (length * scale), dy / (length * scale)
    fan[row, 4], fan[row, 5] = length / (twice * scale), twice


@inline
def _reach(fan: Floats2, count: int, x: float, y: float, dx: float, dy: float) -> float:
    """The share of a step, at most 1, that leaves each shrinking triangle `_KEPT_AREA`."""
    share = 1.0
    for i in range(count):
        loss = fan[i, 3] * dx - fan[i, 2] * dy
        room = (1 - _KEPT_AREA) * (fan[i, 2] * (y - fan[i, 1]) - fan[i, 3] * (x - fan[i, 0]))
        if loss > 0 and share * loss > room:
            share = room / loss
    return share


@inline
def _is_inside(fan: Floats2, count: int, x: float, y: float) -> bool:
    inside = True
    for i in range(count):
        inside &= fan[i, 2] * (y - fan[i, 1]) > fan[i, 3] * (x - fan[i, 0])
    return inside


@subroutine
def _settle(
    fan: Floats2, count: int, x: float, y: float, dirichlet: bool
) -> tuple[float, float, float]:
    """Newton's method on one vertex. Returns its place, and its first step's gain for its area."""
    first = 0.0
    for step in range(_MOST_STEPS):
        gx = gy = hxx = hxy = hyy = area = 0.0
        for i in range(count):
            px, py, steep = -fan[i, 3], fan[i, 2], fan[i, 4]
            nx, ny = (x - fan[i, 0]) * steep, (y - fan[i, 1]) * steep
            inverse = 1 / (px * nx + py * ny)  # 1 / det J
            plain, push, bend, mixed = 1.0, inverse, inverse * inverse, 0.0
            if dirichlet:
                plain, mixed = 1 + bend, 2 * bend * inverse
                push = (px * px + py * py + nx * nx + ny * ny) * bend * inverse
                bend = 3 * push * inverse
            weight = fan[i, 5] * steep
            gx += weight * (plain * nx - push * px)
            gy += weight * (plain * ny - push * py)
            weight *= steep
            hxx += weight * (plain + px * (bend * px - 2 * mixed * nx))
            hyy += weight * (plain + py * (bend * py - 2 * mixed * ny))
            hxy += weight * (bend * px * py - mixed * (px * ny + py * nx))
            area += fan[i, 5]
        determinant = hxx * hyy - hxy * hxy
        if not determinant > 0:
            hxx = hyy = abs(hxx) + abs(hyy)
            hxy, determinant = 0.0, hxx * hyy
        dx, dy = (hxy * gy - hyy * gx) / determinant, (hxy * gx - hxx * gy) / determinant
        gain = -(gx * dx + gy * dy) / area
        if not gain > 0:
            break
        share = _reach(fan, count, x, y, dx, dy)
        x, y = x + share * dx, y + share * dy
        first = first if step else gain
        if gain < _SETTLED:
            break
    return x, y, first


@kernel
def _insert(
    points: Floats2,
    thickness: Floats1,
    density: Floats1,
    merged: Compact2,
    starts: Ints1,
    rings: Compact1,
    dirichlet: bool,
    uv: Floats2,
) -> None:
    fan = np.empty((_FAN_ROWS, _FAN_COLUMNS))
    for k in range(len(merged) - 1, -1, -1):
        v, u, count = np.int64(merged[k, 0]), merged[k, 1], starts[k + 1] - starts[k] - 1
        x = y = total = inward_x = inward_y = longest = 0.0
        for i in range(count):
            a, b = np.int64(rings[starts[k] + i]), np.int64(rings[starts[k] + i + 1])
            _describe(fan, i, points, uv, v, a, b, thickness[v], density[v])
            weight = fan[i, 5] * fan[i, 4] ** 2  # the place that keeps the angles best
            x += weight * (fan[i, 0] - fan[i, 3] / fan[i, 4])
            y += weight * (fan[i, 1] + fan[i, 2] / fan[i, 4])
            total += weight
            if u in (a, b):
                dx, dy = uv[b, 0] - uv[a, 0], uv[b, 1] - uv[a, 1]
                length = sqrt(dx * dx + dy * dy)
                inward_x, inward_y = inward_x - dy / length, inward_y + dx / length
                longest = max(longest, length)
        x, y = x / total, y / total
        if not _is_inside(fan, count, x, y):
            # The vertex that took its place sees the whole ring, so there is room right beside it.
            scale = longest / sqrt(inward_x * inward_x + inward_y * inward_y)
            dx, dy = scale * inward_x, scale * inward_y
            share = _reach(fan, count, uv[u, 0], uv[u, 1], dx, dy)
            x, y = uv[u, 0] + share * dx, uv[u, 1] + share * dy
        uv[v, 0], uv[v, 1], _ = _settle(fan, count, x, y, dirichlet)


@kernel
def _sweep(
    points: Floats2,
    thickness: Floats1,
    density: Floats1,
    faces: Compact2,
    starts: Ints1,
    corners: Compact1,
    dirichlet: bool,
    restless: Bools1,
    bar: float,
    uv: Floats2,
) -> None:
    """Settle the restless vertices. One that gains much makes its neighbours restless."""
    fan = np.empty((_FAN_ROWS, _FAN_COLUMNS))
    for v in range(len(points)):
        count = starts[v + 1] - starts[v]
        if not restless[v] or count > _FAN_ROWS:
            continue
        for i in range(count):
            f, k = corners[starts[v] + i] >> 2, corners[starts[v] + i] & 3
            a, b = np.int64(faces[f, (k + 1) % 3]), np.int64(faces[f, (k + 2) % 3])
            _describe(fan, i, points, uv, v, a, b, thickness[v], density[v])
        uv[v, 0], uv[v, 1], gain = _settle(fan, count, uv[v, 0], uv[v, 1], dirichlet)
        if gain > bar:
            for i in range(count):
                for k in range(3):
                    restless[faces[corners[starts[v] + i] >> 2, k]] = True
        restless[v] = False


_SWEEPS, _BAR = 4, 0.02


def refine(patch: Patch, merges: Merges, uv: Floats, dirichlet: bool) -> None:
    """Fill in the merged vertices of a map (n, 2) in which the others are placed, flip-free."""
    shape, graph = (patch.points, patch.thickness, patch.density), patch.mesh.graph
    _insert(*shape, *merges, dirichlet, uv)
    restless = np.ones(len(uv), bool)
    for _ in range(_SWEEPS):
        _sweep(
            *shape,
            patch.mesh.elements,
            graph.corner_starts,
            graph.corners,
            dirichlet,
            restless,
            _BAR,
            uv,
        )
