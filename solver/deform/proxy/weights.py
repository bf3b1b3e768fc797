"""Embedding weights: points as linear combinations of a proxy's nodes.

Barycentric weights would crease the surface at every face of the proxy, so tetrahedra use linear
moving least squares (MLS; Lancaster and Salkauskas 1981): each point follows the affine map that
best fits the nodes around it, under a smooth kernel. Affine maps, and so rest and rigid motions,
are reproduced exactly. A node counts only as far as the mesh connects it to the point's element, so
nothing acts across a gap.
"""

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from ...arrays import Floats, Floats1, Floats2, Ints, Ints1
from ...geometry.graphs import adjacency, element_edges, sparse_rows
from ...geometry.groups import ragged_indices
from ...runtime.kernels import kernel
from ...runtime.progress import Progress

# A node's kernel radius, in longest edges of its elements. On a lattice a point then depends on
# some 25 nodes, as widely as with a cubic B-spline. Much less, and the cells show on the surface.
SUPPORT_RADIUS = 1.4
# Points are embedded this many at a time, which bounds memory and the wait for a cancel.
BATCH_SIZE = 8192
# Inverse distance weighting takes this many of the nearest sources.
NEIGHBOURS = 4


def barycentric(nodes: Floats, elements: Ints, hosts: Ints, points: Floats) -> Floats:
    """The (n, d + 1) coordinates of (n, d) points in the elements numbered `hosts`."""
    used, inverse = np.unique(hosts, return_inverse=True)
    corners = nodes[elements[used]]
    inverses = np.linalg.inv(corners[:, 1:] - corners[:, :1])
    others = np.einsum("ni,nij->nj", points - corners[inverse, 0], inverses[inverse])
    return np.column_stack([1 - others.sum(axis=1), others])


def barycentric_weights(
    nodes: Floats, elements: Ints, hosts: Ints, points: Floats
) -> sparse.csr_array:
    """The (n, p) matrix that takes the nodes to the points, element by element."""
    weights = barycentric(nodes, elements, hosts, points)
    weights[np.abs(weights) < 1e-9] = 0  # a point on a node has that node alone
    weights /= weights.sum(axis=1, keepdims=True)
    matrix = sparse_rows(weights, elements[hosts], len(nodes))
    matrix.eliminate_zeros()
    return matrix


def mls_weights(
    nodes: Floats, elements: Ints, hosts: Ints, points: Floats, progress: Progress
) -> sparse.csr_array:
    """The (n, p) matrix that takes (p, 3) nodes to (n, 3) points, in or near their `hosts`."""
    ends = element_edges(elements)
    lengths = np.linalg.norm(nodes[ends[:, 0]] - nodes[ends[:, 1]], axis=1)
    radii = np.zeros(len(nodes))
    np.maximum.at(radii, elements, SUPPORT_RADIUS * lengths.reshape(-1, 6).max(axis=1)[:, None])
    near = _neighbourhoods(nodes, adjacency(len(nodes), ends))

    batches = []
    for start in range(0, len(points), BATCH_SIZE):
        progress.check()
        batch, host = points[start : start + BATCH_SIZE], hosts[start : start + BATCH_SIZE]
        # A point outside its element is weighted as a point on that element is.
        inside = np.maximum(barycentric(nodes, elements, host, batch), 0)
        inside = sparse_rows(inside / inside.sum(axis=1)[:, None], elements[host], len(nodes))
        weights = inside @ near
        starts, columns = weights.indptr.astype(np.int64), weights.indices.astype(np.int64)
        _mls_rows(nodes, radii, inside @ nodes, batch, starts, columns, weights.data)
        weights.eliminate_zeros()
        batches.append(weights)
    return sparse.csr_array(sparse.vstack(batches, format="csr"))


def shepard_weights(
    sources: Floats, points: Floats, reach: float
) -> tuple[sparse.csr_array, Floats]:
    """Inverse distance weighting (Shepard 1968): the (k, n) matrix, and (k,) the least distances.

    It is exact at a source, and fades to nothing from `reach` to twice that far from them all.
    """
    distances, nearest = KDTree(sources).query(points, range(1, min(NEIGHBOURS, len(sources)) + 1))
    weights = np.maximum(distances / reach, 1e-6) ** -4
    weights *= np.clip(2 - distances / reach, 0, 1) / weights.sum(axis=1, keepdims=True)
    return sparse_rows(weights * (weights > 1e-6), nearest, len(sources)), distances[:, 0]


def _neighbourhoods(nodes: Floats, graph: sparse.csr_array) -> sparse.csr_array:
    """Each node's two-ring, less the paths that double back, as they do around a gap."""
    first, middle = graph.nonzero()
    path, offset = ragged_indices(np.diff(graph.indptr)[middle])
    last = graph.indices[graph.indptr[middle[path]] + offset]
    one, other = (nodes[middle] - nodes[first])[path], nodes[last] - nodes[middle[path]]
    alignment = np.einsum("ki,ki->k", one, other) / np.einsum("ki,ki->k", one, one)
    onward = (alignment > -1e-6) | (last == first[path])
    ends = np.append(first, first[path[onward]]), np.append(middle, last[onward])
    return adjacency(len(nodes), np.column_stack(ends))


@kernel
def _mls_rows(
    nodes: Floats2,
    radii: Floats1,
    centres: Floats2,
    points: Floats2,
    starts: Ints1,
    columns: Ints1,
    weights: Floats1,
) -> None:
    """Overwrite each CSR row, a point's connectivity to the nodes, with its MLS weights."""
    for row in range(len(points)):
        total = mx = my = mz = xx = xy = xz = yy = yz = zz = 0.0
        for entry in range(starts[row], starts[row + 1]):
            node = columns[entry]
            x = nodes[node, 0] - centres[row, 0]
            y = nodes[node, 1] - centres[row, 1]
            z = nodes[node, 2] - centres[row, 2]
            falloff = max(1 - (x * x + y * y + z * z) / (radii[node] * radii[node]), 0.0)
            w = weights[entry] = weights[entry] * falloff * falloff * falloff
            total, mx, my, mz = total + w, mx + w * x, my + w * y, mz + w * z
            xx, xy, xz = xx + w * x * x, xy + w * x * y, xz + w * x * z
            yy, yz, zz = yy + w * y * y, yz + w * y * z, zz + w * z * z
        mx, my, mz = mx / total, my / total, mz / total
        xx, xy, xz = xx - total * mx * mx, xy - total * mx * my, xz - total * mx * mz
        yy, yz, zz = yy - total * my * my, yz - total * my * mz, zz - total * mz * mz
        mx, my, mz = mx + centres[row, 0], my + centres[row, 1], mz + centres[row, 2]

        # g = covariance⁻¹ (point − mean), by cofactors.
        x, y, z = points[row, 0] - mx, points[row, 1] - my, points[row, 2] - mz
        a, b, c = yy * zz - yz * yz, xz * yz - xy * zz, xy * yz - xz * yy
        d, e, f = xx * zz - xz * xz, xy * xz - xx * yz, xx * yy - xy * xy
        determinant = xx * a + xy * b + xz * c
        gx = (a * x + b * y + c * z) / determinant
        gy = (b * x + d * y + e * z) / determinant
        gz = (c * x + e * y + f * z) / determinant
        for entry in range(starts[row], starts[row + 1]):
            node = columns[entry]
            x, y, z = nodes[node, 0] - mx, nodes[node, 1] - my, nodes[node, 2] - mz
            weights[entry] *= 1 / total + gx * x + gy * y + gz * z
