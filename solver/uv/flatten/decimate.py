"""Decimation by half-edge collapses, recorded as a progressive mesh (after Hoppe 1996).

A collapse moves a vertex onto a neighbour, its target, and must meet the link condition (Dey et al.
1999). `refine` undoes it in the plane. Half-edges are numbered as in `geometry.halfedges`:
`tails` (3m,) holds the vertex that each leaves, and `outgoing` (n,) one that leaves each vertex.
Both are -1 for what has been deleted.

Ranges of vertices are decimated at the same time. Each may collapse only one-rings that lie within
half its length of it, so two ranges of one colour never change the same triangle.
"""

from math import inf, sqrt
from typing import Any, NamedTuple

import numpy as np

from ...arrays import (
    Bools,
    Bools1,
    Compact1,
    Compact2,
    Floats,
    Floats2,
    Index,
    Ints,
    Ints1,
    arange,
    cumsum,
)
from ...geometry import groups
from ...geometry.halfedges import HalfEdges
from ...linalg import simd
from ...optimiser.renumbering import RenumberedProblem
from ...runtime import threads
from ...runtime.kernels import inline, kernel, subroutine
from ...runtime.progress import Progress
from .patch import Patch

# A target is locked for the rest of its round. Two rounds keep 1/6 to 1/4 of the vertices.
_ROUNDS = 2
_MAX_VALENCE = 24
# Where triangles are already below `min_quality`, a collapse must keep this fraction of the worst.
_MIN_QUALITY_RATIO = 0.7
_MAX_KEPT_FRACTION = 0.8
_TINY = 1e-300


class CollapseLimits(NamedTuple):
    """The conditions under which an edge collapse is allowed."""

    # As a fraction of the one-ring's area. Collapses at tips, corners and thin limbs, which decide
    # the distortion, change it most.
    max_area_change: float
    # Of each new triangle: its area over its sum of squared edge lengths, 1 if equilateral.
    min_quality: float
    # One collapse per target and round. A limb collapsed to one vertex cannot be refined at once.
    pairs_only: bool


STRICT_LIMITS = CollapseLimits(0.08, 0.3, False)
RELAXED_LIMITS = (
    CollapseLimits(0.15, 0.2, False),
    CollapseLimits(0.6, 0.03, True),
    CollapseLimits(inf, -inf, True),
)


class EdgeCollapses(NamedTuple):
    """k removed vertices in order, each with its one-ring at the time of the collapse."""

    pairs: Compact2  # (k, 2) the removed vertex, and its target
    starts: Ints1  # (k + 1,) into `one_rings`
    one_rings: Compact1  # counter-clockwise; a closed one-ring ends with its first vertex again


# Rounds of collapses in order, each in batches that share no vertex and so can be undone together.
ProgressiveMesh = list[list[EdgeCollapses]]


@inline
def _next(h: int) -> int:
    return h - 2 if np.uint32(h) % np.uint32(3) == 2 else h + 1


@inline
def _previous(h: int) -> int:
    return h + 2 if np.uint32(h) % np.uint32(3) == 0 else h - 1


@inline
def _area_vector(offsets: Floats2, a: int, b: int, c: int) -> tuple[float, float, float, float]:
    """Twice a triangle's area times its normal, and the sum of its squared edge lengths."""
    ax, ay, az = offsets[a, 0], offsets[a, 1], offsets[a, 2]
    ux, uy, uz = offsets[b, 0] - ax, offsets[b, 1] - ay, offsets[b, 2] - az
    vx, vy, vz = offsets[c, 0] - ax, offsets[c, 1] - ay, offsets[c, 2] - az
    squares = 2 * (ux * (ux - vx) + uy * (uy - vy) + uz * (uz - vz) + vx * vx + vy * vy + vz * vz)
    return uy * vz - uz * vy, uz * vx - ux * vz, ux * vy - uy * vx, squares + _TINY


