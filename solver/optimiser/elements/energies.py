"""The two distortion energies, as functions of one singular value.

Both are sums over the Jacobian's singular values, f(J) = Σ φ(σ), so their derivatives and
proximal operators reduce to scalar functions:

    symmetric gradient    φ(σ) = σ²/2 − log σ
    symmetric Dirichlet   φ(σ) = (σ² + σ⁻²)/2

Kernels take the energy as the flag `dirichlet`. The proximal operators are the paper's P step: they
find the p > 0 with w φ′(p) + μ p = μ q, given the `energy_fraction` t = w / (w + μ).
"""

from math import sqrt

from ...runtime.kernels import inline

EPSILON = 2.0**-52
# The floor on the eigenvalues of P, from the paper's supplement.
_MIN_STRETCH = sqrt(EPSILON)


@inline
def derivative(sigma: float, dirichlet: bool) -> float:
    """φ′(σ)."""
    inverse = 1 / sigma
    return sigma - (inverse * inverse * inverse if dirichlet else inverse)


@inline
def divided_difference(first: float, second: float, dirichlet: bool) -> float:
    """(φ′(a) − φ′(b)) / (a − b), in a form that becomes φ″ where the two are equal."""
    a, b = 1 / first, 1 / second
    return 1 + a * b * (a * a + a * b + b * b if dirichlet else 1.0)


@inline
def gradient_proximal(q: float, energy_fraction: float) -> float:
    """For the symmetric gradient: the positive root of p² − a p − t, where a = (1 − t) q."""
    a = (1 - energy_fraction) * q
    root = sqrt(a * a + 4 * energy_fraction) + abs(a)
    return max(root / 2 if a >= 0 else 2 * energy_fraction / root, _MIN_STRETCH)


@inline
def _cube_root(x: float) -> float:
    """∛x, for 1 ≤ x < 1e60. A call to `cbrt` would keep the loop from vectorising."""
    fourth = sqrt(sqrt(x))
    sixteenth = sqrt(sqrt(fourth))
    root = fourth * sixteenth * sqrt(sqrt(sixteenth))
    for _ in range(3):  # Halley's method
        cube = root * root * root
        root *= (cube + 2 * x) / (2 * cube + x)
    return root


@inline
def dirichlet_proximal(q: float, energy_fraction: float) -> float:
    """For the symmetric Dirichlet energy: the positive root of p⁴ − a p³ − t, with the same a.

    In y = 1/p the quartic is y⁴ + A y − B, which Descartes' method splits into two quadratics
    through the one real root z of z³ + 4Bz − A². Each step avoids cancellation.
    """
    a = (1 - energy_fraction) * q
    b = 1 / energy_fraction
    a_squared = a * a * b * b
    third = 4 * b / 3
    u = _cube_root(a_squared / 2 + sqrt(a_squared * a_squared / 4 + third * third * third))
    z = a_squared / (u * u + third + third * third / (u * u))
    constant = 2 * b / (z + sqrt(z * z + 4 * b))
    root = sqrt(z) + sqrt(z + 4 * constant)
    p = root / (2 * constant) if a >= 0 else 2 / root
    # The supplement's fallback, Newton's method, is cheaper to run always than to test for.
    return _newton_step(_newton_step(p, a, energy_fraction), a, energy_fraction)


@inline
def is_stiff(q: float, energy_fraction: float) -> bool:
    """Whether the penalty so outweighs the energy that `stiff_dirichlet_proximal` is exact."""
    a = (1 - energy_fraction) * q
    return (a > 0) & (energy_fraction < 0.1 * a * a * a * a)


@inline
def stiff_dirichlet_proximal(q: float, energy_fraction: float) -> float:
    """The same root, several times as fast: three Newton steps from a Padé approximant in t/a⁴."""
    a = (1 - energy_fraction) * q
    p = a + a * energy_fraction / (a * a * a * a + 3 * energy_fraction)
    for _ in range(3):
        p = _newton_step(p, a, energy_fraction)
    return p


@inline
def _newton_step(p: float, a: float, t: float) -> float:
    return max(p - (p * p * p * (p - a) - t) / (p * p * (4 * p - 3 * a)), _MIN_STRETCH)
