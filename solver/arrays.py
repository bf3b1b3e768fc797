"""Array types, and integer arrays of the same width on every system.

A digit in a type's name is the rank of a C-contiguous array, as a kernel's signature needs.

NumPy 1's default integer is a C long, which has 32 bits on Windows, so a product of two indices
overflows there from 46,341 on. The linter refuses the NumPy functions that those here replace.
"""

from typing import Annotated, Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

# Kernels widen an index before passing it on, or the callee would compile once for each width.
Index = int | np.int64

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Indices = NDArray[np.integer[Any]]  # of any width: Blender's int32 needs no copy
StoredUVs = NDArray[np.float32]  # (c, 2), as Blender keeps them

Floats1 = Annotated[Floats, "float64[::1]"]
Floats2 = Annotated[Floats, "float64[:, ::1]"]
Floats3 = Annotated[Floats, "float64[:, :, ::1]"]
Floats4 = Annotated[Floats, "float64[:, :, :, ::1]"]
Floats5 = Annotated[Floats, "float64[:, :, :, :, ::1]"]
Ints1 = Annotated[Ints, "int64[::1]"]
Ints2 = Annotated[Ints, "int64[:, ::1]"]
Bools1 = Annotated[Bools, "boolean[::1]"]
Bools2 = Annotated[Bools, "boolean[:, ::1]"]
Points1 = Annotated[NDArray[np.complex128], "complex128[::1]"]

# 32-bit indices, for tables so large that 64 bits would cost time or memory.
Compact1 = Annotated[NDArray[np.int32], "int32[::1]"]
Compact2 = Annotated[NDArray[np.int32], "int32[:, ::1]"]
Compact3 = Annotated[NDArray[np.int32], "int32[:, :, ::1]"]

# Images: RGBA in linear light, RGBA as a file stores it, and one byte a pixel.
Pixels = Annotated[NDArray[np.float32], "float32[:, :, ::1]"]
StoredPixels = Annotated[NDArray[np.uint16], "uint16[:, :, ::1]"]
Bytes2 = Annotated[NDArray[np.uint8], "uint8[:, ::1]"]


def arange(*bounds: Any, dtype: DTypeLike = np.int64) -> NDArray[Any]:
    """`np.arange`, in 64 bits unless another type is named."""
    return np.arange(*bounds, dtype=dtype)  # noqa: TID251


def cumsum(values: ArrayLike, dtype: DTypeLike | None = None) -> NDArray[Any]:
    """`np.cumsum`, which sums booleans and integers in 64 bits unless another type is named."""
    values = np.asarray(values)
    return values.cumsum(dtype=dtype or np.promote_types(values.dtype, np.int64))


def pair_keys(first: ArrayLike, second: ArrayLike, count: int) -> Ints:
    """A sort key for each pair of indices, in lexicographic order. `second` is below `count`."""
    return np.asarray(first, np.int64) * count + np.asarray(second, np.int64)
