"""Conservative voxelisation (Akenine-Möller 2001) and triangle contact, by separating axes."""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Floats3, Ints, Ints1, Ints2
from ..runtime.kernels import kernel, subroutine
from .surfaces import Vector, cross, dot


class Fragments(NamedTuple):
    """The pairs of a triangle and a unit cell that overlap."""

    triangles: Ints  # (s,) in ascending order
    cells: Ints  # (s, 3)
    edge_masks: Ints  # (s,) bit k: the edge from corner k to the next overlaps the cell too


@subroutine
def _edge(corners: Floats3, t: int, k: int) -> Vector:
    j = (k + 1) % 3
    x, y, z = corners[t, k, 0], corners[t, k, 1], corners[t, k, 2]
    return corners[t, j, 0] - x, corners[t, j, 1] - y, corners[t, j, 2] - z


@subroutine
def _unit(k: int) -> Vector:
    return 1.0 * (k == 0), 1.0 * (k == 1), 1.0 * (k == 2)


@subroutine
def _project(corners: Floats3, t: int, first: int, count: int, axis: Vector) -> tuple[float, float]:
    """The interval that `count` corners of triangle t, from `first` on, cover along an axis."""
    low, high = math.inf, -math.inf
    for k in range(first, first + count):
        j = k % 3
        along = dot((corners[t, j, 0], corners[t, j, 1], corners[t, j, 2]), axis)
        low, high = min(low, along), max(high, along)
    return low, high


@subroutine
def _misses_cube(interval: tuple[float, float], axis: Vector, centre: Vector, half: float) -> bool:
    projection = dot(centre, axis)
    radius = half * (abs(axis[0]) + abs(axis[1]) + abs(axis[2]))
    return interval[0] > projection + radius or interval[1] < projection - radius


@subroutine
def _edge_mask(corners: Floats3, t: int, centre: Vector, half: float) -> int:
    """The edge mask of a cube in the triangle's bounding box; -1 if the two do not overlap."""
    normal = cross(_edge(corners, t, 0), _edge(corners, t, 1))
    if _misses_cube(_project(corners, t, 0, 3, normal), normal, centre, half):
        return -1
    mask = 7
    for k in range(3):
        for i in range(3):
            unit = _unit(i)
            across = cross(_edge(corners, t, k), unit)
            if _misses_cube(_project(corners, t, 0, 3, across), across, centre, half):
                return -1
            for axis in (unit, across):
                if _misses_cube(_project(corners, t, k, 2, axis), axis, centre, half):
                    mask &= ~(1 << k)
    return mask


@kernel
def _write_fragments(corners: Floats3, low: Ints2, high: Ints2, margin: float, rows: Ints2) -> int:
    """Write as many rows (triangle, cell, edge mask) as fit, and return how many there are."""
    count = 0
    for t in range(len(corners)):
        for x in range(low[t, 0], high[t, 0] + 1):
            for y in range(low[t, 1], high[t, 1] + 1):
                for z in range(low[t, 2], high[t, 2] + 1):
                    mask = _edge_mask(corners, t, (x + 0.5, y + 0.5, z + 0.5), 0.5 + margin)
                    if mask >= 0:
                        if count < len(rows):
                            for column, value in enumerate((t, x, y, z, mask)):
                                rows[count, column] = value
                        count += 1
    return count


def voxelise(corners: Floats, margin: float) -> Fragments:
    """The fragments of (t, 3, 3) triangles, in unit cells that are enlarged by `margin`."""
    low = np.floor(corners.min(axis=1) - margin).astype(np.int64)
    high = np.floor(corners.max(axis=1) + margin).astype(np.int64)
    rows = np.empty((4 * len(corners), 5), np.int64)
    while (count := _write_fragments(corners, low, high, margin, rows)) > len(rows):
        rows = np.empty((count, 5), np.int64)
    return Fragments(rows[:count, 0], rows[:count, 1:4], rows[:count, 4])


@subroutine
def _separates(corners: Floats3, s: int, t: int, axis: Vector, gap: float) -> bool:
    first, second = _project(corners, s, 0, 3, axis), _project(corners, t, 0, 3, axis)
    separation = max(first[0] - second[1], second[0] - first[1])
    return separation > gap * math.sqrt(dot(axis, axis))


@subroutine
def _are_touching(corners: Floats3, s: int, t: int, gap: float) -> bool:
    for i in range(3):
        if _separates(corners, s, t, _unit(i), gap):
            return False
    for one, other in ((s, t), (t, s)):
        normal = cross(_edge(corners, one, 0), _edge(corners, one, 1))
        if _separates(corners, s, t, normal, gap):
            return False
        for k in range(3):
            edge = _edge(corners, one, k)
            for axis in (normal, _edge(corners, other, 0), _edge(corners, other, 1)):
                if _separates(corners, s, t, cross(edge, axis), gap):
                    return False
    return not _separates(corners, s, t, cross(_edge(corners, s, 2), _edge(corners, t, 2)), gap)


@kernel
def mark_contacts(corners: Floats3, members: Ints1, pairs: Ints2, gap: float, hits: Ints1) -> None:
    """Set `hits` to 1 for each pair of triangle groups that come within `gap` of each other.

    A row of `pairs` is the start and stop of one group in `members`, then those of the other.
    """
    for pair in range(len(pairs)):
        for i in range(pairs[pair, 0], pairs[pair, 1]):
            for j in range(pairs[pair, 2], pairs[pair, 3]):
                if _are_touching(corners, members[i], members[j], gap):
                    hits[pair] = 1
                    break
            if hits[pair]:
                break
