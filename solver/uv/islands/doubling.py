"""The whole of a model of which the mesh is one half, as under Blender's Mirror modifier."""

from dataclasses import replace

import numpy as np

from ...arrays import Bools, Floats, arange, cumsum
from ...geometry import groups
from .surface import Surface


def centre_line(surface: Surface) -> Bools:
    """(c,) the open half-edges along which a half meets its reflection."""
    if surface.mirror_offsets is None:
        return np.zeros(len(surface.corner_edges), bool)
    moves = _moves(surface.mirror_offsets)[surface.corner_vertices]
    found = ~moves & ~moves[groups.cyclic_next(surface.face_starts)]
    found &= np.bincount(surface.corner_edges)[surface.corner_edges] == 1
    return found & _doubled_faces(surface, moves)[surface.corner_faces()]


def doubled(surface: Surface, offsets: Floats) -> Surface:
    """The surface and its reflection, by its `mirror_offsets`. Its own edges keep their indices."""
    n, e, moves = len(offsets), len(surface.seams), _moves(offsets)
    is_doubled = _doubled_faces(surface, moves[surface.corner_vertices])
    faces, is_reflected = groups.ragged_indices(1 + is_doubled)
    sizes, firsts = np.diff(surface.face_starts)[faces], surface.face_starts[faces]
    starts = np.append(0, cumsum(sizes))
    owners, steps = groups.ragged_indices(sizes)
    # A reflection's corners run backwards, so that it faces outwards too.
    backwards, last = is_reflected[owners] > 0, sizes[owners] - 1
    corners = firsts[owners] + np.where(backwards, last - steps, steps)
    edge_corners = np.where(backwards, firsts[owners] + (last - steps - 1) % (last + 1), corners)
    vertices = surface.corner_vertices[corners]

    triangle_faces, steps = groups.ragged_indices(sizes - 2)
    rows = np.searchsorted(surface.triangle_faces, arange(len(surface.selected)))[faces]
    local = surface.triangles[rows[triangle_faces] + steps] - firsts[triangle_faces, None]
    turned = sizes[triangle_faces, None] - 1 - local[:, ::-1]
    local = np.where(is_reflected[triangle_faces, None], turned, local)

    def twice(values: np.ndarray | None) -> np.ndarray | None:
        return None if values is None else np.concatenate([values, values])

    def of_faces(values: np.ndarray | None) -> np.ndarray | None:
        return None if values is None else values[faces]

    is_shared = centre_line(surface)[edge_corners]
    return replace(
        surface,
        positions=np.concatenate([surface.positions, surface.positions + offsets]),
        face_starts=starts,
        corner_vertices=vertices + n * (backwards & moves[vertices]),
        corner_edges=surface.corner_edges[edge_corners] + e * (backwards & ~is_shared),
        triangles=starts[triangle_faces, None] + local,
        triangle_faces=triangle_faces,
        selected=surface.selected[faces],
        seams=np.tile(surface.seams, 2),
        uvs=surface.uvs[corners],
        pinned=np.zeros(len(corners), bool),
        face_objects=surface.face_objects[faces],
        more_texture=twice(surface.more_texture),
        less_distortion=twice(surface.less_distortion),
        avoid_seams=twice(surface.avoid_seams),
        sharp=twice(surface.sharp),
        never_cut=twice(surface.never_cut),
        face_materials=of_faces(surface.face_materials),
        merged_materials=of_faces(surface.merged_materials),
        face_aspects=of_faces(surface.face_aspects),
        normals=None if surface.normals is None else surface.normals[corners],
        edge_marks=None,
        shown=None,
        unmirrored=None,
        texels=None,
        mirror_offsets=None,
    )


def _moves(offsets: Floats) -> Bools:
    return np.asarray(offsets.any(axis=1))


def _doubled_faces(surface: Surface, moves: Bools) -> Bools:
    """(f,) those with a corner (c,) that has a reflection apart from itself."""
    return groups.present(surface.corner_faces()[moves], len(surface.selected))
