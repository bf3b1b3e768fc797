"""How much of the view from outside reaches points on a mesh, by depth buffers from all sides."""

import numpy as np

from ..arrays import Floats, Floats1, Floats2, Ints, Ints2, arange
from ..runtime.kernels import kernel
from .measures import unit_vectors

_MAX_PIXELS = 160
_DEPTH_BIAS = 2.0  # pixels


def view_directions(count: int = 48) -> Floats:
    """(count, 3) spread over the sphere by a Fibonacci lattice, and symmetric in x."""
    k = arange(count // 2) + 0.5
    x, angles = k / len(k), np.pi * (1 + np.sqrt(5)) * k
    radii = np.sqrt(1 - x**2)
    half = np.column_stack([x, radii * np.cos(angles), radii * np.sin(angles)])
    return np.concatenate([half, half * [-1, 1, 1]])


def visibility(
    vertices: Floats, faces: Ints, points: Floats, normals: Floats, views: Floats, weights: Floats
) -> Floats:
    """(p,) the weights (v,) of the views that see each point, each times its cosine there.

    Both sides of a surface count, so the winding does not matter.
    """
    centre = (vertices.min(axis=0) + vertices.max(axis=0)) / 2
    size = int(np.clip(3 * np.sqrt(len(faces)), 16, _MAX_PIXELS))
    scale = (size - 2) / 2 / (np.linalg.norm(vertices - centre, axis=1).max() or 1.0)
    across = unit_vectors(np.cross(views, [0.0, 0.0, 1.0]))
    frames = np.hstack([across, np.cross(views, across), views])
    totals, faces = np.zeros(len(points)), np.ascontiguousarray(faces, np.int64)
    vertices, points = (
        np.ascontiguousarray((each - centre) * scale) for each in (vertices, points)
    )
    _accumulate(
        vertices, points, np.ascontiguousarray(normals), faces, frames, weights, size, totals
    )
    return totals


@kernel
def _accumulate(
    vertices: Floats2,
    points: Floats2,
    normals: Floats2,
    faces: Ints2,
    frames: Floats2,
    weights: Floats1,
    size: int,
    totals: Floats1,
) -> None:
    """Positions are in pixels about the origin. A frame (9,) is the image's axes and the view."""
    depths, at, middle = np.empty((size, size)), np.empty((len(vertices), 3)), size / 2
    for view in range(len(frames)):
        f = frames[view]
        for k in range(len(vertices)):
            for axis in range(3):
                row = f[3 * axis] * vertices[k, 0] + f[3 * axis + 1] * vertices[k, 1]
                at[k, axis] = middle + row + f[3 * axis + 2] * vertices[k, 2]
        depths[:] = -np.inf
        for k in range(len(faces)):
            a, b, c = faces[k, 0], faces[k, 1], faces[k, 2]
            low, high = min(at[a, 1], at[b, 1], at[c, 1]), max(at[a, 1], at[b, 1], at[c, 1])
            for y in range(int(low) + 1, int(high) + 1):
                left, right, near, far = np.inf, -np.inf, 0.0, 0.0
                for p, q in ((a, b), (b, c), (c, a)):
                    if (at[p, 1] < y) != (at[q, 1] < y):
                        t = (y - at[p, 1]) / (at[q, 1] - at[p, 1])
                        x = at[p, 0] + t * (at[q, 0] - at[p, 0])
                        z = at[p, 2] + t * (at[q, 2] - at[p, 2])
                        left, near = (x, z) if x < left else (left, near)
                        right, far = (x, z) if x > right else (right, far)
                for column in range(int(left) + 1, int(right) + 1):
                    depth = near + (far - near) * (column - left) / (right - left)
                    depths[y, column] = max(depths[y, column], depth)
        for k in range(len(points)):
            px, py, pz = points[k, 0], points[k, 1], points[k, 2]
            column = int(middle + 0.5 + f[0] * px + f[1] * py + f[2] * pz)
            y = int(middle + 0.5 + f[3] * px + f[4] * py + f[5] * pz)
            if middle + f[6] * px + f[7] * py + f[8] * pz > depths[y, column] - _DEPTH_BIAS:
                cosine = f[6] * normals[k, 0] + f[7] * normals[k, 1] + f[8] * normals[k, 2]
                totals[k] += weights[view] * abs(cosine)
