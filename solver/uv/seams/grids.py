"""Lay regular grids of quads, such as slit tubes and belts, straight as rectangles."""

import numpy as np

from ...arrays import Bools, Floats, Floats1, Ints1, Points1
from ...geometry import groups
from ...geometry.components import components
from ...geometry.plane import as_real
from ...runtime.kernels import kernel
from ..islands.charts import Charts
from ..islands.topology import Topology


def regular_islands(charts: Charts) -> Bools:
    """(count,) the islands of quads with four at each inner vertex, and at most two at others."""
    valences = np.bincount(charts.corner_vertices[charts.corners])
    irregular = np.where(charts.on_boundary, valences > 2, valences != 4)
    others = (np.diff(charts.surface.face_starts) != 4) & (charts.face_islands >= 0)
    found = ~groups.present(charts.vertex_islands[irregular], charts.count)
    return found & ~charts.islands_of(others)


def grid_islands(charts: Charts) -> Bools:
    """(count,) the regular discs with four corners."""
    corners = charts.vertex_islands[np.bincount(charts.corner_vertices[charts.corners]) == 1]
    found = regular_islands(charts) & (np.bincount(corners, minlength=charts.count) == 4)
    return found & (Topology.of(charts).loop_counts == 1) if found.any() else found


def rectangle_map(charts: Charts) -> Floats:
    """(n, 2) for grids: each row and each column is as wide as its edges are long on average."""
    corners, following = charts.corners, charts.next_corners
    inner = corners[charts.twins[corners] >= 0]
    alike = np.append(corners, inner), np.append(following[following[corners]], charts.twins[inner])
    count, rings = components(len(following), *alike)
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
