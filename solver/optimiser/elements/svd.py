"""The signed SVD of a tile of 2×2 or 3×3 matrices, by one-sided Jacobi (Hestenes 1958).

In the plane one Jacobi rotation is exact, so each decomposition is a single loop.
"""

from math import sqrt
from typing import Any

from ...arrays import Floats1, Floats2, Floats3, arange
from ...linalg import simd
from ...runtime.kernels import inline, subroutine
from .tiles import LANES, dot

# Jacobi sweeps converge quadratically: once no pair of columns is further than this from
# orthogonal (as a squared cosine), that same sweep leaves them orthogonal to rounding.
_NEARLY_ORTHOGONAL = 1e-16
_MAX_SWEEPS = 8
_TINY = 1e-290

# NumPy integers, as numba would compile a function once for each literal that it is called with.
_AXES: Any = tuple(arange(3))


@inline
def _jacobi_rotation(xx: float, yy: float, xy: float) -> tuple[float, float]:
    """The eigenvector of a symmetric 2×2 matrix's larger eigenvalue: a cosine and a sine."""
    half = (xx - yy) / 2
    larger = abs(half) + sqrt(half * half + xy * xy)
    return direction(larger if half >= 0 else xy, xy if half >= 0 else larger)


@inline
def direction(x: float, y: float) -> tuple[float, float]:
    """A vector at unit length; the x axis for zero."""
    norm = x * x + y * y
    scale = 1 / sqrt(norm)
    return x * scale if norm > _TINY else 1.0, y * scale if norm > _TINY else 0.0


@inline
def _rotate_pair(columns: Any, basis: Any, first: int, second: int) -> int:
    """Make two columns orthogonal, the longer first. Returns in how many lanes they were not."""
    unconverged = 0
    for i in range(LANES):
        xx = yy = xy = 0.0
        for k in range(3):
            x, y = columns[(3 * first + k) * LANES + i], columns[(3 * second + k) * LANES + i]
            xx, yy, xy = xx + x * x, yy + y * y, xy + x * y
        unconverged += (xy * xy > _NEARLY_ORTHOGONAL * xx * yy) | (yy > xx * 1.000001)
        cosine, sine = _jacobi_rotation(xx, yy, xy)
        for k in range(3):
            p, q = (3 * first + k) * LANES + i, (3 * second + k) * LANES + i
            x, y, u, v = columns[p], columns[q], basis[p], basis[q]
            columns[p], columns[q] = cosine * x + sine * y, cosine * y - sine * x
            basis[p], basis[q] = cosine * u + sine * v, cosine * v - sine * u
    return unconverged


@subroutine
def _orthogonalise(columns: Floats3, basis: Floats3) -> None:
    """Rotate pairs of the three columns until all are orthogonal, and sorted by falling length."""
    columns, basis = simd.pointers((columns, basis))
    for _ in range(_MAX_SWEEPS):
        unconverged = _rotate_pair(columns, basis, _AXES[0], _AXES[1])
        unconverged += _rotate_pair(columns, basis, _AXES[0], _AXES[2])
        unconverged += _rotate_pair(columns, basis, _AXES[1], _AXES[2])
        if not unconverged:
            break


@subroutine
def _transpose(a: Floats3) -> None:
    for r in range(len(a)):
        for c in range(r):
            for i in range(LANES):
                a[r, c, i], a[c, r, i] = a[c, r, i], a[r, c, i]


@subroutine
def svd(a: Floats3, sigma: Floats2, right: Floats3) -> None:
    """A = L diag(σ) Rᵀ, with L and R rotations; L replaces A.

    The singular values decrease in magnitude; the last is negative where A is inverted. Repeated
    and zero values need no special care from the caller.
    """
    if len(a) == 2:
        _planar_svd(a, sigma, right)
        return
    _transpose(a)
    for r in range(3):
        for c in range(3):
            for i in range(LANES):
                right[r, c, i] = 1.0 if r == c else 0.0
    _orthogonalise(a, right)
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
        p, q, r, s = entries(a, i)
        cosine, sine = _jacobi_rotation(p * p + r * r, q * q + s * s, p * q + r * s)
        u, v = cosine * p + sine * q, cosine * r + sine * s
        x, y = direction(u, v)
        sigma[i] = x * u + y * v
        sigma[LANES + i] = x * (cosine * s - sine * r) - y * (cosine * q - sine * p)
        set_rotation(a, i, x, y)
        set_rotation(right, i, cosine, sine)


@inline
def entries(tile: Any, lane: int) -> tuple[float, float, float, float]:
    """A 2×2 matrix row by row. Through a pointer the strides are constant, so loops vectorise."""
    return tile[lane], tile[LANES + lane], tile[2 * LANES + lane], tile[3 * LANES + lane]


@inline
def set_rotation(tile: Any, lane: int, cosine: float, sine: float) -> None:
    tile[lane], tile[LANES + lane] = cosine, -sine
    tile[2 * LANES + lane], tile[3 * LANES + lane] = sine, cosine


@subroutine
def symmetric_eigen(a: Floats3, values: Floats2, vectors: Floats3, shift: Floats1) -> None:
    """The eigenvalues and eigenvectors of ½(A + Aᵀ). A and `shift` may be overwritten.

    Shifted by its norm, a symmetric matrix is semidefinite, and its SVD is its eigensystem.
    """
    if len(a) == 2:
        matrices, eigenvalues, rotations = simd.pointers((a, values, vectors))
        for i in range(LANES):
            p, q, r, s = entries(matrices, i)
            x, y = _jacobi_rotation(p, s, (q + r) / 2)
            eigenvalues[i] = x * x * p + x * y * (q + r) + y * y * s
            eigenvalues[LANES + i] = y * y * p - x * y * (q + r) + x * x * s
            set_rotation(rotations, i, x, y)
        return
    dot(shift, a, a)
    for i in range(LANES):
        shift[i] = sqrt(shift[i])
    for r in range(3):
        for c in range(r):
            for i in range(LANES):
                a[r, c, i] = a[c, r, i] = (a[r, c, i] + a[c, r, i]) / 2
        for i in range(LANES):
            a[r, r, i] += shift[i]
    svd(a, values, vectors)
    for k in range(3):
        for i in range(LANES):
            values[k, i] -= shift[i]
