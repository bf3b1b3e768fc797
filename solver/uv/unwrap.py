"""New UVs, in islands that the seams define."""

import numpy as np

from ..arrays import Bools
from ..charts.charts import Charts
from ..charts.surface import Surface
from ..charts.topology import Topology
from ..runtime.progress import Progress
from .checks import checked
from .current import CurrentIslands
from .footprints import Footprints
from .holds import Holds
from .pipeline import Pipeline
from .problem import Problem
from .results import Unwrapped
from .settings import UVSettings

# An island stays mirrored if this share of its area was. Less may be chance, as in a projection.
CLEARLY_MIRRORED = 0.9


def unwrap(
    surface: Surface, settings: UVSettings | None = None, progress: Progress | None = None
) -> Unwrapped:
    """Lay the selected faces flat, with the least distortion and no flips, or raise `UVError`."""
    settings, progress = settings or UVSettings(), progress or Progress()
    progress.begin("Finding islands")
    surface = checked(surface, "unwrapping")
    current, in_place = CurrentIslands(surface), settings.placement == "in_place"
    holds = Holds(surface.pinned, in_place and current.stitches(seams=True))
    charts = Charts.at_seams(holds.pinning(surface))
    progress.check()
    topology = Topology.of(charts)
    problem = Problem(charts, settings, _mirrored(charts, holds, current, in_place))
    return Pipeline(problem, holds, progress).run(~topology.planar | topology.tubes())


def _mirrored(charts: Charts, holds: Holds, current: CurrentIslands, in_place: bool) -> Bools:
    """(f,) the faces that stay mirrored: in place, or by three pins, or like those they join."""
    surface = charts.surface
    if not in_place and not surface.pinned.any():
        return np.zeros_like(surface.selected)

    def counts(corners: Bools | bool) -> np.ndarray:
        vertices = np.unique(charts.corner_vertices[corners & (charts.corner_vertices >= 0)])
        return np.bincount(charts.vertex_islands[vertices], minlength=charts.count)

    footprints = Footprints(charts)
    kept = (footprints.clockwise > CLEARLY_MIRRORED) & footprints.mirrored
    kept = charts.faces_in(kept & (in_place | (counts(holds.pins) > 2)))
    stitched = charts.faces_in(counts(holds.stitches) > 0)
    return np.where(stitched, current.mirrored, kept) if stitched.any() else kept
