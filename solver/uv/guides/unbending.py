"""An initial map in which curled chains are already nearly straight, by gradient-domain editing.

Projected onto a line, a chain that turns far would fold back on itself, and no descent undoes that.
So each vertex gets a rotation angle, which cancels the chains' turning angles and is harmonic in
between. A Poisson solve then fits the map to its own edges, each rotated by that angle.
"""

import numpy as np
from scipy import sparse

from ...arrays import Bools, Floats, Ints, arange
from ...geometry import groups
from ...geometry.plane import Points, as_real, phasors
from ...linalg import SparseSolver
from ...runtime.progress import Progress
from ..islands.charts import Charts
from .chains import StraightChains
from .kinds import GuideKind

# A chain whose directions lie within this angle of each other is not curled.
_MAX_UNCURLED = np.radians(60)
# Relative to the mesh's edges, of weight 1: a penalty that is nearly exact, and a regulariser.
_PENALTY, _DAMPING = 1e6, 1e-9


def unbent(
    charts: Charts, chains: StraightChains, points: Points, pinned: Bools, progress: Progress | None
) -> Points:
    """(n,) the map with its curled islands unrolled. It may have flips."""
    if not chains.paths:
        return points
    islands, n = charts.vertex_islands, len(points)
    tangents = [_tangent_angles(points[path]) for path in chains.paths]
    firsts = np.array([path[0] for path in chains.paths])
    curled = np.array([np.ptp(tangent) > _MAX_UNCURLED for tangent in tangents])
    if not curled.any():
        return points
    edges = _differences(charts.triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2), n)
    laplacian = SparseSolver(edges.T @ edges + _DAMPING * sparse.eye_array(n), progress)

    links = np.concatenate([np.column_stack([path[:-1], path[1:]]) for path in chains.paths])
    chain_edges = _differences(links, n)
    stiffness = _PENALTY * chain_edges.T @ chain_edges
    rhs = -_PENALTY * chain_edges.T @ np.concatenate([np.diff(tangent) for tangent in tangents])
    angles = laplacian.factor(stiffness)(rhs)

    # Each chain now has one direction. Axis-aligned ones must also agree, modulo π.
    kinds = np.array(chains.kinds)
    aligned = kinds != GuideKind.STRAIGHT
    if aligned.any():
        directions = angles[firsts] + [tangent[0] for tangent in tangents]
        doubled = phasors(2 * directions) * np.where(kinds == GuideKind.VERTICAL, -1, 1)
        lengths = np.array([np.abs(np.diff(points[path])).sum() for path in chains.paths])
        common = groups.sums(islands[firsts], doubled * lengths * aligned, charts.count)
        common[np.bincount(islands[pinned], minlength=charts.count) > 1] = 1  # no rotation
        targets = angles[firsts] - np.angle(doubled * common[islands[firsts]].conj()) / 2
        weights = groups.sums(firsts, _PENALTY * aligned, n)
        forces = groups.sums(firsts, _PENALTY * aligned * targets, n)
        angles = laplacian.factor(stiffness + sparse.diags_array(weights))(rhs + forces)

    rotated = (edges @ points) * phasors(0.5 * (abs(edges) @ angles))
    divergence = edges.T @ (rotated - edges @ points)
    moves = laplacian.factor(sparse.diags_array(_PENALTY * pinned))(as_real(divergence))
    moved = groups.present(islands[firsts[curled]], charts.count)[islands] & ~pinned
    return points + moved * (moves @ [1, 1j])


def _tangent_angles(path: Points) -> Floats:
    """The tangent angle of a path at each of its points, unwrapped past a whole revolution."""
    angles = np.pad(np.unwrap(np.angle(np.diff(path))), 1, mode="edge")
    return (angles[:-1] + angles[1:]) / 2


def _differences(pairs: Ints, n: int) -> sparse.csr_array:
    """(k, n) the signed incidence matrix: each pair's second value less its first."""
    signs, starts = np.tile([-1.0, 1.0], len(pairs)), arange(0, pairs.size + 1, 2)
    return sparse.csr_array((signs, pairs.flatten(), starts), (len(pairs), n))