@inline
def _best_target(
    offsets: Floats2,
    one_ring: Ints1,
    count: int,
    max_area_change: float,
    min_quality: float,
    forbidden: Index,
) -> int:
    """The index in `one_ring` of the target that maximises the minimum quality, or -1.

    `offsets` holds the one-ring of `count` triangles, then its centre. `forbidden` is a bit mask of
    targets. A boundary vertex may only collapse along the boundary.
    """
    nx = ny = nz = area = 0.0
    worst = 1.0
    for i in range(count):
        x, y, z, squares = _area_vector(offsets, count + 1, i, i + 1)
        double_area = sqrt(x * x + y * y + z * z)
        nx, ny, nz, area = nx + x, ny + y, nz + z, area + double_area
        worst = min(worst, sqrt(12.0) * double_area / squares)
    scale = sqrt(12.0 / (nx * nx + ny * ny + nz * nz + _TINY))
    best, threshold = -1, min(min_quality, _MIN_QUALITY_RATIO * worst)
    closed = one_ring[0] == one_ring[count]
    for j in range(0, count if closed else count + 1, 1 if closed else count):
        if forbidden >> j & 1:
            continue
        quality, new_area = 1.0, 0.0
        for i in range(count):
            if one_ring[i] != one_ring[j] and one_ring[i + 1] != one_ring[j]:
                x, y, z, squares = _area_vector(offsets, j, i, i + 1)
                projected = scale * (x * nx + y * ny + z * nz) / squares  # negative if folded over
                if not projected > threshold:
                    quality = -inf
                    break
                quality = min(quality, projected)
                new_area += sqrt(x * x + y * y + z * z)
        if quality > threshold and not abs(new_area - area) > max_area_change * area:
            best, threshold = j, quality
    return best


@inline
def _breaks_link_condition(
    tails: Compact1, twins: Compact1, outgoing: Compact1, one_ring: Ints1, count: int, j: int
) -> bool:
    """Whether one_ring[j] already has an edge that a collapse onto it would add."""
    closed = one_ring[0] == one_ring[count]
    max_apart = count - 1 if closed else count + 1
    h = first = _first_outgoing(twins, np.int64(outgoing[one_ring[j]]))
    while h >= 0:
        ahead, behind = tails[_next(h)], tails[_previous(h)]
        for i in range(count if closed else count + 1):
            if one_ring[i] in (ahead, behind) and 1 < abs(i - j) < max_apart:
                return True
        h = twins[_previous(h)]
        if h == first:
            break
    return False


@subroutine
def _remove_triangle(tails: Compact1, twins: Compact1, outgoing: Compact1, h: int) -> None:
    """Delete the triangle of the collapsed half-edge `h`, and pair the two that it leaves."""
    next_twin, previous_twin = twins[_next(h)], twins[_previous(h)]
    opposite, target = tails[_previous(h)], tails[h]
    if next_twin >= 0:
        twins[next_twin] = previous_twin
    if previous_twin >= 0:
        twins[previous_twin] = next_twin
    outgoing[opposite] = next_twin if next_twin >= 0 else _next(previous_twin)
    outgoing[target] = previous_twin if previous_twin >= 0 else _next(next_twin)
    tails[h] = tails[_next(h)] = tails[_previous(h)] = -1


@inline
def _first_outgoing(twins: Compact1, h: Index) -> Any:
    """Circulate clockwise about the tail of `h`, as far as the boundary if there is one."""
    first = h
    while twins[first] >= 0:
        first = _next(twins[first])
        if first == h:
            break
    return first


