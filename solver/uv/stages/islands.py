"""What one stage hands to the next."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from ...arrays import Bools, Floats
from ...geometry import groups
from ...optimiser.constraints import Constraints
from ...result import Record
from ..guides.edges import MarkedEdges
from ..guides.rows import ConstraintRows
from ..islands.charts import Charts
from ..layout.folding import Folds
from ..layout.stacking import Copies
from ..results import Finding


class CutIslands(NamedTuple):
    """Islands that can lie flat."""

    charts: Charts
    planned: Bools  # (count,) the planner chose its seams, so the distortion limit applies
    notes: tuple[Finding | str, ...] = ()
    copies: tuple[Copies, ...] = ()  # as in `Prepared`, with any that mirror stacking adds
    folds: Folds | None = None  # along which that has folded the islands
    hidden: Bools | None = None  # (f,) the faces that cannot be seen, if they are to get less


@dataclass(frozen=True, kw_only=True)
class MappedIslands:
    """Those islands, with n vertices, and a map of them. No stage changes its input."""

    charts: Charts
    uv: Floats  # (n, 2) in solver coordinates
    planned: Bools
    guides: ConstraintRows | None = None  # of straight edges and symmetry, which the map satisfies
    oriented: Bools | bool = False  # (count,) those rows fix its angle
    history: list[Record]
    converged: bool = True
    notes: tuple[Finding | str, ...] = ()  # warnings, as whole sentences
    copies: tuple[Copies, ...] = ()
    folds: Folds | None = None
    hidden: Bools | None = None

    @property
    def guided(self) -> Bools:
        """(count,) the islands that have any guide."""
        vertices = np.zeros(len(self.uv), bool) if self.guides is None else self.guides.vertices()
        return groups.present(self.charts.vertex_islands[vertices], self.charts.count)

    @property
    def marked(self) -> Bools:
        """(count,) the islands in which the artist has marked an edge to be straight."""
        ends = MarkedEdges.of(self.charts).ends
        return groups.present(self.charts.vertex_islands[ends[:, 0]], self.charts.count)

    @property
    def constraints(self) -> Constraints | None:
        """The guides, for the optimiser."""
        return None if self.guides is None else self.guides.constraints

    def noting(self, *notes: Finding | str) -> Self:
        """With more warnings."""
        return replace(self, notes=(*self.notes, *notes))
