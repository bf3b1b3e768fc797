"""The rotation nearest to each matrix of a tile: the orthogonal Procrustes problem."""

from ...arrays import Floats3, Floats4
from ...linalg import simd
from ...runtime.kernels import subroutine
from . import tiles
from .svd import direction, entries, set_rotation, svd
from .tiles import LANES

# Newton's method converges cubically here, so after a step this small, squared, it is exact.
_LAST_STEP = 1e-11
_MAX_STEPS = 4
# A Hessian is well-conditioned if its determinant is at least this fraction of its trace cubed.
_MIN_DETERMINANT = 1e-4


@subroutine
def update_rotations(U: Floats3, Q: Floats3, scratch: Floats4) -> None:
    """Replace the rotations U by those nearest to Q. Overwrites Q and two tiles of `scratch`.

    In space, Newton's method on SO(3) starts from U. Unless all lanes converge, an SVD takes over.
    """
    if len(U) == 2:
        rotations, matrices = simd.pointers((U, Q))
        for i in range(LANES):
            p, q, r, s = entries(matrices, i)
            cosine, sine = direction(p + s, r - q)
            set_rotation(rotations, i, cosine, sine)
        return
    step, product = scratch[0], scratch[1]
    for _ in range(_MAX_STEPS):
        tiles.transposed_times(step, U, Q)
        converged = _newton_step(step)
        tiles.times(product, U, step)
        tiles.add(U, product, 0.0, product)
        if converged == LANES:
            return
    svd(Q, product[0], step)
    tiles.times_transposed(U, Q, step)


@subroutine
def _newton_step(tile: Floats3) -> int:
    """Replace M by a rotation R that raises tr(RᵀM). Returns in how many lanes R is the maximum.

    The Hessian is tr(M) I − symm(M). A stationary point where it is definite is the global maximum.
    """
    (m,) = simd.pointers((tile,))
    converged = 0
    for i in range(LANES):
        m00, m01, m02 = m[i], m[LANES + i], m[2 * LANES + i]
        m10, m11, m12 = m[3 * LANES + i], m[4 * LANES + i], m[5 * LANES + i]
        m20, m21, m22 = m[6 * LANES + i], m[7 * LANES + i], m[8 * LANES + i]
        gx, gy, gz = m21 - m12, m02 - m20, m10 - m01
        xx, yy, zz = m11 + m22, m00 + m22, m00 + m11
        xy, xz, yz = -(m01 + m10) / 2, -(m02 + m20) / 2, -(m12 + m21) / 2
        cxx, cyy, czz = yy * zz - yz * yz, xx * zz - xz * xz, xx * yy - xy * xy  # cofactors
        cxy, cxz, cyz = xz * yz - xy * zz, xy * yz - xz * yy, xy * xz - xx * yz
        determinant, trace = xx * cxx + xy * cxy + xz * cxz, xx + yy + zz
        is_definite = (xx > 0) & (czz > 0) & (determinant > _MIN_DETERMINANT * trace**3)
        # The Cayley transform of half the step.
        scale = 0.5 / determinant if is_definite else 0.0
        x = scale * (cxx * gx + cxy * gy + cxz * gz)
        y = scale * (cxy * gx + cyy * gy + cyz * gz)
        z = scale * (cxz * gx + cyz * gy + czz * gz)
        converged += is_definite & (x * x + y * y + z * z < _LAST_STEP)
        s = 2 / (1 + x * x + y * y + z * z)
        m[i] = 1 - s * (y * y + z * z)
        m[4 * LANES + i] = 1 - s * (x * x + z * z)
        m[8 * LANES + i] = 1 - s * (x * x + y * y)
        m[LANES + i], m[3 * LANES + i] = s * (x * y - z), s * (x * y + z)
        m[2 * LANES + i], m[6 * LANES + i] = s * (x * z + y), s * (x * z - y)
        m[5 * LANES + i], m[7 * LANES + i] = s * (y * z - x), s * (y * z + x)
    return converged
