"""Curls: short stretches of an island's boundary that cross themselves, as at the end of a seam.

Dense meshes have many. Splitting an island for each would shatter it, and the barrier would solve
the whole island again, so only a patch around each is solved, with its rim pinned.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Floats, Ints, cumsum
from ...geometry import groups
from ...geometry.plane import as_complex
from ..islands.charts import Charts
from .outline import Outline

_PATCH_RADIUS = 1.0  # in lengths of the curl, which is at most half as wide
_MAX_PATCH = 0.5  # the fraction of an island's vertices above which it is better solved whole


class Crossings(NamedTuple):
    """The c pairs of boundary half-edges at which a map overlaps itself."""

    charts: Charts
    corners: Ints  # (2, c)
    curls: Floats  # (c,) the length in the map of the boundary between them; inf between two loops

    @classmethod
    def of(cls, charts: Charts, uv: Floats) -> "Crossings":
        """Of a flip-free map (n, 2)."""
        tails, heads = charts.endpoints(charts.boundary)
        outline = Outline(np.column_stack([tails, heads]), charts.vertex_islands[tails])
        i, j, _ = outline.contacts(uv, charts.count)
        loops, points = outline.loops(), as_complex(uv)
        labels, ranks = loops.labels, np.argsort(loops.order)
        lengths = np.abs(points[heads] - points[tails])
        perimeters = np.bincount(labels, lengths)[labels]
        arcs = np.abs(np.subtract(*cumsum(lengths[loops.order])[ranks[[i, j]]]))
        arcs = np.minimum(arcs, perimeters[i] - arcs) + lengths[i] + lengths[j]
        curls = np.where(labels[i] == labels[j], arcs, np.inf)
        # A hole that is inside out intersects nothing. Its edges are paired with its first.
        inverted = np.flatnonzero(outline.inverted_holes(uv, charts.count))
        firsts = np.unique(labels, return_index=True)[1][labels[inverted]]
        corners = charts.boundary[[np.append(i, inverted), np.append(j, firsts)]]
        curls = np.append(curls, perimeters[inverted])
        return cls(charts, corners, curls)

    def patches(self, uv: Floats) -> Bools:
        """(f,) the faces around the curls, in the islands of which those are a small part."""
        charts, points = self.charts, as_complex(uv)
        starts = charts.corner_vertices[self.corners[1]]
        islands, near = charts.vertex_islands[starts], np.zeros(len(points), bool)
        radii = groups.maxima(starts, _PATCH_RADIUS * self.curls, len(points))
        for island in np.unique(islands):
            rows, centres = charts.vertex_islands == island, np.unique(starts[islands == island])
            own, found = points[rows], np.zeros(rows.sum(), bool)
            for centre in centres[np.argsort(-radii[centres], kind="stable")]:
                found |= np.abs(own - points[centre]) < radii[centre]
                if found.mean() > _MAX_PATCH:
                    break
            else:
                near[rows] = found
        return charts.faces_of(near[charts.triangles.T].any(axis=0))
