"""How much of the view from outside reaches points on a mesh, by depth buffers from all sides."""

import numpy as np

from ..arrays import Floats, Floats1, Floats2, Floats3, Indices, Ints, Ints2, arange, cumsum
from ..runtime.kernels import kernel
from ..runtime.threads import GRAIN, parallel_for
from . import groups
from .measures import unit_vectors
from .rasterise import draw

_MAX_PIXELS = 160
_DEPTH_BIAS = 2.0  # pixels
# A mesh with over two triangles for each pixel is simplified on a grid of this many pixels.
_CELL = 2.0


def view_directions(count: int = 48) -> Floats:
    """(count, 3) spread over the sphere by a Fibonacci lattice, and symmetric in x."""
    k = arange(count // 2) + 0.5
    x, angles = k / len(k), np.pi * (1 + np.sqrt(5)) * k
    radii = np.sqrt(1 - x**2)
    half = np.column_stack([x, radii * np.cos(angles), radii * np.sin(angles)])
    return np.concatenate([half, half * [-1, 1, 1]])


def visibility(
    vertices: Floats,
    triangles: Indices,
    points: Floats,
    normals: Floats,
    views: Floats,
    weights: Floats,
) -> Floats:
    """(p,) the weights (v,) of the views that see each point, each times its cosine there.

    Both sides of a surface count, so the winding does not matter.
    """
    used = groups.present(triangles - (first := triangles.min()), triangles.max() + 1 - first)
    vertices = vertices[first:][: len(used)][used].astype(np.float64)
    triangles = (cumsum(used) - 1)[triangles - first]
    centre = (vertices.min(axis=0) + vertices.max(axis=0)) / 2
    size = int(np.clip(3 * np.sqrt(len(triangles)), 16, _MAX_PIXELS))
    scale = (size - 2) / 2 / (np.linalg.norm(vertices - centre, axis=1).max() or 1.0)
    across = unit_vectors(np.cross(views, [0.0, 0.0, 1.0]))
    frames = np.hstack([across, np.cross(views, across), views])
    vertices, points, normals = (
        np.ascontiguousarray(each)
        for each in ((vertices - centre) * scale, (points - centre) * scale, normals)
    )
    if len(triangles) > 2 * size**2:
        vertices, triangles = _clustered(vertices, triangles, size)
    depths, totals = np.full((len(views), size, size), -np.inf), np.zeros(len(points))
    grain = max(1, len(views) * GRAIN // (8 * len(triangles)))
    parallel_for(_draw, len(views), vertices, triangles, frames, depths, grain=grain)
    parallel_for(_accumulate, len(points), points, normals, frames, weights, depths, totals)
    return totals


def _clustered(vertices: Floats, triangles: Ints, size: int) -> tuple[Floats, Ints]:
    """Vertex clustering (Rossignac and Borrel 1993), of a mesh within a cube of this side."""
    side = int(size / _CELL) + 1
    x, y, z = ((vertices + size / 2) / _CELL).astype(np.int64).T
    cells = (x * side + y) * side + z
    labels = (cumsum(groups.present(cells, side**3)) - 1)[cells]
    triangles = labels[triangles]
    a, b, c = triangles.T
    means = groups.means(labels, vertices, labels.max() + 1)
    return np.ascontiguousarray(means), triangles.compress((a != b) & (b != c) & (c != a), axis=0)


@kernel
def _draw(
    start: int, stop: int, vertices: Floats2, triangles: Ints2, frames: Floats2, depths: Floats3
) -> None:
    """Positions are in pixels about the origin. A frame (9,) is the image's axes and the view."""
    at, middle = np.empty((len(vertices), 3)), depths.shape[1] / 2
    for view in range(start, stop):
        f = frames[view]
        for k in range(len(vertices)):
            for axis in range(3):
                row = f[3 * axis] * vertices[k, 0] + f[3 * axis + 1] * vertices[k, 1]
                at[k, axis] = middle + row + f[3 * axis + 2] * vertices[k, 2]
        draw(at, triangles, depths[view], triangles[:0])


@kernel
def _accumulate(
    start: int,
    stop: int,
    points: Floats2,
    normals: Floats2,
    frames: Floats2,
    weights: Floats1,
    depths: Floats3,
    totals: Floats1,
) -> None:
    middle = depths.shape[1] / 2
    for view in range(len(frames)):
        f, weight = frames[view], weights[view]
        for k in range(np.uint64(start), np.uint64(stop)):
            px, py, pz = points[k, 0], points[k, 1], points[k, 2]
            column = np.uint32(middle + 0.5 + f[0] * px + f[1] * py + f[2] * pz)
            y = np.uint32(middle + 0.5 + f[3] * px + f[4] * py + f[5] * pz)
            depth = middle + f[6] * px + f[7] * py + f[8] * pz
            cosine = f[6] * normals[k, 0] + f[7] * normals[k, 1] + f[8] * normals[k, 2]
            totals[k] += weight * abs(cosine) * (depth > depths[view, y, column] - _DEPTH_BIAS)
