"""Small finished layouts, and measures of them that do not use the tools' own islands."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from flipfree import solver

from . import judge, meshes


def layout(*parts, **given):
    """One surface, from the vertices, faces and vertex UVs of each island."""
    firsts = np.cumsum([0] + [len(part[0]) for part in parts])
    faces = [
        [first + k for k in face]
        for first, part in zip(firsts, parts, strict=False)
        for face in part[1]
    ]
    uvs = np.vstack([part[2] for part in parts])[np.concatenate(faces)]
    points = np.vstack([part[0] for part in parts])
    return solver.Surface.from_faces(points, faces, uvs=np.float32(uvs), **given)


def square(corner, side, at=(0, 0, 0), cells=4, height=0.0):
    """A unit square of quads, with a bump of this height, projected onto a square of the image."""
    flat, faces = meshes.grid(cells, cells, quads=True)
    points = flat.copy()
    points[:, 2] = height * np.sin(np.pi * flat[:, 0]) * np.sin(np.pi * flat[:, 1])
    return points + at, faces, flat[:, :2] * side + corner


def edges(surface, where):
    """(e,) those with both ends `where(x, y, z)`."""
    ends = where(*surface.positions[surface.corner_vertices].T)
    corners = np.arange(len(ends))
    following = corners + 1
    following[surface.face_starts[1:] - 1] = surface.face_starts[:-1]
    return np.isin(np.arange(len(surface.seams)), surface.corner_edges[ends & ends[following]])


def cut_edges(surface, uvs):
    """(e,) those whose two faces have other UVs at an end."""
    found, seen = np.zeros(len(surface.seams), bool), {}
    for first, stop in pairwise(surface.face_starts):
        for corner in range(first, stop):
            ends = corner, corner + 1 if corner + 1 < stop else first
            key = {(surface.corner_vertices[k], *uvs[k]) for k in ends}
            found[surface.corner_edges[corner]] |= (
                seen.setdefault(surface.corner_edges[corner], key) != key
            )
    return found


def density(surface, uvs, faces):
    """Of the faces (f,)."""
    rows = faces[surface.triangle_faces]
    a, b, c = surface.positions[surface.corner_vertices[surface.triangles[rows]]].transpose(1, 0, 2)
    rest = np.linalg.norm(np.cross(b - a, c - a), axis=1).sum() / 2
    return np.sqrt(np.abs(judge.areas(surface, uvs)[rows]).sum() / rest)


def moved(surface, uvs):
    """(f,) the faces of which any bit differs."""
    differs = (uvs.view(np.uint32) != surface.uvs.view(np.uint32)).any(axis=1)
    return np.logical_or.reduceat(differs, surface.face_starts[:-1])


def assert_sound(surface, uvs):
    """Within the tile, with no flip and no overlap."""
    whole = replace(surface, uvs=uvs, selected=np.ones_like(surface.selected))
    found = solver.measure(whole)
    assert not (found.flipped | found.collapsed | found.overlapping | found.stacked).any()
    assert uvs.min() >= 0 and uvs.max() <= 1
