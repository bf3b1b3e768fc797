"""Segmented reductions: sums, means and extrema of an array's rows, group by group.

They replace every Python loop over islands or pieces. The functions take a label for each row.
`Runs` is the case of sorted labels, which reduces faster and so serves the optimiser's inner loops.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Bools, Floats, Indices, Ints, arange, cumsum


def sums(labels: Indices, values: np.ndarray, count: int) -> np.ndarray:
    """(count, ...) each group's total of real or complex values (k, ...)."""
    if np.iscomplexobj(values):
        return sums(labels, values.real, count) + 1j * sums(labels, values.imag, count)
    if values.ndim > 1:
        return np.stack([sums(labels, column, count) for column in values.swapaxes(0, 1)], axis=1)
    if count == 1:
        return np.array([values.sum(dtype=np.float64)])
    return np.bincount(labels, values, count).astype(np.float64, copy=False)


def means(
    labels: Indices, values: np.ndarray, count: int, weights: Floats | None = None
) -> np.ndarray:
    """(count, ...) each group's mean, with optional weights (k,); 0 for a group of no weight."""
    if weights is None:
        return divide(sums(labels, values, count).T, np.bincount(labels, minlength=count)).T
    return divide(sums(labels, (values.T * weights).T, count).T, sums(labels, weights, count)).T


def vertex_means(elements: Indices, values: np.ndarray, count: int) -> Floats:
    """(count,) the mean of values (m,) over the elements (m, k) around each vertex."""
    return means(elements.ravel(), np.repeat(values, elements.shape[1]), count)


def present(labels: Indices, count: int) -> Bools:
    """(count,) which groups have a row."""
    found = np.zeros(count, dtype=bool)
    found[labels] = True
    return found


def maxima(labels: Indices, values: Floats, count: int) -> Floats:
    """(count,) each group's largest value; -inf for an empty group."""
    result = np.full(count, -np.inf)
    with np.errstate(invalid="ignore"):
        np.maximum.at(result, labels, np.asarray(values, np.float64))
    return result


def argmax(labels: Indices, values: Floats, count: int) -> Ints:
    """(count,) the first row with each group's largest value; -1 for an empty group."""
    rows = np.flatnonzero(values == maxima(labels, values, count)[labels])[::-1]
    result = np.full(count, -1, dtype=np.int64)
    result[labels[rows]] = rows
    return result


def divide(top: np.ndarray, bottom: np.ndarray, otherwise: float = 0.0) -> np.ndarray:
    """`top / bottom`, or `otherwise` where the bottom is zero."""
    return np.where(bottom != 0, top / np.where(bottom != 0, bottom, 1), otherwise)


def ragged_indices(lengths: Ints) -> tuple[Ints, Ints]:
    """For runs of these lengths laid end to end: each row's run, and its index in that run."""
    run = np.repeat(arange(len(lengths)), lengths)
    return run, arange(len(run)) - (cumsum(lengths) - lengths)[run]


def cyclic_next(starts: Indices) -> Ints:
    """The row after each, wrapping around in the runs (runs + 1,): of a face, or of a loop."""
    following = arange(1, starts[-1] + 1)
    following[starts[1:] - 1] = starts[:-1]
    return following


@dataclass(frozen=True)
class Runs:
    """A division of an array's rows into consecutive, non-empty runs.

    Reductions ignore rows past the last run, such as the padding of the optimiser's arrays.
    """

    starts: Ints  # (runs + 1,)

    def __len__(self) -> int:
        return len(self.starts) - 1

    @cached_property
    def sizes(self) -> Ints:
        """The length of each run."""
        return np.diff(self.starts)

    def sum(self, values: Floats | Bools) -> Floats:
        """Each run's total."""
        return np.add.reduceat(values[: self.starts[-1]], self.starts[:-1])

    def min(self, values: Floats) -> Floats:
        """Each run's least value."""
        return np.minimum.reduceat(values[: self.starts[-1]], self.starts[:-1])

    def any(self, flags: Bools) -> Bools:
        """Which runs have a flag set."""
        return np.logical_or.reduceat(flags[: self.starts[-1]], self.starts[:-1])

    def broadcast(self, values: np.ndarray) -> np.ndarray:
        """Each run's value, repeated for each of its rows."""
        return np.repeat(values, self.sizes, axis=0)

    def scaled(self, factors: Floats, vectors: Floats) -> Floats:
        """Vectors (n, d), each times its run's factor."""
        return vectors * (factors[0] if len(self) == 1 else self.broadcast(factors)[:, None])

    def dot(self, first: Floats, second: Floats) -> Floats:
        """Each run's inner product of two vector fields (n, d)."""
        if len(self) == 1:  # not BLAS, whose threads would compete with ours
            return np.einsum("i,i->", first.ravel(), second.ravel()).reshape(1)
        return np.add.reduceat((first * second).ravel(), self.starts[:-1] * first.shape[1])

    def containing(self, rows: np.ndarray) -> Ints:
        """The run of each of these rows."""
        return np.searchsorted(self.starts, rows, side="right") - 1

    def keeping(self, rows: Bools) -> "Runs":
        """The runs of the array that has only these rows."""
        return Runs(np.unique(np.append(0, cumsum(rows)[self.starts[1:] - 1])))
