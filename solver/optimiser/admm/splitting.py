"""The element variables GW, U, P and Λ, their polar start, and the residuals of an iteration."""

from typing import NamedTuple

import numpy as np

from ...arrays import Compact2, Floats, Floats1, Floats2, Floats3, Floats4, Floats5
from ...runtime.kernels import inline, kernel
from ..elements import tiles
from ..elements.mesh import RestMesh
from ..elements.svd import svd
from ..elements.tiles import LANES

# The rows of `Splitting.measures`: ‖GW − UP‖², ‖GW − previous GW‖², det GW, ‖GW‖² and
# ‖cof GW‖². From SIGMA on, they are the eigenvalues of P.
PRIMAL, CHANGE, DETERMINANT, NORM, COFACTOR_NORM, SIGMA = range(6)


@inline
def update_jacobian(
    GW: Floats3, edges: Floats3, G: Floats3, measures: Floats2, scratch: Floats4
) -> None:
    """GW ← the Jacobians of the new W, given its edge vectors; and measure them."""
    new, change, cofactors = scratch[0], scratch[1], scratch[2]
    tiles.times(new, edges, G)
    tiles.add(change, new, -1.0, GW)
    tiles.add(GW, new, 0.0, new)
    tiles.dot(measures[CHANGE], change, change)
    tiles.dot(measures[NORM], GW, GW)
    tiles.cofactors(cofactors, measures[DETERMINANT], GW)
    tiles.dot(measures[COFACTOR_NORM], cofactors, cofactors)
    tiles.zero_singular(measures[DETERMINANT], measures[NORM], len(GW))


@inline
def edge_forces(
    out: Floats3, GW: Floats3, UP: Floats3, Λ: Floats3, G: Floats3, measures: Floats2, tmp: Floats4
) -> None:
    """Each element's part of the next W step's Gᵀ(UP − Λ − GW); and measure the primal residual."""
    residual, pull = tmp[0], tmp[1]
    tiles.add(residual, UP, -1.0, GW)
    tiles.dot(measures[PRIMAL], residual, residual)
    tiles.add(pull, residual, -1.0, Λ)
    tiles.times_transposed(out, pull, G)


@kernel
def _polar_decomposition(
    start: int,
    stop: int,
    elements: Compact2,
    G: Floats4,
    W: Floats2,
    ε: float,
    variables: Floats5,
    measures: Floats3,
) -> None:
    d = G.shape[1]
    local = np.empty((3, d, d, LANES))
    edges, left, right = local[0], local[1], local[2]
    for tile in range(start, stop):
        GW, U, P = variables[0, tile], variables[1, tile], variables[2, tile]
        σ = measures[tile, SIGMA:]
        tiles.gather(edges, W, elements, tile)
        tiles.times(GW, edges, G[tile])
        tiles.times(left, edges, G[tile])
        svd(left, σ, right)
        for k in range(d):
            for i in range(LANES):
                flipped = σ[d - 1, i] < 0
                σ[k, i] = ε if flipped else max(σ[k, i], ε)
        tiles.times_transposed(U, left, right)
        tiles.compose(P, right, σ, right)


@kernel
def _right_hand_side(
    start: int,
    stop: int,
    elements: Compact2,
    G: Floats4,
    μ: Floats1,
    variables: Floats5,
    measures: Floats3,
    right_hand_side: Floats2,
) -> None:
    local = np.empty((4, G.shape[1], G.shape[1], LANES))
    UP, forces, scratch = local[0], local[1], local[2:]
    for t in range(start, stop):
        tiles.times(UP, variables[1, t], variables[2, t])
        edge_forces(forces, variables[0, t], UP, variables[3, t], G[t], measures[t], scratch)
        tiles.scatter(right_hand_side, forces, μ, elements, t)


class Splitting(NamedTuple):
    """The element variables of an iterate, in tiles."""

    mesh: RestMesh
    variables: Floats5  # (4, tiles, d, d, LANES) GW, U, P and Λ
    measures: Floats3  # (tiles, SIGMA + d, LANES)

    @classmethod
    def polar(cls, mesh: RestMesh, W: Floats, ε: float) -> "Splitting":
        """GW = UP and Λ = 0. The eigenvalues of P are at least ε, and are ε where GW is flipped."""
        variables = np.zeros((4, *mesh.inverses.shape))
        measures = np.zeros((len(mesh.inverses), SIGMA + mesh.d, LANES))
        mesh.run(_polar_decomposition, W, ε, variables, measures)
        return cls(mesh, variables, measures)

    def measure(self, row: int) -> Floats:
        """One of the measures, for each element and the padding."""
        return self.measures[:, row].ravel()

    @property
    def singular_values(self) -> Floats:
        """Of P: (d, padded m)."""
        return self.measures[:, SIGMA:].transpose(1, 0, 2).reshape(self.mesh.d, -1)

    def energy(self, dirichlet: bool) -> Floats:
        """Σ w f(GW) after an iteration with no flips, from the measures alone."""
        determinants, norms, cofactor_norms = self.measures[:, DETERMINANT:SIGMA].swapaxes(0, 1)
        barriers = cofactor_norms / determinants**2 if dirichlet else -2 * np.log(determinants)
        return np.einsum("ti,ti->", self.mesh.weights.reshape(-1, LANES), norms + barriers) / 2

    def right_hand_side(self, μ: Floats) -> Floats:
        """Gᵀ μ (UP − Λ − GW). The W step is solved for the change in W: L ΔW equals this."""
        forces = np.zeros((self.mesh.n, self.mesh.d))
        self.mesh.run(_right_hand_side, μ, self.variables, self.measures, forces)
        return forces
