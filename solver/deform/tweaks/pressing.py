"""Pressing a patch against an obstacle, in the pose that is seen.

The patch is solved before skinning, so each half-space is pulled back by its vertex's Jacobian.
The pins have placed the lattice already. That shape is the rest shape here, and they give too.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...arrays import Bools, Floats, Ints, arange
from ...geometry import groups
from ...geometry.measures import signed_measures, unit_vectors
from ...geometry.rays import segment_hits
from ...optimiser.newton.penalty import Springs
from ...runtime.progress import Progress
from ..contact.obstacle import Exits, HalfSpaces, find_exits
from ..contact.sampling import thinned, vertex_normals
from ..deformer import Deformer
from ..proxy.embedding import Embedding, element_stiffness
from .patch import ReachPatch

# Rounds of finding contacts, each followed by at most so many Newton steps.
ROUNDS, STEPS = 3, 10
# Relative to a layer of the material, one cell thick: a contact, and what holds a loose node.
STIFFNESS, DAMPING = 40.0, 0.02
# In cells: the spacing of the vertices that push the lattice; the gap that is left; and the depth
# of the deepest imprint that the skin takes by itself, which can fold it.
SPACING, GAP, IMPRINT = 0.3, 0.01, 0.15
# A direction that skinning shrinks by more than this factor is not moved in.
MIN_WIDTH = 0.01


class PosedPatch(NamedTuple):
    """A patch of n points as it is seen with no tweak, and what it is pressed against."""

    seen: Floats  # (n, 3)
    jacobians: Floats  # (n, 3, 3) of `seen` by the patch's offsets
    is_tested: Bools  # (n,) the points whose place is known
    points: Floats  # (m, 3) the obstacle
    triangles: Ints  # (t, 3), facing outwards

    def at(self, offsets: Floats) -> Floats:
        """(n, 3) where the points are seen, with these offsets."""
        return self.seen + np.einsum("nij,nj->ni", self.jacobians, offsets)


def flesh_depths(patch: ReachPatch, points: Floats, triangles: Ints, limit: float) -> Floats:
    """(n,) how far the far side of this surface is under each of the patch's points, at most."""
    inward = -unit_vectors(vertex_normals(patch.rest, patch.triangles))
    starts = patch.rest + GAP * patch.binding.cell_width * inward
    hits = segment_hits(starts, patch.rest + limit * inward, points, triangles)
    return limit * np.minimum(-groups.maxima(hits.segments, -hits.fractions, len(starts)), 1)


def pressed(
    patch: ReachPatch,
    nodes: Floats,
    offsets: Floats,
    posed: PosedPatch,
    flesh: Floats,
    reach: float,
    progress: Progress,
) -> Floats:
    """(n, 3) the offsets, once the lattice has given way from its (p, 3) `nodes`."""
    cell, skin = patch.binding.cell_width, posed.at(offsets)
    tested = np.flatnonzero(posed.is_tested & ~patch.is_held)
    inward = -unit_vectors(vertex_normals(skin, patch.triangles))

    def exits(offsets: Floats) -> Exits:
        rays = posed.at(offsets)[tested], inward[tested], flesh[tested]
        found = find_exits(*rays, (-cell, reach), posed.points, posed.triangles)
        return Exits(tested[found.vertices], found.lengths + GAP * cell, found.normals)

    found = exits(offsets)
    if not (inside := found.lengths > 0).any():
        return offsets
    # Rays lean the way that the obstacle pushes, so they leave it from the sides of a bump too.
    inward = unit_vectors(inward + 2 * found.normals[inside].mean(axis=0))
    lattice = _Lattice(patch, nodes)
    start = offsets
    for _ in range(ROUNDS):
        vertices, lengths, normals = exits(offsets)
        depths = lengths * np.einsum("ki,ki->k", normals, inward[vertices])
        pulled_back = np.einsum("ki,kij->kj", normals, posed.jacobians[vertices])
        offsets = start + lattice.give_way(vertices, pulled_back, depths, progress)

    # What is finer than the lattice is taken up by the skin alone.
    vertices, lengths, _ = exits(offsets)
    moves = (np.clip(lengths, 0, IMPRINT * cell) * patch.taper[vertices] ** 4)[:, None] * inward[
        vertices
    ]
    inverses = np.linalg.pinv(posed.jacobians[vertices], MIN_WIDTH)
    offsets[vertices] += np.einsum("kij,kj->ki", inverses, moves)
    return offsets


class _Lattice:
    """A patch's lattice, held only round its edge."""

    def __init__(self, patch: ReachPatch, nodes: Floats) -> None:
        binding, self._cell = patch.binding, patch.binding.cell_width
        weights = binding.fill * element_stiffness(binding, patch.stiffness)
        self._deformer = Deformer(nodes, binding.elements, patch.held_nodes, weights=weights)
        order, count = self._deformer.order, len(self._deformer.order)
        embedding = Embedding.of(binding, Progress()).weights
        self._weights = sparse.csr_array(sparse.diags_array(patch.fade) @ embedding)[:, order]
        self._start = nodes[order]
        volume = np.abs(signed_measures(nodes, binding.elements)) @ weights
        spaced, areas = thinned(patch.rest, patch.triangles, SPACING * self._cell)
        moduli = groups.sums(spaced, STIFFNESS * areas / (volume * self._cell), len(patch.rest))
        self._moduli = moduli * patch.taper**4  # a push near the held edge would only crease it
        identity, damping = sparse.csr_array(sparse.eye_array(count)), DAMPING * self._cell / volume
        one_piece = np.zeros(count, np.int64)
        self._damper = Springs(identity, self._start, np.full(count, damping), one_piece, 1)

    def give_way(
        self, vertices: Ints, normals: Floats, depths: Floats, progress: Progress
    ) -> Floats:
        """Move (k,) vertices on along their normals by these depths. Returns all (n, 3) moves."""
        kept = self._moduli[vertices] > 0
        vertices, normals, depths = vertices[kept], normals[kept], depths[kept]
        if count := len(vertices):
            entries = normals.ravel(), arange(3 * count), arange(0, 3 * count + 1, 3)
            along = sparse.csr_array(entries, shape=(count, 3 * count))
            rows = along @ sparse.kron(self._weights[vertices], sparse.eye_array(3), format="csr")
            bounds = rows @ self._deformer.positions.ravel() + depths
            contact = HalfSpaces(rows, bounds, self._moduli[vertices], GAP * self._cell)
            self._deformer.minimise_with([contact, self._damper], STEPS, progress)
        return self._weights @ (self._deformer.positions - self._start)
