"""Projected Gauss-Seidel for the quadratic program of one compaction step.

The unknowns are each body's motion (x, y, rotation) and the growth of the scale, all weighted so
that the objective is ½ |motion|² + ½ (growth − push)². Each row keeps one gap open. This is
Hildreth's method, which rigid-body engines use for their contacts.
"""

import numpy as np

from ...arrays import Floats2, Ints2
from ...runtime.kernels import kernel

SWEEPS = 240
_RELAXATION = 1.5
_FULL_SWEEP_INTERVAL = 8  # between those, only the rows with a multiplier are visited


@kernel
def solve_contacts(
    bodies: Ints2, rows: Floats2, push: float, limit: float, motion: Floats2
) -> float:
    """Fill `motion` (n + 1, 3), whose last body is fixed. Returns the growth, at most `limit`.

    A row (c, 6) has the normal's x and y; the opening for a unit rotation of each of its `bodies`
    (c, 2), and for a unit of growth; and the opening that is required.
    """
    fixed, growth, limit_multiplier = len(motion) - 1, push, 0.0
    multipliers, steps = np.zeros(len(rows)), np.empty(len(rows))
    active, count = np.empty(len(rows), np.int64), 0
    for k in range(len(rows)):
        moving = int(bodies[k, 0] != fixed) + int(bodies[k, 1] != fixed)
        steps[k] = _RELAXATION / (moving + rows[k, 2] ** 2 + rows[k, 3] ** 2 + rows[k, 4] ** 2)
    for sweep in range(SWEEPS):
        is_full, kept = sweep % _FULL_SWEEP_INTERVAL == 0 or sweep < _FULL_SWEEP_INTERVAL // 2, 0
        for index in range(len(rows) if is_full else count):
            k = index if is_full else active[index]
            a, b = bodies[k, 0], bodies[k, 1]
            opening = (
                rows[k, 0] * (motion[a, 0] - motion[b, 0])
                + rows[k, 1] * (motion[a, 1] - motion[b, 1])
                + rows[k, 2] * motion[a, 2]
                + rows[k, 3] * motion[b, 2]
                + rows[k, 4] * growth
            )
            if opening >= rows[k, 5] and multipliers[k] == 0:
                continue
            change = max((rows[k, 5] - opening) * steps[k], -multipliers[k])
            multipliers[k] += change
            for axis in range(2):
                motion[a, axis] += change * rows[k, axis]
                motion[b, axis] -= change * rows[k, axis]
                motion[fixed, axis] = 0.0
            motion[a, 2] += change * rows[k, 2]
            motion[b, 2] += change * rows[k, 3]
            growth += change * rows[k, 4]
            if is_full:
                active[kept] = k
                kept += 1
        count = kept if is_full else count
        change = max(growth - limit, -limit_multiplier)
        limit_multiplier, growth = limit_multiplier + change, growth - change
    return growth
