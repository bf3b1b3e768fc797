"""The U, P and Λ steps of the paper's Algorithm 1, fused in one pass over the elements.

Each function works on a tile of elements. All three steps see GW and Λ only through their sum,
which is called `target` here: it is what UP should equal.
"""

import numpy as np

from ...arrays import Compact2, Floats1, Floats2, Floats3, Floats4, Floats5
from ...runtime.kernels import inline, kernel, subroutine
from ..elements import tiles
from ..elements.energies import (
    dirichlet_proximal,
    gradient_proximal,
    is_stiff,
    stiff_dirichlet_proximal,
)
from ..elements.rotations import update_rotations
from ..elements.svd import symmetric_eigen
from ..elements.tiles import LANES
from .splitting import SIGMA, edge_forces, update_jacobian


@inline
def rotation_step(
    U: Floats3, target: Floats3, P: Floats3, h_over_μ: Floats1, scratch: Floats4
) -> None:
    """U ← the rotation nearest to Q = (GW + Λ) P + (h/μ) U: a Procrustes problem."""
    Q = scratch[0]
    tiles.times(Q, target, P)
    tiles.accumulate(Q, h_over_μ, U)
    update_rotations(U, Q, scratch[1:])


@inline
def stretch_step(
    P: Floats3,
    σ: Floats2,
    target: Floats3,
    U: Floats3,
    energy_fraction: Floats1,
    dirichlet: bool,
    scratch: Floats4,
) -> None:
    """P ← the solution of w ∇f(P) + μ P = μ symm(Uᵀ(GW + Λ)), and σ ← its eigenvalues."""
    unrotated, eigenvectors = scratch[0], scratch[1]
    tiles.transposed_times(unrotated, U, target)
    symmetric_eigen(unrotated, σ, eigenvectors, scratch[2, 0, 0])
    proximal(σ, energy_fraction, dirichlet)
    tiles.compose(P, eigenvectors, σ, eigenvectors)


@inline
def dual_step(Λ: Floats3, UP: Floats3, target: Floats3, U: Floats3, P: Floats3) -> None:
    """Λ ← Λ + GW − UP."""
    tiles.times(UP, U, P)
    tiles.add(Λ, target, -1.0, UP)


@subroutine
def proximal(σ: Floats2, energy_fraction: Floats1, dirichlet: bool) -> None:
    """Replace each eigenvalue q by the p > 0 with w φ′(p) + μ p = μ q, given w / (w + μ)."""
    for k in range(len(σ)):
        if not dirichlet:
            for i in range(LANES):
                σ[k, i] = gradient_proximal(σ[k, i], energy_fraction[i])
            continue
        stiff = 0
        for i in range(LANES):
            stiff += is_stiff(σ[k, i], energy_fraction[i])
        if stiff == LANES:
            for i in range(LANES):
                σ[k, i] = stiff_dirichlet_proximal(σ[k, i], energy_fraction[i])
        else:
            for i in range(LANES):
                σ[k, i] = dirichlet_proximal(σ[k, i], energy_fraction[i])


@kernel
def element_steps(
    start: int,
    stop: int,
    elements: Compact2,
    G: Floats4,
    W: Floats2,
    dirichlet: bool,
    parameters: Floats2,
    variables: Floats5,
    measures: Floats3,
    right_hand_side: Floats2,
) -> None:
    """Update U, P and Λ for a new W, and add up the right-hand side of the next W step.

    The rows of `parameters` are μ, w / (w + μ) and h / μ.
    """
    d = G.shape[1]
    local = np.empty((7, d, d, LANES))
    edges, target, UP, forces, scratch = local[0], local[1], local[2], local[3], local[4:]
    μ, energy_fraction, h_over_μ = parameters[0], parameters[1], parameters[2]
    for t in range(start, stop):
        GW, U, P, Λ = variables[0, t], variables[1, t], variables[2, t], variables[3, t]
        σ, first = measures[t, SIGMA:], t * LANES
        tiles.gather(edges, W, elements, t)
        update_jacobian(GW, edges, G[t], measures[t], scratch)
        tiles.add(target, GW, 1.0, Λ)

        rotation_step(U, target, P, h_over_μ[first:], scratch)
        stretch_step(P, σ, target, U, energy_fraction[first:], dirichlet, scratch)
        dual_step(Λ, UP, target, U, P)

        edge_forces(forces, GW, UP, Λ, G[t], measures[t], scratch)
        tiles.scatter(right_hand_side, forces, μ, elements, t)
