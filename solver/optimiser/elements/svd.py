"""The signed SVD of a tile of 2×2 or 3×3 matrices, by one-sided Jacobi (Hestenes 1958).

In the plane one Jacobi rotation is exact, so each decomposition is a single loop.
"""

from math import sqrt
from typing import Any

from ...arrays import Floats2, Floats3, Floats4
from ...linalg import simd
from ...runtime.kernels import inline, subroutine
from .tiles import LANES, dot, times_transposed

# Jacobi sweeps converge quadratically: once no pair of columns is further than this from
# orthogonal (as a squared cosine), that same sweep leaves them orthogonal to rounding.
_NEARLY_ORTHOGONAL = 1e-16
_MAX_SWEEPS = 8
_TINY = 1e-290

SCRATCH_ROWS = 4


@inline
def _jacobi_rotation(xx: float, yy: float, xy: float) -> tuple[float, float]:
    """The eigenvector of a symmetric 2×2 matrix's larger eigenvalue: a cosine and a sine."""
    half = (xx - yy) / 2
    larger = abs(half) + sqrt(half * half + xy * xy)
    return _direction(larger if half >= 0 else xy, xy if half >= 0 else larger)


@inline
def _direction(x: float, y: float) -> tuple[float, float]:
    """A vector at unit length; the x axis for zero."""
    norm = x * x + y * y
    scale = 1 / sqrt(norm)
    return x * scale if norm > _TINY else 1.0, y * scale if norm > _TINY else 0.0


@subroutine
def _rotate(first: Floats2, second: Floats2, work: Floats2) -> None:
    """Rotate two vectors in each lane by the cosine and sine in the first two rows of `work`."""
    for k in range(len(first)):
        for i in range(LANES):
            x, y = first[k, i], second[k, i]
            first[k, i] = work[0, i] * x + work[1, i] * y
            second[k, i] = work[0, i] * y - work[1, i] * x


@subroutine
def _dot_products(first: Floats2, second: Floats2, work: Floats2) -> None:
    """x·x, y·y and x·y, into the first three rows of `work`."""
    for i in range(LANES):
        work[0, i] = work[1, i] = work[2, i] = 0.0
    for k in range(len(first)):
        for i in range(LANES):
            x, y = first[k, i], second[k, i]
            work[0, i] += x * x
            work[1, i] += y * y
            work[2, i] += x * y


@subroutine
def _orthogonalise(columns: Floats3, basis: Floats3, work: Floats2) -> None:
    """Rotate pairs of columns until all are orthogonal, and sorted by decreasing length."""
    d = len(columns)
    for _ in range(_MAX_SWEEPS):
        unconverged = 0
        for p in range(d - 1):
            for q in range(p + 1, d):
                _dot_products(columns[p], columns[q], work)
                for i in range(LANES):
                    xx, yy, xy = work[0, i], work[1, i], work[2, i]
                    unconverged += (xy * xy > _NEARLY_ORTHOGONAL * xx * yy) | (yy > xx * 1.000001)
                    work[0, i], work[1, i] = _jacobi_rotation(xx, yy, xy)
                _rotate(columns[p], columns[q], work)
                _rotate(basis[p], basis[q], work)
        if not unconverged:
            break


@subroutine
def _transpose(a: Floats3) -> None:
    for r in range(len(a)):
        for c in range(r):
            for i in range(LANES):
                a[r, c, i], a[c, r, i] = a[c, r, i], a[r, c, i]


