"""Meshes as graphs: edge lists, and adjacency, Laplacian and averaging matrices."""

import numpy as np
from scipy import sparse

from ..arrays import Floats, Ints, arange, cumsum


def element_edges(elements: Ints) -> Ints:
    """Each pair of corners of each of (m, k) elements, as (m·k(k-1)/2, 2), element by element."""
    return elements[:, np.transpose(np.triu_indices(elements.shape[1], 1))].reshape(-1, 2)


def adjacency(count: int, edges: Ints) -> sparse.csr_array:
    """The symmetric matrix that has a 1 for each of the (k, 2) edges among `count` nodes."""
    first, second = edges.astype(np.int32).T  # SciPy 1.14's shortest paths take no wider index
    ends = np.concatenate([first, second]), np.concatenate([second, first])
    matrix = sparse.csr_array((np.ones(2 * len(edges)), ends), shape=(count, count))
    matrix.data[:] = 1
    return matrix


def find_edges(count: int, edges: tuple[Ints, Ints], wanted: tuple[Ints, Ints]) -> Ints:
    """The index of each wanted pair of nodes among distinct undirected edges, or -1.

    Of `count` nodes; a pair with the node -1 is never found.
    """
    low, high = np.minimum(*edges) + 1, np.maximum(*edges) + 1
    table = sparse.csr_matrix((arange(1, len(low) + 1), (low, high)), shape=(count + 1, count + 1))
    found = table[np.minimum(*wanted) + 1, np.maximum(*wanted) + 1]
    return np.asarray(found).ravel() - 1


def graph_laplacian(weights: sparse.sparray) -> sparse.csr_array:
    """The graph Laplacian of a symmetric matrix of edge weights."""
    return sparse.csr_array(sparse.diags_array(weights.sum(axis=1)) - weights)


def incidence(rows: Ints, columns: Ints, shape: tuple[int, int]) -> sparse.csr_array:
    """The matrix that counts how often each pair of a row and a column occurs."""
    return sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape=shape)


def sparse_rows(values: Floats, columns: Ints, width: int) -> sparse.csr_array:
    """The (k, width) matrix that has these (k, j) values in these (k, j) columns."""
    starts = arange(0, values.size + 1, values.shape[1])
    return sparse.csr_array((values.ravel(), columns.ravel(), starts), shape=(len(values), width))


def row_normalised(weights: sparse.sparray) -> sparse.csr_array:
    """Non-negative weights, scaled so that each row that has any sums to 1: an averaging matrix."""
    totals = np.maximum(weights.sum(axis=1), np.finfo(float).tiny)
    return sparse.csr_array(sparse.diags_array(1 / totals) @ weights)


def distinct_rows(rows: Ints) -> tuple[Ints, Ints]:
    """An index of each distinct row of (m, k), and the (m,) inverse, as `np.unique` has them."""
    order = np.lexsort(rows.T)
    new = np.ones(len(rows), bool)
    new[1:] = (np.diff(rows[order], axis=0) != 0).any(axis=1)
    inverse = np.empty(len(rows), np.int64)
    inverse[order] = cumsum(new) - 1
    return order[new], inverse


def successors(keys: Ints, step: int) -> Ints:
    """The (k, 2) pairs of indices into sorted `keys` whose second key is the first plus `step`."""
    found = np.minimum(np.searchsorted(keys, keys + step), len(keys) - 1)
    hit = np.flatnonzero(keys[found] == keys + step)
    return np.column_stack([hit, found[hit]])
