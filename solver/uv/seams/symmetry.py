"""Each object's mirror plane, and the edges that are each other's reflections in it."""

from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Ints, arange
from ...geometry import groups
from ...geometry.graphs import find_edges
from ..islands.charts import Charts
from ..islands.mirrors import Planes, ReflectionSearch
from .inner_edges import InnerEdges

MIN_MATCHED = 0.9  # the fraction of an island that must have a partner


class EdgeSymmetry(NamedTuple):
    """For each of a surface's e edges, and each island of some charts."""

    partners: Ints  # -1 in an island with no symmetry, and where the two sides differ
    sides: Ints  # 1 or -1; 0 on or across the plane, and with no symmetry
    islands: Bools  # (count,) those whose vertices have partners

    @classmethod
    def of(cls, charts: Charts, planes: Planes) -> "EdgeSymmetry":
        """In the `planes` of the charts' objects."""
        objects, n = charts.objects[charts.vertex_islands], len(charts.sources)
        partners, sides = (
            np.full(len(charts.surface.seams), -1),
            np.zeros_like(charts.surface.seams, np.int64),
        )
        if not planes.normals.any():
            return cls(partners, sides, np.zeros(charts.count, bool))
        found = ReflectionSearch(charts, objects, planes.origins).partners(
            arange(n), planes.normals[objects]
        )
        found[(found[found] != arange(n)) | ~planes.normals.any(axis=1)[objects]] = -1
        islands = groups.means(charts.vertex_islands, found >= 0, charts.count) >= MIN_MATCHED
        found[~islands[charts.vertex_islands] | ~islands[charts.vertex_islands[found]]] = -1

        corners = charts.corners[charts.twins[charts.corners] > charts.corners]
        (tails, heads), edges = charts.endpoints(corners), charts.surface.corner_edges[corners]
        if islands.any() and len(corners):
            others = find_edges(n, (tails, heads), (found[tails], found[heads]))
            is_mutual = (others >= 0) & (others[others] == arange(len(others)))
            partners[edges[is_mutual]] = edges[others[is_mutual]]
            heights = planes.heights(charts.vertices, objects)
            sides[edges] = (
                np.sign(heights[tails] + heights[heads]) * islands[charts.vertex_islands[tails]]
            )
        return cls(partners, sides * (partners != arange(len(sides))), islands)

    def without(self, inner: InnerEdges, islands: Bools) -> "EdgeSymmetry":
        """With no symmetry in these islands (count,), none of which may be another's partner."""
        edges = inner.mask(islands[inner.islands])
        return EdgeSymmetry(
            np.where(edges, -1, self.partners), self.sides * ~edges, self.islands & ~islands
        )

    def from_one_side(self, edges: Bools) -> Bools:
        """(e,) these edges, with those of the negative side replaced by the other's partners."""
        edges = edges & ((self.sides >= 0) | (self.partners < 0))
        return edges | np.append(edges, False)[self.partners]
