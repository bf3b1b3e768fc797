"""Rounding may invert a degenerate triangle, and the faces on its two sides then overlap."""

from ...arrays import Bools, Floats, StoredUVs
from ...geometry import groups
from ...geometry.intersection import overlapping_triangles
from ...geometry.measures import signed_areas
from ...runtime.progress import Progress
from ..islands.charts import Charts
from ..solving.problem import UVProblem
from .local import LocalRepair


def unfolded(problem: UVProblem, uvs: StoredUVs, progress: Progress) -> tuple[StoredUVs, Bools]:
    """Flip-free UVs (c, 2) with those triangles opened, and any (m,) whose islands still overlap.

    The map keeps its shape, or a boundary that the overlap barrier has bent would spring back.
    """
    charts, uv, islands = problem.charts, problem.current(uvs), problem.charts.triangle_islands
    # Pins may ask for an overlap.
    folds = (signed_areas(uv, charts.triangles) <= 0) & ~problem.has_pins[islands]
    if not (folds := _in_overlapping_islands(charts, uv, folds, progress)).any():
        return uvs, folds
    oriented = groups.present(islands[folds], charts.count)[islands]
    repaired, tangled = LocalRepair(problem, progress, oriented=oriented, keeps_shape=True).run(uv)
    if (tangled & ~charts.degenerate).any():
        return uvs, folds
    return repaired, _in_overlapping_islands(charts, problem.current(repaired), folds, progress)


def _in_overlapping_islands(
    charts: Charts, uv: Floats, triangles: Bools, progress: Progress
) -> Bools:
    """(m,) those of these triangles whose islands overlap themselves."""
    islands = charts.triangle_islands
    tested = groups.present(islands[triangles], charts.count)[islands] & ~charts.degenerate
    if not tested.any():
        return tested
    overlapping = overlapping_triangles(uv[charts.triangles[tested]], islands[tested], progress)[0]
    return triangles & groups.present(islands[tested][overlapping], charts.count)[islands]
