"""The part of a surface that a tweak reaches, capped to a solid, with a lattice of its own."""

from collections.abc import Sequence

import numpy as np

from ...arrays import Floats, Ints, cumsum
from ...errors import InputError
from ...geometry import groups
from ...geometry.graphs import element_edges
from ...runtime.progress import Progress
from ..proxy.lattice import build_lattice
from ..proxy.planar import bind_planar
from ..proxy.soup import capped, make_soup, with_ties
from ..surface.deformer import SurfaceDeformer
from ..surface.pose import Pose
from ..surface.rigid_parts import made_rigid
from .surface import JoinedSurface, Neighbourhood

# The lattice has about this many cells, cubed: some five from a pin to the end of its reach.
RESOLUTION = 7
# Over this last fraction of the reach, `Patch.fade` falls from 1 to 0.
FADE = 0.35
# A point load would make a cone, so the material is painted this stiff at a pin, and down to
# nothing at this fraction of the reach.
CORE_STIFFNESS, CORE = 0.8, 0.55
# Triangles in a plane do not resist bending, so they are painted up to this stiff at the edge.
PLANAR_EDGE = 0.5


class Patch:
    """Its points beyond the reach are held, so the others give as a solid that is clamped there."""

    def __init__(
        self,
        surface: JoinedSurface,
        neighbourhoods: Sequence[Neighbourhood],
        pins: Ints,
        is_planar: bool,
        progress: Progress,
    ) -> None:
        """`pins` (k,) are distinct points of the surface. A planar patch deforms as triangles."""
        distances = np.full(len(surface.points), np.inf)
        for each in neighbourhoods:
            distances[each.points] = np.minimum(distances[each.points], each.distances)
        corners = distances[surface.triangles]
        triangles = surface.triangles[(corners < 1).any(axis=1) | np.isfinite(corners).all(axis=1)]
        if not len(triangles):
            raise InputError("a pin with a reach is on no face. Put it on the surface")
        kept = groups.present(triangles, len(distances)) | np.isfinite(distances)
        numbers, self.points = cumsum(kept) - 1, np.flatnonzero(kept)
        self.rest, self.triangles = surface.points[kept], numbers[triangles]
        self.is_held = distances[kept] >= 1
        self.fade = _smoothstep((1 - distances[kept]) / FADE)
        self._rigid = np.where(self.is_held, -1, surface.rigid[kept])
        self._rigid[np.isin(self._rigid, surface.rigid[pins])] = -1
        if is_planar:
            self.binding = bind_planar(self.rest, self.triangles)
        else:
            centres, closed = capped(len(self.rest), self.triangles)
            soup = make_soup(centres @ self.rest, closed, np.empty((0, 2), np.int64))
            ties = numbers[np.vstack([each.ties for each in neighbourhoods])]
            self.binding = build_lattice(with_ties(soup, ties), self.rest, RESOLUTION, progress)
        self._held = np.flatnonzero(self.is_held)
        self.stiffness = surface.stiffness[kept]
        core = CORE_STIFFNESS * _smoothstep(1 - distances[kept] / CORE)
        self._deformer = SurfaceDeformer(
            self.binding,
            element_edges(self.triangles),
            np.append(numbers[pins], self._held),
            stiffness=np.maximum(self.stiffness, core + is_planar * PLANAR_EDGE * (1 - self.fade)),
            progress=progress,
        )

    def update(self, targets: Floats, seconds: float | None, progress: Progress) -> Pose:
        """Bring the pins to (k, 3) targets, as `SurfaceDeformer.update` does."""
        targets = np.vstack([targets, self.rest[self._held]])
        return self._deformer.update(targets, seconds=seconds, progress=progress)

    def offsets(self, pose: Pose) -> Floats:
        """(n, 3) how far its points have moved."""
        return ~self.is_held[:, None] * (pose.positions - self.rest)

    def with_rigid_parts(self, offsets: Floats) -> Floats:
        """(n, 3) the nearest offsets that change the shape of no rigid part."""
        return made_rigid(self.rest, self.rest + offsets, self._rigid) - self.rest


def _smoothstep(values: Floats) -> Floats:
    ramp = np.clip(values, 0, 1)
    return ramp * ramp * (3 - 2 * ramp)
