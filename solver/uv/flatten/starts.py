"""Initial maps at the surface's scale: Tutte's, spectral conformal, and as-rigid-as-possible."""

import numpy as np
from scipy import sparse

from ...arrays import Bools, Floats, arange, cumsum
from ...geometry import groups
from ...linalg import Cholesky
from ...optimiser.admm.splitting import Splitting
from ...optimiser.constraints import FeasibleSet
from ...optimiser.elements.graph import VertexGraph
from ...optimiser.elements.matrices import divergence, laplacian
from ...optimiser.elements.mesh import RestMesh
from ...optimiser.system import System
from ...runtime.progress import Progress
from .patch import Patch

# A penalty this much stiffer than the other weights pins a vertex, to the last digit.
_PIN_STIFFNESS = 1e20
# Edges count as at least this fraction of their piece's mean length, or short ones would collapse.
_MIN_LENGTH = 0.1
_MAX_ITERATIONS = 50
# An iteration has converged when no vertex moves by this fraction of its piece's size.
_STEP_TOLERANCE = 1e-4


def tutte(patch: Patch, progress: Progress) -> Floats:
    """Tutte's embedding (1963): one loop on a circle, other vertices at means of their neighbours.

    The weights are inverse edge lengths. Only rounding can flip it. The theorem needs a disc, so
    each hole is filled by triangles around a new vertex. The widest loop of each piece goes on the
    circle.
    """
    mesh, boundary = patch.mesh, patch.boundary
    loops, (tails, heads) = boundary.loops, boundary.edges.T
    boundary_lengths = patch.edge_lengths(tails, heads)
    outer = _widest_loops(patch)
    on_outer = loops.broadcast(outer)

    graph, points, pieces = mesh.graph, patch.points, mesh.vertex_runs.containing(arange(mesh.n))
    if not outer.all():
        centres = mesh.n + loops.broadcast(cumsum(~outer) - 1)
        hole_faces = np.column_stack([heads, tails, centres])[~on_outer].astype(np.int32)
        points = np.vstack([points, (loops.sum(points[tails]) / loops.sizes[:, None])[~outer]])
        pieces = np.append(pieces, boundary.pieces[~outer])
        graph = VertexGraph(np.vstack([mesh.elements, hole_faces]), len(points))
    lengths = np.linalg.norm(points[graph.rows] - points[graph.indices], axis=1)
    row_pieces = pieces[graph.rows]
    means = np.bincount(row_pieces, lengths) / np.bincount(row_pieces)
    values = -1 / np.maximum(lengths / np.where(means > 0, means, 1)[row_pieces], _MIN_LENGTH)
    diagonal = graph.diagonal
    values[diagonal] = 0
    values[diagonal] = -np.add.reduceat(values, graph.indptr[:-1])

    perimeters = loops.broadcast(loops.sum(boundary_lengths))
    arcs = boundary_lengths / perimeters + _MIN_LENGTH / loops.broadcast(loops.sizes)
    angles = 2 * np.pi * ((cumsum(arcs) - arcs) / (1 + _MIN_LENGTH) % 1)[on_outer]
    rhs = np.zeros((len(points), 2))
    rhs[tails[on_outer]] = _PIN_STIFFNESS * np.column_stack([np.cos(angles), np.sin(angles)])
    values[diagonal[tails[on_outer]]] = _PIN_STIFFNESS
    cholesky = Cholesky(graph.symbolic_factorisation(graph.indptr, graph.indices, progress), 1)
    cholesky.factor_definite(values.reshape(-1, 1, 1), progress)
    return _scaled_to_rest_area(mesh, np.ascontiguousarray(cholesky.solve(rhs)[: mesh.n]))


def _widest_loops(patch: Patch) -> Bools:
    """Each piece's loop of largest diameter. The longest might be a winding slot in a plate."""
    boundary, loops = patch.boundary, patch.boundary.loops
    points = patch.points[boundary.vertices]
    origins = loops.sum(points) / loops.sizes[:, None]
    for _ in range(2):  # the point farthest from the farthest is about a diameter away
        distances = np.linalg.norm(points - loops.broadcast(origins), axis=1)
        farthest = groups.argmax(loops.broadcast(arange(len(loops))), distances, len(loops))
        origins = points[farthest]
    return boundary.largest_loops(distances[farthest])


def conformal(patch: Patch, progress: Progress) -> Floats:
    """Spectral conformal parameterisation (Mullen et al. 2008), at fixed boundary variance."""
    mesh, runs = patch.mesh, patch.mesh.vertex_runs
    tails, heads = patch.boundary.edges.T
    areas = np.zeros(len(mesh.weights))
    areas[: mesh.m] = mesh.measures
    # The map's area is ½ xᵀ S x, a sum over the boundary; the conformal energy is ½ xᵀ (L − S) x.
    edges = sparse.coo_array((np.full(len(tails), 0.5), (tails, heads)), (mesh.n, mesh.n))
    area = sparse.kron(edges - edges.T, [[0, 1], [-1, 0]])
    mass = np.zeros(mesh.n)
    mass[tails] = patch.edge_lengths(tails, heads)
    mass /= runs.broadcast(runs.sum(mass))
    shift = sparse.diags_array(np.repeat(1e-6 * mass, 2))  # L − S is singular on a planar piece
    system = System(mesh, FeasibleSet.everything(mesh.n, 2), 2)
    system.factor(laplacian(mesh, areas) * np.eye(2), progress, shift - area)
    positions = tutte(patch, progress)
    for _ in range(_MAX_ITERATIONS):  # inverse iteration, with the constant maps projected out
        progress.check()
        previous, positions = positions, system.solve(mass[:, None] * positions)
        positions -= runs.broadcast(runs.sum(mass[:, None] * positions))
        positions = _scaled_to_rest_area(mesh, positions)
        if _has_converged(mesh, positions - previous):
            break
    return positions


def arap(patch: Patch, progress: Progress) -> Floats:
    """As-rigid-as-possible, by local/global steps (Liu et al. 2008) from the conformal map."""
    mesh, positions = patch.mesh, conformal(patch, progress)
    system = System(mesh, FeasibleSet.everything(mesh.n, 2), 1)
    system.factor(laplacian(mesh, mesh.weights), progress)
    for _ in range(_MAX_ITERATIONS):
        progress.check()
        jacobians, rotations, _, _ = Splitting.polar(mesh, positions, 0.0).variables
        step = system.solve(divergence(mesh, rotations - jacobians, mesh.weights))
        positions = positions + step
        if _has_converged(mesh, step):
            break
    return positions


STARTS = {"tutte": tutte, "conformal": conformal, "arap": arap}


def _scaled_to_rest_area(mesh: RestMesh, positions: Floats) -> Floats:
    return mesh.vertex_runs.scaled(mesh.area_ratios(positions) ** -0.5, positions)


def _has_converged(mesh: RestMesh, step: Floats) -> bool:
    tolerances = _STEP_TOLERANCE * mesh.vertex_runs.broadcast(mesh.piece_lengths)
    return bool((np.abs(step).max(1) < tolerances).all())
