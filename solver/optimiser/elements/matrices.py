"""Assembly of the Laplacian and the Hessian, as values on the mesh's `VertexGraph`, and of Gᵀ."""

import numpy as np

from ...arrays import Compact2, Compact3, Floats, Floats1, Floats2, Floats3, Floats4
from ...runtime.kernels import kernel, subroutine
from .energies import derivative, divided_difference
from .mesh import RestMesh
from .svd import svd
from .tiles import LANES, gather, scatter, times, times_transposed

# The twist eigenvalue is zero at rest, and negative under compression. This floor keeps the Hessian
# positive definite, yet lets a strip a thousand times as long as it is wide bend freely.
_MIN_TWIST = 1e-6


@subroutine
def _hat_gradients(out: Floats3, inverse: Floats3) -> None:
    """(d + 1, d, LANES): the gradient of each corner's hat function."""
    d = len(inverse)
    for k in range(d):
        for i in range(LANES):
            out[0, k, i] = 0.0
        for a in range(d):
            for i in range(LANES):
                out[a + 1, k, i] = inverse[a, k, i]
                out[0, k, i] -= inverse[a, k, i]


@kernel
def _add_laplacian(
    start: int,
    stop: int,
    elements: Compact2,
    inverses: Floats4,
    entries: Compact3,
    weights: Floats1,
    values: Floats3,
) -> None:
    d = inverses.shape[1]
    hats = np.empty((d + 1, d, LANES))
    for tile in range(start, stop):
        _hat_gradients(hats, inverses[tile])
        first = tile * LANES
        for i in range(min(LANES, len(entries) - first)):
            for a in range(d + 1):
                for b in range(d + 1):
                    total = 0.0
                    for k in range(d):
                        total += hats[a, k, i] * hats[b, k, i]
                    values[entries[first + i, a, b], 0, 0] += weights[first + i] * total


def laplacian(mesh: RestMesh, weights: Floats) -> Floats:
    """L = Gᵀ diag(weights) G, as (entries, 1, 1)."""
    values = np.zeros((len(mesh.graph.indices), 1, 1))
    mesh.run(_add_laplacian, mesh.graph.entries, weights, values)
    return values


@kernel
def _add_hessian(
    start: int,
    stop: int,
    elements: Compact2,
    inverses: Floats4,
    entries: Compact3,
    weights: Floats1,
    positions: Floats2,
    dirichlet: bool,
    values: Floats3,
) -> None:
    """The Hessian of f has a closed-form eigensystem (Smith, de Goes and Kim 2019).

    In the frames of J's singular vectors, scaling along axis p has the eigenvalue φ″(σp). Each pair
    of axes has a shear (their "flip"), with (φ′p − φ′q) / (σp − σq), and a twist, with
    (φ′p + φ′q) / (σp + σq). Only the twist can be negative, so only it is clamped.
    """
    d = inverses.shape[1]
    local, hats = np.empty((6, d, d, LANES)), np.empty((d + 1, d, LANES))
    left, right, direct, crossed = local[0], local[1], local[2], local[3]
    # Each of these is used up before the next is written, so they share a buffer.
    edges = rotated_inverse = frame_block = block = local[4]
    left_times_block = local[5]
    sigma = np.empty((d, LANES))
    for tile in range(start, stop):
        first = tile * LANES
        gather(edges, positions, elements, tile)
        times(left, edges, inverses[tile])  # J, which `svd` replaces by its left singular vectors
        svd(left, sigma, right)
        times(rotated_inverse, inverses[tile], right)
        _hat_gradients(hats, rotated_inverse)
        for p in range(d):
            for q in range(d):
                for i in range(LANES):
                    s, t = abs(sigma[p, i]), abs(sigma[q, i])
                    shear = divided_difference(s, t, dirichlet)
                    twist = (derivative(s, dirichlet) + derivative(t, dirichlet)) / (s + t)
                    twist = shear if p == q else max(twist, _MIN_TWIST)
                    direct[p, q, i] = weights[first + i] * (shear + twist) / 2
                    crossed[p, q, i] = weights[first + i] * (shear - twist) / 2
        for a in range(d + 1):
            for b in range(a + 1):
                for p in range(d):
                    for q in range(d):
                        for i in range(LANES):
                            frame_block[p, q, i] = crossed[p, q, i] * hats[a, q, i] * hats[b, p, i]
                    for q in range(d):
                        for i in range(LANES):
                            frame_block[p, p, i] += direct[p, q, i] * hats[a, q, i] * hats[b, q, i]
                times(left_times_block, left, frame_block)
                times_transposed(block, left_times_block, left)
                _add_block(values, block, entries, first, a, b)


@subroutine
def _add_block(
    values: Floats3, block: Floats3, entries: Compact3, first: int, a: int, b: int
) -> None:
    """Add the block of corners a and b, and its transpose on the other side of the diagonal."""
    d = len(block)
    for i in range(min(LANES, len(entries) - first)):
        ab, ba = entries[first + i, a, b], entries[first + i, b, a]
        for p in range(d):
            values[ab, p, 0] += block[p, 0, i]
            values[ab, p, 1] += block[p, 1, i]
            if d == 3:
                values[ab, p, 2] += block[p, 2, i]
            if a != b:
                values[ba, p, 0] += block[0, p, i]
                values[ba, p, 1] += block[1, p, i]
                if d == 3:
                    values[ba, p, 2] += block[2, p, i]


def hessian(mesh: RestMesh, positions: Floats, dirichlet: bool) -> Floats:
    """The Hessian at a flip-free map, projected to be positive definite: (entries, d, d)."""
    # Unlike `np.zeros`, this gets huge pages from Linux, for which the threads do not contend.
    values = np.full((len(mesh.graph.indices), mesh.d, mesh.d), 0.0)
    mesh.run(_add_hessian, mesh.graph.entries, mesh.weights, positions, dirichlet, values)
    return values


@kernel
def _divergence(
    start: int,
    stop: int,
    elements: Compact2,
    inverses: Floats4,
    matrices: Floats4,
    scale: Floats1,
    force: Floats2,
) -> None:
    edge_forces = np.empty(inverses.shape[1:])
    for tile in range(start, stop):
        times_transposed(edge_forces, matrices[tile], inverses[tile])
        scatter(force, edge_forces, scale, elements, tile)


def divergence(mesh: RestMesh, matrices: Floats4, scale: Floats) -> Floats:
    """Gᵀ of one matrix for each element, times its scale: (n, d)."""
    force = np.zeros((mesh.n, mesh.d))
    mesh.run(_divergence, matrices, scale, force)
    return force
