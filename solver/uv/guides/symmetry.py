"""Symmetry constraints: a UV axis for each symmetric island, and vertex pairs mirrored in it.

The mirror can be any plane. The vertices and the outline must match, to about 0.1% of the island's
size, and the triangulation need not. Of several mirrors, the one nearest to the world's left and
right is used. Two islands that mirror each other, such as a pair of arms, are unwrapped separately.

- The shape or the seams have no mirror: The island is unwrapped without symmetry, and the report
  counts it
- Pins on both sides are not mirror images, or a Horizontal edge mirrors a Vertical one: The same
- Two pins or more, or In Place: The line keeps the angle that they give it
- Horizontal or Vertical marks: The line is vertical or horizontal, whichever suits the marks
"""

from dataclasses import dataclass

import numpy as np

from ...arrays import Bools, Ints, arange
from ...geometry import groups
from ...geometry.plane import Points, phasors
from ...runtime.progress import Progress
from ..islands.charts import Charts
from ..islands.errors import counted
from ..islands.mirrors import find_mirrors
from ..islands.topology import outer_boundary
from .conflicts import PIN_ROUNDING
from .edges import MarkedEdges
from .kinds import GuideKind
from .rows import ConstraintRows

# An axis that may not be rotated still snaps to vertical or horizontal from this close, which keeps
# an island within the 1° that unwrapping in place promises.
_SNAP_ANGLE = np.radians(0.9)


@dataclass(frozen=True)
class Symmetry:
    """The mirror symmetry that each island's UVs are to have."""

    charts: Charts
    partners: Ints  # (n,) a vertex is its own partner throughout an island that has no mirror
    islands: Bools  # (count,) those that have one
    warnings: tuple[str, ...] = ()

    @classmethod
    def none(cls, charts: Charts) -> "Symmetry":
        """No mirror on any island."""
        return cls(charts, arange(len(charts.sources)), np.zeros(charts.count, dtype=bool))

    @classmethod
    def find(
        cls,
        charts: Charts,
        edges: MarkedEdges,
        points: Points,
        pinned: Bools,
        progress: Progress | None,
    ) -> "Symmetry":
        """For each island, a mirror that its boundary, pins and marks all allow, if any."""
        islands, count = charts.vertex_islands, charts.count
        outer = outer_boundary(charts, points)
        rejected = np.zeros(count, dtype=bool)

        def accept(partners: Ints) -> Bools:
            # No axis can swap the outer boundary with a hole, or contain a whole triangle.
            invalid = outer != outer[partners]
            invalid[
                charts.triangles[(partners[charts.triangles] == charts.triangles).all(axis=1)]
            ] = True
            trial = cls(charts, partners, ~groups.present(islands[invalid], count))
            allowed = trial._agrees_with_pins(points, pinned) & trial._agrees_with_marks(edges)
            rejected[trial.islands & ~allowed] = True
            return trial.islands & allowed

        partners = find_mirrors(charts, accept, progress)
        found = groups.present(islands[partners >= 0], count)
        reasons = {
            "the shape or the seams have no mirror plane": ~found & ~rejected,
            "pins, unselected faces or marked edges break the symmetry": ~found & rejected,
        }
        warnings = tuple(
            f"{counted(int(left.sum()), 'island')} of {count:,} unwrapped without symmetry: {why}"
            for why, left in reasons.items()
            if left.any()
        )
        return cls(
            charts, np.where(partners >= 0, partners, arange(len(partners))), found, warnings
        )

    def axes(self, points: Points, pinned: Bools) -> tuple[Points, Points]:
        """(count,) a point on each island's axis, and its direction, fitted to a map (n,).

        Pairs of which both vertices are pinned take precedence, as far as they determine the axis.
        """
        islands, count = self.charts.vertex_islands, self.charts.count
        pairs = pinned & pinned[self.partners]
        has_pair = groups.present(islands[pairs], count)
        centres = groups.means(islands, points, count, 1.0 * (pairs | ~has_pair[islands]))
        offsets = points - centres[islands]
        # Reflecting in a line of direction d is z ↦ d² conj(z), so z times its partner is d² |z|².
        squares = offsets * offsets[self.partners]
        determined = self._determined(pinned)[islands]
        total = groups.sums(islands, squares * (pairs | ~determined), count)
        return centres, phasors(0.5 * np.angle(total))

    def rows(self, points: Points, pinned: Bools, aligned: Bools) -> ConstraintRows:
        """The constraints, about the axes fitted to this map. Those of `aligned` islands snap."""
        centres, directions = self.axes(points, pinned)
        nearest_axis = np.round(1j ** np.round(np.angle(directions) / (np.pi / 2)))
        snaps = aligned | (np.abs(np.angle(directions / nearest_axis)) < _SNAP_ANGLE)
        directions = np.where(snaps & ~self._determined(pinned), nearest_axis, directions)

        islands, n = self.charts.vertex_islands, len(points)
        firsts = np.flatnonzero(self.islands[islands] & (arange(n) <= self.partners))
        pairs = np.column_stack([firsts, self.partners[firsts]])
        along, distinct = directions[islands[firsts]], pairs[:, 0] != pairs[:, 1]
        offsets = (centres[islands[firsts]] * (1j * along).conj()).real
        kind = GuideKind.SYMMETRY
        midpoints = ConstraintRows.along(kind, n, 1j * along, pairs, [1, 1], 2 * offsets)
        perpendicular = ConstraintRows.along(kind, n, along[distinct], pairs[distinct], [1, -1])
        return ConstraintRows.stacked([midpoints, perpendicular])

    def _determined(self, pinned: Bools) -> Bools:
        """(count,) the islands whose pins determine the direction of their axis."""
        islands = self.charts.vertex_islands[pinned & pinned[self.partners]]
        return np.bincount(islands, minlength=self.charts.count) > 1

    def _agrees_with_pins(self, points: Points, pinned: Bools) -> Bools:
        """(count,) whether the pinned pairs are reflections in one axis."""
        pins = np.flatnonzero(pinned & pinned[self.partners])
        islands, count = self.charts.vertex_islands[pins], self.charts.count
        centres, directions = (each[islands] for each in self.axes(points, pinned))
        reflected = centres + directions**2 * (points[pins] - centres).conj()
        errors = np.abs(reflected - points[self.partners[pins]])
        allowed = PIN_ROUNDING * groups.maxima(islands, np.abs(points[pins]), count)
        return ~groups.present(islands[errors > allowed[islands]], count)

    def _agrees_with_marks(self, edges: MarkedEdges) -> Bools:
        """(count,) whether no horizontal edge has a vertical one for its partner."""
        n = len(self.partners)
        partners = np.sort(self.partners[edges.only(GuideKind.HORIZONTAL).ends], axis=1)
        vertical = np.sort(edges.only(GuideKind.VERTICAL).ends, axis=1)
        swapped = np.isin(partners @ [n, 1], vertical @ [n, 1])
        return ~groups.present(self.charts.vertex_islands[partners[swapped, 0]], self.charts.count)
