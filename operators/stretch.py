"""Distortion in an artist's terms: as a percentage of stretch."""

import math


def stretch(distortion: float) -> float:
    """The fraction by which all lengths would have to be off, to give this distortion.

    The symmetric Dirichlet distortion of singular values σ and 1/σ is cosh(2 ln σ). The other
    energies agree with it to second order.
    """
    return math.expm1(math.acosh(max(distortion, 1.0)) / 2)


def percent_stretch(distortion: float) -> str:
    """Such as "7.5%"; a dash if there is no figure."""
    if not math.isfinite(distortion):
        return "–"
    value = stretch(distortion)
    return f"{value:.1%}" if value < 1 else f"{value:,.0%}" if value < 100 else "over 10,000%"
