"""Points (n, 2) as complex numbers (n,), so that rotating and scaling are one product."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Ints, arange
from . import groups

Points = NDArray[np.complex128]


def as_complex(uv: np.ndarray) -> Points:
    """u + iv, without a copy where none is needed."""
    return np.ascontiguousarray(uv, np.float64).view(np.complex128)[..., 0]


def as_real(points: Points) -> Floats:
    """The inverse of `as_complex`."""
    return np.ascontiguousarray(points).view(np.float64).reshape(-1, 2)


def phasors(angles: np.ndarray) -> Points:
    """exp(i angle). Not by `np.exp`, since Wine, which tests the Windows build, lacks `cexp`."""
    return np.cos(angles) + 1j * np.sin(angles)


def direction(values: Points) -> Points:
    """Each value normalised to length 1; 1 for zero."""
    return groups.divide(values, np.abs(values), 1.0)


def stretched(points: Points, factors: Points | complex) -> Points:
    """Each point's x times its factor's real part, and its y times the imaginary part."""
    result = np.empty(np.broadcast(points, factors).shape, np.complex128)
    np.multiply(points.real, factors.real, out=result.real)
    np.multiply(points.imag, factors.imag, out=result.imag)
    return result


def polygon_areas(points: Points, starts: Ints) -> Floats:
    """The signed areas of polygons whose corners are runs of `points`, by the shoelace formula."""
    # From a corner of its own, or a tiny polygon's area would be lost to rounding.
    local = points - np.repeat(points[starts[:-1]], np.diff(starts))
    crosses = (local.conj() * local[groups.cyclic_next(starts)]).imag
    return np.add.reduceat(crosses, starts[:-1]) / 2


class BoundingBoxes(NamedTuple):
    """The bounding box of each group of points."""

    corners: Points  # lower left
    sizes: Points  # width + i height

    @classmethod
    def of(cls, labels: Ints, points: Points, count: int) -> "BoundingBoxes":
        """From points (n,) and their labels (n,). No group may be empty."""
        order = np.argsort(labels, kind="stable")
        uv, starts = as_real(points[order]), np.searchsorted(labels[order], arange(count))
        low, high = np.minimum.reduceat(uv, starts), np.maximum.reduceat(uv, starts)
        return cls(as_complex(low), as_complex(high - low))
