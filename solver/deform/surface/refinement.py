"""A finer proxy of its own, where a pin is close to a part that it is only distantly joined to.

Cells that are wider than the gap between two fingers, or two lips, move them together. Such places
are solved again after the whole, with their borders held where that solve has put them.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from ...arrays import Bools, Floats, Ints, cumsum
from ...geometry import groups
from ...geometry.components import components_of_edges
from ...geometry.graphs import adjacency, element_edges
from ...result import Status
from ...runtime.progress import Progress
from ..proxy.binding import Binding
from ..proxy.embedding import Embedding
from ..proxy.lattice import build_lattice
from ..proxy.soup import capped, make_soup, weld
from .deformer import SurfaceDeformer
from .pose import Pose
from .solid import CarriedMesh

# In cells: a pin drags what is this near; so much around that is solved again; and so much is held.
NEAR, PATCH, BORDER = 1.0, 2.0, 0.5
# Two places are distantly joined if the way over the surface is this many times the direct one.
DETOUR = 2.5
# With more pinned regions than this, they count as one.
MAX_REGIONS = 32
# The finer proxy has about this many cells, cubed. It is used if they are at most this wide.
RESOLUTION, MAX_CELL = 12, 0.6


def entangled_vertices(binding: Binding, triangles: Ints, pins: Ints, progress: Progress) -> Bools:
    """(n,) the vertices that share nodes with a pin that is near, but not along the surface."""
    rest, cell = binding.rest, binding.cell_width
    first, welded = weld(rest)
    same, found = first[welded], np.zeros(len(rest), bool)
    edges, is_pin = same[element_edges(triangles)], groups.present(same[pins], len(rest))
    graph = sparse.coo_array(adjacency(len(rest), edges))
    graph.data = np.linalg.norm(rest[graph.row] - rest[graph.col], axis=1)
    lengths = graph.tocsr()
    pieces, pins = components_of_edges(len(rest), edges), np.flatnonzero(is_pin)
    regions = components_of_edges(len(rest), edges[is_pin[edges].all(axis=1)])[pins]
    regions *= len(np.unique(regions)) <= MAX_REGIONS
    weights = abs(Embedding.of(binding, progress).weights)
    for region in np.unique(regions):
        own = pins[regions == region]
        direct, nearest = KDTree(rest[own]).query(rest, distance_upper_bound=NEAR * cell)
        near = np.flatnonzero((direct < np.inf) & (direct > 0))
        near = near[pieces[near] == pieces[own[nearest[near]]]]
        limit = (DETOUR * NEAR + 0.5) * cell
        around = dijkstra(lengths, indices=own, min_only=True, limit=limit)[near]
        near = near[around > DETOUR * direct[near] + cell / 2]
        shared = weights[near].multiply(weights[own[nearest[near]]]).sum(axis=1)
        found[near[shared > 0]] = True
    return found[same]


class RefinedDeformer:
    """A `SurfaceDeformer`, followed by one on a finer proxy wherever its pins need that."""

    def __init__(
        self,
        binding: Binding,
        edges: Ints,
        triangles: Ints,
        pins: Ints,
        stiffness: Floats | None,
        start: Floats | None,
        contact: bool,
        carried: Sequence[CarriedMesh],
        progress: Progress,
    ) -> None:
        """As `SurfaceDeformer`, for a surface with these (t, 3) triangles."""
        self._coarse = SurfaceDeformer(
            binding,
            edges,
            pins,
            stiffness=stiffness,
            start=start,
            solid=triangles if contact else None,
            carried=carried,
            progress=progress,
        )
        self.unaffected, self._fine = self._coarse.unaffected, None
        if binding.is_planar or len(pins) < 2:
            return
        rest, cell, is_pin = (
            binding.rest,
            binding.cell_width,
            groups.present(pins, len(binding.rest)),
        )
        if not (seeds := entangled_vertices(binding, triangles, pins, progress)).any():
            return
        free = (KDTree(rest[seeds]).query(rest)[0] < PATCH * cell) & ~is_pin & ~self.unaffected
        if not free.any():
            return
        near = KDTree(rest[free]).query(rest, distance_upper_bound=BORDER * cell)[0] < np.inf
        near_triangles = triangles[near[triangles].any(axis=1)]
        kept = groups.present(near_triangles, len(rest)) | free
        near_triangles, rest = (cumsum(kept) - 1)[near_triangles], rest[kept]
        first, welded = weld(rest)
        points, closed = capped(len(rest), first[welded][near_triangles])
        soup = make_soup(points @ rest, closed, np.empty((0, 2), np.int64))
        patch = build_lattice(soup, rest, RESOLUTION, progress)
        if patch.cell_width <= MAX_CELL * cell:
            self._vertices, self._held = np.flatnonzero(kept), np.flatnonzero(~free[kept])
            self._fine = SurfaceDeformer(
                patch,
                element_edges(near_triangles),
                self._held,
                stiffness=None if stiffness is None else stiffness[kept],
                solid=near_triangles if contact else None,
                progress=progress,
            )

    def update(self, targets: Floats, seconds: float | None, progress: Progress) -> Pose:
        """Bring the pins to (k, 3) targets. If the finer proxy flips, the coarse pose stands."""
        if self._fine is None:
            return self._coarse.update(targets, seconds=seconds, progress=progress)
        seconds = seconds and seconds / 2
        pose = self._coarse.update(targets, seconds=seconds, progress=progress)
        if pose.result.flipped or pose.result.status is Status.INFEASIBLE:
            return pose
        held = pose.positions[self._vertices[self._held]]
        with progress.provisional():
            fine = self._fine.update(held, seconds=seconds, progress=progress)
        result, positions = pose.result, pose.positions.copy()
        if seconds and fine.result.status is Status.MAX_ITERATIONS:
            result = replace(result, status=Status.MAX_ITERATIONS)
        has_arrived = np.array_equal(fine.positions[self._held], held)
        if has_arrived and not fine.result.flipped and fine.result.status is not Status.INFEASIBLE:
            moved = ~self._fine.unaffected
            positions[self._vertices[moved]] = fine.positions[moved]
        refined = replace(pose, positions=positions, result=result)
        if (solid := self._coarse.solid) is None:
            return refined
        # The finer proxy knows nothing of the distant parts that were pressed against its patch.
        return min(refined, pose, key=lambda each: solid.new_crossings(solid.positions(each)))
