"""Distortion in an artist's terms: the fraction by which all lengths would be off to give it.

The symmetric Dirichlet distortion of singular values σ and 1/σ is cosh(2 ln σ). The other energies
agree with it to second order.
"""

import math


def stretch(distortion: float) -> float:
    """0 for a distortion of 1."""
    return math.expm1(math.acosh(max(distortion, 1.0)) / 2)


def distortion_of(stretch: float) -> float:
    """The inverse of `stretch`."""
    return math.cosh(2 * math.log1p(stretch))
