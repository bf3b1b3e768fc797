"""Tangents for new UVs, for the files that store them."""

from typing import NamedTuple

import numpy as np

from ...solver.arrays import Bools, Floats
from ...solver.geometry import groups
from ...solver.geometry.tangents import tangent_frames
from .mesh import FileMesh


class CornerTangents(NamedTuple):
    """For each of a mesh's c corners."""

    tangents: Floats  # (c, 3)
    signs: Floats  # (c,) the bitangent is this times normal × tangent
    bitangents: Floats  # (c, 3)
    stale: Bools  # (c,) where the file's tangents no longer fit


def corner_tangents(mesh: FileMesh, uvs: Floats) -> CornerTangents:
    """The frames of these UVs (c, 2)."""
    points, normals = np.nan_to_num(mesh.positions[mesh.vertices]), mesh.unit_normals()
    triangles = mesh.triangles_of(None)
    tangents, signs, labels = tangent_frames(points, normals, np.nan_to_num(uvs), triangles)
    moved = triangles[mesh.changed(uvs)[triangles].any(axis=1)]
    stale = groups.present(labels[moved], len(labels))[labels]
    return CornerTangents(tangents, signs, signs[:, None] * np.cross(normals, tangents), stale)
