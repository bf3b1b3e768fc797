"""Pressing apart the places where a deformed surface has passed through itself."""

import numpy as np
from scipy import sparse

from ...arrays import Bools, Floats, Ints
from ...geometry import groups, procrustes
from ...geometry.measures import signed_measures
from ...geometry.surfaces import crossing_triangles
from ...optimiser.newton.penalty import Springs
from ...result import Result
from ...runtime.progress import Progress
from ..contact.self_contact import SelfContact
from ..deformer import Deformer
from ..proxy.binding import Binding
from ..proxy.embedding import Embedding
from ..proxy.soup import outward_triangles, weld
from ..proxy.weights import barycentric_weights

MAX_ROUNDS, STEPS = 12, 10
# Each round holds the nodes this much more firmly where they are, relative to the material.
DAMPING = 0.3
# The way from the last shape is followed in at most this many steps, of a cell or more each.
MAX_PATH_STEPS = 12


class ContactRounds:
    """Contact for a `Deformer` of some of a proxy's nodes. It remembers the last shape it made."""

    def __init__(
        self,
        binding: Binding,
        embedding: Embedding,
        triangles: Ints,
        is_free: Bools,
        order: Ints,
        stiffness: Floats,
    ) -> None:
        """`order` has the nodes as the deformer numbers them; `stiffness` (m,) is its elements'."""
        self._first, welded = weld(binding.rest)
        rest, triangles = embedding.frame.to_local(binding.rest[self._first]), welded[triangles]
        triangles = triangles[(triangles != np.roll(triangles, 1, axis=1)).all(axis=1)]
        free = sparse.diags_array(1.0 * ~groups.present(welded[~is_free], len(rest)))
        hosts = binding.hosts[self._first].astype(np.int64)
        local = barycentric_weights(embedding.nodes, embedding.elements, hosts, rest)
        self._weights = (free @ embedding.weights[self._first])[:, order]
        solved = groups.present(order, len(embedding.nodes))[embedding.elements[:, 0]]
        volume = np.abs(signed_measures(embedding.nodes, embedding.elements)) @ (stiffness * solved)
        self._cell, self._last = binding.cell_width, rest
        self._triangles = triangles
        surface, self._at_rest = (rest, outward_triangles(rest, triangles)), self._crossing(rest)
        matrices = self._weights, (free @ local)[:, order]
        self._contact = SelfContact(*surface, *matrices, self._cell, volume)
        identity, count = sparse.csr_array(sparse.eye_array(len(order))), len(order)
        weights = np.full(count, self._cell / volume)
        self._damper = Springs(
            identity, embedding.nodes[order], weights, np.zeros(count, np.int64), 1
        )

    def press(
        self, deformer: Deformer, surface: Floats, progress: Progress | None
    ) -> Result | None:
        """Go on from the deformer's last result, whose `surface` is (n, 3). None if clear."""
        contact, surface, result = self._contact, surface[self._first], None
        positions, whole = deformer.positions, np.zeros(len(surface), np.int64)
        fixed = surface - self._weights @ positions
        if not (self._crossing(surface) & ~self._at_rest).any():
            self._last = surface
            return None
        start = procrustes.fit(self._last, surface, whole, 1).apply(self._last, whole)
        contact.carry(start)
        steps = min(int(np.abs(surface - start).max() / self._cell), MAX_PATH_STEPS)
        for step in range(steps, 0, -1):
            contact.update(fixed + (start - surface) * step / (steps + 1), positions, push=False)
        for number in range(MAX_ROUNDS + 1):
            contact.update(fixed, positions, push=number > 1)
            if contact.is_resolved or number == MAX_ROUNDS:
                break
            self._damper.targets, self._damper.stiffness = positions, DAMPING * number
            result = deformer.minimise_with([contact, self._damper], STEPS, progress)
            positions = deformer.positions
        self._last = fixed + self._weights @ positions
        return result

    def _crossing(self, surface: Floats) -> Bools:
        return groups.present(crossing_triangles(surface, self._triangles), len(self._triangles))
