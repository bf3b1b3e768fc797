"""Distortion in an artist's terms: as a percentage of stretch."""

import math

from ..solver.stretch import stretch


def percent_stretch(distortion: float) -> str:
    """Such as "7.5%"; a dash if there is no figure."""
    if not math.isfinite(distortion):
        return "–"
    value = stretch(distortion)
    return f"{value:.1%}" if value < 1 else f"{value:,.0%}" if value < 100 else "over 10,000%"
