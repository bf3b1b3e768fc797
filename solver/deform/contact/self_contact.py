"""A one-sided penalty on penetration (McAdams et al. 2011), with augmented Lagrange multipliers."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from ...arrays import Bools, Floats, Ints, arange
from ...geometry import groups
from ...optimiser.newton.descent import Term
from .detection import ContactTracker
from .sampling import subdivided, thinned

# Surfaces are kept this fraction of a cell apart, so that their edges do not cross either.
GAP = 0.1
# In a crease the gap is at most this fraction of the distance that the two sides have at rest.
CREASE_GAP = 0.1
# Relative to a layer of the material, one cell thick.
STIFFNESS = 80
# In cells: how far contacts are looked for, and the most that a multiplier grows at once.
SEARCH_RADIUS, MAX_PUSH = 2.0, 0.3
# The vertices that are tested are at least about this many cells apart.
SPACING = 0.25
# Contact is resolved once no pair lacks more than this fraction of the gap.
RESOLVED = 0.7


class SelfContact(Term):
    """The energy ½ Σ k min(distance − gap − multiplier, 0)², for a surface at `fixed + W nodes`.

    Each distance is linear in the nodes: it is measured along its normal at the last `update`.
    """

    def __init__(
        self,
        rest: Floats,
        triangles: Ints,
        weights: sparse.csr_array,
        local: sparse.csr_array,
        cell: float,
        volume: float,
        is_ignored: Callable[[Ints, Ints], Bools] | None = None,
        joined_reach: float = np.inf,
        stiffness: float = STIFFNESS,
    ) -> None:
        """For a welded surface with outward normals, in a proxy of this weighted `volume`.

        `weights` (n, p) is W; `local` approximates it with fewer nodes a row, for the Hessian.
        `is_ignored` says which pairs of vertices may pass through each other. So may two parts
        that intersect at rest, at places that are then within `joined_reach` of each other.
        """
        fine, triangles = subdivided(rest, triangles, cell)
        self._fine, self._rest, self._cell, self._weights = fine, fine @ rest, cell, weights
        self._coarse, self._is_ignored = fine.argmax(axis=1), is_ignored
        self._local = sparse.kron(local, sparse.eye_array(3), format="csr")
        self._to_fine = sparse.kron(fine, sparse.eye_array(3), format="csr")
        self._mobility = fine @ weights.sum(axis=1)
        tested, areas = thinned(self._rest, triangles, SPACING * cell)
        self._tracker = ContactTracker(
            self._rest, triangles, tested, SEARCH_RADIUS * cell, joined_reach
        )
        self._moduli = groups.sums(tested, stiffness * areas / volume, len(self._rest))
        self._rows = sparse.csr_array((0, rest.size))
        self._offsets = self._clearance = self._stiffness = np.zeros(0)
        self._multipliers = np.zeros(len(self._rest))
        self.is_near = False  # whether any two parts are within a cell of each other
        self.is_resolved = True

    def update(self, fixed: Floats, positions: Floats, push: bool) -> None:
        """Follow the surface to these (p, 3) nodes, and find its contacts.

        With `push`, the multipliers grow by what each contact still lacks.
        """
        contacts = self._tracker.follow(self._fine @ (fixed + self._weights @ positions))
        pairs = contacts.vertices, contacts.corners[:, 0]
        kept = self._mobility[pairs[0]] + self._mobility[pairs[1]] > 0.1
        if self._is_ignored is not None:
            kept &= ~self._is_ignored(self._coarse[pairs[0]], self._coarse[pairs[1]])
        contacts, rest, cell = contacts.subset(kept), self._rest, self._cell
        vertices = contacts.vertices
        ends = np.column_stack([vertices, contacts.corners])
        signs = np.column_stack([np.ones(len(ends)), -contacts.weights])
        values = (signs[:, :, None] * contacts.normals[:, None]).ravel()
        entries = values, (3 * ends[:, :, None] + arange(3)).ravel(), 12 * arange(len(ends) + 1)
        self._rows = sparse.csr_array(entries, shape=(len(ends), rest.size)) @ self._to_fine

        apart = np.linalg.norm(np.einsum("kc,kci->ki", signs, rest[ends]), axis=1)
        # The proxy cannot part two points that it moves alike, such as those in one cell.
        separable = np.clip(apart / cell - 1, 0, 1)
        gaps = np.minimum(GAP * cell, CREASE_GAP * apart)
        lacking = gaps - contacts.distances
        multipliers = self._multipliers[vertices] + push * np.minimum(lacking, MAX_PUSH * cell)
        self._multipliers = np.zeros(len(rest))
        self._multipliers[vertices] = multipliers = np.maximum(multipliers, 0)
        self._clearance = gaps + multipliers
        self.shift(fixed)
        self._stiffness = separable * self._moduli[vertices] / cell
        self.is_near = bool((separable * (cell - contacts.distances) > cell / 2).any())
        self.is_resolved = bool((separable * lacking <= RESOLVED * GAP * cell).all())

    def carry(self, surface: Floats) -> None:
        """Take the last surface to these (n, 3) positions, by a rigid motion that meets nothing."""
        self._tracker.last = self._fine @ surface

    def release(self) -> None:
        """Forget the multipliers, once nothing is in contact."""
        self._multipliers[:] = 0

    def shift(self, fixed: Floats) -> None:
        """Move the part of the surface that the nodes do not, and keep the same contacts."""
        self._offsets = self._rows @ fixed.ravel() - self._clearance

    def evaluate(self, positions: Floats) -> tuple[Floats, Floats]:
        depths = np.minimum(self._clearances(positions), 0)
        forces = self._stiffness * depths
        gradient = self._weights.T @ (self._rows.T @ forces).reshape(-1, 3)
        return np.array([forces @ depths / 2]), gradient

    def hessian(self, positions: Floats) -> sparse.sparray:
        """Contacts that are about to close count too, or each step would overshoot into them."""
        near = self._clearances(positions) < 2 * GAP * self._cell
        rows = self._rows[near] @ self._local
        return sparse.csr_array(rows.T) @ (sparse.diags_array(self._stiffness[near]) @ rows)

    def _clearances(self, positions: Floats) -> Floats:
        return self._rows @ (self._weights @ positions).ravel() + self._offsets
