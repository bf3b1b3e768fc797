"""Surfaces whose least-distorted map overlaps itself. Each is `(vertices, faces)`."""

import numpy as np
from scipy.spatial import KDTree

from flipfree.solver.geometry.halfedges import HalfEdges

from . import meshes


def ramp(turns=3.0, along=120, across=4, rise=0.5):
    """A spiral ramp between the radii 1 and 2, which climbs by `rise` in each turn."""
    planar, faces = meshes.grid(across, along)
    angle, radius = 2 * np.pi * turns * planar[:, 1], 1 + planar[:, 0]
    height = rise * turns * planar[:, 1]
    return np.column_stack([radius * np.cos(angle), radius * np.sin(angle), height]), faces


def without(vertices, faces, unwanted):
    """The mesh without the flagged faces, or the vertices that only they use."""
    used, corners = np.unique(faces[~unwanted], return_inverse=True)
    return vertices[used], corners.reshape(-1, faces.shape[1])


def slit(vertices, faces, cells, first, last):
    """A grid of `cells` by `cells`, cut open along its middle row between two columns."""
    seam = (cells // 2) * (cells + 1) + np.arange(first + 1, last)
    renumbered = np.arange(len(vertices))
    renumbered[seam] = len(vertices) + np.arange(len(seam))
    above = faces.min(1) >= (cells // 2) * (cells + 1)
    return np.vstack([vertices, vertices[seam]]), np.where(above[:, None], renumbered[faces], faces)


def perforated_ramp():
    """A ramp of one and a half turns, with ten holes."""
    vertices, faces = ramp(1.5, 60, 5)
    cells = np.arange(len(faces)) // 2
    return without(vertices, faces, (cells % 5 == 2) & (cells // 5 % 6 == 3))


def sleeve(length=15.0, around=100, along=280, open_rings=4):
    """A cylinder of radius 1, closed by a hemisphere but for a hole, which turns inside out."""
    planar, faces = meshes.grid(around, along, (2 * np.pi, length + np.pi / 2))
    angle, arc = planar[:, 0], planar[:, 1]
    polar = np.minimum(arc, np.pi / 2)
    x, y = np.sin(polar) * [np.cos(angle), np.sin(angle)]
    points = np.column_stack([x, y, arc - polar - np.cos(polar)])
    faces = np.where(faces % (around + 1) == around, faces - around, faces)
    return without(points, faces, np.arange(len(faces)) < 2 * around * open_rings)


def with_holes(vertices, faces, count, radius):
    """The mesh with round holes, as far from its boundary and from each other as they can be."""
    boundary = HalfEdges.of(faces, len(vertices)).boundary()[0]
    gaps, removed = KDTree(vertices[boundary]).query(vertices)[0], np.zeros(len(vertices), bool)
    for _ in range(count):
        distances = np.linalg.norm(vertices - vertices[gaps.argmax()], axis=1)
        gaps, removed = np.minimum(gaps, distances), removed | (distances < radius)
    return without(vertices, faces, removed[faces].any(axis=1))
