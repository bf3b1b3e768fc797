"""Tangents for new UVs, for the files that store them."""

from typing import NamedTuple

import numpy as np

from ...solver.arrays import Bools, Floats
from ...solver.geometry import groups
from ...solver.geometry.hashing import row_keys
from ...solver.geometry.measures import normals, signed_areas, unit_vectors
from .mesh import FileMesh


class CornerTangents(NamedTuple):
    """For each of a mesh's c corners."""

    tangents: Floats  # (c, 3)
    signs: Floats  # (c,) the bitangent is this times normal × tangent
    bitangents: Floats  # (c, 3)
    stale: Bools  # (c,) where the file's tangents no longer fit


def corner_tangents(mesh: FileMesh, uvs: Floats) -> CornerTangents:
    """The tangents of MikkTSpace (Mikkelsen 2008).

    They are angle-weighted means over the corners of equal position, normal, UV and orientation.
    """
    points, uvs = np.nan_to_num(mesh.positions[mesh.vertices]), np.nan_to_num(uvs)
    triangles = np.flatnonzero(mesh.corners)[mesh.triangles]
    corners, count = triangles.ravel(), len(points)
    if (directions := mesh.normals) is None:
        directions = groups.sums(corners, np.repeat(normals(points, triangles), 3, axis=0), count)
    directions = unit_vectors(np.nan_to_num(directions))

    def projected(vectors: Floats, onto: Floats) -> Floats:
        return unit_vectors(vectors - onto * (vectors * onto).sum(axis=1, keepdims=True))

    areas = signed_areas(uvs, triangles)
    signs = np.where(groups.sums(corners, np.repeat(areas, 3), count) < 0, -1.0, 1.0)
    edges, steps = (each[triangles[:, 1:]] - each[triangles[:, :1]] for each in (points, uvs[:, 1]))
    along_u = (edges[:, 0] * steps[:, 1:] - edges[:, 1] * steps[:, :1]) * np.sign(areas)[:, None]
    onto = directions[corners]
    ahead, behind = (
        projected(points[np.roll(triangles, k, axis=1).ravel()] - points[corners], onto)
        for k in (-1, 1)
    )
    angles = np.arccos(np.clip((ahead * behind).sum(axis=1, keepdims=True), -1, 1))
    keys = row_keys(*points.T, *directions.T, *uvs.T, signs)
    labels = np.unique(keys, return_inverse=True)[1]
    weighted = angles * projected(np.repeat(along_u, 3, axis=0), onto)
    tangents = unit_vectors(groups.sums(labels[corners], weighted, count)[labels])
    # A triangle with no area has no tangent, but a file must have a unit vector.
    arbitrary = projected(np.eye(3)[np.abs(directions).argmin(axis=1)], directions)
    tangents = np.where(tangents.any(axis=1, keepdims=True), tangents, arbitrary)

    moved = triangles[mesh.changed(uvs)[triangles].any(axis=1)]
    stale = groups.present(labels[moved], count)[labels]
    return CornerTangents(tangents, signs, signs[:, None] * np.cross(directions, tangents), stale)
