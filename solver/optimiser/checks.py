"""Input validation: convert arguments to arrays of known type and shape, or raise `InputError`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ..arrays import Compact2, Floats, Ints
from ..errors import InputError


def choice(name: str, value: object, allowed: Sequence[str]) -> None:
    """One of the allowed strings."""
    if value not in allowed:
        raise InputError(f"{name} must be {' or '.join(map(repr, allowed))}, not {value!r}")


def numbers(name: str, value: Any, *shapes: tuple[int | None, ...]) -> Floats:
    """Finite numbers in one of these shapes, where None is any length. Always a copy."""
    try:
        array = np.array(value, np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be an array of numbers") from error
    for shape in shapes:
        if array.size == 0 and shape[0] == 0:
            return np.zeros([k or 0 for k in shape])
        lengths = zip(shape, array.shape, strict=False)
        if array.ndim == len(shape) and all(k in (None, size) for k, size in lengths):
            break
    else:
        wanted = " or ".join(str(shape).replace("None", "n") for shape in shapes)
        raise InputError(f"{name} must have shape {wanted}, not {array.shape}")
    if not np.isfinite(array).all():
        row = np.argwhere(~np.isfinite(array))[0, 0]
        raise InputError(f"{name} must be finite, but row {row} is {array[row]}")
    return array


def positive(name: str, value: ArrayLike, count: int, *, zero: bool = False) -> Floats:
    """(count,) positive numbers, from as many or from one. With `zero`, 0 is allowed too."""
    array = numbers(name, np.full(count, value) if np.ndim(value) == 0 else value, (count,))
    if (array < 0 if zero else array <= 0).any():
        raise InputError(f"{name} must be {'0 or more' if zero else 'positive'}, not {array.min()}")
    return array


def indices(name: str, value: ArrayLike, count: int) -> Ints:
    """Indices of vertices."""
    array = np.asarray(value)
    if array.size and array.dtype.kind not in "iu":
        raise InputError(f"{name} must be integer vertex indices, not {array.dtype}")
    if array.size and not 0 <= array.min() <= array.max() < count:
        invalid = array.min() if array.min() < 0 else array.max()
        raise InputError(f"{name} refer to vertex {invalid}, but there are {count} vertices")
    return array if array.size else array.astype(np.int64)


def elements(name: str, value: ArrayLike, count: int, corners: int) -> Compact2:
    """At least one element, each of distinct vertices."""
    array = indices(name, value, count)
    if array.ndim != 2 or array.shape[1] != corners or not len(array):
        raise InputError(f"{name} must have shape (m, {corners}) with m > 0, not {array.shape}")
    table = np.array(array, np.int32, order="C")
    for first, second in zip(*np.triu_indices(corners, 1), strict=True):
        repeats = np.flatnonzero(table[:, first] == table[:, second])
        if len(repeats):
            raise InputError(f"row {repeats[0]} of {name} repeats a vertex: {table[repeats[0]]}")
    return table


def pins(value: ArrayLike | None, count: int) -> Ints:
    """A list of vertices, which may be empty."""
    array = indices("pins", [] if value is None else value, count)
    if array.ndim != 1:
        raise InputError(f"pins must have shape (k,), not {array.shape}")
    return array.astype(np.int64)


def targets(value: ArrayLike | None, pinned: Ints, d: int) -> Floats:
    """(k, d) one position for each pin, and the same one if a vertex is pinned twice."""
    if value is None and len(pinned):
        raise InputError("pins need targets")
    array = numbers("targets", [] if value is None else value, (len(pinned), d))
    order = np.argsort(pinned, kind="stable")
    clash = (np.diff(pinned[order]) == 0) & np.diff(array[order], axis=0).any(1)
    if clash.any():
        vertex = pinned[order][1:][clash][0]
        raise InputError(f"the pins are inconsistent: vertex {vertex} has two different targets")
    return array


def matrix(value: Any, count: int, d: int) -> sparse.csr_array:
    """A constraint matrix, with one column for each vertex or for each coordinate."""
    if not sparse.issparse(value):
        value = numbers("the constraint matrix", value, (None, count), (None, count * d))
    array = sparse.csr_array(value, dtype=np.float64, copy=True)
    if array.shape[-1] not in (count, count * d):
        raise InputError(
            f"the constraint matrix must have {count} or {count * d} columns, not {array.shape[-1]}"
        )
    if not np.isfinite(array.data).all():
        raise InputError("the constraint matrix must be finite")
    array.sum_duplicates()
    array.eliminate_zeros()
    return array
