"""The straight lines and the symmetry that a map has already, for a repair to keep."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...arrays import Bools, Floats, Ints, arange
from ...geometry import groups
from ...geometry.plane import Points, as_complex, as_real, direction
from ...optimiser.constraints import Constraints
from ...runtime.progress import Progress
from ..islands.charts import Charts
from ..islands.mirrors import find_mirrors
from .edges import MarkedEdges

# A vertex is on a line, or at its partner's reflection, to this fraction of the largest UV.
_TOLERANCE = 1e-6
_MAX_SLOPE = 1e-3  # and two edges are in line within this angle
_MIN_SYMMETRIC = 0.7  # the fraction of an island's vertices that shows its map to be symmetric


class StraightLines(NamedTuple):
    """For n vertices: where boundary or marked edges are in line, their vertices may only slide."""

    normals: Points  # of each vertex's line; 0 if it has none
    corners: Bools  # those where two lines meet

    @classmethod
    def of(cls, charts: Charts, uv: Floats) -> "StraightLines":
        """In a map (n, 2)."""
        points, n = as_complex(uv), len(uv)
        pairs = np.vstack(
            [np.column_stack(charts.endpoints(charts.boundary)), MarkedEdges.of(charts).ends]
        )
        pairs = np.unique(np.vstack([pairs, pairs[:, ::-1]]), axis=0)
        pairs = pairs[points[pairs[:, 0]] != points[pairs[:, 1]]]
        vectors = points[pairs[:, 1]] - points[pairs[:, 0]]
        in_line = np.zeros(len(pairs), bool)
        for offset in range(1, np.bincount(pairs[:, 0]).max(initial=0)):
            rows = np.flatnonzero(pairs[offset:, 0] == pairs[:-offset, 0])
            sines = (direction(vectors[rows]) * direction(vectors[rows + offset]).conj()).imag
            rows = rows[np.abs(sines) < _MAX_SLOPE]
            in_line[rows] = in_line[rows + offset] = True
        # Doubled angles, so that a line's two directions agree.
        ends, doubled = pairs[in_line].ravel(), np.repeat(direction(vectors[in_line]) ** 2, 2)
        means = groups.means(ends, doubled, n)
        on_line = groups.present(ends, n)
        corners = on_line & (np.abs(means) < np.cos(4 * _MAX_SLOPE))
        halves = np.angle(means) / 2
        return cls((on_line & ~corners) * (1j * np.cos(halves) - np.sin(halves)), corners)

    def constraints(self, vertices: Ints, uv: Floats, free: Bools) -> Constraints | None:
        """For a map (k, 2) of these vertices, of which some are `free`."""
        rows = np.flatnonzero(free & (self.normals[vertices] != 0))
        if not len(rows):
            return None
        normals, columns = as_real(self.normals[vertices[rows]]), 2 * rows[:, None] + arange(2)
        matrix = sparse.csr_array(
            (normals.ravel(), columns.ravel(), 2 * arange(len(rows) + 1)), (len(rows), uv.size)
        )
        return Constraints(matrix, (normals * uv[rows]).sum(axis=1))


def symmetrised(charts: Charts, before: Floats, after: Floats, progress: Progress) -> list[Floats]:
    """Maps (n, 2) in which each island that was symmetric `before` a repair is so again.

    In the first, a vertex that moved alone goes to its partner's reflection. In the second, the
    partner follows. Two that both moved meet half way. With no symmetric island there are none.
    """
    islands, count = charts.vertex_islands, charts.count
    found = find_mirrors(charts, progress=progress)
    old, new, partners = as_complex(before), as_complex(after), np.maximum(found, 0)
    moved = old != new
    sound = 1.0 * ((found >= 0) & ~moved & ~moved[partners])
    centres = groups.means(islands, old, count, sound)[islands]
    # A reflection takes z to r z̄, so each pair's product has the direction of r.
    turns = direction(
        groups.sums(islands, sound * (old - centres) * (old[partners] - centres), count)
    )

    def reflected(points: Points) -> Points:
        return centres + turns[islands] * (points[partners] - centres).conj()

    tolerances = _TOLERANCE * groups.maxima(islands, np.abs(old), count)[islands]
    agrees = np.abs(reflected(old) - old) <= tolerances
    is_symmetric = (groups.means(islands, agrees, count, sound) >= _MIN_SYMMETRIC)[islands]
    if not is_symmetric.any():
        return []
    both = np.where(is_symmetric & moved & moved[partners], (new + reflected(new)) / 2, new)
    alone = is_symmetric & moved & ~moved[partners]
    followers = is_symmetric & ~moved & moved[partners]
    return [as_real(np.where(each, reflected(new), both)) for each in (alone, followers)]
