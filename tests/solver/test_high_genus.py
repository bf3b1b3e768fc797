"""Automatic seams on parts with many handles."""

import numpy as np
from scipy import sparse

from flipfree.solver import Surface, UVSettings, measure, unwrap

CUBE = np.array(list(np.ndindex(2, 2, 2)))
SIDES = [0, 1, 3, 2], [4, 6, 7, 5], [0, 4, 5, 1], [2, 3, 7, 6], [0, 2, 6, 4], [1, 5, 7, 3]
HOLES = 25


def lattice(shape, thickness, rounding=0):
    """The boundary of crossing bars of voxels, after so many smoothing steps."""
    solid = np.pad((np.indices(shape) % (2 * thickness) < thickness).sum(axis=0) >= 2, 1)
    corners = [
        np.argwhere(solid & ~np.roll(solid, 1 - k % 2 * 2, k // 2))[:, None] + CUBE[side]
        for k, side in enumerate(SIDES)
    ]
    points, quads = np.unique(np.vstack(corners).reshape(-1, 3), axis=0, return_inverse=True)
    quads = quads.reshape(-1, 4)
    links = sparse.csr_array((np.ones(quads.size), (quads.ravel(), np.roll(quads, 1, 1).ravel())))
    for _ in range(rounding):
        points = (points + links @ points / links.sum(axis=1)[:, None]) / 2
    return points * 1.0, quads


def test_a_perforated_plate_keeps_its_flat_sides_whole():
    points, quads = lattice((22, 22, 2), 2)
    result = unwrap(Surface.from_faces(points, quads), UVSettings(cuts="auto"))
    heights = points[quads, 2].mean(axis=1)
    for side in heights == heights.min(), heights == heights.max():
        assert len(set(result.face_islands[side])) == 1
    assert result.islands <= HOLES + 6 and result.dirichlet < 1.001


def test_a_rounded_lattice_is_divided_into_sound_patches():
    points, quads = lattice((20, 20, 20), 4, rounding=12)
    result = unwrap(Surface.from_faces(points, quads), UVSettings(cuts="auto"))
    found = measure(Surface.from_faces(points, quads, uvs=result.uvs))
    assert not (found.flipped.any() or found.overlapping.any())
    assert np.bincount(result.face_islands).max() < len(quads) / 8
    assert result.dirichlet <= UVSettings.distortion_limit
