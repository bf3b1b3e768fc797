"""The steps that `unwrap` and `relax` share: cut, flatten, guide, remove overlaps and pack."""

from dataclasses import replace
from functools import partial

import numpy as np

from ..arrays import Bools
from ..geometry import groups
from ..optimiser.constraints import ConstraintConflict, Constraints
from ..result import Record, Status
from ..runtime import threads
from ..runtime.progress import Progress
from .guides.constraints import find_guides
from .guides.edges import MarkedEdges
from .islands.errors import counted
from .islands.injectivity import flipped
from .layout.arrangement import kept_apart, packed
from .layout.placement import Placement
from .repair.local import LocalRepair
from .results import UVResult
from .seams.cutting import cut
from .seams.missing import lacking_seams
from .settings import UVSettings
from .solving.pinned_corners import PinnedCorners
from .solving.problem import UVProblem


class UnwrapPipeline:
    """The state of one run. `uv` (n, 2) is the map so far, of the islands after cutting."""

    def __init__(self, problem: UVProblem, pinned: PinnedCorners, progress: Progress) -> None:
        self.problem, self.pinned_corners, self.progress = problem, pinned, progress
        self.uv = np.empty((0, 2))
        self.history: list[Record] = []
        self.converged = True
        self.warnings: list[str] = []
        self.limited = np.empty(0, dtype=bool)  # the islands to which the distortion limit applies

    def run(
        self, needed: Bools, warm: Bools | None = None, seamed: Bools | None = None
    ) -> UVResult:
        """Run. The `needed` islands (count,) need a cut; the `warm` ones start from their UVs.

        Among the `seamed` faces (f,), the islands that lack a seam are named.
        """
        uncut = self.problem.charts
        with self.progress.provisional(self._has_guides()):
            self._flatten(needed, warm, seamed)
        constraints, *self._guided = self._apply_guides(Placement(self.problem, self.limited))
        self._remove_overlaps(constraints)
        self._cuts = np.unique(uncut.surface.corner_edges[self.problem.charts.twins != uncut.twins])
        result, lacking = threads.parallel_tasks(
            lambda: self.arranged(self.problem.settings, self.progress),
            lambda: self._lacking_seams(seamed),
        )
        if not lacking.any():
            return result
        islands = counted(int(lacking.sum()), "island")
        message = f"One more seam would remove most of the stretch in {islands}."
        return result.with_finding(message, self.problem.charts.faces_in(lacking))

    def _lacking_seams(self, seamed: Bools | None) -> Bools:
        """(count,) of the islands above the limit that neither pins nor guides have stretched."""
        problem, charts = self.problem, self.problem.charts
        if seamed is None or not seamed.any() or self.progress.accepted:
            return np.zeros(charts.count, bool)
        islands = (charts.per_island(seamed) > 0) & ~self.limited & ~self._guided[1]
        islands &= problem.distortion(self.uv).dirichlet() > problem.settings.distortion_limit
        if (islands := islands & ~problem.fixed).any():
            uv = self.uv[islands[charts.vertex_islands]]
            islands[islands] = lacking_seams(charts.only(islands), uv, self.progress)
        return islands

    def arranged(self, settings: UVSettings, progress: Progress) -> UVResult:
        """After `run`: its map, placed and packed. The settings may differ in how to pack."""
        problem = (
            self.problem
            if settings is self.problem.settings
            else replace(self.problem, settings=settings)
        )
        charts, placement = problem.charts, Placement(problem, self.limited)
        (oriented, guided), self.progress = self._guided, progress
        progress.begin("Arranging")
        uv = placement.scaled(placement.rotated(self.uv, oriented))
        uv, warnings = kept_apart(problem, uv, placement, self.progress)
        uv, atlas = packed(problem, uv, placement, guided, self.progress)
        notes = [*self.warnings, *warnings, *atlas.warnings]
        with self.progress.provisional():
            (uvs, tangled), distortion = threads.parallel_tasks(
                lambda: LocalRepair(problem, self.progress).run(uv), lambda: problem.distortion(uv)
            )
        if tangled.any():
            raise self.pinned_corners.flip_error(problem, tangled)
        if self.limited.any() and not self.progress.accepted:
            # Charts split from one island share its limit, so their mean is what is tested.
            free = self.limited & ~problem.has_pins & ~guided
            areas = charts.island_sums(distortion.weights) * free
            limit = problem.settings.distortion_limit
            if (areas * distortion.dirichlet()).sum() > limit * areas.sum():
                notes.append("No cut brings the distortion within the limit.")
        if not self.converged:
            notes.append("The solve did not converge, so Relax may lower the distortion.")
        return UVResult(
            uvs=uvs,
            face_islands=charts.face_islands,
            placed=placement.placed,
            oriented=guided | problem.settings.upright,
            mirrored=charts.faces_in(problem.mirrored),
            cuts=self._cuts.astype(np.int64),
            distortion=distortion.overall(problem.settings.energy),
            dirichlet=distortion.overall("symmetric_dirichlet"),
            coverage=atlas.coverage,
            tiles=atlas.tiles,
            margin=atlas.margin,
            stopped=self.progress.accepted,
            warnings=tuple(notes),
            history=self.history,
        )

    def _flatten(self, needed: Bools, warm: Bools | None, seamed: Bools | None) -> None:
        """Cut, then flatten the islands that cutting left unsolved, and those with pins."""
        uncut = self.problem.charts
        found = cut(self.problem, needed, self.progress, seamed)
        charts, solved, self.uv, self.history, self.converged = found
        self.limited = solved
        if charts is not uncut:
            self.problem = replace(self.problem, charts=charts)
        unsolved = ~solved | self.problem.has_pins
        warm_started = unsolved & (warm is not None and warm[charts.parent_islands(uncut)])
        for islands in (warm_started, unsolved & ~warm_started):
            if islands.any():
                self.progress.begin("Flattening")
                subproblem = self.problem.only(islands)
                start = subproblem.current() if islands is warm_started else None
                solve = partial(subproblem.solve, start, self.progress)
                if start is None and not self._has_guides():
                    solve = partial(subproblem.solve_unless_overlapping, self.progress)
                with self.progress.provisional(not islands.all()):
                    # A solve begins on one core, so another measures the triangles meanwhile.
                    result = threads.parallel_tasks(solve, lambda: charts.areas)[0]
                self.uv[islands[charts.vertex_islands]] = result.positions
                self.converged &= result.status is not Status.MAX_ITERATIONS
                self.history = result.history
        if (forced := self._flipped_in(self.problem.has_pins)).any():
            raise self.pinned_corners.flip_error(self.problem, forced)

    def _has_guides(self) -> bool:
        charts = self.problem.charts
        is_marked = charts.surface.edge_marks is not None and len(MarkedEdges.of(charts).kinds) > 0
        return is_marked or self.problem.settings.symmetry

    def _apply_guides(self, placement: Placement) -> tuple[Constraints | None, Bools, Bools]:
        """Solve again with the straight-edge and symmetry constraints.

        Returns those, the islands (count,) whose rotation they fix, and the islands that have any.
        """
        problem, charts, settings = self.problem, self.problem.charts, self.problem.settings
        none = np.zeros(charts.count, dtype=bool)
        if not self._has_guides():
            return None, none, none
        self.progress.begin("Straightening")
        pinned, in_place = groups.present(problem.pins, len(self.uv)), settings.placement != "pack"
        uv = placement.rotated(self.uv)
        uv[problem.pins] = problem.targets
        guides = find_guides(charts, uv, pinned, settings.symmetry, in_place, self.progress)
        self.warnings += guides.warnings
        if guides.constraints is None:
            return None, none, none
        try:
            result = problem.solve(guides.start, self.progress, guides.constraints)
        except ConstraintConflict as conflict:
            raise guides.explain(conflict) from None
        self.uv, self.history = result.positions, result.history
        self.converged = result.status is not Status.MAX_ITERATIONS
        if (forced := self._flipped_in(guides.guided)).any():
            raise self.pinned_corners.flip_error(problem, forced, guided=True)
        return guides.constraints, guides.oriented, guides.guided

    def _remove_overlaps(self, constraints: Constraints | None) -> None:
        """Remove overlaps, and warn of any that remain."""
        separated = self.problem.without_overlaps(self.uv, self.progress, constraints)
        stopped = self.progress.accepted and self.problem.settings.prevent_overlap
        may_overlap = stopped or separated is not self.uv
        if may_overlap and (count := int(self.problem.overlapping(separated).sum())):
            remedy = "let the tool finish" if stopped else "add a seam, or clear a pin"
            self.warnings.append(f"Overlaps remain in {counted(count, 'island')}: {remedy}.")
        self.uv = separated

    def _flipped_in(self, islands: Bools) -> Bools:
        charts = self.problem.charts
        if not islands.any():
            return np.zeros(0, dtype=bool)
        return flipped(charts, self.uv) & islands[charts.triangle_islands]
