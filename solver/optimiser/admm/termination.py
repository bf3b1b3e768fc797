"""The paper's termination condition, and the two conditions of its convergence proof."""

from math import sqrt
from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Floats1, Floats3
from ...runtime.kernels import kernel
from ..elements.matrices import divergence
from ..elements.mesh import RestMesh, untiled
from ..elements.tiles import LANES
from .splitting import CHANGE, NORM, PRIMAL, SIGMA, Splitting

# The paper's dual error has the unit of w, and so depends on the model's size. Here each piece is
# scaled so that a mean element's weight is this many times 1/√m, about its edge on a mesh of unit
# area. In much smaller units rescaling drives the penalties up until the iterates stall, and the
# termination condition mistakes that for convergence.
_DUAL_UNIT = 3.0


def dual_units(mesh: RestMesh) -> Floats:
    """(padded m,) w, in the unit in which dual errors are measured."""
    runs, units = mesh.element_runs, np.zeros(len(mesh.weights))
    units[: mesh.m] = runs.broadcast(_DUAL_UNIT * np.sqrt(runs.sizes) / mesh.piece_weights)
    return mesh.weights * units


class Errors(NamedTuple):
    """The primal and dual errors of an iterate."""

    primal: float
    dual: float
    ratio: float  # the larger of their ratios to their thresholds: under 1 once converged


@kernel
def _norms(measures: Floats3, μ: Floats1, count: int) -> tuple[float, float, float, float]:
    """‖GW − UP‖, ‖μ (GW − previous GW)‖, ‖GW‖ and ‖P‖, over `count` elements."""
    primal = dual = norm = stretch = 0.0
    for element in range(count):
        t, i = element // LANES, element % LANES
        primal += measures[t, PRIMAL, i]
        dual += μ[element] ** 2 * measures[t, CHANGE, i]
        norm += measures[t, NORM, i]
        largest = measures[t, SIGMA, i] ** 2 if measures.shape[1] == SIGMA + 3 else 0.0
        stretch += largest + measures[t, -2, i] ** 2 + measures[t, -1, i] ** 2
    return sqrt(primal), sqrt(dual), sqrt(norm), sqrt(stretch)


def errors(state: Splitting, μ: Floats, ε_abs: float, ε_rel: float) -> Errors:
    """With μ in `dual_units`, the errors and their thresholds are

    primal = ‖GW − UP‖                    < ε_abs √(dm) + ε_rel max(‖GW‖, ‖P‖)
    dual   = ‖μ (GW − previous GW)‖       < ε_abs √(dm) + ε_rel ‖GᵀΛ‖
    """
    mesh, m = state.mesh, state.mesh.m
    primal, dual, norm, stretch = _norms(state.measures, μ, m)
    dual_threshold = absolute = ε_abs * np.sqrt(mesh.d * m) + 1e-100
    ratio = primal / (absolute + ε_rel * max(norm, stretch))
    if ratio < 1 and dual > absolute:  # ‖GᵀΛ‖ costs a pass, so it waits until it can decide
        dual_force = divergence(mesh, state.variables[3], np.sign(mesh.weights))
        at_unit_size = mesh.vertex_runs.scaled(mesh.piece_lengths, dual_force)
        dual_threshold = absolute + ε_rel * np.sqrt((at_unit_size**2).sum())
    return Errors(float(primal), float(dual), float(max(ratio, dual / dual_threshold)))


def gradient_norms(state: Splitting, dirichlet: bool) -> Floats:
    """‖∇f(P)‖ for each element, which the proof's first condition bounds."""
    σ = state.singular_values
    slopes = σ - 1 / (σ * σ * σ if dirichlet else σ)
    return np.sqrt((slopes * slopes).sum(0))


def multipliers(state: Splitting, penalties: Floats) -> Floats:
    """(2, m, d, d) μΛ/w, which rescaling leaves alone, and its part ½(Λ + UΛᵀU) that P sees."""
    m = state.mesh.m
    U, Λ = untiled(state.variables[1], m), untiled(state.variables[3], m)
    Λ = Λ * penalties[:m, None, None]
    return np.array([Λ, (Λ + U @ Λ.transpose(0, 2, 1) @ U) / 2])


def dual_ratio(before: Floats, after: Floats) -> float:
    """The largest ratio of the changes in the two `multipliers`, which the second one bounds."""
    whole, part = np.linalg.norm(after - before, axis=(2, 3))
    return float(np.divide(whole, part, np.ones_like(whole), where=part > 0).max())