@subroutine
def svd(a: Floats3, sigma: Floats2, right: Floats3, work: Floats2) -> None:
    """A = L diag(σ) Rᵀ, with L and R rotations; L replaces A.

    The singular values decrease in magnitude; the last is negative where A is inverted. Repeated
    and zero values need no special care from the caller. `work` has `SCRATCH_ROWS` rows.
    """
    if len(a) == 2:
        _planar_svd(a, sigma, right)
        return
    _transpose(a)
    for r in range(3):
        for c in range(3):
            for i in range(LANES):
                right[r, c, i] = 1.0 if r == c else 0.0
    _orthogonalise(a, right, work)
    # The columns are now σ times those of L. The last, which may be zero or inverted, is computed
    # from the others; any of those that is zero is replaced by an orthogonal unit vector.
    for i in range(LANES):
        x, y, z = a[0, 0, i], a[0, 1, i], a[0, 2, i]
        length = sqrt(x * x + y * y + z * z)
        scale = 1 / length
        x, y, z = (x * scale, y * scale, z * scale) if length > 0 else (1.0, 0.0, 0.0)
        u, v, w = a[1, 0, i], a[1, 1, i], a[1, 2, i]
        along = u * x + v * y + w * z
        u, v, w = u - along * x, v - along * y, w - along * z
        sigma[0, i], sigma[1, i] = length, sqrt(u * u + v * v + w * w)
        if not sigma[1, i] > 1e-15 * length:
            u, v, w = (-y, x, 0.0) if abs(x) > abs(z) else (0.0, -z, y)
        scale = 1 / sqrt(u * u + v * v + w * w)
        u, v, w = u * scale, v * scale, w * scale
        p, q, r_ = y * w - z * v, z * u - x * w, x * v - y * u
        sigma[2, i] = p * a[2, 0, i] + q * a[2, 1, i] + r_ * a[2, 2, i]
        a[0, 0, i], a[0, 1, i], a[0, 2, i] = x, y, z
        a[1, 0, i], a[1, 1, i], a[1, 2, i] = u, v, w
        a[2, 0, i], a[2, 1, i], a[2, 2, i] = p, q, r_
    _transpose(a)
    _transpose(right)


@subroutine
def _planar_svd(a: Floats3, sigma: Floats2, right: Floats3) -> None:
    a, sigma, right = simd.pointers((a, sigma, right))
    for i in range(LANES):
        p, q, r, s = _entries(a, i)
        cosine, sine = _jacobi_rotation(p * p + r * r, q * q + s * s, p * q + r * s)
        u, v = cosine * p + sine * q, cosine * r + sine * s
        x, y = _direction(u, v)
        sigma[i] = x * u + y * v
        sigma[LANES + i] = x * (cosine * s - sine * r) - y * (cosine * q - sine * p)
        _set_rotation(a, i, x, y)
        _set_rotation(right, i, cosine, sine)


@inline
def _entries(tile: Any, lane: int) -> tuple[float, float, float, float]:
    """A 2×2 matrix row by row. Through a pointer the strides are constant, so loops vectorise."""
    return tile[lane], tile[LANES + lane], tile[2 * LANES + lane], tile[3 * LANES + lane]


@inline
def _set_rotation(tile: Any, lane: int, cosine: float, sine: float) -> None:
    tile[lane], tile[LANES + lane] = cosine, -sine
    tile[2 * LANES + lane], tile[3 * LANES + lane] = sine, cosine


@subroutine
def nearest_rotation(out: Floats3, a: Floats3, scratch: Floats4, work: Floats2) -> None:
    """The rotation nearest to A, which may be overwritten, as are two tiles of `scratch`."""
    if len(a) == 3:
        svd(a, scratch[1, 0], scratch[0], work)
        times_transposed(out, a, scratch[0])
        return
    rotations, matrices = simd.pointers((out, a))
    for i in range(LANES):
        p, q, r, s = _entries(matrices, i)
        cosine, sine = _direction(p + s, r - q)
        _set_rotation(rotations, i, cosine, sine)


@subroutine
def symmetric_eigen(a: Floats3, values: Floats2, vectors: Floats3, work: Floats2) -> None:
    """The eigenvalues and eigenvectors of ½(A + Aᵀ). A may be overwritten.

    Shifted by its norm, a symmetric matrix is semidefinite, and its SVD is its eigensystem.
    """
    if len(a) == 2:
        matrices, eigenvalues, rotations = simd.pointers((a, values, vectors))
        for i in range(LANES):
            p, q, r, s = _entries(matrices, i)
            x, y = _jacobi_rotation(p, s, (q + r) / 2)
            eigenvalues[i] = x * x * p + x * y * (q + r) + y * y * s
            eigenvalues[LANES + i] = y * y * p - x * y * (q + r) + x * x * s
            _set_rotation(rotations, i, x, y)
        return
    shift = work[SCRATCH_ROWS - 1]
    dot(shift, a, a)
    for i in range(LANES):
        shift[i] = sqrt(shift[i])
    for r in range(3):
        for c in range(r):
            for i in range(LANES):
                a[r, c, i] = a[c, r, i] = (a[r, c, i] + a[c, r, i]) / 2
        for i in range(LANES):
            a[r, r, i] += shift[i]
    svd(a, values, vectors, work)
    for k in range(3):
        for i in range(LANES):
            values[k, i] -= shift[i]
