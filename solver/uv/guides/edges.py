"""The edges that guides apply to: those that the artist has marked."""

from typing import NamedTuple

import numpy as np

from ...arrays import Ints
from ...errors import InputError
from ..islands.charts import Charts
from .kinds import GuideKind


class MarkedEdges(NamedTuple):
    """k marked edges. One on a seam counts once for each of its half-edges that is marked."""

    corners: Ints  # (k,) a half-edge of each
    ends: Ints  # (k, 2) vertices
    kinds: Ints  # (k,)

    @classmethod
    def of(cls, charts: Charts) -> "MarkedEdges":
        """From the surface's `edge_marks`."""
        count, marks = len(charts.corner_vertices), charts.surface.edge_marks
        marks = np.zeros(count, np.int64) if marks is None else marks
        if ((marks < 0) | (marks > GuideKind.STRAIGHT)).any():
            raise InputError("edge_marks must be numbers from 0 to 3")
        corners = np.flatnonzero((marks > 0) & (charts.corner_vertices >= 0))
        twins = charts.twins[corners]
        corners = corners[(twins < corners) | (marks[twins] != marks[corners])]
        ends = np.column_stack(charts.endpoints(corners))
        return cls(corners, ends, marks[corners].astype(np.int64))

    def only(self, *kinds: GuideKind) -> "MarkedEdges":
        """Those of these kinds."""
        kept = np.isin(self.kinds, kinds)
        return MarkedEdges(self.corners[kept], self.ends[kept], self.kinds[kept])
