"""StraightChains: marked edges joined end to end into polylines."""

from typing import NamedTuple

import numpy as np

from ...arrays import Ints, arange
from ...geometry import groups
from ...geometry.plane import Points
from ..islands.charts import Charts
from . import conflicts
from .edges import MarkedEdges
from .kinds import GuideKind

# A chain ends at a greater turning angle. For a straight one, the limit lies between the zigzag of
# a path over equilateral triangles and the corner of a quad. The others can have no corner, and end
# only where they double back, as around a slit.
_MAX_TURNING = {
    GuideKind.HORIZONTAL: np.radians(135),
    GuideKind.VERTICAL: np.radians(135),
    GuideKind.STRAIGHT: np.radians(70),
}


class StraightChains(NamedTuple):
    """Paths of edges of one kind. Where several meet, each takes the straightest continuation."""

    paths: list[Ints]  # the vertices of each, in order
    kinds: list[GuideKind]

    @classmethod
    def of(cls, charts: Charts, edges: MarkedEdges, points: Points) -> "StraightChains":
        """The chains of these edges, with turning angles measured in a map (n,)."""
        chains = cls([], [])
        for kind in _MAX_TURNING:
            paths = _paths(charts, edges.only(kind).ends, kind, points)
            chains.paths.extend(paths)
            chains.kinds.extend([kind] * len(paths))
        return chains


def _paths(charts: Charts, ends: Ints, kind: GuideKind, points: Points) -> list[Ints]:
    """Trace the chains of one kind. Edge e has the ends 2e and 2e + 1: `end ^ 1` is the other."""
    vertices = ends.ravel()
    directions = points[ends[:, ::-1].ravel()] - points[vertices]
    next_ends = _continuations(vertices, directions, _MAX_TURNING[kind]).tolist()
    paths, visited = [], np.zeros(len(ends), dtype=bool)
    for end in (end for end, other in enumerate(next_ends) if other < 0 and not visited[end // 2]):
        path = [end]
        while end >= 0:
            visited[end // 2] = True
            path.append(end ^ 1)
            end = next_ends[end ^ 1]
        paths.append(vertices[path])
    if not visited.all():
        raise conflicts.closed_loop(charts, kind, groups.present(ends[~visited], len(points)))
    return paths


def _continuations(vertices: Ints, directions: Points, max_angle: float) -> Ints:
    """For each end of an edge, the end at the same vertex that best continues it, or -1."""
    order = np.argsort(vertices, kind="stable")
    pairs = [np.zeros((2, 0), np.int64)]
    for offset in range(1, np.bincount(vertices).max(initial=0)):
        pair = np.stack([order[:-offset], order[offset:]])
        pairs += [pair := pair[:, vertices[pair[0]] == vertices[pair[1]]], pair[::-1]]
    here, there = np.concatenate(pairs, axis=1)
    angles = np.abs(np.angle(-directions[here] * directions[there].conj()))
    smooth = angles < max_angle
    best = np.append(there[smooth], -1)[groups.argmax(here[smooth], -angles[smooth], len(vertices))]
    return np.where((best >= 0) & (best[best] == arange(len(best))), best, -1)
