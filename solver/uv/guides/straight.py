"""Constraints for chains that are straight in any direction: linear, given their length ratios."""

import numpy as np

from ...arrays import Floats, Ints, cumsum
from ..islands.charts import Charts
from .chains import StraightChains
from .kinds import GuideKind
from .rows import ConstraintRows

# An edge counts as at least this fraction of its chain's mean, so that none collapses.
_MIN_LENGTH = 1e-4
# Fractions of a chain's length that are this close differ only by the rounding of its vertices.
_SNAP_TOLERANCE = 3e-7


def straight_rows(charts: Charts, chains: StraightChains, mirror: Ints) -> ConstraintRows:
    """Each inner vertex of a chain divides it in the same ratio as in 3D.

    `mirror` (n,) is each vertex's mirror partner, or itself. Partners share their lengths, as the
    slightest difference would leave collapsing as the one way to be both straight and symmetric.
    """
    paths = [path for path, kind in zip(*chains, strict=True) if kind == GuideKind.STRAIGHT]
    vertices = np.concatenate([np.zeros(0, np.int64), *paths])
    each = [_fractions(charts, path, mirror) for path in paths]
    fractions = _snapped(np.concatenate([[], *each]))
    sizes = np.array([len(path) for path in paths], np.int64)
    triples = _bisections(cumsum(sizes) - sizes, cumsum(sizes) - 1)
    low, middle, high = fractions[triples].T
    t = (middle - low) / (high - low)
    weights, n = np.column_stack([1 - t, -np.ones_like(t), t]), len(mirror)
    kind, stencils = GuideKind.STRAIGHT, vertices[triples]
    rows = [ConstraintRows.along(kind, n, axis, stencils, weights) for axis in (1, 1j)]
    return ConstraintRows.stacked(rows)


def _bisections(low: Ints, high: Ints) -> Ints:
    """(k, 3) the (low, middle, high) indices of a recursive bisection of these ranges.

    Tying each vertex to its neighbours would give A Aᵀ a condition number of length⁴, and tying it
    to the chain's ends would make A Aᵀ dense. Bisection avoids both.
    """
    triples = [np.zeros((0, 3), np.int64)]
    while (wide := high - low > 1).any():
        low, high = low[wide], high[wide]
        middle = (low + high) // 2
        triples.append(np.column_stack([low, middle, high]))
        low, high = np.append(low, middle), np.append(middle, high)
    return np.concatenate(triples)


def _fractions(charts: Charts, chain: Ints, mirror: Ints) -> Floats:
    """The normalised arc length at each vertex of a chain, from 0 to 1."""
    vectors = np.diff(charts.vertices[[chain, mirror[chain]]], axis=1)
    lengths = np.linalg.norm(vectors, axis=2).sum(0)
    distances = cumsum(np.append(0, np.maximum(lengths, _MIN_LENGTH * (lengths.mean() or 1))))
    return distances / distances[-1]


def _snapped(fractions: Floats) -> Floats:
    """Make nearly equal fractions equal, so that a lattice of chains has exactly redundant rows."""
    folded = np.minimum(fractions, 1 - fractions)
    order = np.argsort(folded)
    gaps = np.diff(folded[order], prepend=-1) > _SNAP_TOLERANCE
    snapped = np.empty_like(folded)
    snapped[order] = folded[order][gaps][cumsum(gaps) - 1]
    snapped[snapped > 0.5 - _SNAP_TOLERANCE] = 0.5
    snapped = np.where(fractions > 0.5, 1 - snapped, snapped)
    return snapped if np.diff(snapped).all() else fractions
