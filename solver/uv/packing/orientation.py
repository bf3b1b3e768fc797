"""Which islands are square to the image or symmetric, and the best rotation of one by itself."""

from collections.abc import Iterator

import numpy as np

from ...arrays import Bools, Floats, Ints1, Points1, arange
from ...geometry import groups
from ...geometry.groups import Runs
from ...geometry.plane import Points, direction, phasors
from ...runtime.kernels import kernel
from .polygons import Polygons
from .problem import ANY_ANGLE, NO_ROTATION

# An island is square to the image if this fraction of its outline is this near to an axis.
MIN_SQUARE_FRACTION = 0.25
SQUARE_TOLERANCE = np.radians(0.5)
SYMMETRY_TOLERANCE = 0.01  # of an outline's moments
_EDGES_TRIED = 6


def is_square(polygons: Polygons) -> Bools:
    """(n,) which polygons have much of their outline along the axes."""
    return _square_fractions(polygons.vectors, Runs(polygons.starts)) >= MIN_SQUARE_FRACTION


def squaring_rotations(polygons: Polygons) -> Points:
    """(n,) the least rotation that makes each polygon square to the image; 1 if none does."""
    vectors, runs = polygons.vectors, Runs(polygons.starts)
    best, most = np.ones(polygons.size, complex), _square_fractions(vectors, runs)
    most = np.maximum(most, MIN_SQUARE_FRACTION)
    sides = polygons.simplified(0.001 * np.abs(polygons.boxes.sizes))
    for rotations in _levelling_rotations(sides):
        fractions = _square_fractions(vectors * runs.broadcast(rotations), runs)
        best = np.where(fractions >= most, rotations, best)
        most = np.maximum(fractions + 1e-6, most)
    return phasors(np.angle(best**4) / 4)


def _square_fractions(vectors: Points, runs: Runs) -> Floats:
    x, y, lengths = np.abs(vectors.real), np.abs(vectors.imag), np.abs(vectors)
    along = np.minimum(x, y) <= np.tan(SQUARE_TOLERANCE) * np.maximum(x, y)
    return groups.divide(runs.sum(lengths * along), runs.sum(lengths), 1.0)


def _levelling_rotations(polygons: Polygons) -> Iterator[Points]:
    """For each of the polygons' longest sides in turn, the rotations (n,) that level it."""
    vectors, owners = polygons.vectors, polygons.owners
    lengths = np.abs(vectors)
    for _ in range(_EDGES_TRIED):
        longest = groups.argmax(owners, lengths, polygons.size)
        lengths[longest] = 0
        yield direction(vectors[longest]).conj()


def is_symmetric(polygons: Polygons) -> Bools:
    """(n,) which polygons, each centred, are symmetric about the x or the y axis.

    About the x axis, every complex moment ∮ zᵏ ds of the outline is then real.
    """
    vectors, runs = polygons.vectors, Runs(polygons.starts)
    middles, terms = polygons.points + vectors / 2, np.abs(vectors) + 0j
    about_x, about_y = np.ones((2, polygons.size), bool)
    for k in range(1, 6):
        terms = terms * middles
        limit = SYMMETRY_TOLERANCE * runs.sum(np.abs(terms))
        about_x &= np.abs(runs.sum(terms.imag)) <= limit
        about_y &= np.abs(runs.sum(terms.real if k % 2 else terms.imag)) <= limit
    return about_x | about_y


def least_box_rotations(polygons: Polygons) -> Points:
    """(n,) of the rotations that level one of a polygon's longest sides, that of the least box."""
    polygons = polygons.simplified(0.02 * np.abs(polygons.boxes.sizes) / 2)
    best, least = np.ones(polygons.size, complex), np.full(polygons.size, np.inf)
    for rotations in _levelling_rotations(polygons):
        sizes = polygons.transformed(rotations).boxes.sizes
        areas = sizes.real * sizes.imag
        best, least = np.where(areas < least, rotations, best), np.minimum(areas, least)
    return best


@kernel
def _find_extremes(points: Points1, turns: Points1, extremes: Ints1) -> None:
    """The rightmost point after each rotation."""
    for k in range(len(turns)):
        most, extremes[k] = -np.inf, 0
        for index in range(len(points)):
            x = (points[index] * turns[k]).real
            if x > most:
                most, extremes[k] = x, index


def largest_fit(points: Points, rotations: int, room: complex) -> tuple[complex, float]:
    """The rotation at which points (k,) fit a rectangle at the largest scale, and that scale."""

    def scales(turns: Points, points: Points) -> Floats:
        turned = turns[:, None] * points
        spans = np.ptp(turned.real, axis=1) / room.real, np.ptp(turned.imag, axis=1) / room.imag
        return 1 / np.maximum(*spans).clip(1e-300)

    turns = np.array([1, 1j][: 1 if rotations == NO_ROTATION else 2], complex)
    if rotations == ANY_ANGLE:
        # The extreme points in these directions stand in for the convex hull.
        directions = phasors(np.pi / 90 * arange(180))
        extremes = np.empty(len(directions), np.int64)
        _find_extremes(points, directions, extremes)
        hull = points[np.unique(extremes)]
        coarse = directions[np.argmax(scales(directions[:90], hull))]
        fine = coarse * phasors(np.radians(np.linspace(-2, 2, 81)))
        turns = np.append(turns, fine[np.argmax(scales(fine, hull))])
    found = scales(turns, points)
    best = np.argmax(found >= found.max() * (1 - 1e-6))  # no rotation, if that is as good
    return turns[best], float(found[best])
