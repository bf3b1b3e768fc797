"""The boundary barrier of Smith and Schaefer 2015: infinite where a boundary touches itself."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...arrays import Bools, Floats, Ints, arange, pair_keys
from ...geometry import groups
from ...geometry.intersection import segment_offsets
from ...geometry.plane import Points, as_complex
from ...optimiser.newton.descent import Term
from ...optimiser.problem import Problem
from .ccd import times_of_impact
from .hierarchy import BoundaryHierarchy

# A step goes at most this fraction of the way to the first collision.
_STEP_FRACTION = 0.8
# Descent never closes a gap beyond this proximity, but Tutte's map may start there. Beyond it the
# barrier grows only logarithmically, or the distortion would be lost in its rounding error.
_MAX_PROXIMITY = 25.0
# Rounding can put a vertex exactly on an edge. That contact gets this proximity, and no gradient.
_TOUCHING = 1e30
# A new entry in the Hessian costs a symbolic factorisation. So one that is needed brings with it
# those of all pairs within so many radii.
_RESERVED_RADII = 4.0
_NEGLIGIBLE = 1e-50  # SciPy would drop a zero


class _Contacts(NamedTuple):
    """The c pairs of a vertex and an edge within its radius, on which the barrier is active."""

    edges: Ints  # (c,) the hierarchy's edge that starts at the vertex
    vertices: Ints  # (c, 3) the vertex, and the ends of the nearby edge
    proximities: Floats  # (c,) u = radius / distance, above 1
    gradients: np.ndarray  # (c, 3) the gradient of 1 / u at those three, as complex numbers


class Barrier(Term):
    """Σ stiffness × (u − 1)² over contacts. Collision detection bounds each line search."""

    is_separable = True

    def __init__(self, problem: Problem, hierarchy: BoundaryHierarchy, stiffness: float) -> None:
        """`stiffness` is relative to its piece's least energy."""
        self._runs, self._hierarchy = problem.mesh.vertex_runs, hierarchy
        self._pieces = self._runs.containing(hierarchy.edges[:, 0])
        energies = problem.isometry_energies[self._pieces]
        self._stiffness = stiffness
        self._weights = stiffness * hierarchy.length_fractions * energies
        self._reserved = np.empty(0, np.int64)  # keys of a vertex and an edge's start
        self._cached: tuple[Floats, _Contacts] | None = None

    def subset(self, problem: Problem, vertices: Bools) -> "Barrier":
        return Barrier(problem, self._hierarchy.subset(vertices), self._stiffness)

    def evaluate(self, positions: Floats) -> tuple[Floats, Floats]:
        edges, vertices, u, gradients = self._contacts(positions)
        weights = self._weights[edges]
        v = np.minimum(u, _MAX_PROXIMITY)
        values = (v - 1) * (v - 1 + 2 * v * np.log(u / v))
        energy = groups.sums(self._pieces[edges], weights * values, len(self._runs))
        energy[self._pieces[edges[u > _TOUCHING / 2]]] = np.inf
        forces = (-2 * weights * (v - 1) * v * u)[:, None] * gradients
        coordinates = _coordinate_indices(vertices)
        gradient = groups.sums(coordinates, forces.view(float).ravel(), positions.size)
        return energy, gradient.reshape(positions.shape)

    def hessian(self, positions: Floats) -> sparse.sparray:
        """The Gauss-Newton approximation, in which the distance is linear.

        Beyond `_MAX_PROXIMITY` the curvature is understated, so that one step opens the gap. If it
        opened gradually, any rotation would close it again, and it would cut every step short.
        """
        edges, vertices, u, gradients = self._contacts(positions)
        v = np.minimum(u, _MAX_PROXIMITY)
        rows = np.sqrt(self._weights[edges] * (6 * v - 4) * v**2 * u)[:, None] * gradients
        entries = rows.view(float).ravel(), _coordinate_indices(vertices), 6 * arange(len(u) + 1)
        factor = sparse.csr_array(entries, (len(u), positions.size))
        matrix = factor.T @ factor
        if not np.isin(
            pair_keys(vertices[:, 0], vertices[:, 1], len(positions)), self._reserved
        ).all():
            matrix += self._reserve(positions)
        return matrix

    def _reserve(self, positions: Floats) -> sparse.sparray:
        """A negligible Hessian for the pairs that are in contact or may soon be."""
        edges, radii = self._hierarchy.edges, self._hierarchy.radii
        i, j, *_ = self._pairs_within(positions, _RESERVED_RADII * radii)
        vertices = np.column_stack([edges[i, 0], edges[j]])
        self._reserved = np.union1d(
            self._reserved, pair_keys(vertices[:, 0], vertices[:, 1], len(positions))
        )
        entries = np.full(vertices.size, _NEGLIGIBLE), 2 * vertices.ravel(), 3 * arange(len(i) + 1)
        factor = sparse.csr_array(entries, (len(i), positions.size))
        return factor.T @ factor

    def limit(self, positions: Floats, direction: Floats, steps: Floats) -> Floats:
        runs = self._runs
        motion = runs.scaled(steps / _STEP_FRACTION, direction)
        # A piece's translation causes no collision, and would only enlarge the swept boxes.
        motion -= runs.broadcast(runs.sum(motion) / runs.sizes[:, None])
        times = times_of_impact(self._hierarchy.outline, positions, motion)
        fractions = np.ones(len(runs))
        np.minimum.at(fractions, self._pieces, times)
        return steps * fractions

    def _contacts(self, positions: Floats) -> _Contacts:
        if self._cached is not None and self._cached[0] is positions:
            return self._cached[1]
        edges, radii = self._hierarchy.edges, self._hierarchy.radii
        i, j, offsets, along = self._pairs_within(positions, radii)
        vertices = np.column_stack([edges[i, 0], edges[j]])
        distances = np.maximum(np.abs(offsets), radii[i] / _TOUCHING)
        coefficients = np.column_stack([np.ones(len(i)), along - 1, -along])
        gradients = (offsets / (distances * radii[i]))[:, None] * coefficients
        self._cached = positions, _Contacts(i, vertices, radii[i] / distances, gradients)
        return self._cached[1]

    def _pairs_within(self, positions: Floats, radii: Floats) -> tuple[Ints, Ints, Points, Floats]:
        """Each edge whose start is within its radius of another; that one; `segment_offsets`."""
        ends = positions.take(self._hierarchy.edges, axis=0)
        start, end = as_complex(ends).T
        i, j = self._hierarchy.outline.candidate_pairs(ends, radii)
        offsets, along = segment_offsets(start[i], start[j], end[j])
        near = np.flatnonzero(np.abs(offsets) < radii[i])
        return i[near], j[near], offsets[near], along[near]


def _coordinate_indices(vertices: Ints) -> Ints:
    return (2 * vertices[:, :, None] + arange(2)).ravel()
