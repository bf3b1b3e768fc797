"""How far islands with one pin can grow about it."""

from contextlib import suppress

import numpy as np

from ...geometry.plane import Points
from .contacts import Piled, gaps_between
from .problem import Obstacles

_BISECTIONS = 12


def largest_scale(
    anchored: Obstacles, fixed: Obstacles, size: complex, margin: float, most: float
) -> float:
    """The largest scale up to `most` at which they are in their tiles, and clear of all others."""
    low, sizes = anchored.polygons.boxes
    limit = min(
        most,
        _room(anchored.positions, -low, margin),
        _room(size - anchored.positions, low + sizes, margin),
    )
    everything = anchored.joined(fixed)

    def is_clear(scale: float) -> bool:
        with suppress(Piled):
            pairs, gaps = gaps_between(everything.at(scale), everything.tiles, 2 * margin)
            return not everything.scaled[pairs[gaps < 1.98 * margin, 0]].any()
        return False

    if len(everything.tiles) == 1 or is_clear(limit):
        return limit
    clear = 0.0
    for _ in range(_BISECTIONS):
        middle = (clear + limit) / 2
        clear, limit = (middle, limit) if is_clear(middle) else (clear, middle)
    return clear


def _room(distances: Points, extents: Points, margin: float) -> float:
    """The scale at which extents reach a wall's margin. A pin within it may reach the wall."""
    distances = np.append(distances.real, distances.imag)
    extents = np.append(extents.real, extents.imag)
    room = np.where(distances > margin, distances - margin, distances)
    reaching = extents > 1e-6 * np.abs(extents).max()
    return float((room[reaching] / extents[reaching]).min(initial=np.inf))
