"""Kernels keep the meaning that a function has in Python, though they borrow their arrays."""

import numba
import numpy as np
import pytest
from numba.core.runtime import _nrt_python, rtsys

from flipfree.solver.arrays import Floats1, Floats2
from flipfree.solver.runtime import kernels
from flipfree.solver.runtime.kernels import inline, kernel, subroutine


@pytest.fixture(autouse=True)
def _own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("FLIPFREE_CACHE", str(tmp_path))
    monkeypatch.setattr(kernels, "KERNELS", [])


@inline
def _square(x):
    return x * x


@subroutine
def _last_row(matrix):
    return matrix[-1]


@subroutine
def _total(values):
    total = 0.0
    for k in range(len(values)):
        total += _square(values[k])
    return total


def _row_of_a_temporary(size: int) -> float:
    row = _last_row(np.full((2, size), 3.0))
    other = np.full((2, size), 5.0)  # would take the memory, if the row had not kept it
    return _total(row) + _total(other[0])


def _view(matrix: Floats2) -> Floats1:
    return _last_row(matrix)


def test_a_returned_view_keeps_its_array_and_nothing_leaks():
    compiled, view = kernel(_row_of_a_temporary), kernel(_view)
    compiled.load(), view.load()
    _nrt_python.memsys_enable_stats()
    try:
        before = rtsys.get_allocation_stats()
        assert compiled(10) == 10 * (9 + 25)
        assert view(np.eye(2)).tolist() == [0, 1]
        after = rtsys.get_allocation_stats()
    finally:
        _nrt_python.memsys_disable_stats()
    assert after.mi_alloc - before.mi_alloc == after.mi_free - before.mi_free > 0


def test_python_and_plain_numba_can_call_a_subroutine():
    assert _total(np.array([1.0, 2.0])) == 5
    assert numba.njit(lambda x: _square(x) + 1)(3) == 10
