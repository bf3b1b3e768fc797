"""Tangents, for the files that store them."""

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


def signed_tangents(mesh: FileMesh, tangents: Floats | None, bitangents: Floats | None) -> Floats:
    """(c, 4) as glTF stores them, from a file's own (c, 3) or (c, 4). What it lacks is zero."""
    found = np.zeros((len(mesh.vertices), 4))
    if tangents is not None:
        found[:, : tangents.shape[1]] = tangents
        if bitangents is not None:
            across = np.cross(mesh.unit_normals(), tangents[:, :3])
            found[:, 3] = np.sign(np.einsum("cd,cd->c", across, bitangents[:, :3]))
    return found
