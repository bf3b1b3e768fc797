"""An island's estimated outline, and the texels that its shape would waste."""

from math import cos, pi, sin

import numpy as np

from ...arrays import Floats1, Points1
from ...runtime.kernels import inline, subroutine

TILE_SIDE = 1.15  # that islands of unit area in all need, at the usual coverage
_DIRECTIONS = 8  # in a quarter turn, along which the convex hull is sampled
# Beyond this the logarithm goes on as its tangent, or a cable's halves would cost more than it.
_MAX_SHRINKAGE = 4.0
_SCANLINES = 32
_SAMPLES, _CHORD = 30, 3  # along the side of a square of the island's area; and along one chord


@inline
def _cross(a: complex, b: complex) -> float:
    return a.real * b.imag - a.imag * b.real


@subroutine
def outline(lengths: Floats1, turns: Floats1) -> tuple[Points1, Floats1]:
    """The closed polygon with nearly these edges and turns, and its arc lengths.

    Its longest edge is level.
    """
    count, angle = len(lengths), 0.0
    points, arcs = np.zeros(count + 1, np.complex128), np.zeros(count + 1)
    for k in range(lengths.argmax()):
        angle -= turns[k]
    for k in range(count):
        points[k + 1] = points[k] + lengths[k] * complex(cos(angle), sin(angle))
        arcs[k + 1], angle = arcs[k] + lengths[k], angle + turns[k]
    gap = points[count] * (1 / arcs[count])
    for k in range(count + 1):
        points[k] -= gap * arcs[k]
    return points, arcs


@subroutine
def raggedness(points: Points1, arcs: Floats1, area: float, notches: Floats1) -> float:
    """The concave turning of the smoothed outline, times its size. `notches` gets each point's."""
    size, k, total = np.sqrt(area), 0, 0.0
    count = 4 * _CHORD + int(_SAMPLES * min(arcs[-1] / size, _SAMPLES))
    samples, nearest = np.empty(count, np.complex128), np.empty(count, np.int64)
    for j in range(count):
        arc = j * arcs[-1] / count
        while arcs[k + 1] < arc and k < len(points) - 2:
            k += 1
        fraction = (arc - arcs[k]) / (arcs[k + 1] - arcs[k])
        samples[j] = points[k] + (points[k + 1] - points[k]) * fraction
        nearest[j] = k + 1 if fraction > 0.5 else k if k else len(points) - 1
    for j in range(count):
        middle = samples[j - _CHORD]
        turn = (samples[j] - middle) * (middle - samples[j - 2 * _CHORD]).conjugate()
        cosine = turn.real / (np.sqrt(turn.real**2 + turn.imag**2) + 1e-300)
        if turn.imag < 0 or cosine < -0.95:  # the end of a slit turns either way, by rounding
            chord = np.sqrt(max(2 - 2 * cosine, 0.0))
            total += chord / _CHORD
            notches[nearest[j - _CHORD]] = max(notches[nearest[j - _CHORD]], chord)
    return total * size


@subroutine
def measure_outline(points: Points1, area: float) -> tuple[float, float, float]:
    """The waste, the oversize and the overlap of an outline that is scaled up to this area.

    Its concavities are wasted, and so are the corners of its box, as far as it fills the tile
    alone. The oversize is the logarithm of the factor by which all areas shrink so that it fits.
    """
    enclosed, hull, side, longest, box = 0.0, 0.0, np.inf, 0.0, np.inf
    for k in range(len(points) - 1):
        enclosed += _cross(points[k], points[k + 1]) / 2
    extremes = np.empty(4 * _DIRECTIONS, np.complex128)
    for step in range(_DIRECTIONS):
        turn = complex(cos(pi / 2 * step / _DIRECTIONS), -sin(pi / 2 * step / _DIRECTIONS))
        left, right, low, high = np.inf, -np.inf, np.inf, -np.inf
        for point in points:
            x, y = (point * turn).real, (point * turn).imag
            if x > right:
                right, extremes[step] = x, point
            if y > high:
                high, extremes[step + _DIRECTIONS] = y, point
            if x < left:
                left, extremes[step + 2 * _DIRECTIONS] = x, point
            if y < low:
                low, extremes[step + 3 * _DIRECTIONS] = y, point
        side, box = (
            min(side, max(right - left, high - low)),
            min(box, (right - left) * (high - low)),
        )
        longest = max(longest, right - left, high - low)
    for k in range(4 * _DIRECTIONS):
        hull += _cross(extremes[k - 1], extremes[k]) / 2
    scale = max(area / max(enclosed, area / 4), 1.0)  # of areas; holes do not shrink it
    waste = max(hull - enclosed, 0.0) + min(area, 1.0) * max(box - hull, 0.0)
    side = (2 * side + longest) / 3  # one that fits only diagonally packs badly
    shrinkage = max(side * side * scale / TILE_SIDE**2, 1.0)
    oversize = np.log(min(shrinkage, _MAX_SHRINKAGE)) + max(shrinkage / _MAX_SHRINKAGE - 1, 0.0)
    overlap = _overlap(points, extremes[3 * _DIRECTIONS].imag, extremes[_DIRECTIONS].imag)
    return scale * waste, oversize, scale * overlap


@subroutine
def _overlap(points: Points1, low: float, high: float) -> float:
    """The area of a closed polygon's layers beyond the first, by winding numbers on scanlines."""
    step, total = (high - low) / _SCANLINES, 0.0
    crossings, signs = np.empty(len(points)), np.empty(len(points), np.int64)
    for line in range(_SCANLINES):
        y, count = low + (line + 0.5) * step, 0
        for k in range(len(points) - 1):
            a, b = points[k], points[k + 1]
            if (a.imag < y) != (b.imag < y):
                x, place = a.real + (y - a.imag) * (b.real - a.real) / (b.imag - a.imag), count
                while place and crossings[place - 1] > x:
                    crossings[place], signs[place] = crossings[place - 1], signs[place - 1]
                    place -= 1
                crossings[place], signs[place] = x, 1 if b.imag < y else -1
                count += 1
        winding = 0
        for k in range(count - 1):
            winding += signs[k]
            total += (crossings[k + 1] - crossings[k]) * max(winding - 1, -winding, 0)
    return total * step
