"""Rounding may invert a degenerate triangle, and the faces on its two sides then overlap."""

from ...arrays import Bools, StoredUVs
from ...geometry import groups
from ...geometry.intersection import overlapping_triangles
from ...geometry.measures import signed_areas
from ...runtime.progress import Progress
from ..solving.problem import UVProblem
from .local import LocalRepair


def unfolded(problem: UVProblem, uvs: StoredUVs, progress: Progress) -> tuple[StoredUVs, Bools]:
    """Flip-free UVs (c, 2) with those triangles opened, and any (m,) that could not be."""
    charts, folds = problem.charts, _folds(problem, uvs, progress)
    if not folds.any():
        return uvs, folds
    islands = groups.present(charts.triangle_islands[folds], charts.count)
    repair = LocalRepair(problem, progress, oriented=islands[charts.triangle_islands])
    repaired, tangled = repair.run(problem.current(uvs))
    if (tangled & ~charts.degenerate).any():
        return uvs, folds
    return repaired, _folds(problem, repaired, progress)


def _folds(problem: UVProblem, uvs: StoredUVs, progress: Progress) -> Bools:
    """(m,) the triangles with no positive area, in islands that overlap. Pins may ask for that."""
    charts, uv = problem.charts, problem.current(uvs)
    islands = charts.triangle_islands
    folds = (signed_areas(uv, charts.triangles) <= 0) & ~problem.has_pins[islands]
    tested = groups.present(islands[folds], charts.count)[islands] & ~charts.degenerate
    if not tested.any():
        return tested
    overlapping = overlapping_triangles(uv[charts.triangles[tested]], islands[tested], progress)[0]
    return folds & groups.present(islands[tested][overlapping], charts.count)[islands]
