"""Our lowering and pipelines keep the meaning that a function has in Python."""

import numba
import numpy as np
import pytest
from numba.core.runtime import _nrt_python, rtsys

from flipfree.solver.arrays import Bools1, Compact1, Floats1, Floats2, Floats3
from flipfree.solver.optimiser.elements import tiles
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


def _indexing(block: Floats3, indices: Compact1, flags: Bools1) -> None:
    for k in range(len(indices)):
        i = indices[k]
        block[i, -1, k] += block[0, i, -2] + block[-1][np.uint8(1), i] + block[:, 1][i, 2]
        flags[i] = not flags[-1 - k]
        indices[k] = block[1, i, k]
    block[1, 2] = 7
    block[0, :, 1] = block[2, :, 3]


def _row_of_a_temporary(size: int) -> float:
    row = _last_row(np.full((2, size), 3.0))
    other = np.full((2, size), 5.0)  # would take the memory, if the row had not kept it
    return _total(row) + _total(other[0])


def _view(matrix: Floats2) -> Floats1:
    return _last_row(matrix)


def test_indexing_agrees_with_numpy():
    def arguments():
        return np.arange(60.0).reshape(3, 4, 5), np.int32([2, -1, 0, -3]), np.arange(6) % 3 == 0

    compiled, interpreted = arguments(), arguments()
    kernel(_indexing)(*compiled)
    _indexing(*interpreted)
    for found, expected in zip(compiled, interpreted, strict=True):
        np.testing.assert_array_equal(found, expected)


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


def test_a_subroutine_keeps_its_signature_for_python_after_a_kernel_has_linked_it():
    def _twice(out: Floats3, a: Floats3) -> None:  # so that LLVM inlines neither call
        tiles.cofactors(out, out[0, 0], a)
        tiles.cofactors(a, a[0, 0], out)

    @subroutine
    def _once(out, determinants, a):
        tiles.cofactors(out, determinants, a)
        tiles.cofactors(out, determinants, a)

    a, out = np.random.default_rng(0).random((2, 3, 3, tiles.LANES))
    determinants = np.empty(tiles.LANES)
    kernel(_twice)(out, a.copy())
    _once(out, determinants, a)
    assert np.allclose(determinants, np.linalg.det(a.transpose(2, 0, 1)))
