"""The paper's rules for the penalties μ and the proximal weights h, as multiples of w."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Floats
from ..elements.energies import EPSILON
from . import steps
from .splitting import CHANGE, PRIMAL, Splitting
from .termination import dual_units, gradient_norms

_ρ = 5.0  # how far an element's two errors may differ before its penalty changes
_EARLY_RESCALINGS = 5  # one after each of the first iterations


def lipschitz(B: Floats, d: int, dirichlet: bool) -> Floats:
    """The lemma's F: a Lipschitz constant of ∇f, where ‖∇f‖ is at most B."""
    if not dirichlet:
        return 1 + np.sqrt(d) * ((np.sqrt(4 + B * B) + B) / 2) ** 2
    root = np.minimum(1 / np.cbrt(B), 1)  # of x⁴ + B x³ − 1, which Newton's method finds from above
    for _ in range(5):
        cube = root * root * root
        root -= (cube * (root + B) - 1) / (root * root * (4 * root + 3 * B))
    return 1 + 3 * np.sqrt(d) / np.square(root * root)


@dataclass
class Paper:
    """Algorithm 2, which balances each element's primal and dual errors; or else Algorithm 1."""

    dirichlet: bool
    rescale: bool = True
    penalty: Floats | None = None  # the first μ/w, in place of the rule's
    proximal: Floats | None = None  # h/w likewise
    _rescalings: int = 0
    _next: int = 1

    element_steps = steps.element_steps

    def initial_penalties(self, state: Splitting) -> Floats:
        """max(½ μ_min, w), the bound that rescaling keeps to. Algorithm 2 has max(μ_min, w)."""
        return np.maximum(self._μ_min(state) / 2, 1) if self.penalty is None else self.penalty

    def is_due(self, iteration: int) -> bool:
        """Whether to rescale after this iteration. Each must be asked about once, from 1.

        That is five times at once, then every ⌊5 (3/2)ᵖ⌋ iterations, where p leaves out those five.
        """
        if not self.rescale or iteration < self._next:
            return False
        self._rescalings += 1
        p = self._rescalings - _EARLY_RESCALINGS
        self._next = iteration + (1 if p < 0 else int(5 * 1.5**p))
        return True

    def rescaled(self, state: Splitting, penalties: Floats) -> Floats:
        """The new μ/w, by residual balancing (Boyd et al. 2011, section 3.4.1)."""
        primal = np.sqrt(state.measure(PRIMAL))
        dual = penalties * dual_units(state.mesh) * np.sqrt(state.measure(CHANGE))
        factor = np.where(primal > _ρ * dual, _ρ / 2, np.where(dual > _ρ * primal, 2 / _ρ, 1.0))
        return np.maximum(penalties * factor, self._μ_min(state) / 2)

    def proximal_weights(self, state: Splitting, penalties: Floats) -> Floats:
        """h/μ. By the proposition, with γ = 1 and ε = 0, h = 4 w² B² / μ."""
        if self.proximal is not None:
            return self.proximal / penalties
        return np.square(2 * self._gradient_bound(state) / penalties)

    def _gradient_bound(self, state: Splitting) -> Floats:
        """B."""
        return np.sqrt(5 * (1 + gradient_norms(state, self.dirichlet) ** 2))

    def _μ_min(self, state: Splitting) -> Floats:
        """The proposition's least μ/w, with γ = 1, ε = 0 and F² capped."""
        F = lipschitz(self._gradient_bound(state), state.mesh.d, self.dirichlet)
        return (np.sqrt(1 + 16 * np.minimum(F**2, EPSILON**-0.25)) - 1) / 2
