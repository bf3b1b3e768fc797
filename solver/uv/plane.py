"""Maps (n, 2) as complex numbers (n,), in which turning and scaling are one product."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Ints
from ..charts import groups
from ..integers import arange

Points = NDArray[np.complex128]


def as_points(flat: np.ndarray) -> Points:
    """u + iv, without a copy where none is needed."""
    return np.ascontiguousarray(flat, np.float64).view(np.complex128)[:, 0]


def as_flat(points: Points) -> Floats:
    """The inverse of `as_points`."""
    return np.ascontiguousarray(points).view(np.float64).reshape(-1, 2)


def phasors(angles: np.ndarray) -> Points:
    """exp(i angle). Not by `np.exp`, since Wine, which tests the Windows build, lacks `cexp`."""
    return np.cos(angles) + 1j * np.sin(angles)


def direction(values: Points) -> Points:
    """Each value at length 1; 1 for zero."""
    return groups.ratio(values, np.abs(values), 1.0)


def best_turns(labels: Ints, points: Points, goals: Points, count: int) -> Points:
    """(count,) the turn about its mean that brings each group of points nearest to its goals."""
    ones = np.ones(len(labels))
    points = points - groups.means(labels, points, ones, count)[labels]
    goals = goals - groups.means(labels, goals, ones, count)[labels]
    return direction(groups.sums(labels, goals * points.conj(), count))


class Boxes(NamedTuple):
    """The bounding box of each group of points."""

    corners: Points  # lower left
    sizes: Points  # width + i height

    @classmethod
    def of(cls, labels: Ints, points: Points, count: int) -> "Boxes":
        """Of groups that each have a point."""
        order = np.argsort(labels, kind="stable")
        flat, starts = as_flat(points[order]), np.searchsorted(labels[order], arange(count))
        low, high = np.minimum.reduceat(flat, starts), np.maximum.reduceat(flat, starts)
        return cls(as_points(low), as_points(high - low))
