"""Live Unwrap: re-solve the islands of the current UVs as their pins move, without flips.

- One pin carries the island. Two or more also turn it and scale it, unless Fixed Density is on.
- Pins that a guide ties together move together: those on one Horizontal chain rise as one, and a
  pin's mirror image follows it. The line of symmetry stays where it is, and a pin on it slides
  along it.
- Faces that the UV Editor does not show stay put, and the island stays stitched to them.
- Mirrored halves and stacked copies move as one.
- An overlap is removed once the mouse has rested for a second, and before the UVs are kept.
- If no flip-free map reaches a pin, the island keeps its last shape and the status bar says so.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Floats, StoredUVs, arange
from ...geometry import groups
from ...result import Status
from ...runtime.progress import Progress
from ..islands.checks import checked
from ..islands.current import Deliberate
from ..islands.errors import UVError
from ..islands.surface import Surface
from ..islands.topology import Topology
from ..islands.uv_areas import UVAreas
from ..repair.editable import EditableIslands
from ..repair.local import LocalRepair
from ..settings import UVSettings
from ..solving.problem import UVProblem
from .live_island import LiveIsland, guides_in_place


class LiveUnwrapFrame(NamedTuple):
    """The UVs to show for one frame of a drag, or to store at its end."""

    uvs: StoredUVs  # (c, 2)
    distortion: float | None = None  # of the island solved last
    warnings: tuple[str, ...] = ()


class LiveUnwrap:
    """Call `set_pins` as pins change, `advance` for each frame, and `finish` for UVs to store.

    Only islands whose pins have changed are solved. Partly selected islands stay stitched to their
    unselected faces, and stacked copies move together. After an interrupted call, go on from
    `set_pins`.
    """

    def __init__(self, surface: Surface, settings: UVSettings | None = None) -> None:
        editable = EditableIslands(checked(surface, "unwrapping"), Deliberate.TWO_SIDED)
        self._editable, self._surface = editable, editable.current.surface
        settings = replace(settings or UVSettings(), method="auto")
        self._problem = UVProblem(editable.charts, settings, editable.current.mirrored)
        self._pinned = editable.pinned_corners
        self._corner_faces = self._surface.corner_faces()
        # The moves that have been solved for, or refused; and those that still wait for a solve.
        self._moves: dict[int, tuple[float, float]] = {}
        self._pending: dict[int, tuple[float, float]] = {}
        self._islands: dict[int, LiveIsland] = {}
        # For each island: the map that `finish` was last given, and what it returned.
        self._finished: dict[int, tuple[Floats, LiveUnwrapFrame]] = {}
        self._uvs = self._surface.uvs
        self._distortion: float | None = None

    @property
    def converged(self) -> bool:
        """Whether `advance` has nothing left to do."""
        return all(island.converged for island in self._islands.values())

    @property
    def infeasible(self) -> bool:
        """Whether some island has no flip-free map that satisfies its pins."""
        results = (island.result for island in self._islands.values())
        return any(result is not None and result.status == Status.INFEASIBLE for result in results)

    @property
    def overlapping(self) -> bool:
        """Whether `finish` has an overlap to remove, which takes far longer than a frame."""
        return self._problem.settings.prevent_overlap and any(
            not self._is_finished(index, island.feasible_uv)
            and island.problem.overlapping(island.uv)[0]
            for index, island in self._islands.items()
        )

    def set_pins(
        self, pinned: Bools, moves: Mapping[int, tuple[float, float]], progress: Progress
    ) -> None:
        """Set the pinned corners (c,), and the UVs to which some of them have been dragged.

        `moves` may repeat earlier ones. An island that cannot be solved raises `UVError`, unmoved.
        """
        for corner in moves:
            if self._editable.current.exempt[self._corner_faces[corner]]:
                raise UVError("it is not laid flat. Unwrap it first")
        pinned = self._editable.with_originals(pinned)
        moves = {int(self._editable.originals[corner]): uv for corner, uv in moves.items()}
        self._pinned = replace(self._pinned, pins=pinned)
        changed = {corner: uv for corner, uv in moves.items() if self._moves.get(corner) != uv}
        self._moves = {corner: uv for corner, uv in moves.items() if corner not in changed}
        self._pending, charts = {}, self._problem.charts
        all_pinned = pinned | self._pinned.stitches
        for index, island in list(self._islands.items()):
            own = island.problem.charts
            pins = all_pinned[own.corners]
            if pins.any() and (pins != own.surface.pinned[own.corners]).any():
                self._start_island(index, progress)
        for corner, (u, v) in changed.items():
            if charts.corner_vertices[corner] < 0 or not pinned[corner]:
                raise ValueError(f"corner {corner} is not a pinned corner of a selected face")
            index = int(charts.vertex_islands[charts.corner_vertices[corner]])
            if index not in self._islands:
                try:
                    self._start_island(index, progress)
                except UVError:
                    self._moves[corner] = u, v
                    raise
            island = self._islands[index]
            vertex = int(island.problem.charts.corner_vertices[corner])
            island.move_pin(vertex, np.array([u * island.problem.u_factors[0], v]))
        self._pending = changed

    def advance(self, seconds: float | None, progress: Progress) -> LiveUnwrapFrame:
        """Solve each unconverged island for about this long, or to convergence if None."""
        for island in self._islands.values():
            if not island.converged:
                island.advance(seconds, progress)
                self._uvs = _with_island(self._uvs, island.problem, island.uv)
                if island.result is not None and not island.result.flipped:
                    self._distortion = island.result.energy
        self._moves |= self._pending
        return LiveUnwrapFrame(self._uvs.take(self._editable.originals, axis=0), self._distortion)

    def finish(self, progress: Progress) -> LiveUnwrapFrame:
        """The last maps that satisfied their pins, with the same guarantees as `unwrap`."""
        uvs, warnings = self._surface.uvs.copy(), list[str]()
        for index, island in self._islands.items():
            if (uv := island.feasible_uv) is None:
                raise UVError("the pins force faces to flip. Move or clear a pin")
            if not self._is_finished(index, uv):
                frame = self._finish_island(island.problem, uv, progress)
                self._finished[index], self._distortion = (uv, frame), frame.distortion
            _, frame = self._finished[index]
            uvs[island.problem.charts.corners] = frame.uvs
            warnings += [*island.guides.warnings, *frame.warnings]
        self._uvs = uvs
        solved = np.isin(self._problem.charts.face_islands, list(self._islands))
        uvs = self._editable.repaired_rounding(uvs[self._editable.originals], solved, progress)
        return LiveUnwrapFrame(uvs, self._distortion, tuple(dict.fromkeys(warnings)))

    def _is_finished(self, index: int, uv: Floats | None) -> bool:
        return index in self._finished and self._finished[index][0] is uv

    def _start_island(self, index: int, progress: Progress) -> None:
        """Set up an island's solver for its current pins, starting from the UVs on screen."""
        problem = self._problem.only(arange(self._problem.charts.count) == index)
        charts, uvs, old = problem.charts, self._uvs, self._islands.get(index)
        if UVAreas(charts).collapsed[0] or not Topology.of(charts).flattenable[0]:
            raise UVError("it is not laid flat. Unwrap it first")
        if old is not None and old.feasible_uv is not None and old.feasible_uv is not old.uv:
            uvs = _with_island(uvs, problem, old.feasible_uv)  # `old.uv` violates its guides
        problem = _with_surface(problem, replace(self._pinned.pinning(self._surface), uvs=uvs))
        stitches = charts.corner_vertices[self._pinned.stitches & (charts.corner_vertices >= 0)]
        fixed = groups.present(stitches, len(charts.sources))
        self._islands[index] = LiveIsland(problem, fixed, progress)

    def _finish_island(self, problem: UVProblem, uv: Floats, progress: Progress) -> LiveUnwrapFrame:
        """Remove one island's overlaps and rounding flips. The UVs are of its corners only."""
        surface = problem.charts.surface
        uvs = _with_island(surface.uvs, problem, uv)
        problem, warnings = _with_surface(problem, replace(surface, uvs=uvs)), []
        if problem.settings.prevent_overlap and problem.overlapping(uv).any():
            constraints = guides_in_place(problem, uv, progress).rows.constraints
            uv = problem.without_overlaps(uv, progress, constraints)
            if problem.overlapping(uv).any():
                warnings.append("An island still overlaps itself: move or clear a pin")
        uvs, tangled = LocalRepair(problem, progress).run(uv)
        if tangled.any():
            raise self._pinned.flip_error(problem, tangled)
        distortion = problem.distortion(uv).overall(problem.settings.energy)
        return LiveUnwrapFrame(uvs[problem.charts.corners], distortion, tuple(warnings))


def _with_surface(problem: UVProblem, surface: Surface) -> UVProblem:
    """The same islands, with other UVs or pins."""
    return replace(problem, charts=replace(problem.charts, surface=surface))


def _with_island(uvs: StoredUVs, problem: UVProblem, uv: Floats) -> StoredUVs:
    """A copy of the UVs (c, 2) with one island's map (n, 2) written in, pins included."""
    corners, uvs = problem.charts.corners, uvs.copy()
    stored = uv.astype(np.float32, order="C")
    stored[:, 0] = uv[:, 0] / problem.u_factors[0]
    # NumPy indexes single numbers several times faster than rows.
    uvs.view(np.uint64)[:, 0][corners] = stored.view(np.uint64).take(
        problem.charts.corner_vertices[corners]
    )
    return uvs
