"""Tangent frames for normal maps, by MikkTSpace (Mikkelsen 2008), as Blender and glTF have them."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Indices, Ints
from . import groups
from .hashing import row_keys
from .measures import signed_areas, unit_vectors


class TangentFrames(NamedTuple):
    """For each of c corners. The bitangent is the sign times normal × tangent."""

    tangents: Floats  # (c, 3) of length 1
    signs: Floats  # (c,)
    labels: Ints  # (c,) the same for the corners that share a frame


def tangent_frames(
    points: Floats, normals: Floats, uvs: np.ndarray, triangles: Indices
) -> TangentFrames:
    """Angle-weighted means over the corners of equal position, unit normal, UV and orientation."""
    corners, count, uvs = triangles.ravel(), len(points), uvs.astype(np.float64)

    def projected(vectors: Floats, onto: Floats) -> Floats:
        return unit_vectors(vectors - onto * np.einsum("kd,kd->k", vectors, onto)[:, None])

    areas = signed_areas(uvs, triangles)
    signs = np.where(groups.sums(corners, np.repeat(areas, 3), count) < 0, -1.0, 1.0)
    edges, steps = (each[triangles[:, 1:]] - each[triangles[:, :1]] for each in (points, uvs[:, 1]))
    along_u = (edges[:, 0] * steps[:, 1:] - edges[:, 1] * steps[:, :1]) * np.sign(areas)[:, None]
    onto = normals[corners]
    ahead, behind = (
        projected(points[np.roll(triangles, k, axis=1).ravel()] - points[corners], onto)
        for k in (-1, 1)
    )
    angles = np.arccos(np.clip((ahead * behind).sum(axis=1, keepdims=True), -1, 1))
    labels = np.unique(row_keys(*points.T, *normals.T, *uvs.T, signs), return_inverse=True)[1]
    weighted = angles * projected(np.repeat(along_u, 3, axis=0), onto)
    tangents = unit_vectors(groups.sums(labels[corners], weighted, count)[labels])
    # A triangle with no area in the map has no tangent, so any is taken.
    missing = np.flatnonzero(~tangents.any(axis=1))
    axes = np.eye(3)[np.abs(normals[missing]).argmin(axis=1)]
    tangents[missing] = projected(axes, normals[missing])
    return TangentFrames(tangents, signs, labels.astype(np.int64))