@kernel
def _collapse_range(
    start: int,
    stop: int,
    points: Floats2,
    tails: Compact1,
    twins: Compact1,
    outgoing: Compact1,
    on_boundary: Bools1,
    locked: Bools1,
    pairs: Compact2,
    starts: Ints1,
    one_rings: Compact1,
    max_area_change: float,
    min_quality: float,
    pairs_only: bool,
) -> int:
    """Try to collapse each unlocked vertex of a range. Returns the count of collapses."""
    points, tails, twins, outgoing = simd.pointers((points, tails, twins, outgoing))
    margin, done = (stop - start - 1) // 2, 0
    one_ring = np.empty(_MAX_VALENCE + 2, np.int64)
    halfedges = np.empty(_MAX_VALENCE + 2, np.int64)
    offsets = np.empty((_MAX_VALENCE + 3, 3))
    for v in range(start, stop):
        if locked[v] or outgoing[v] < 0 or starts[done] + len(one_ring) > len(one_rings):
            continue
        h = first = _first_outgoing(twins, np.int64(outgoing[v]))
        one_ring[0], count = tails[_next(h)], 0
        while h >= 0 and count <= _MAX_VALENCE and (h != first or count == 0):
            halfedges[count], one_ring[count + 1] = h, tails[_previous(h)]
            h, count = twins[_previous(h)], count + 1
        if count > _MAX_VALENCE:
            continue
        one_ring[count + 1], is_near = v, True
        for i in range(count + 2):
            is_near &= start - margin <= one_ring[i] < stop + margin
            for k in range(3):
                offsets[i, k] = points[3 * one_ring[i] + k] - points[3 * v + k]
        closed, forbidden = one_ring[0] == one_ring[count], np.int64(0)
        if count < (3 if closed else 2) or not is_near:
            continue
        for i in range(count + 1):
            # The map's angle at a boundary vertex may exceed 2π, and an interior vertex split from
            # it would then be wound twice.
            onto_boundary = closed and on_boundary[one_ring[i]]
            forbidden |= np.int64(onto_boundary or (pairs_only and locked[one_ring[i]])) << i
        while True:
            j = _best_target(offsets, one_ring, count, max_area_change, min_quality, forbidden)
            if j < 0 or not _breaks_link_condition(tails, twins, outgoing, one_ring, count, j):
                break
            forbidden |= 1 << j
        if j < 0:
            continue
        u = one_ring[j]
        for i in range(count):
            tails[halfedges[i]] = u
        if j < count:
            _remove_triangle(tails, twins, outgoing, halfedges[j])
        if j > 0 or closed:
            _remove_triangle(
                tails, twins, outgoing, _previous(halfedges[j - 1 if j else count - 1])
            )
        outgoing[v], pairs[done, 0], pairs[done, 1] = -1, v, u
        for i in range(count + 1):
            one_rings[starts[done] + i] = one_ring[i]
        locked[u] = True
        starts[done + 1] = starts[done] + count + 1
        done += 1
    return done


def decimate(
    patch: Patch,
    limits: CollapseLimits,
    progress: Progress,
    fixed: Bools | None = None,
    is_disc: bool = True,
) -> tuple[Bools, Compact2, ProgressiveMesh]:
    """Flags (n,) for the vertices kept, `fixed` among them; their triangles; the collapses."""
    n, tails = patch.mesh.n, patch.mesh.elements.flatten()
    twins = (patch.boundary.twins if is_disc else HalfEdges.of(patch.mesh.elements, n).twins).copy()
    outgoing = np.empty(n, np.int32)
    outgoing[tails] = arange(len(tails), dtype=np.int32)
    mesh = patch.points, tails, twins, outgoing, groups.present(tails[twins < 0], n)

    def collapse(start: int, stop: int, locked: Bools) -> EdgeCollapses:
        progress.check()
        size = stop - start
        pairs, starts = np.empty((size, 2), np.int32), np.zeros(size + 1, np.int64)
        one_rings = np.empty(8 * size, np.int32)
        count = _collapse_range(start, stop, *mesh, locked, pairs, starts, one_rings, *limits)
        ends = starts[: count + 1].copy()
        return EdgeCollapses(pairs[:count].copy(), ends, one_rings[: ends[-1]].copy())

    rounds = []
    for _ in range(_ROUNDS):
        locked = np.zeros(n, bool) if fixed is None else fixed.copy()
        for ranges in patch.mesh.vertex_ranges:
            rounds.append(threads.parallel_calls(collapse, ranges, locked))
    kept, corners = outgoing >= 0, tails.reshape(-1, 3)
    triangles = (cumsum(kept, dtype=np.int32) - 1).take(
        corners.compress(corners[:, 0] >= 0, axis=0)
    )
    return kept, triangles, rounds


def decimated(vertices: Floats, triangles: Ints, most: Ints | int, progress: Progress) -> Ints:
    """Fewer triangles on the vertices of any manifold, with at most so many in each piece.

    `most` may be given for each vertex (n,). It stops sooner if few more collapses are allowed.
    """
    renumbered = RenumberedProblem(
        len(vertices), triangles.astype(np.int32), "symmetric_gradient", None, None
    )
    patch, sources = Patch.of(renumbered, vertices, None, None, None), renumbered.vertices
    most = np.broadcast_to(most, len(vertices))[sources[patch.mesh.vertex_runs.starts[:-1]]]
    while not (is_small := (runs := patch.mesh.vertex_runs).sizes <= most).all():
        fixed = runs.broadcast(is_small)
        kept, remaining, _ = decimate(patch, RELAXED_LIMITS[0], progress, fixed, is_disc=False)
        if kept[~fixed].mean() > _MAX_KEPT_FRACTION:
            break
        patch = patch.remeshed(np.flatnonzero(kept), remaining, runs.keeping(kept).starts)
        sources = sources[kept]
    return sources[patch.mesh.elements].astype(np.int64)
