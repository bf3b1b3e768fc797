"""A multilevel banded graph cut (Lombaert et al. 2005), for more faces than an exact one allows."""

import numpy as np

from ...arrays import Bools, Floats, Ints, pair_keys
from ...geometry import groups
from ...geometry.graphs import adjacency
from ...geometry.max_flow import minimum_cut
from ...linalg.coarsening import coarsen
from ...runtime.progress import Progress

_RINGS = 3  # of clusters, on either side of a cut, within which it is refined
_MIN_GAIN = 0.005  # refinement ends once it lowers the capacity by less than this fraction


def banded_cut(
    sources: Bools, free: Bools, ends: Ints, capacities: Ints, vectors: Floats, progress: Progress
) -> Bools:
    """As `minimum_cut`, to a local minimum. The edges of the mesh run along `vectors` (k, 3)."""
    graph = adjacency(len(free), ends.compress(np.logical_and(*free[ends]), axis=1).T)
    clusters = coarsen(graph.indptr.astype(np.int64), graph.indices.astype(np.int32))[0]
    count = int(clusters.max()) + 1
    pairs, coarse = _borders(clusters.astype(np.int64)[ends], count, capacities, vectors)
    is_source, is_free = (groups.present(clusters[each], count) for each in (sources, free))
    sides = minimum_cut(is_source, is_free, pairs, coarse, progress)[clusters]
    capacity = np.inf
    while len(cut := np.flatnonzero(np.not_equal(*sides[ends]))):
        capacity, before = capacities[cut].sum(), capacity
        if capacity > (1 - _MIN_GAIN) * before:
            break
        near = groups.present(clusters[ends[:, cut]], count)
        for _ in range(_RINGS - 1):
            near[pairs.compress(np.logical_or(*near[pairs]), axis=1)] = True
        band = near[clusters] & free
        sides = minimum_cut(sides & ~band, band, ends, capacities, progress)
    return sides


def _borders(ends: Ints, count: int, capacities: Ints, vectors: Floats) -> tuple[Ints, Ints]:
    """The pairs of adjacent clusters (2, j), and the capacity of each border if it ran straight."""
    rows = np.flatnonzero(ends[0] != ends[1])
    one, other = ends.take(rows, axis=1)
    keys = pair_keys(np.minimum(one, other), np.maximum(one, other), count)
    keys, labels = np.unique(keys, return_inverse=True)
    vectors = vectors.take(rows, axis=0) * np.sign(other - one)[:, None]
    chords = np.linalg.norm(groups.sums(labels, vectors, len(keys)), axis=1)
    straightness = groups.divide(chords, np.bincount(labels, np.linalg.norm(vectors, axis=1)), 1.0)
    totals = np.bincount(labels, capacities[rows]) * straightness
    return np.array(np.divmod(keys, count)), 1 + totals.astype(np.int64)
