"""Contact with another object, which does not give: found by rays into the skin, as half-spaces."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...arrays import Floats, Ints
from ...geometry import groups
from ...geometry.measures import normals, unit_vectors
from ...geometry.rays import segment_hits
from ...optimiser.newton.descent import Term


class Exits(NamedTuple):
    """Where rays from some vertices leave an obstacle."""

    vertices: Ints  # (k,)
    lengths: Floats  # (k,) along the ray; negative for a vertex that is still clear of it
    normals: Floats  # (k, 3) the obstacle's, at length 1


def find_exits(
    skin: Floats,
    inward: Floats,
    flesh: Floats,
    span: tuple[float, float],
    points: Floats,
    triangles: Ints,
) -> Exits:
    """For (n, 3) vertices and unit directions, within this `span` of lengths along them.

    The obstacle's triangles face outwards, and need not be closed. If it crosses the skin, a part
    of it that has sunk in wholly counts too, down to each vertex's depth of `flesh` (n,).
    """
    starts, ends = (skin + length * inward for length in span)
    rays, hit, fractions = segment_hits(starts, ends, points, triangles)
    lengths = span[0] + fractions * (span[1] - span[0])
    facing = unit_vectors(normals(points, triangles[hit]))
    leaves = np.einsum("ki,ki->k", facing, inward[rays]) > 0
    nearest = -groups.maxima(rays[lengths > 0], -lengths[lengths > 0], len(skin))
    inside = leaves & (lengths == nearest[rays])
    sunk = (lengths < flesh[rays]) & inside.any()
    counted = np.flatnonzero(inside | leaves & (sunk | (lengths <= 0)))
    deepest = groups.argmax(rays[counted], lengths[counted], len(skin))
    chosen = counted[deepest[deepest >= 0]]
    return Exits(rays[chosen], lengths[chosen], facing[chosen])


class HalfSpaces(Term):
    """The one-sided penalty ½ Σ stiffness min(row · W − bound, 0)², with rows on W.ravel()."""

    def __init__(self, rows: sparse.csr_array, bounds: Floats, stiffness: Floats, margin: float):
        """Rows within `margin` of their bounds count in the Hessian, or steps would overshoot."""
        self._rows, self._bounds, self._stiffness, self._margin = rows, bounds, stiffness, margin

    def evaluate(self, positions: Floats) -> tuple[Floats, Floats]:
        depths = np.minimum(self._rows @ positions.ravel() - self._bounds, 0)
        forces = self._stiffness * depths
        return np.array([forces @ depths / 2]), (self._rows.T @ forces).reshape(positions.shape)

    def hessian(self, positions: Floats) -> sparse.sparray:
        near = self._rows @ positions.ravel() - self._bounds < self._margin
        rows = self._rows[near]
        return sparse.csr_array(rows.T) @ (sparse.diags_array(self._stiffness[near]) @ rows)
