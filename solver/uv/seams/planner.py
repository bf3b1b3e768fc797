"""Plan the seams of some islands: search, confirm, and then follow the distortion limit."""

import numpy as np

from ...arrays import Bools, Ints
from ...geometry import groups
from ...runtime.progress import Progress
from ..islands.charts import Charts
from ..islands.mirrors import Planes
from ..islands.topology import Topology
from ..settings import UVSettings
from .confirm import SolvedLayout, confirmed
from .inner_edges import InnerEdges
from .lifting import lifted
from .marks import marked_edges
from .objective import ASYMMETRY, Objective
from .pricing import SeamLayout
from .proxy import Proxy
from .search import GLUE, best_layout, search

# One step of the limit multiplies the price of seams by the first, and the distortion above 1 by
# about the second. The limit takes up to so many more steps than that predicts.
_PRICE_STEP, _DISTORTION_STEP, _EXTRA_STEPS = 2.5, 1.6, 3
_MAX_STEPS = 10


def planned_cuts(
    charts: Charts, seamed: Bools | bool, settings: UVSettings, progress: Progress
) -> Ints:
    """The half-edges to cut. On the `seamed` faces (f,), the artist has chosen seams already."""
    progress.begin("Finding seams")
    inner = InnerEdges.of(charts)
    marked = inner.corners[0, marked_edges(inner, settings)]
    charts = charts.cut(marked) if len(marked) else charts
    if not (charts.twins >= 0).any():
        return marked
    planes = Planes.fitted(charts, progress)
    is_seamed = charts.islands_with(seamed) & Topology.of(charts).flattenable
    if coarse := Proxy.coarser(charts, planes, progress):
        charts, is_seamed = coarse.charts, is_seamed[coarse.islands]
    objective = Objective.of(charts, planes, is_seamed, settings, progress)
    if is_seamed.any():
        objective = objective.sparing(_flat_as_marked(objective, is_seamed, settings))
    seams = _searched(objective, planes, is_seamed, settings)
    seams = _within_limit(objective, seams, settings.distortion_limit)
    if coarse:
        return np.append(marked, lifted(coarse, objective.inner, seams, planes, progress))
    return np.append(marked, objective.inner.corners[0, seams[objective.inner.edges]])


def _flat_as_marked(objective: Objective, is_seamed: Bools, settings: UVSettings) -> Bools:
    """(count,) those of the artist's islands that are within the limit as they are."""
    charts, uncut = objective.charts, np.zeros(len(objective.lengths), bool)
    excess = SolvedLayout.of(objective, uncut, charts.faces_in(is_seamed)).distortion
    means = groups.means(
        charts.triangle_islands, excess[charts.triangle_faces], charts.count, charts.areas
    )
    return is_seamed & (1 + means <= settings.distortion_limit)


def _searched(
    objective: Objective, planes: Planes, is_seamed: Bools, settings: UVSettings
) -> Bools:
    """(e,) the best layout. If the two sides have only their shape in common, that of one side."""
    if (proxy := Proxy.symmetric(objective.charts, planes)) is None:
        return best_layout(objective, ~is_seamed)
    is_seamed, progress = is_seamed[proxy.islands], objective.progress
    even = Objective.of(proxy.charts, planes, is_seamed, settings, progress)
    corners = lifted(proxy, even.inner, best_layout(even, ~is_seamed), planes, progress)
    seams = groups.present(objective.charts.surface.corner_edges[corners], len(objective.lengths))
    # The other side's own shape may need a cut more, if that is worth spoiling the symmetry.
    return search(SeamLayout(objective.at_price(1 + ASYMMETRY), seams), fixed=seams).seams


def _within_limit(objective: Objective, seams: Bools, limit: float) -> Bools:
    """(e,) the best layout at the default limit, with seams added or glued for this one.

    The layouts at all prices are nested and the same for every limit, which only chooses among
    them. So a lower limit never gives shorter seams.
    """
    ratio = np.log((limit - 1) / (UVSettings.distortion_limit - 1)) / np.log(_DISTORTION_STEP)
    predicted, solved = round(np.clip(ratio, -_MAX_STEPS, _MAX_STEPS)), confirmed(objective, seams)
    if solved.mean_distortion(objective) <= limit:
        for step in range(1, predicted + 1):
            dearer = objective.at_price(_PRICE_STEP**step)
            seams = search(SeamLayout(dearer, solved.seams), (GLUE,)).seams
            if (looser := confirmed(dearer, seams, may_cut=False)).mean_distortion(dearer) > limit:
                break
            solved = looser
    for step in range(-1, min(predicted, 0) - _EXTRA_STEPS - 1, -1):
        is_within = solved.mean_distortion(objective, objective.is_protected) <= limit
        if (step < predicted and is_within) or objective.progress.accepted:
            break
        cheaper = objective.at_price(_PRICE_STEP**step)
        seams = search(SeamLayout(cheaper, solved.seams), fixed=solved.seams).seams
        solved = confirmed(cheaper, seams)
    return solved.seams
