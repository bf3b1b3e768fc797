"""Surfaces whose least-distorted map overlaps itself. Each is `(vertices, faces)`."""

import numpy as np

from . import meshes


def ramp(turns=3.0, along=120, across=4, rise=0.5):
    """A spiral ramp between the radii 1 and 2, which climbs by `rise` in each turn."""
    flat, faces = meshes.grid(across, along)
    angle, radius = 2 * np.pi * turns * flat[:, 1], 1 + flat[:, 0]
    height = rise * turns * flat[:, 1]
    return np.column_stack([radius * np.cos(angle), radius * np.sin(angle), height]), faces


def without(vertices, faces, unwanted):
    """Less the faces that are flagged, and the vertices that only they use."""
    used, faces = np.unique(faces[~unwanted], return_inverse=True)
    return vertices[used], faces.reshape(-1, 3)


def slit(vertices, faces, side, first, last):
    """A grid of `side` cells, cut open along its middle row between two columns."""
    seam = (side // 2) * (side + 1) + np.arange(first + 1, last)
    renamed = np.arange(len(vertices))
    renamed[seam] = len(vertices) + np.arange(len(seam))
    above = faces.min(1) >= (side // 2) * (side + 1)
    return np.vstack([vertices, vertices[seam]]), np.where(above[:, None], renamed[faces], faces)


def perforated_ramp():
    """A turn and a half, with ten holes."""
    vertices, faces = ramp(1.5, 60, 5)
    cells = np.arange(len(faces)) // 2
    return without(vertices, faces, (cells % 5 == 2) & (cells // 5 % 6 == 3))
