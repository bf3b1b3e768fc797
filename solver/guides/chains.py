"""Chains that are straight in any direction. Keeping their length ratios makes that linear."""

import numpy as np

from ..arrays import Floats, Ints
from ..charts import groups
from ..charts.charts import Charts
from . import conflicts
from .edges import MarkedEdges
from .kinds import Kind
from .rows import Points, Rows

# A chain ends where it turns by more than this: between the zigzag of a path over equilateral
# triangles, which is to be straightened, and the corner of a quad, which is not.
CORNER = np.radians(70)
# An edge counts as at least this share of its chain's mean, so that none collapses.
_SHORTEST = 1e-4
# Shares of a chain's length that are this close differ by the rounding of the model's vertices.
_SAME_SHARE = 3e-7


def chain_rows(charts: Charts, edges: MarkedEdges, points: Points, mirror: Ints) -> Rows:
    """Each inner vertex of a chain divides it as it does in space.

    `mirror` (n,) is each vertex's mirror image, or itself. Images share their lengths, as the
    slightest difference would leave collapsing as the one way to be both straight and symmetric.
    """
    chains = _chains(charts, edges.only(Kind.STRAIGHT).ends, points)
    vertices = np.concatenate([np.zeros(0, np.int64), *chains])
    shares = _merged(np.concatenate([[], *(_shares(charts, c, mirror) for c in chains)]))
    sizes = np.array([len(chain) for chain in chains], np.int64)
    triples = _bisections(np.cumsum(sizes) - sizes, np.cumsum(sizes) - 1)
    low, middle, high = shares[triples].T
    t = (middle - low) / (high - low)
    weights, n = np.column_stack([1 - t, -np.ones_like(t), t]), len(points)
    return Rows.stacked(
        [Rows.along(Kind.STRAIGHT, n, axis, vertices[triples], weights) for axis in (1, 1j)]
    )


def _bisections(low: Ints, high: Ints) -> Ints:
    """(k, 3) every index inside these ranges, between the ends of the range that it halves.

    Tying each vertex to its neighbours would have a condition number of length⁴ in A Aᵀ, and tying
    it to the chain's ends would make A Aᵀ dense. Halving has neither fault.
    """
    triples = [np.zeros((0, 3), np.int64)]
    while (wide := high - low > 1).any():
        low, high = low[wide], high[wide]
        middle = (low + high) // 2
        triples.append(np.column_stack([low, middle, high]))
        low, high = np.append(low, middle), np.append(middle, high)
    return np.concatenate(triples)


def _shares(charts: Charts, chain: Ints, mirror: Ints) -> Floats:
    """How far along a chain each of its vertices is, from 0 to 1."""
    lengths = np.linalg.norm(np.diff(charts.vertices[[chain, mirror[chain]]], axis=1), axis=2).sum(0)
    distances = np.cumsum(np.append(0, np.maximum(lengths, _SHORTEST * (lengths.mean() or 1))))
    return distances / distances[-1]


def _merged(shares: Floats) -> Floats:
    """Make all but equal shares equal, so that a lattice of chains has exactly redundant rows."""
    folded = np.minimum(shares, 1 - shares)
    order = np.argsort(folded)
    gaps = np.diff(folded[order], prepend=-1) > _SAME_SHARE
    merged = np.empty_like(folded)
    merged[order] = folded[order][gaps][np.cumsum(gaps) - 1]
    merged[merged > 0.5 - _SAME_SHARE] = 0.5
    merged = np.where(shares > 0.5, 1 - merged, merged)
    return merged if np.diff(merged).all() else shares


def _chains(charts: Charts, ends: Ints, points: Points) -> list[Ints]:
    """The vertices of each chain, in order. End 2e of edge e is opposite end 2e + 1."""
    vertices = ends.ravel()
    onward = _continuations(vertices, points[ends[:, ::-1].ravel()] - points[vertices]).tolist()
    chains, walked = [], np.zeros(len(ends), dtype=bool)
    for end in (end for end, other in enumerate(onward) if other < 0 and not walked[end // 2]):
        chain = [end]
        while end >= 0:
            walked[end // 2] = True
            chain.append(end ^ 1)
            end = onward[end ^ 1]
        chains.append(vertices[chain])
    if not walked.all():
        looped = groups.present(ends[~walked].ravel(), len(points))
        raise conflicts.closed_loop(charts, Kind.STRAIGHT, looped)
    return chains


def _continuations(vertices: Ints, directions: Points) -> Ints:
    """For each end of an edge, the end at the same vertex that carries straight on, or -1."""
    order = np.argsort(vertices, kind="stable")
    pairs = [np.zeros((2, 0), np.int64)]
    for apart in range(1, np.bincount(vertices).max(initial=0)):
        pair = np.stack([order[:-apart], order[apart:]])
        pairs += [pair := pair[:, vertices[pair[0]] == vertices[pair[1]]], pair[::-1]]
    here, there = np.concatenate(pairs, axis=1)
    turns = np.abs(np.angle(-directions[here] * directions[there].conj()))
    gentle = turns < CORNER
    best = np.append(there[gentle], -1)[groups.best(here[gentle], -turns[gentle], len(vertices))]
    return np.where((best >= 0) & (best[best] == np.arange(len(best))), best, -1)
