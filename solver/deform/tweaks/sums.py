"""Whether deformations that are each flip-free fold a surface when their offsets are added."""

import numpy as np

from ...arrays import Bools, Floats, Ints, arange
from ...geometry import groups

# A triangle whose height is under this fraction of its longest edge has no steady normal.
SLIVER = 0.02


def folded_by_sum(rest: Floats, triangles: Ints, moves: list[tuple[Ints, Floats]]) -> Ints:
    """(k, 3) the triangles whose normal opposes the one that their largest move alone gives.

    Each move is (m,) distinct points of the (n, 3) `rest`, and their (m, 3) offsets.
    """
    counts = np.bincount(np.concatenate([points for points, _ in moves]), minlength=len(rest))
    if counts.max(initial=0) < 2:
        return triangles[:0]
    triangles = triangles[(counts > 1)[triangles].any(axis=1)]
    edges = _edges(rest, triangles)
    changes = np.array([_edges(groups.sums(*each, len(rest)), triangles) for each in moves])
    largest = changes[np.square(changes).sum(axis=(2, 3)).argmax(axis=0), arange(len(triangles))]
    alone, summed = _normals(edges + largest), _normals(edges + changes.sum(axis=0))
    return triangles[~_are_slivers(edges) & (np.einsum("ki,ki->k", alone, summed) < 0)]


def _edges(points: Floats, triangles: Ints) -> Floats:
    return points[np.roll(triangles, -1, axis=1)] - points[triangles]


def _normals(edges: Floats) -> Floats:
    return np.cross(edges[:, 0], edges[:, 1])


def _are_slivers(edges: Floats) -> Bools:
    longest = np.square(edges).sum(axis=2).max(axis=1)
    return np.linalg.norm(_normals(edges), axis=1) <= SLIVER * longest
