"""64-bit hashes of rows of numbers, so that equal rows are found by sorting one array."""

import numpy as np
from numpy.typing import NDArray

from ..arrays import Ints

Keys = NDArray[np.uint64]


def hashed(keys: Keys) -> Keys:
    """Multiply-xorshift hashing, so that different sets of keys have different sums."""
    for _ in range(2):
        keys = (keys ^ keys >> np.uint64(32)) * np.uint64(0x9E3779B97F4A7C15)
    return keys ^ keys >> np.uint64(29)


def row_keys(*columns: np.ndarray) -> Keys:
    """(k,) a hash of each row of these columns (k,) of real numbers."""
    keys = np.ones(len(columns[0]), np.uint64)
    for column in columns:
        keys = hashed(keys + np.add(column, 0.0, dtype=np.float64).view(np.uint64))  # -0 becomes 0
    return keys


def first_equal(keys: np.ndarray) -> Ints:
    """(k,) the first row that has the same key as each."""
    _, firsts, labels = np.unique(keys, return_index=True, return_inverse=True)
    return firsts[labels].astype(np.int64, copy=False)


def looked_up(keys: np.ndarray, wanted: np.ndarray) -> Ints:
    """The first row of `keys` that equals each of `wanted`, or -1."""
    distinct, firsts = np.unique(keys, return_index=True)
    rows = np.searchsorted(distinct, wanted).clip(max=len(distinct) - 1)
    return np.where(distinct[rows] == wanted, firsts[rows], -1).astype(np.int64)
