"""The source's point for each sample of the target's image: the nearest that faces the same way.

A sample finds none if that point is out of reach, or lies beside it and not over or under it, as at
a hole in the source.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ....arrays import Bools, Bools1, Compact2, Floats1, Floats2, Floats3, Ints1, Pixels
from ....geometry.measures import diagonal
from ....geometry.rasterise import barycentric
from ....geometry.surfaces import Vector, closest_weights, dot, offset_from
from ....geometry.triangle_tree import (
    LEAF,
    STACK,
    TriangleTree,
    leaf_normal,
    leaf_triangle,
    nearest_facing,
    unit,
)
from ....runtime.kernels import inline, kernel
from ....runtime.progress import Progress
from ....runtime.threads import parallel_map
from ..sampling import vector_at

# In diagonals of the target. A large triangle reaches further: half of its longest edge.
_REACH, _BESIDE = 0.1, 0.01
_OVERHANG = 0.5  # how far a triangle is extrapolated into the gutter, in barycentric terms
_ROWS_PER_STEP, _STRIP = 16, 16


class Samples(NamedTuple):
    """A square image of samples, several to a texel's side."""

    owners: Compact2  # the target's triangle, or -1
    found: Compact2  # the source's triangle, or -1
    weights: Pixels  # (side, side, 2) of its second and third corners


class Misses(NamedTuple):
    """Of the samples that lie within the target's t triangles."""

    inside: int
    missed: int
    triangles: Bools  # (t,) those with a sample that found nothing


def by_rows(work: Callable[..., object], count: int, progress: Progress, *args: object) -> list:
    """`work(start, stop, *args)` in parallel, on short runs of rows that can be cancelled."""

    def step(start: int) -> object:
        progress.report(start / count)
        return work(start, min(start + _ROWS_PER_STEP, count), *args)

    return parallel_map(step, range(0, count, _ROWS_PER_STEP))


def project(
    owners: Compact2,
    pixels: Floats3,
    points: Floats3,
    normals: Floats3,
    offsets: Floats3 | float,
    tree: TriangleTree | None,
    progress: Progress,
) -> tuple[Samples, Misses]:
    """For t triangles with these `pixels` (t, 3, 2), and `points` and `normals` (t, 3, 3).

    In the tree's space they are moved by `offsets` (t, 1, 3). With no tree, they are their own
    source.
    """
    found, weights = np.full_like(owners, -1), np.zeros((*owners.shape, 2), np.float32)
    missed = np.zeros(len(points), bool)
    if tree is None:
        by_rows(_own_rows, len(owners), progress, owners, pixels, weights)
        return Samples(owners, owners, weights), Misses(0, 0, missed)
    size = diagonal(points.reshape(-1, 3))
    longest = np.linalg.norm(points - np.roll(points, 1, axis=1), axis=2).max(axis=1)
    reaches = np.maximum(_REACH * size, longest / 2)
    target = owners, pixels, points + offsets, normals, reaches, _BESIDE * size
    given = *target, *tree, found, weights, missed
    counts = by_rows(_project_rows, len(owners), progress, *given)
    inside, lost = map(sum, zip(*counts, strict=True))
    return Samples(owners, found, weights), Misses(inside, lost, missed)


@inline
def clamped(weights: Vector, least: float) -> Vector:
    """Barycentric weights, with none far under `least`."""
    a, b, c = max(weights[0], least), max(weights[1], least), max(weights[2], least)
    scale = 1 / (a + b + c)
    return a * scale, b * scale, c * scale


@inline
def weights_at(weights: Pixels, y: int, x: int) -> Vector:
    """All three of a sample, in double precision."""
    v, w = 1.0 * weights[y, x, 0], 1.0 * weights[y, x, 1]
    return 1 - v - w, v, w


@kernel
def _own_rows(start: int, stop: int, owners: Compact2, pixels: Floats3, weights: Pixels) -> None:
    for y in range(start, stop):
        for x in range(owners.shape[1]):
            if owners[y, x] >= 0:
                own = barycentric(pixels, int(owners[y, x]), x + 0.5, y + 0.5)
                _, weights[y, x, 0], weights[y, x, 1] = clamped(own, 0.0)


@kernel
def _project_rows(
    start: int,
    stop: int,
    owners: Compact2,
    pixels: Floats3,
    points: Floats3,
    ways: Floats3,
    reaches: Floats1,
    beside: float,
    boxes: Floats2,
    normal_boxes: Floats2,
    blocks: Floats3,
    order: Ints1,
    found: Compact2,
    weights: Pixels,
    missed: Bools1,
) -> tuple[int, int]:
    """Back and forth in narrow strips, so that each search starts from a neighbour's result."""
    stack, hint, inside, lost = np.empty(STACK, np.int64), 0, 0, 0
    gaps = np.empty(LEAF)
    for left in range(0, owners.shape[1], _STRIP):
        for k in range(_STRIP * (stop - start)):
            row, column = k // _STRIP, k % _STRIP
            y = start + row if left // _STRIP % 2 else stop - 1 - row
            x = left + (column if row % 2 else _STRIP - 1 - column)
            if x >= owners.shape[1] or owners[y, x] < 0:
                continue
            t = int(owners[y, x])
            own = barycentric(pixels, t, x + 0.5, y + 0.5)
            point = vector_at(points, t, 0, clamped(own, -_OVERHANG))
            way = unit(vector_at(ways, t, 0, clamped(own, 0.0)))
            near = nearest_facing(
                boxes, normal_boxes, blocks, point, way, reaches[t], hint, stack, gaps
            )
            if near >= 0:
                corners = leaf_triangle(blocks, near // LEAF, near % LEAF)
                normal = leaf_normal(blocks, near // LEAF, near % LEAF)
                hint, where = near, closest_weights(point, corners)
                offset = offset_from(point, corners, where)
                height = max(abs(dot(offset, way)), abs(dot(offset, normal)))
                if dot(offset, offset) <= height**2 + (height + beside) ** 2:
                    found[y, x] = order[near]
                    weights[y, x, 0], weights[y, x, 1] = where[1], where[2]
            if min(own) >= 0:
                inside += 1
                if found[y, x] < 0:
                    missed[t], lost = True, lost + 1
    return inside, lost
