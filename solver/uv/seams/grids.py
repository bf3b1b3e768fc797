"""Lay regular grids of quads, such as slit tubes and belts, straight as rectangles."""

import numpy as np

from ...arrays import Bools, Floats, Floats1, Ints1, Points1
from ...geometry import groups
from ...geometry.components import components
from ...geometry.plane import as_real
from ...runtime.kernels import kernel
from ..islands.charts import Charts
from ..islands.topology import Topology
from .diagonals import quad_diagonals


class QuadGrids:
    """Some charts as quads, with the diagonals of triangulated ones left out."""

    def __init__(self, charts: Charts) -> None:
        is_diagonal, following = quad_diagonals(charts), charts.next_corners
        self.charts = charts
        self._corners = charts.corners[~is_diagonal[charts.corners]]
        self._following = np.where(
            is_diagonal[following], following[charts.twins[following]], following
        )
        self._valences = np.bincount(
            charts.corner_vertices[self._corners], minlength=len(charts.sources)
        )

    def regular(self) -> Bools:
        """(count,) the islands with four quads at each inner vertex, and at most two at others."""
        charts, corners = self.charts, self._corners
        irregular = np.where(charts.on_boundary, self._valences > 2, self._valences != 4)
        opposite = self._following[self._following]
        irregular[charts.corner_vertices[corners[opposite[opposite[corners]] != corners]]] = True
        return ~groups.present(charts.vertex_islands[irregular], charts.count)

    def rectangles(self) -> Bools:
        """(count,) the regular discs with four corners."""
        charts = self.charts
        corners = np.bincount(charts.vertex_islands[self._valences == 1], minlength=charts.count)
        found = self.regular() & (corners == 4)
        return found & (Topology.of(charts).loop_counts == 1) if found.any() else found

    def straight_map(self) -> Floats:
        """(n, 2) for rectangles: each row and column is as wide as its mean edge is long."""
        charts, corners, following = self.charts, self._corners, self._following
        inner = corners[charts.twins[corners] >= 0]
        opposite = np.append(following[following[corners]], charts.twins[inner])
        count, rings = components(len(following), np.append(corners, inner), opposite)
        tails, heads = charts.endpoints(corners)
        lengths = np.linalg.norm(charts.vertices[heads] - charts.vertices[tails], axis=1)
        widths = groups.means(rings[corners], lengths, count)[rings]
        points = np.zeros(len(charts.sources), complex)
        _walk(corners, following, charts.twins, charts.corner_vertices, widths, points)
        return as_real(points)


@kernel
def _walk(
    corners: Ints1,
    following: Ints1,
    twins: Ints1,
    vertices: Ints1,
    widths: Floats1,
    points: Points1,
) -> None:
    """A breadth-first search over half-edges: the next turns left, and the twin turns back."""
    directions, queue = np.zeros(len(following), np.complex128), np.empty(len(corners), np.int64)
    is_placed = np.zeros(len(points), np.bool_)
    for seed in corners:
        if directions[seed] != 0:
            continue
        directions[seed], queue[0], found, done = 1, seed, 1, 0
        is_placed[vertices[seed]] = True
        while done < found:
            edge, done = queue[done], done + 1
            head = vertices[following[edge]]
            if not is_placed[head]:
                points[head] = points[vertices[edge]] + directions[edge] * widths[edge]
                is_placed[head] = True
            for other, turn in ((following[edge], 1j), (twins[edge], -1 + 0j)):
                if other >= 0 and directions[other] == 0:
                    directions[other], queue[found] = directions[edge] * turn, other
                    found += 1
