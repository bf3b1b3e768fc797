"""Grids with marked edges, and assertions that UVs satisfy their guides to rounding."""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from flipfree import solver
from flipfree.solver.geometry.groups import cyclic_next
from flipfree.solver.uv.guides.kinds import GuideKind

from . import judge, meshes

EPSILON = float(np.finfo(np.float32).eps)


def hill(cells=12, quads=True):
    """A bump that is its own mirror image from left to right only, and its vertices by row."""
    vertices, faces = meshes.bump(cells, 0.35, quads)
    vertices[:, 0] = (vertices[:, 0] - 0.5) * (1 + 0.5 * vertices[:, 1] ** 2)
    return vertices, faces, np.arange(len(vertices)).reshape(cells + 1, -1)


def ramp(degrees, rows=4, quads=True):
    """A strip that curls round and upwards, and its vertices by row."""
    grid, faces = meshes.grid(degrees // 10, rows, quads=quads)
    angles, radii = np.radians(degrees) * grid[:, 0], 2 - grid[:, 1]
    vertices = np.column_stack([radii * np.cos(angles), radii * np.sin(angles), 0.1 * angles])
    return vertices, faces, np.arange(len(vertices)).reshape(rows + 1, -1)


def surface(vertices, faces, uv=None, pins=(), seams=(), **chains):
    """With lists of `horizontal`, `vertical` and `straight` paths of vertices, and of `seams`."""
    base = solver.Surface.from_faces(vertices, faces)
    tails = base.corner_vertices
    keys = np.sort([tails, tails[cyclic_next(base.face_starts)]], axis=0).T @ [len(vertices), 1]

    def on(paths):
        pairs = [sorted(path[k : k + 2]) for path in paths for k in range(len(path) - 1)]
        return np.isin(keys, [a * len(vertices) + b for a, b in pairs])

    marks = sum(on(paths) * GuideKind[name.upper()] for name, paths in chains.items())
    base.seams[base.corner_edges[on(seams)]] = True
    uvs = base.uvs if uv is None else np.asarray(uv, np.float32)[tails]
    return replace(base, edge_marks=marks if chains else None, uvs=uvs, pinned=np.isin(tails, pins))


def at_vertices(corner_vertices, uvs):
    """(n, 2) from the corners' UVs, for a mesh with no cut."""
    uv = np.zeros((corner_vertices.max() + 1, 2))
    uv[corner_vertices] = uvs
    assert (uv[corner_vertices] == uvs).all(), "the mesh was cut"
    return uv


def assert_flip_free(surface, uvs, sign=1):
    assert (sign * judge.areas(surface, uvs)[surface.selected[surface.triangle_faces]] > 0).all()


def assert_exact(residuals, uv):
    """The residuals are no greater than rounding a few of these UVs to float32 explains."""
    assert np.abs(residuals).max() <= 2 * EPSILON * np.abs(uv).max()


def assert_straight(uv, vertices, path):
    distances = np.cumsum([0, *np.linalg.norm(np.diff(vertices[path], axis=0), axis=1)])
    fractions = (distances / distances[-1])[:, None]
    assert_exact(uv[path] - ((1 - fractions) * uv[path[0]] + fractions * uv[path[-1]]), uv)


def assert_upright_mirror(uv, left, right):
    assert_exact(uv[left, 1] - uv[right, 1], uv)
    assert_exact(np.ptp(uv[left, 0] + uv[right, 0]), uv)


def assert_own_mirror_image(uv):
    uv = uv.astype(float)
    image = uv * [-1, 1] + [uv[:, 0].min() + uv[:, 0].max(), 0]
    assert_exact(KDTree(uv).query(image)[0], uv)


def assert_rectangle(uv, rows):
    """Of a sheet whose vertices are given by row, whichever way up it lies."""
    along = int(np.ptp(uv[rows[0], 0]) > np.ptp(uv[rows[0], 1]))
    for side in rows[0], rows[-1]:
        assert np.ptp(uv[side, along]) == 0
    for side in rows[:, 0], rows[:, -1]:
        assert np.ptp(uv[side, 1 - along]) == 0
