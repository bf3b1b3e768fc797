"""Small generated meshes. Each is `(vertices, elements)`, wound outwards or counter-clockwise."""

from itertools import permutations

import numpy as np


def grid(columns=8, rows=8, size=(1.0, 1.0), quads=False):
    """A sheet in the plane z = 0, with vertices (n, 3) row by row from the origin."""
    x, y = np.meshgrid(np.linspace(0, size[0], columns + 1), np.linspace(0, size[1], rows + 1))
    index = np.arange(x.size).reshape(x.shape)
    corners = index[:-1, :-1], index[:-1, 1:], index[1:, 1:], index[1:, :-1]
    faces = np.stack(corners, axis=-1).reshape(-1, 4)
    vertices = np.column_stack([x.ravel(), y.ravel(), np.zeros(x.size)])
    return vertices, faces if quads else faces[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)


def half_pipe(columns=12, rows=6, quads=False):
    """Half a cylinder: developable, so it unwraps to distortion 1."""
    planar, faces = grid(columns, rows, (np.pi, 2.0), quads)
    return np.column_stack([np.cos(planar[:, 0]), np.sin(planar[:, 0]), planar[:, 1]]), faces


def bump(cells=12, height=0.6, quads=False):
    """A sheet with a hill in the middle: a disc that no map flattens without distortion."""
    vertices, faces = grid(cells, cells, quads=quads)
    vertices[:, 2] = height * np.exp(-20 * ((vertices[:, :2] - 0.5) ** 2).sum(axis=1))
    return vertices, faces


def tube(around=12, along=6, quads=False):
    """An open cylinder: a disc with one hole."""
    planar, faces = grid(around, along, (2 * np.pi, 2.0), quads)
    return _welded(
        np.column_stack([np.cos(planar[:, 0]), np.sin(planar[:, 0]), planar[:, 1]]), faces
    )


def torus(around=16, across=8, quads=False):
    """A closed surface with a handle."""
    planar, faces = grid(around, across, (2 * np.pi, 2 * np.pi), quads)
    u, v = planar[:, 0], planar[:, 1]
    radius = 1 + 0.4 * np.cos(v)
    return _welded(
        np.column_stack([radius * np.cos(u), radius * np.sin(u), 0.4 * np.sin(v)]), faces
    )


def sphere(around=16, rings=8):
    """A closed unit sphere of triangles."""
    planar, faces = grid(around, rings, (2 * np.pi, np.pi))
    u, v = planar[:, 0], planar[:, 1]
    points = np.column_stack([np.sin(v) * np.cos(u), np.sin(v) * np.sin(u), -np.cos(v)])
    vertices, faces = _welded(points, faces)
    return vertices, faces[(faces != np.roll(faces, 1, axis=1)).all(axis=1)]


def cap(degrees=150, rings=30):
    """A unit sphere from its south pole to a polar angle, in triangles of uneven shapes."""
    from scipy.spatial import Delaunay  # which an installed zip's tests lack at first

    k = np.arange(3 * rings**2)
    radii = np.sqrt(k / len(k)) * (1 - 0.5 / rings)
    angles = np.pi * np.append((3 - 5**0.5) * k, np.arange(2 * rings) / rings)
    radii = np.append(radii, np.full(2 * rings, 1 / np.cos(np.pi / (2 * rings))))
    plane = radii * (np.cos(angles) + 1j * np.sin(angles))  # Wine has no complex exponential
    polar, around = np.radians(degrees) * np.abs(plane), np.angle(plane)
    x, y = np.sin(polar) * [np.cos(around), np.sin(around)]
    return np.column_stack([x, y, -np.cos(polar)]), Delaunay(
        np.c_[plane.real, plane.imag]
    ).simplices


def bar(cells=(8, 2, 2), size=(4.0, 1.0, 1.0)):
    """A box of positive tetrahedra (m, 4), six to a cell, with a corner at the origin."""
    axes = [np.linspace(0, length, count + 1) for length, count in zip(size, cells, strict=True)]
    points = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
    index = np.arange(points[..., 0].size).reshape(points.shape[:3])
    strides = index[1, 0, 0], index[0, 1, 0], index[0, 0, 1]
    paths = np.array([np.cumsum([0, *order]) for order in permutations(strides)])
    tets = (index[:-1, :-1, :-1].reshape(-1, 1, 1) + paths).reshape(-1, 4)
    vertices = points.reshape(-1, 3)
    inverted = np.linalg.det(vertices[tets[:, 1:]] - vertices[tets[:, :1]]) < 0
    tets[inverted] = tets[inverted][:, [0, 1, 3, 2]]
    return vertices, tets


def _welded(vertices, faces):
    _, first, inverse = np.unique(vertices.round(9), axis=0, return_index=True, return_inverse=True)
    return vertices[first], inverse.ravel()[faces]
