"""Flat islands to pack, and measures of a layout that share no code with the packer.

A shape is `(points, triangles)`, with its points as complex numbers.
"""

import numpy as np
from scipy.spatial import KDTree

from flipfree.solver import Surface

from . import judge


def turn(angles):
    return np.cos(angles) + 1j * np.sin(angles)


def strip(left, right):
    """The triangles between two chains of points."""
    k, n = np.arange(len(left) - 1), len(left)
    triangles = np.column_stack([k, k + n, k + n + 1, k, k + n + 1, k + 1]).reshape(-1, 3)
    return np.concatenate([left, right]), triangles


def rectangle(width=1.0, height=1.0):
    return strip(np.array([0, 1j * height]), np.array([width, width + 1j * height]))


def fan(outline):
    """A polygon that is star-shaped about the origin."""
    k = np.arange(len(outline))
    return np.append(outline, 0), np.column_stack([0 * k + len(k), k, (k + 1) % len(k)])


def disc(radius=1.0, sides=32):
    return fan(radius * turn(2 * np.pi * np.arange(sides) / sides))


def blob(rng, sides=14):
    angles = 2 * np.pi * (np.arange(sides) + rng.uniform(0, 0.8, sides)) / sides
    return fan(rng.uniform(0.4, 1, sides) * turn(angles))


def ring(inner=0.8, sides=32):
    points, triangles = strip(*np.outer([inner, 1], turn(2 * np.pi * np.arange(sides + 1) / sides)))
    last = np.isin(triangles, [sides, 2 * sides + 1])
    return points, np.where(last, triangles - sides, triangles)


def spiral(turns=2.0, width=0.15):
    t = np.linspace(0.2, 1, int(24 * turns))
    return strip(*((t + offset / turns) * turn(2 * np.pi * turns * t) for offset in (0, width)))


def moved(shape, factor=1, offset=0):
    return shape[0] * factor + offset, shape[1]


def random_shape(rng):
    """A blob, rectangle, ring, spiral, sliver or speck, at any angle or square to the image."""
    shape = [
        lambda: blob(rng),
        lambda: rectangle(*rng.uniform(0.2, 2, 2)),
        lambda: ring(rng.uniform(0.5, 0.95)),
        lambda: spiral(rng.uniform(1, 3), rng.uniform(0.05, 0.5)),
        lambda: rectangle(rng.uniform(1, 3), 10 ** rng.uniform(-3.5, -2)),
        lambda: moved(blob(rng, 5), 10 ** rng.uniform(-3, -2)),
    ][rng.integers(6)]()
    return moved(shape, rng.uniform(0.3, 1) * turn(rng.uniform(0, 7) * rng.integers(2)))


def mesh(shapes):
    """Vertices (n, 3), with each shape at its own height, and triangles (m, 3)."""
    sizes = [len(points) for points, _ in shapes]
    points = np.concatenate([points for points, _ in shapes])
    heights = np.repeat(np.arange(len(shapes)) / len(shapes), sizes)
    starts = np.cumsum([0, *sizes])
    triangles = np.concatenate([each + k for (_, each), k in zip(shapes, starts, strict=False)])
    return np.column_stack([points.real, points.imag, heights]), triangles


def surface(shapes, **given):
    """The shapes as islands whose UVs are their own points."""
    vertices, triangles = mesh(shapes)
    uvs = np.float32(vertices[triangles.ravel(), :2])
    return Surface.from_faces(vertices, triangles, **{"uvs": uvs} | given)


def spread(shapes, step=4.0):
    """Side by side, far from the first tile."""
    side = int(np.ceil(np.sqrt(len(shapes))))
    return [moved(s, 1, step * complex(*divmod(k, side)) + 3) for k, s in enumerate(shapes)]


def labels(shapes):
    """(m,) the shape of each triangle."""
    return np.repeat(np.arange(len(shapes)), [len(triangles) for _, triangles in shapes])


def corners(surface, uvs):
    """(m, 3) complex."""
    return (uvs.astype(float) @ [1, 1j])[surface.triangles]


def least_gap(triangles, owners):
    """The least distance between triangles (m, 3) of two owners; negative if any two overlap.

    A gap over a tenth of the tile may be overstated.
    """
    centres = triangles.mean(axis=1)
    radii = np.abs(triangles - centres[:, None]).max(axis=1)
    xy = np.column_stack([centres.real, centres.imag])
    reach = min(0.1, 3 / np.sqrt(len(centres)))
    near = KDTree(xy).query_ball_point(xy, 2 * radii + reach)
    i, j = np.repeat(np.arange(len(near)), [len(n) for n in near]), np.concatenate(near).astype(int)
    close = (owners[i] != owners[j]) & (abs(centres[i] - centres[j]) < radii[i] + radii[j] + reach)
    distances, separations = [], []
    for a, b in (
        (triangles[i[close]], triangles[j[close]]),
        (triangles[j[close]], triangles[i[close]]),
    ):
        edges = (np.roll(a, -1, axis=1) - a)[:, :, None]
        local = (b[:, None] - a[:, :, None]) / np.where(edges == 0, 1e-30, edges)
        distances.append((np.abs(local - local.real.clip(0, 1)) * np.abs(edges)).min(axis=(1, 2)))
        signs = np.sign(((a[:, 1] - a[:, 0]).conj() * (a[:, 2] - a[:, 0])).imag)[:, None, None]
        separations.append((-signs * local.imag * np.abs(edges)).min(axis=2).max(axis=1))
    separations = np.maximum(*separations)  # by separating axes
    return np.where(separations < 0, separations, np.minimum(*distances)).min(initial=np.inf)


def border(triangles):
    """The least distance from triangles (m, 3) to the edge of the tile that each is in."""
    middles = triangles.mean(axis=1, keepdims=True)
    local = triangles - np.floor(middles.real) - 1j * np.floor(middles.imag)
    return np.min([local.real, local.imag, 1 - local.real, 1 - local.imag])


def udims(triangles):
    """(m,) the UDIM number of each triangle (m, 3)."""
    middles = triangles.mean(axis=1)
    return (1001 + np.floor(middles.real) + 10 * np.floor(middles.imag)).astype(int)


def factors(before, after, owners):
    """Each owner's complex factor, and the largest residual of those similarities, in UV units."""
    found, worst = [], 0.0
    for owner in np.unique(owners):
        a, b = (each[owners == owner].ravel() for each in (before, after))
        a, b = a - a.mean(), b - b.mean()
        found.append(np.vdot(a, b) / np.vdot(a, a))
        worst = max(worst, np.abs(found[-1] * a - b).max())
    return np.array(found), worst


def covered(surface, uvs):
    return np.abs(judge.areas(surface, uvs)).sum()
