"""Lengths, normals, signed areas and volumes, angles, and the winding number of a one-ring."""

from math import pi, sqrt
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Floats1, Floats2, Indices, Ints, Ints2
from ..runtime import threads
from ..runtime.kernels import inline, kernel
from .groups import divide

_ROUNDOFF = 2.0**-53
_MIN_PARALLEL = 20_000  # triangles, from which two threads each sum the angles of half


def diagonal(points: Floats) -> float:
    """The diagonal of the bounding box of (n, d) points."""
    return float(np.linalg.norm(np.ptp(points, axis=0)))


def unit_vectors(vectors: Floats) -> Floats:
    """(k, d) vectors at length 1, except those that are zero."""
    return divide(vectors, np.linalg.norm(vectors, axis=1, keepdims=True))


def normals(vertices: Floats, triangles: Indices) -> Floats:
    """(m, 3) each triangle's normal, as long as twice its area."""
    first = vertices[triangles[:, 0]]
    return np.cross(vertices[triangles[:, 1]] - first, vertices[triangles[:, 2]] - first)


def total_area(vertices: Floats, triangles: Ints) -> float:
    """The area of (m, 3) triangles in space."""
    return float(np.linalg.norm(normals(vertices, triangles), axis=1).sum() / 2)


@kernel
def _signed_areas(uv: Floats2, triangles: Ints2, areas: Floats1) -> None:
    for t in range(len(triangles)):
        a, b, c = triangles[t, 0], triangles[t, 1], triangles[t, 2]
        backward = (uv[b, 1] - uv[a, 1]) * (uv[c, 0] - uv[a, 0])
        cross = (uv[b, 0] - uv[a, 0]) * (uv[c, 1] - uv[a, 1]) - backward
        # A fused multiply-add leaves the rounding error of `backward` as the area of a line.
        areas[t] = 0.0 if abs(cross) <= _ROUNDOFF * abs(backward) else cross / 2


def signed_areas(uv: np.ndarray, triangles: Indices) -> Floats:
    """(m,) the area of each triangle in the plane (n, 2): negative if it is clockwise."""
    areas = np.empty(len(triangles))
    _signed_areas(np.ascontiguousarray(uv, float), np.ascontiguousarray(triangles, np.int64), areas)
    return areas


def signed_measures(points: Floats, elements: Indices) -> Floats:
    """(m,) the signed areas of triangles in the plane, or the signed volumes of tetrahedra."""
    if points.shape[1] == 2:
        return signed_areas(points, elements)
    return np.linalg.det(points[elements[:, 1:]] - points[elements[:, :1]]) / 6


@kernel
def _measure(vertices: Floats2, triangles: Ints2, lengths: Floats2, areas: Floats1) -> None:
    for t in range(len(triangles)):
        a, b, c = triangles[t, 0], triangles[t, 1], triangles[t, 2]
        ab = bc = ca = normal = 0.0
        for x in range(3):
            y = (x + 1) % 3
            to_b, to_c = vertices[b, x] - vertices[a, x], vertices[c, x] - vertices[a, x]
            ab += to_b * to_b
            bc += (to_c - to_b) * (to_c - to_b)
            ca += to_c * to_c
            cross = to_b * (vertices[c, y] - vertices[a, y])
            cross -= to_c * (vertices[b, y] - vertices[a, y])
            normal += cross * cross
        lengths[0, t], lengths[1, t], lengths[2, t] = sqrt(ab), sqrt(bc), sqrt(ca)
        areas[t] = sqrt(normal) / 2


class TriangleShapes(NamedTuple):
    """The intrinsic geometry of triangles in space."""

    lengths: Floats  # (3, m) of the edge from each corner to the next
    areas: Floats  # (m,)

    @classmethod
    def of(cls, vertices: Floats, triangles: Ints) -> "TriangleShapes":
        """Measure these triangles (m, 3)."""
        shapes = cls(np.empty((3, len(triangles))), np.empty(len(triangles)))
        table = np.ascontiguousarray(triangles, np.int64)
        _measure(np.ascontiguousarray(vertices, float), table, *shapes)
        return shapes

    def thinner_than(self, heights: Floats) -> Bools:
        """(m,) which triangles' least height is at most this."""
        return 2 * self.areas <= heights * self.lengths.max(axis=0, initial=0)

    def angles(self, slack: Floats) -> Floats:
        """(3, m) each corner's angle, with `slack` (m,) added to every edge.

        That is intrinsic mollification (Sharp and Crane 2020): degenerate triangles get angles too.
        """
        ahead = self.lengths + slack
        behind, opposite = np.roll(ahead, 1, axis=0), np.roll(ahead, -1, axis=0)
        cosines = (ahead**2 + behind**2 - opposite**2) / (2 * ahead * behind)
        return np.arccos(np.clip(cosines, -1, 1))


@inline
def _rough_angle(sine: float, cosine: float) -> float:
    """atan2 to within 1%, by a rational approximation that is several times as fast."""
    smaller, larger = min(abs(sine), abs(cosine)), max(abs(sine), abs(cosine))
    ratio = smaller / larger if larger > 0 else 0.0
    angle = ratio / (1 + 0.28 * ratio * ratio)
    angle = pi / 2 - angle if abs(sine) > abs(cosine) else angle
    angle = pi - angle if cosine < 0 else angle
    return -angle if sine < 0 else angle


@kernel
def _angle_sums(triangles: Ints2, totals: Floats1, uv: Floats2) -> None:
    for t in range(len(triangles)):
        a, b, c = triangles[t, 0], triangles[t, 1], triangles[t, 2]
        bu, bv = uv[b, 0] - uv[a, 0], uv[b, 1] - uv[a, 1]
        cu, cv = uv[c, 0] - uv[a, 0], uv[c, 1] - uv[a, 1]
        du, dv = uv[c, 0] - uv[b, 0], uv[c, 1] - uv[b, 1]
        cross = 0.0 if bu * cv == bv * cu else bu * cv - bv * cu
        totals[a] += _rough_angle(cross, bu * cu + bv * cv)
        totals[b] += _rough_angle(cross, -bu * du - bv * dv)
        totals[c] += _rough_angle(cross, cu * du + cv * dv)


def wound_vertices(uv: Floats, triangles: Indices, interior: Bools) -> Bools:
    """(n,) the `interior` vertices of a map (n, 2) whose winding number is over 1.

    Such a map has no flipped triangle there, and yet is not locally injective.
    """
    uv, parts = np.ascontiguousarray(uv, float), 1 + (len(triangles) >= _MIN_PARALLEL)
    tables = np.array_split(np.ascontiguousarray(triangles, np.int64), parts)
    totals = np.zeros((parts, len(uv)))
    threads.parallel_calls(_angle_sums, list(zip(tables, totals, strict=True)), uv)
    return interior & (totals.sum(axis=0) > 3 * pi)
