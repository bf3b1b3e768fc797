"""Generated bodies and garments, and measures of a fit that share no code with the solver."""

import bpy  # noqa: F401  (brings mathutils)
import numpy as np
from mathutils.bvhtree import BVHTree

from flipfree.solver.geometry.plane import phasors

from . import solids


def sleeve(radius, low, high, around=24, along=12, depth=1.0):
    """An open tube of quads round the z axis. `radius` may be a function of z."""
    z, angles = np.linspace(low, high, along + 1), np.linspace(0, 2 * np.pi, around, endpoint=False)
    rings = np.outer(radius(z) if callable(radius) else radius + 0 * z, phasors(angles)).ravel()
    ring, step = np.divmod(np.arange(along * around), around)
    one, other = ring * around + step, ring * around + (step + 1) % around
    quads = np.column_stack([one, other, other + around, one + around])
    return np.column_stack([rings.real, depth * rings.imag, z.repeat(around)]), quads


def triangulated(mesh):
    return mesh[0], mesh[1][:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)


def trunk():
    """A closed cylinder of radius 0.15, from z = 0 to 1.6."""
    return solids.cylinder(0.15, 1.6, 32, 48)


def swollen(points, amount=0.4, height=0.8, width=0.15):
    """Wider by this fraction at that height, and unchanged beyond three times `width` from it."""
    bump = np.maximum(1 - ((points[:, 2] - height) / (3 * width)) ** 2, 0) ** 3
    return points * (1 + amount * bump[:, None] * [1, 1, 0])


def radii(points):
    return np.hypot(points[:, 0], points[:, 1])


def crossing(mesh, other):
    """The set of the first mesh's triangles that cross the other."""
    one, two = (BVHTree.FromPolygons(v.tolist(), t.tolist()) for v, t in (mesh, other))
    return {pair[0] for pair in one.overlap(two)}


def growths(before, after, triangles):
    """The factor on the length of each side of each triangle."""
    sides = [p[triangles] - p[triangles[:, [1, 2, 0]]] for p in (before, after)]
    return (np.linalg.norm(sides[1], axis=2) / np.linalg.norm(sides[0], axis=2)).ravel()


def stretch(before, after, triangles):
    """The 99th percentile of the factor by which edges grow or shrink."""
    factors = growths(before, after, triangles)
    return float(np.quantile(np.maximum(factors, 1 / factors), 0.99))


def creasing(before, after, triangles):
    """The change in dihedral angles, in degrees: the root mean square, weighted by rest length."""
    sides = triangles[:, [0, 1, 2, 1, 2, 0, 2, 0, 1]].reshape(-1, 3).tolist()
    apexes = {(a, b): c for a, b, c in sides}
    hinges = [(a, b, c, apexes[b, a]) for (a, b), c in apexes.items() if a < b and (b, a) in apexes]

    def turns(points):
        a, b, c, d = points[np.transpose(hinges)]
        left, right = np.cross(b - a, c - a), np.cross(d - a, b - a)
        lengths = np.linalg.norm(b - a, axis=1)
        sines = (np.cross(left, right) * (b - a)).sum(axis=1) / lengths
        return (left * right).sum(axis=1) + 1j * sines, lengths

    (old, lengths), (new, _) = turns(before), turns(after)
    return float(np.degrees(np.average(np.angle(new * old.conj()) ** 2, weights=lengths) ** 0.5))
