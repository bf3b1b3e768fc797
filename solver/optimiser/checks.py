"""Input validation: convert arguments to arrays of known type and shape, or raise `InputError`."""

import math
from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Compact2, Floats, Ints
from ..errors import InputError

Shape = tuple[int | None, ...]  # None is any length
# For a kind of array: the type to convert to, and what may be converted.
_EXACT: dict[type, tuple[type, str]] = {
    np.integer: (np.int64, "integers"),
    np.bool_: (np.bool_, "True or False, one for each element"),
}


def instance(name: str, value: object, kind: type, *, optional: bool = False) -> None:
    """An object of this class or, if it is `optional`, None."""
    if not isinstance(value, kind) and not (optional and value is None):
        raise InputError(
            f"{name} must be of type {kind.__name__}, not {type(value).__name__}. "
            "Check the order of the arguments"
        )


def instances(name: str, values: object, kind: type) -> None:
    """A list of one or more objects of this class."""
    if not isinstance(values, Sequence) or not values:
        raise InputError(f"{name} must be a list of at least one {kind.__name__}")
    for value in values:
        instance(f"each of {name}", value, kind)


def choice(name: str, value: object, allowed: Sequence[str]) -> None:
    """One of the allowed strings."""
    if not isinstance(value, str) or value not in allowed:
        raise InputError(f"{name} must be {' or '.join(map(repr, allowed))}, not {value!r}")


def at_least(least: float = -math.inf, **values: Any) -> None:
    """Single numbers, by name."""
    for name, value in values.items():
        if not isinstance(value[()] if isinstance(value, np.ndarray) else value, Real):
            raise InputError(f"{name} must be a number, not {type(value).__name__}")
        if not value >= least:
            raise InputError(f"{name} must be {least} or more, not {value}")


def typed(name: str, value: Any, kind: type, *shapes: Shape) -> np.ndarray:
    """An array of this kind, such as `np.integer`, in one of any shapes given. Seldom a copy."""
    try:
        array = np.asarray(value)
        if array.dtype.kind not in "biuf":
            array = np.frompyfunc(float, 1, 1)(array).astype(np.float64)
    except (TypeError, ValueError, AttributeError) as error:
        raise InputError(f"{name} must be an array of numbers, in rows of one length") from error
    if not np.issubdtype(array.dtype, kind):
        dtype, wanted = _EXACT.get(kind, (np.float64 if kind is np.floating else kind, ""))
        with np.errstate(invalid="ignore", over="ignore"):
            given, array = array, array.astype(dtype)
        if wanted and (wrong := (given != array) | (given.dtype == bool)).any():
            raise InputError(f"{name} must be {wanted}, not {given[wrong][0]}")
    for shape in shapes:
        if array.size == 0 and shape[:1] == (0,):
            return array.reshape([k or 0 for k in shape])
        lengths = zip(shape, array.shape, strict=False)
        if array.ndim == len(shape) and all(k in (None, size) for k, size in lengths):
            return array
    if shapes:
        wanted = " or ".join(str(shape).replace("None", "n") for shape in shapes)
        raise InputError(f"{name} must have shape {wanted}, not {array.shape}")
    return array


def numbers(name: str, value: Any, *shapes: Shape) -> Floats:
    """Finite numbers in one of these shapes. Always a copy."""
    array = np.array(typed(name, value, np.floating, *shapes), np.float64, order="C")
    if not np.isfinite(array).all():
        row = np.argwhere(~np.isfinite(array))[0, 0]
        raise InputError(f"{name} must be finite, but row {row} is {array[row]}")
    return array


def positive(name: str, value: ArrayLike, count: int, *, zero: bool = False) -> Floats:
    """(count,) positive numbers, from as many or from one. With `zero`, 0 is allowed too."""
    array = typed(name, value, np.floating)
    array = numbers(name, array if array.ndim else np.full(count, array), (count,))
    if (array < 0 if zero else array <= 0).any():
        raise InputError(f"{name} must be {'0 or more' if zero else 'positive'}, not {array.min()}")
    return array


def indices(name: str, value: Any, count: int, *shapes: Shape, of: str = "vertex") -> Ints:
    """Indices below `count`."""
    array = typed(name, value, np.integer, *shapes)
    if array.size and not 0 <= array.min() <= array.max() < count:
        invalid = array.min() if array.min() < 0 else array.max()
        raise InputError(f"{name} refer to {of} {invalid}, outside 0 to {count - 1}")
    return array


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
    return indices("pins", [] if value is None else value, count, (None,)).astype(np.int64)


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
