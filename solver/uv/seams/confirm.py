"""Check a layout by real solves, and cut further where the estimate was far too hopeful."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...geometry import groups
from ...runtime.progress import SilentProgress
from ..islands.injectivity import tangled_triangles
from ..overlap.curls import Crossings
from ..settings import UVSettings
from ..solving.problem import UVProblem
from .estimate import AREA, IMPORTANCE, OVERLAP, STRETCH
from .min_cut import MinCuts
from .objective import Objective
from .pricing import SeamLayout
from .proposals import at_creases
from .search import GLUE, search

_MAX_ROUNDS = 4
# An island is searched again if its stretch costs so many times the estimate, and so many islands.
_MISJUDGED, _MIN_SURPLUS = 1.5, 5
_MAX_EMPHASIS = 20.0
_TANGLED = 100.0  # the distortion of a triangle that is flipped, or in an island that overlaps


class SolvedLayout(NamedTuple):
    """Seams (e,), and values (f,) whose sums over an island are its own."""

    seams: Bools
    costs: Floats  # of the whole objective, with the real stretch
    stretch: Floats  # that term
    estimate: Floats  # of that term and of the overlap, which the real solve turns into stretch
    distortion: Floats  # each face's, less 1
    crossings: Ints  # a face that each one met before overlaps were removed, or -1

    @classmethod
    def of(cls, objective: Objective, seams: Bools, faces: Bools) -> "SolvedLayout":
        """Only the islands that have these faces (f,) are solved. Pins are ignored."""
        charts, inner, count = objective.cut(seams), objective.inner, len(faces)
        surface, progress = charts.surface, SilentProgress(objective.progress)
        plain = replace(
            surface, pinned=np.zeros_like(surface.pinned), more_texture=None, less_distortion=None
        )
        charts = replace(charts.only(charts.islands_with(faces)), surface=plain)
        problem = UVProblem(charts, UVSettings(), np.zeros(count, bool))
        uv, crossings = problem.solve(None, progress).positions, np.full(count, -1)
        if (
            not (is_invalid := tangled_triangles(charts, uv)).any()
            and problem.overlapping(uv).any()
        ):
            one, other = surface.corner_faces()[Crossings.of(charts, uv).corners]
            crossings[one], uv = other, problem.without_overlaps(uv, progress)
            is_invalid = problem.overlapping(uv)[charts.triangle_islands]
        values = np.where(is_invalid, _TANGLED, problem.distortion(uv).of_triangles() - 1)
        distortion = groups.means(charts.triangle_faces, values, count, charts.areas)
        importances = np.bincount(surface.corner_faces(), objective.measures[:, IMPORTANCE])
        stretch = objective.weights.stretch * importances * distortion
        terms = SeamLayout(objective, seams).terms(faces)[0]
        estimate = terms[:, STRETCH] + terms[:, OVERLAP]
        halves = np.tile(objective.seam_costs(seams)[inner.edges] / 2, 2)
        costs = (
            terms.sum(axis=1) - estimate + stretch + groups.sums(inner.faces.ravel(), halves, count)
        )
        # An island of one face has no inner edge, so `terms` may lack it. It has no stretch.
        return cls(seams, costs, stretch, estimate, distortion, crossings)

    def mean_distortion(self, objective: Objective, spared: Bools | None = None) -> float:
        """By area, without the faces at the `spared` edges (e,)."""
        inner = objective.inner
        areas = np.bincount(objective.charts.surface.corner_faces(), objective.measures[:, AREA])
        if spared is not None:
            areas[inner.faces[:, spared[inner.edges]]] = 0
        return 1 + float(groups.divide(areas @ self.distortion, areas.sum()))


def confirmed(objective: Objective, seams: Bools, may_cut: bool = True) -> SolvedLayout:
    """The layout, or one with more seams whose real cost is lower."""
    inner, pending = objective.inner, objective.charts.face_islands >= 0
    best = SolvedLayout.of(objective, seams, pending)
    creases = at_creases(objective, seams, np.ones(objective.charts.count, bool))
    creases &= ~objective.is_protected
    for _ in range(_MAX_ROUNDS * may_cut):
        regions = objective.regions(best.seams)
        real, estimate = (
            np.bincount(regions, each)[regions] for each in (best.stretch, best.estimate)
        )
        pending &= real > _MISJUDGED * estimate + _MIN_SURPLUS * objective.weights.island
        if not pending.any() or objective.progress.accepted:
            break
        emphasis = np.where(
            pending, groups.divide(real, estimate, np.inf).clip(1, _MAX_EMPHASIS), 1
        )
        layout, before = SeamLayout(objective.emphasising(emphasis), best.seams), best.seams
        # The estimate is blind to a step, whose two rims have opposite curvatures.
        # So every crease is tried, with and without the gluing that the estimate would allow.
        creased = before | (creases & inner.mask(pending[inner.faces[0]]))
        for trial in (
            search(layout, fixed=before, faces=pending).seams,
            _split(objective, best, pending),
            creased,
            search(SeamLayout(layout.objective, creased), (GLUE,), before, pending).seams,
        ):
            faces = inner.regions_at(regions, trial != before)
            if faces.any():
                other = SolvedLayout.of(objective, trial, faces)
                faces &= np.bincount(regions, other.costs - best.costs)[regions] < 0
                edges = inner.mask(faces[inner.faces[0]])
                rows = (
                    np.where(faces, new, old) for new, old in zip(other[1:], best[1:], strict=True)
                )
                best = SolvedLayout(np.where(edges, trial, best.seams), *rows)
        pending &= inner.regions_at(regions, best.seams != before)
    return best


def _split(objective: Objective, solved: SolvedLayout, faces: Bools) -> Bools:
    """(e,) with a minimum cut between the two farthest faces that met, in each of these islands."""
    one = np.flatnonzero(faces & (solved.crossings >= 0))
    one, charts = one[solved.crossings[one] != one], objective.cut(solved.seams)
    if not len(one):
        return solved.seams
    centres = objective.inner.face_centres
    distances = np.linalg.norm(centres[one] - centres[solved.crossings[one]], axis=1)
    chosen = groups.argmax(charts.face_islands[one], distances, charts.count)
    one = one[chosen[chosen >= 0]]
    inner = objective.inner.within(charts.only(charts.islands_of(one)))
    cut = MinCuts(inner, objective.rates, objective.progress).between(one, solved.crossings[one])
    return solved.seams | objective.symmetry.from_one_side(inner.mask(cut))
