"""The edits that the Seam tool proposes: paths by the planner's costs, and whole seams."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Floats, Ints, arange
from ...geometry import groups
from ...runtime.progress import Progress
from ..islands.charts import Charts
from ..islands.gluing import continuous
from ..islands.mirrors import Planes
from ..islands.surface import Surface
from ..seams.chains import Chains
from ..seams.costs import AVOIDED, SeamCosts
from ..seams.edge_graph import EdgeGraph
from ..seams.inner_edges import InnerEdges
from ..seams.shortest_paths import ShortestPaths
from ..seams.symmetry import EdgeSymmetry
from ..settings import UVSettings
from .in_layout import whole

# The factor on an edge that is cut already: for a new path, and for a dragged seam.
_ALONG_SEAM, _ALONG_DRAGGED = 3.0, 30.0
_DRAG_REACH = 3.0  # a dragged seam moves up to so many times as far along itself as it is dragged
_SLIDE = 1.2  # and its ends so many times as far


class SeamEdit(NamedTuple):
    """Rows of the `SeamPaths`' inner edges."""

    cuts: Ints = arange(0)
    stitches: Ints = arange(0)


class SeamPaths:
    """The selected faces as one uncut mesh, whose n vertices the artist points at."""

    def __init__(
        self, source: Surface, mirrors: Floats, settings: UVSettings, progress: Progress
    ) -> None:
        """`mirrors` (objects, 3) are the normals of planes through their origins, or 0."""
        surface = whole(source)
        self.charts = charts = Charts.at_seams(
            replace(
                surface,
                selected=source.selected,
                seams=np.zeros_like(surface.seams),
                pinned=np.zeros_like(surface.pinned),
            )
        )
        self._inner = inner = InnerEdges.of(charts)
        self.ends = np.column_stack(charts.endpoints(inner.corners[0]))  # (k, 2)
        units = np.full(charts.count, np.sqrt(charts.areas.sum()) or 1.0)
        # Under the full costs, a path would go far out of its way to hide.
        rates = np.sqrt(np.add(*SeamCosts.of(inner, units, settings, progress)[1:]))
        if surface.never_cut is not None:
            rates += AVOIDED * surface.never_cut[inner.edges]
        self._graph = graph = EdgeGraph.of(charts, inner.spread(rates))
        rows = inner.spread(1 + arange(len(inner.edges))) - 1
        self._arc_rows = np.where(
            graph.lengths > 0, rows[charts.surface.corner_edges[graph.corners]], -1
        )
        partners = EdgeSymmetry.of(charts, Planes(0 * mirrors, mirrors)).partners[inner.edges]
        self._partners = np.append(rows, -1)[partners]
        self.follow(source)

    def follow(self, source: Surface) -> None:
        """Take the seams from this surface, which differs at most in its UVs and seam marks."""
        inner, self._source = self._inner, source
        self.is_cut = ~continuous(source.uvs, self.charts.next_corners, *inner.corners)  # (k,)
        self.is_cut |= source.seams[source.corner_edges[inner.corners]].any(axis=0)
        seams = inner.mask(self.is_cut)
        self._chains, self._from = (
            Chains(inner, seams, np.zeros_like(seams)),
            dict[int, ShortestPaths](),
        )

    def edges(self, rows: Ints) -> Bools:
        """(e,) these inner edges, among the source's."""
        source = self._source
        return groups.present(source.corner_edges[self._inner.corners[:, rows]], len(source.seams))

    def between(self, start: int, end: int) -> SeamEdit:
        """Cut the best path between two vertices. There is none between loose parts."""
        if start not in self._from:
            self._from = {start: self._paths(start, self.is_cut, _ALONG_SEAM)}
        return self._on_both_sides(self._trace(self._from[start], end), arange(0))

    def stitching(self, row: int) -> SeamEdit:
        """Stitch the seam that has this edge, from junction to junction."""
        chains = self._chains
        return self._on_both_sides(
            arange(0), chains.rows[chains.labels == chains.labels[chains.rows == row]]
        )

    def moving(self, row: int, grabbed: int, target: int) -> SeamEdit:
        """Reroute the seam that has this edge through the target, round the vertex `grabbed`."""
        if target == grabbed:
            return SeamEdit()
        chains, points = self._chains, self.charts.vertices
        own = np.flatnonzero(chains.labels == chains.labels[chains.rows == row])
        if is_loop := chains.tails[own[0]] == chains.heads[own[-1]]:
            own = np.roll(own, len(own) // 2 - int((chains.rows[own] == row).argmax()))
        rows, path = chains.rows[own], np.append(chains.tails[own], chains.heads[own[-1]])
        along = np.append(0, self._inner.lengths[rows].cumsum())
        middle = int((path == grabbed).argmax())
        distance = np.linalg.norm(points[target] - points[grabbed])
        reach = _DRAG_REACH * distance
        reach = min(reach, along[-1] / 5) if is_loop else reach
        first = max(int(along.searchsorted(along[middle] - reach, "right")) - 1, 0)
        last = min(int(along.searchsorted(along[middle] + reach)), len(rows))
        old = groups.present(rows[first:last], len(self.is_cut))
        is_border = self.charts.on_boundary | groups.present(
            self.ends[self.is_cut & ~groups.present(rows, len(old))], len(points)
        )
        is_loose = grabbed in path[[0, -1]] and not (is_border[grabbed] or is_loop)
        avoided, new = self.is_cut & ~(old & is_loose), np.zeros_like(old)
        for anchor in path[[first, last]]:
            if is_loose and anchor == grabbed:
                continue
            # The second leg keeps off the first, or the seam would turn back short of the target.
            is_near_leg = np.isin(self.ends, np.setdiff1d(self.ends[new], target)).any(axis=1)
            paths = self._paths(target, avoided | is_near_leg, _ALONG_DRAGGED)
            if np.isinf(paths.costs[grabbed]):
                return SeamEdit()
            if is_border[anchor]:  # an end slides along the border that it meets
                is_near = np.linalg.norm(points - points[anchor], axis=1) <= _SLIDE * distance
                anchor = np.where(is_border & is_near, paths.costs, np.inf).argmin()
            new[self._trace(paths, anchor)] ^= True  # what both legs share would be a spur
        return self._on_both_sides(np.flatnonzero(new & ~old), np.flatnonzero(old & ~new))

    def _paths(self, start: int, avoided: Bools, factor: float) -> ShortestPaths:
        graph, rows = self._graph, self._arc_rows
        costs = graph.costs * np.where(np.append(avoided, False)[rows], factor, 1)
        costs[rows < 0] = _ALONG_DRAGGED * np.median(graph.costs[rows >= 0]) if len(avoided) else 1
        return ShortestPaths(graph._replace(costs=costs), np.array([start]))

    def _trace(self, paths: ShortestPaths, end: int) -> Ints:
        rows = self._arc_rows[paths.trace(np.array([end]))[1]]
        return rows[rows >= 0]

    def _on_both_sides(self, cuts: Ints, stitches: Ints) -> SeamEdit:
        cuts, stitches = (np.union1d(k, self._partners[k]) for k in (cuts, stitches))
        return SeamEdit(cuts[cuts >= 0], np.setdiff1d(stitches[stitches >= 0], cuts))
