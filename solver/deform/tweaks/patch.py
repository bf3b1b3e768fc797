"""The part of a surface that a tweak reaches, capped to a solid, with a lattice of its own."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ...arrays import Floats, Ints, cumsum
from ...errors import InputError
from ...geometry import groups
from ...geometry.components import components_of_edges
from ...geometry.graphs import element_edges
from ...runtime.progress import Progress
from ..proxy.lattice import build_lattice
from ..proxy.planar import bind_planar
from ..proxy.soup import capped, make_soup, with_ties
from ..surface.deformer import SurfaceDeformer
from ..surface.pose import Pose
from ..surface.rigid_parts import made_rigid
from ..surface.tearing import TearTest
from .surface import JoinedSurface, Neighbourhood

# The lattice has about this many cells, cubed: some five from a pin to the end of its reach.
RESOLUTION = 7
# Held nodes leave the edge a trace of motion. It fades out over this last fraction of the reach.
FADE = 0.2
# A point load would make a cone, so the material is painted this stiff at a pin, and down to
# nothing at this fraction of the reach.
CORE_STIFFNESS, CORE = 0.8, 0.55
# It is painted this stiff at the edge too, and so strains least there; down to nothing this far in.
EDGE_STIFFNESS, EDGE = 0.25, 0.45


class ReachPatch:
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
        ties = numbers[np.vstack([each.ties for each in neighbourhoods])]
        self.fade = _fade(distances[kept], np.vstack([element_edges(self.triangles), ties]))
        self.taper = _smoothstep((1 - distances[kept]) / EDGE)  # 1 inside, and 0 at the edge
        self._rigid = np.where(self.is_held, -1, surface.rigid[kept])
        self._rigid[np.isin(self._rigid, surface.rigid[pins])] = -1
        self.stiffness, pins = surface.stiffness[kept], numbers[pins]
        self._pins = pins
        painted = CORE_STIFFNESS * _smoothstep(1 - distances[kept] / CORE)
        painted += EDGE_STIFFNESS * (1 - self.taper)
        if is_planar:  # its points are its nodes, so they are held exactly, and need no fade
            self.binding = bind_planar(self.rest, self.triangles)
            self._held, self._scales = np.flatnonzero(self.is_held), 1.0 * ~self.is_held
            self.held_nodes = None
        else:
            centres, closed = capped(len(self.rest), self.triangles)
            soup = make_soup(centres @ self.rest, closed, np.empty((0, 2), np.int64))
            self.binding = build_lattice(with_ties(soup, ties), self.rest, RESOLUTION, progress)
            corners = self.binding.elements[self.binding.hosts].astype(np.int64)
            self._held, self._scales = np.empty(0, np.int64), self.fade
            self.held_nodes = np.setdiff1d(corners[self.is_held], corners[pins])
        self._deformer = SurfaceDeformer(
            self.binding,
            element_edges(self.triangles),
            np.append(pins, self._held),
            stiffness=np.maximum(self.stiffness, painted),
            held=self.held_nodes,
            progress=progress,
        )

    @cached_property
    def tear_test(self) -> TearTest:
        """Of its surface, against its lattice."""
        proxy, pinned = self.binding, groups.present(self._pins, len(self.rest))
        return TearTest(proxy.nodes, proxy.elements, self.rest, self.triangles, pinned)

    def update(self, targets: Floats, seconds: float | None, progress: Progress) -> Pose:
        """Bring the pins to (k, 3) targets, as `SurfaceDeformer.update` does."""
        targets = np.vstack([targets, self.rest[self._held]])
        return self._deformer.update(targets, seconds=seconds, progress=progress)

    def offsets(self, pose: Pose) -> Floats:
        """(n, 3) how far its points have moved."""
        return self._scales[:, None] * (pose.positions - self.rest)

    def with_rigid_parts(self, offsets: Floats) -> Floats:
        """(n, 3) the nearest offsets that change the shape of no rigid part."""
        return made_rigid(self.rest, self.rest + offsets, self._rigid) - self.rest


def _fade(distances: Floats, edges: Ints) -> Floats:
    """(n,) from 1 to 0 towards the held points. A fingertip just within reach leads to none."""
    fade = _smoothstep((1 - distances) / FADE)
    bands = components_of_edges(len(fade), edges[(fade < 1)[edges].all(axis=1)])
    return np.where(np.isin(bands, bands[distances >= 1]), fade, 1.0)


def _smoothstep(values: Floats) -> Floats:
    ramp = np.clip(values, 0, 1)
    return ramp * ramp * (3 - 2 * ramp)
