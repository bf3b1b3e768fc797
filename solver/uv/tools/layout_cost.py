"""The price that the seam planner puts on a layout."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...errors import InputError
from ...geometry import groups
from ...runtime.progress import Progress
from ..islands.checks import arguments, checked
from ..islands.mirrors import Planes
from ..islands.surface import Surface
from ..seams.estimate import (
    BENDS,
    BULK,
    CLOSED,
    INEXACT,
    ISLANDS,
    OVERLAP,
    OVERSIZE,
    RAGGEDNESS,
    STRETCH,
    WASTE,
)
from ..seams.objective import Objective
from ..seams.pricing import SeamLayout
from ..settings import UVSettings
from ..stages.prepare import prepare


class LayoutCost(NamedTuple):
    """The terms of the objective. The unit is a plainly visible seam as long as a tile's side."""

    seams: float  # by how much they show, and how much they bend
    islands: float  # infinite if one cannot lie flat
    stretch: float  # by where it is seen
    packing: float  # the texels that the islands' outlines and sizes waste

    @property
    def total(self) -> float:
        """What the planner lowers."""
        return sum(self)


def layout_cost(
    surface: Surface,
    *,
    cuts: ArrayLike = (),
    settings: UVSettings | None = None,
    progress: Progress | None = None,
) -> LayoutCost:
    """Of the selected faces, cut at their seams and at these edges. No UVs are needed or made."""
    settings, progress = arguments(surface, settings, UVSettings(cuts="auto"), progress)
    surface, edges, count = checked(surface, "pricing"), np.asarray(cuts), len(surface.seams)
    if edges.size and (edges.dtype.kind not in "iu" or edges.min() < 0 or edges.max() >= count):
        raise InputError(f"cuts must be edges, from 0 to {count - 1}")
    is_cut = surface.seams | groups.present(edges.astype(np.int64), count)
    charts = prepare(replace(surface, seams=np.zeros(count, bool)), settings).problem.charts
    edges = charts.surface.corner_edges[is_cut[surface.corner_edges]]  # which welding may renumber
    seams = groups.present(edges, len(charts.surface.seams))
    planes, none = Planes.fitted(charts, progress), np.zeros(charts.count, bool)
    objective = Objective.of(charts, planes, none, settings, progress)
    terms = SeamLayout(objective, seams).terms(charts.face_islands >= 0)[0].sum(axis=0)
    # A loose part of one face has no inner edge, and so no terms.
    terms[ISLANDS] += objective.weights.island * (charts.count - len(set(objective.inner.islands)))
    return LayoutCost(
        float(objective.seam_costs(seams).sum() + terms[BENDS]),
        np.inf if terms[CLOSED] else float(terms[ISLANDS]),
        float(terms[[STRETCH, INEXACT, OVERLAP]].sum()),
        float(terms[[RAGGEDNESS, WASTE, BULK, OVERSIZE]].sum()),
    )
