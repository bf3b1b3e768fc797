"""Assemble an unwrap's linear constraints and its start, from marked edges and symmetry."""

from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Bools, Floats
from ...geometry import groups
from ...geometry.plane import Points, as_complex, as_real, phasors
from ...optimiser.constraints import ConstraintConflict
from ...runtime.progress import Progress
from ..islands.charts import Charts
from ..islands.errors import UVError
from . import conflicts
from .axis_aligned import aligning_rotations, axis_aligned_rows
from .chains import StraightChains
from .edges import MarkedEdges
from .kinds import GuideKind
from .rows import ConstraintRows, Projection
from .straight import straight_rows
from .symmetry import Symmetry
from .unbending import unbent


@dataclass(frozen=True)
class Guides:
    """The constraints that straight edges and symmetry put on charts with n vertices."""

    charts: Charts
    pinned: Bools  # (n,) the pinned vertices
    rows: ConstraintRows
    start: Floats  # (n, 2) the map to solve from; it does not satisfy the rows yet
    oriented: Bools  # (count,) the rows fix the island's angle, so it must not be rotated
    warnings: tuple[str, ...]

    def explain(self, conflict: ConstraintConflict) -> UVError:
        """The optimiser's error in the artist's words."""
        conflicting = self.rows.only(groups.present(conflict.rows, len(self.rows.values)))
        return conflicts.contradiction(self.charts, conflicting, self.pinned)


def find_guides(
    charts: Charts,
    uv: Floats,
    pinned: Bools,
    symmetry: bool,
    in_place: bool = False,
    progress: Progress | None = None,
) -> Guides:
    """The guides of some charts, or a `UVError` that names those which cannot be satisfied.

    uv (n, 2): a map without them, upright or in place, with the `pinned` (n,) vertices at their
        pins. The constraints are in its units.
    in_place: symmetric islands keep their angle, where otherwise they are set upright.
    """
    edges, points = MarkedEdges.of(charts), as_complex(uv)
    mirrors = Symmetry.none(charts)
    if symmetry:
        mirrors = Symmetry.find(charts, edges, points, pinned, progress)
    horizontal = axis_aligned_rows(charts, edges, GuideKind.HORIZONTAL)
    vertical = axis_aligned_rows(charts, edges, GuideKind.VERTICAL)
    chains = StraightChains.of(charts, edges, points)
    points = unbent(charts, chains, points, pinned, progress)
    aligned, rotations = aligning_rotations(charts, edges, points)
    if not in_place:
        upright = phasors(-0.5 * np.angle(-(mirrors.axes(points, pinned)[1] ** 2)))
        rotations = np.where(mirrors.islands & ~aligned, upright, rotations)
    points = _rotated(charts, points, pinned, rotations)

    straight = straight_rows(charts, chains, mirrors.partners)
    symmetric = mirrors.rows(points, pinned, aligned)
    rows = ConstraintRows.stacked([horizontal, vertical, straight, symmetric])
    start = np.where(pinned[:, None], uv, as_real(points))
    if len(rows.values):
        project = Projection(rows, pinned)
        nearest = project(start.ravel(), rows.values)
        conflicts.check_pins(charts, rows, pinned, nearest.reshape(-1, 2))
        conflicts.check_areas(charts, rows, pinned, start, project)
        # Absorb the residual from the pins' rounding into the values, so they are consistent.
        rows = replace(rows, values=rows.matrix @ nearest)
    return Guides(charts, pinned, rows, start, aligned | mirrors.islands, mirrors.warnings)


def _rotated(charts: Charts, points: Points, pinned: Bools, rotations: Points) -> Points:
    """Each island rotated about its one pin, or else its centroid. Two pins allow no rotation."""
    islands = charts.vertex_islands
    pins = np.bincount(islands[pinned], minlength=charts.count)
    pivots = groups.means(islands, points, charts.count, 1.0 * (pinned | (pins == 0)[islands]))
    return points + np.where(pins < 2, rotations - 1, 0)[islands] * (points - pivots[islands])
