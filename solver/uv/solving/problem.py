"""The parameterisation problem of some charts, and conversion between its maps and stored UVs.

A map `uv` (n, 2) is in solver coordinates: per vertex, isotropic and counter-clockwise. Stored
`uvs` (c, 2) differ by a factor on u for each island: its image's aspect, negated if it is mirrored.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...arrays import Bools, Floats, Indices, Ints, StoredUVs
from ...geometry import groups, procrustes
from ...geometry.plane import Points, as_complex
from ...optimiser.constraints import Constraints
from ...optimiser.options import Options
from ...result import Result, Status
from ...runtime.progress import Progress
from ..flatten.parameterize import parameterize
from ..islands.charts import Charts
from ..islands.distortion import Distortion
from ..overlap.outline import Outline
from ..overlap.prevention import prevent_overlap
from ..settings import UVSettings

# Where `less_distortion` is 1, distortion counts this many times as much.
PAINTED_WEIGHT = 30.0
# A vertex is snapped to its target if within this fraction of the extent of its island's pins.
_SNAP_TOLERANCE = 1e-10
# Most descents end within this many steps, and on a small mesh a long one costs little.
_STEPS_BEFORE_ABANDONING, _MIN_ABANDONED_TRIANGLES = 25, 20_000
_UNPINNED: dict[str, Any] = {"pins": None, "targets": None, "fit_scale": False}


@dataclass(frozen=True)
class UVProblem:
    """Islands to flatten. Their pins are the surface's pinned corners, at their current UVs."""

    charts: Charts
    settings: UVSettings
    mirrored_faces: Bools  # (f,) an island is mirrored if most of its faces are

    def only(self, islands: Bools) -> "UVProblem":
        """The problem restricted to these islands (count,)."""
        return self if islands.all() else replace(self, charts=self.charts.only(islands))

    @cached_property
    def mirrored(self) -> Bools:
        """(count,) the islands whose stored UVs are clockwise."""
        islands = self.charts.face_islands
        votes = np.where(self.mirrored_faces[islands >= 0], 1.0, -1.0)
        return groups.sums(islands[islands >= 0], votes, self.charts.count) > 0

    @cached_property
    def u_factors(self) -> Floats:
        """(count,) the factor from stored u to solver coordinates."""
        return self.charts.aspects * np.where(self.mirrored, -1, 1)

    def from_stored(self, uvs: np.ndarray, corners: Indices) -> Floats:
        """(k, 2) the `corners` (k,) of stored UVs (c, 2), in solver coordinates."""
        uv = uvs.take(corners, axis=0).astype(np.float64)
        islands = self.charts.vertex_islands[self.charts.corner_vertices[corners]]
        uv[:, 0] *= self.u_factors[islands]
        return uv

    def current(self, uvs: np.ndarray | None = None) -> Floats:
        """(n, 2) the surface's UVs, or these (c, 2), as a map. Each chart must be continuous."""
        charts = self.charts
        uvs = charts.surface.uvs if uvs is None else uvs
        return self.from_stored(uvs, charts.per_vertex(charts.corners, charts.corners))

    def to_stored(self, uv: Floats) -> StoredUVs:
        """(c, 2) the surface's UVs with this map written in. Pinned corners are unchanged."""
        charts, surface = self.charts, self.charts.surface
        uvs = self._stored_at_vertices(uv).take(charts.corner_vertices, axis=0)
        if len(charts.corners) < len(uvs):
            np.copyto(uvs, surface.uvs, where=(charts.corner_vertices < 0)[:, None])
        return uvs

    def rounded(self, uv: Floats) -> Floats:
        """(n, 2) the map as it would be read back once stored."""
        uv = self._stored_at_vertices(uv).astype(np.float64)
        uv[:, 0] *= self.u_factors[self.charts.vertex_islands]
        return uv

    def _stored_at_vertices(self, uv: Floats) -> StoredUVs:
        stored = uv.astype(np.float32)
        stored[:, 0] = uv[:, 0] / self.u_factors[self.charts.vertex_islands]
        stored[self.pins] = self.charts.surface.uvs[self._pin_corners]
        return stored

    @cached_property
    def pins(self) -> Ints:
        """(k,) the pinned vertices, ascending."""
        return self.charts.corner_vertices[self._pin_corners]

    @cached_property
    def targets(self) -> Floats:
        """(k, 2) where the pins must be."""
        if not len(self.pins):
            return np.zeros((0, 2))
        return self.from_stored(self.charts.surface.uvs, self._pin_corners)

    @cached_property
    def has_pins(self) -> Bools:
        """(count,) the islands with a pin."""
        return groups.present(self.charts.vertex_islands[self.pins], self.charts.count)

    @cached_property
    def anchors(self) -> Points:
        """(count,) where one of each island's pins is; 0 if it has none."""
        anchors = np.zeros(self.charts.count, dtype=np.complex128)
        anchors[self.charts.vertex_islands[self.pins]] = as_complex(self.targets)
        return anchors

    @cached_property
    def fixed(self) -> Bools:
        """(count,) the islands pinned at two or more points, which fix rotation and scale."""
        islands = self.charts.vertex_islands[self.pins]
        distinct = as_complex(self.targets) != self.anchors[islands]
        return groups.present(islands[distinct], self.charts.count)

    @cached_property
    def density(self) -> Floats | None:
        """(n,) the painted texel density at each vertex, relative to unpainted ones."""
        painted = self.charts.surface.more_texture
        if painted is None:
            return None
        return 1 + (self.settings.texture_boost - 1) * _clamped(painted[self.charts.sources])

    @cached_property
    def scales(self) -> Floats | float:
        """(m,) the mean `density` of each triangle, or 1."""
        return 1.0 if self.density is None else self.density[self.charts.triangles].mean(axis=1)

    @cached_property
    def weights(self) -> Floats | None:
        """(m,) how much each triangle's distortion counts."""
        painted = self.charts.surface.less_distortion
        if painted is None:
            return None
        at_corners = _clamped(painted[self.charts.sources])[self.charts.triangles]
        return PAINTED_WEIGHT ** at_corners.mean(axis=1)

    @property
    def mesh(self) -> tuple[Floats, Ints]:
        """The vertices and the triangles."""
        return self.charts.vertices, self.charts.triangles

    def arguments(self) -> dict[str, Any]:
        """The keyword arguments common to `parameterize` and `prevent_overlap`."""
        return {
            "pins": self.pins,
            "targets": self.targets,
            "energy": self.settings.energy,
            "weights": self.weights,
            "density": self.density,
            "fit_scale": bool(self.has_pins.any()),
        }

    def solve(
        self,
        start: Floats | None,
        progress: Progress,
        constraints: Constraints | None = None,
        options: Options | None = None,
    ) -> Result:
        """The least-distorted map, which has flips only where the pins leave no choice."""
        arguments: dict[str, Any] = self.arguments() | {
            "method": self.settings.method,
            "constraints": constraints,
            "options": options or Options(history=self.settings.history),
            "progress": progress,
        }
        if start is None:
            with progress.provisional(len(self.pins) > 0):
                free = parameterize(*self.mesh, **arguments | _UNPINNED)
            if not len(self.pins):
                return free
            start = self.fitted_to_pins(free.positions)
            if (start[self.pins] == self.targets).all():
                return replace(free, positions=start)
        return parameterize(*self.mesh, start=start, **arguments)

    def solve_unless_overlapping(self, progress: Progress) -> Result:
        """`solve` from no start, for a map that `without_overlaps` will be given.

        That makes a new map of each island that overlaps. So there is no descent if all do from
        the start, and a slow one, as of a sleeve that is curling up, is abandoned for those.
        """
        charts, settings = self.charts, self.settings
        may_abandon = settings.prevent_overlap and settings.method == "auto" and not len(self.pins)
        if not may_abandon or settings.history or len(charts.triangles) < _MIN_ABANDONED_TRIANGLES:
            return self.solve(None, progress)
        options = Options(
            max_final_iterations=_STEPS_BEFORE_ABANDONING,
            abandon_if=lambda uv: bool(self.overlapping(uv).all()),
        )
        found = self.solve(None, progress, options=options)
        if found.status is not Status.MAX_ITERATIONS:
            return found
        if found.flipped:
            return self.solve(found.positions, progress)
        if not (kept := ~self.overlapping(found.positions)).any():
            return replace(found, status=Status.CONVERGED)
        rows = kept[charts.vertex_islands]
        with progress.provisional(not kept.all()):
            rest = self.only(kept).solve(found.positions[rows], progress)
        found.positions[rows] = rest.positions
        return replace(found, status=rest.status)

    def fitted_to_pins(self, uv: Floats) -> Floats:
        """The map with a Procrustes fit of each island to its pins, which is exact for two."""
        islands, count = self.charts.vertex_islands, self.charts.count
        pin_islands = islands[self.pins]
        fit = procrustes.fit(uv[self.pins], self.targets, pin_islands, count, scaling=True)
        fit.rotations[~self.fixed], fit.scales[~self.fixed] = np.eye(2), 1
        fitted = fit.apply(uv, islands)

        offsets = self.targets - fit.destinations[pin_islands]
        extents = groups.sums(pin_islands, (offsets**2).sum(1), count)
        errors = np.linalg.norm(fitted[self.pins] - self.targets, axis=1)
        only_pin = (np.bincount(pin_islands) == 1)[pin_islands]
        reached = (errors <= _SNAP_TOLERANCE * np.sqrt(extents)[pin_islands]) | only_pin
        fitted[self.pins[reached]] = self.targets[reached]
        return fitted

    def overlapping(self, uv: Floats) -> Bools:
        """(count,) the islands of a flip-free map that overlap themselves."""
        return self._outline.overlapping(uv, self.charts.count)

    @cached_property
    def _outline(self) -> Outline:
        tails, heads = self.charts.endpoints(self.charts.boundary)
        return Outline.along(tails, heads, self.charts.vertex_islands)

    def without_overlaps(
        self, uv: Floats, progress: Progress, constraints: Constraints | None = None
    ) -> Floats:
        """The best nearby map with no self-overlap, if the settings ask for that."""
        if not self.settings.prevent_overlap or progress.accepted or not self.overlapping(uv).any():
            return uv
        progress.begin("Removing overlaps")
        progress.distortion = None  # accepting keeps `uv` or, near the end, an overlap-free map
        arguments = self.arguments()
        with progress.provisional():
            found = prevent_overlap(
                *self.mesh, uv, constraints=constraints, progress=progress, **arguments
            )
        return found.positions

    def distortion(self, uv: Floats) -> Distortion:
        """The distortion of a map (n, 2), relative to the painted density."""
        return Distortion.of(self.charts, uv, self.scales)

    @cached_property
    def _pin_corners(self) -> Ints:
        vertices = self.charts.corner_vertices
        corners = np.flatnonzero(self.charts.surface.pinned & (vertices >= 0))
        return corners[np.unique(vertices[corners], return_index=True)[1]]


def _clamped(weights: Floats) -> Floats:
    return np.clip(np.nan_to_num(weights.astype(np.float64)), 0, 1)
