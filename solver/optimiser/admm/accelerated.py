"""Our variant of the scheme, for untangling. It has no proof of convergence.

U and P are minimised jointly, which makes it a two-block ADMM. It is over-relaxed (Boyd et al.
2011, section 3.4.3), and its penalties follow the energy's curvature and rise on flipped elements.
"""

from dataclasses import dataclass

import numpy as np

from ...arrays import Compact2, Floats, Floats1, Floats2, Floats3, Floats4, Floats5
from ...runtime.kernels import inline, kernel
from ..elements import tiles
from ..elements.svd import svd
from ..elements.tiles import LANES
from .splitting import DETERMINANT, SIGMA, Splitting, edge_forces, update_jacobian
from .steps import dual_step, proximal

RELAXATION = 1.6
# μ/w at rest. Much lower diverges under over-relaxation, or winds vertices twice.
_BASE_PENALTY = 16.0
# At each rescaling, a flipped element's penalty grows by this factor. The others keep at least this
# fraction of theirs, or they would flip again at once.
_GROWTH_IF_FLIPPED, _DECAY = 4, 0.5
# Beyond this the factorisation loses the softer elements to rounding.
_MAX_PENALTY = 1e8
# Each rescaling costs a factorisation, so the intervals between them grow.
_FIRST_INTERVAL, _INTERVAL_GROWTH = 4, 1.2


@inline
def _over_relax(target: Floats3, GW: Floats3, U: Floats3, P: Floats3, scratch: Floats4) -> None:
    """Add (α − 1)(GW − UP) to the target, where α is the relaxation."""
    UP, residual = scratch[0], scratch[1]
    tiles.times(UP, U, P)
    tiles.add(residual, GW, -1.0, UP)
    tiles.add(target, target, RELAXATION - 1, residual)


@inline
def _joint_step(
    U: Floats3,
    P: Floats3,
    σ: Floats2,
    target: Floats3,
    energy_fraction: Floats1,
    dirichlet: bool,
    scratch: Floats4,
) -> None:
    """U, P ← argmin w f(P) + ½ μ ‖target − UP‖². That UP has the target's singular vectors."""
    left, right = scratch[0], scratch[1]
    tiles.add(left, target, 0.0, target)
    svd(left, σ, right)
    proximal(σ, energy_fraction, dirichlet)
    tiles.times_transposed(U, left, right)
    tiles.compose(P, right, σ, right)


@kernel
def _element_steps(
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
    """As `steps.element_steps`."""
    d = G.shape[1]
    local = np.empty((7, d, d, LANES))
    edges, target, UP, forces, scratch = local[0], local[1], local[2], local[3], local[4:]
    μ, energy_fraction = parameters[0], parameters[1]
    for t in range(start, stop):
        GW, U, P, Λ = variables[0, t], variables[1, t], variables[2, t], variables[3, t]
        σ, first = measures[t, SIGMA:], t * LANES
        tiles.gather(edges, W, elements, t)
        update_jacobian(GW, edges, G[t], measures[t], scratch)
        tiles.add(target, GW, 1.0, Λ)

        _over_relax(target, GW, U, P, scratch)
        _joint_step(U, P, σ, target, energy_fraction[first:], dirichlet, scratch)
        dual_step(Λ, UP, target, U, P)

        edge_forces(forces, GW, UP, Λ, G[t], measures[t], scratch)
        tiles.scatter(right_hand_side, forces, μ, elements, t)


@dataclass
class Accelerated:
    """The counterpart of `paper.Paper`. It has no proximal term."""

    dirichlet: bool
    _next: int = _FIRST_INTERVAL

    element_steps = _element_steps

    def initial_penalties(self, state: Splitting) -> Floats:
        return np.full(len(state.mesh.weights), _BASE_PENALTY)

    def is_due(self, iteration: int) -> bool:
        if iteration < self._next:
            return False
        self._next = int(_FIRST_INTERVAL + iteration * _INTERVAL_GROWTH)
        return True

    def rescaled(self, state: Splitting, penalties: Floats) -> Floats:
        inverse = state.singular_values.min(0) ** -2
        # φ″ of the least singular value, over φ″(1).
        curvature = (1 + 3 * inverse * inverse) / 4 if self.dirichlet else (1 + inverse) / 2
        flipped = state.measure(DETERMINANT) <= 0
        kept = penalties * np.where(flipped, _GROWTH_IF_FLIPPED, _DECAY)
        return np.minimum(np.maximum(_BASE_PENALTY * curvature, kept), _MAX_PENALTY)

    def proximal_weights(self, state: Splitting, penalties: Floats) -> Floats:
        return np.zeros_like(penalties)
