"""Rest shapes: each element's inverse edge matrix, and its area or volume."""

from math import sqrt

import numpy as np

from ...arrays import Compact2, Floats, Floats1, Floats2, Floats3, Index
from ...runtime import threads
from ...runtime.kernels import inline, kernel


@inline
def planar_edges(
    points: Floats2, a: Index, b: Index, c: Index, thickness: float
) -> tuple[float, float, float, float]:
    """The edges ab and ac of a triangle in space, rotated into the plane: (x, y, x, y).

    Its height over its longest edge is raised to `thickness`, so that it is never degenerate.
    """
    ax, ay, az = points[a, 0], points[a, 1], points[a, 2]
    ux, uy, uz = points[b, 0] - ax, points[b, 1] - ay, points[b, 2] - az
    vx, vy, vz = points[c, 0] - ax, points[c, 1] - ay, points[c, 2] - az
    ab, ac = ux * ux + uy * uy + uz * uz, vx * vx + vy * vy + vz * vz  # squared lengths
    bc = (vx - ux) ** 2 + (vy - uy) ** 2 + (vz - uz) ** 2
    base = sqrt(max(ab, ac, bc))
    if base <= thickness:
        return thickness, 0.0, thickness / 2, thickness
    cross_squared = (uy * vz - uz * vy) ** 2 + (uz * vx - ux * vz) ** 2 + (ux * vy - uy * vx) ** 2
    height = max(sqrt(cross_squared) / base, thickness)
    along = (ux * vx + uy * vy + uz * vz) / base
    if ab >= ac and ab >= bc:
        return base, 0.0, along, height
    if ac >= bc:
        return along, -height, base, 0.0
    return along - ab / base, -height, ac / base - along, -height


@kernel
def _surface_shapes(
    start: int,
    stop: int,
    points: Floats2,
    triangles: Compact2,
    thickness: Floats1,
    inverses: Floats3,
    areas: Floats1,
) -> None:
    for f in range(start, stop):
        a, b, c = np.int64(triangles[f, 0]), np.int64(triangles[f, 1]), np.int64(triangles[f, 2])
        ux, uy, vx, vy = planar_edges(points, a, b, c, thickness[f])
        determinant = ux * vy - uy * vx
        inverses[f, 0, 0], inverses[f, 0, 1] = vy / determinant, -vx / determinant
        inverses[f, 1, 0], inverses[f, 1, 1] = -uy / determinant, ux / determinant
        areas[f] = determinant / 2


def of_surface(
    points: Floats, triangles: Compact2, thickness: Floats, density: Floats
) -> tuple[Floats, Floats]:
    """Inverses (m, 2, 2) and areas (m,) of triangles in space, each taken counter-clockwise.

    `thickness` (m,) is their minimum height, and `density` (n,) scales their lengths.
    """
    inverses, areas = np.empty((len(triangles), 2, 2)), np.empty(len(triangles))
    threads.parallel_for(
        _surface_shapes, len(triangles), points, triangles, thickness, inverses, areas
    )
    if (density != 1).any():
        scales = density[triangles].mean(1)
        inverses /= scales[:, None, None]
        areas *= scales**2
    return inverses, areas


def of_solid(points: Floats, elements: Compact2) -> tuple[Floats, Floats]:
    """Inverses (m, d, d) and measures (m,) of planar triangles or tetrahedra, however oriented.

    The measure is 0, and the inverse meaningless, where an element is degenerate to rounding.
    """
    edges = points[elements[:, 1:]] - points[elements[:, :1]]
    if points.shape[1] == 2:
        adjugates = edges[:, ::-1, ::-1] * [[1, -1], [-1, 1]]
    else:
        adjugates = np.cross(edges[:, [1, 2, 0]], edges[:, [2, 0, 1]])
    determinants = np.einsum("mk,mk->m", edges[:, 0], adjugates[:, 0])
    scales = np.einsum("mak,mak->m", edges, edges) ** (points.shape[1] / 2)
    valid = np.abs(determinants) > 1e-12 * scales
    inverses = adjugates / np.where(valid, determinants, 1)[:, None, None]
    return inverses, valid * np.abs(determinants) / (2 if points.shape[1] == 2 else 6)
