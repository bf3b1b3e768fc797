"""Weld the vertices that an importer has split, as glTF does at seams and for flat shading."""

from dataclasses import replace

import numpy as np

from ...arrays import Bools, Ints, arange, pair_keys
from ...geometry import groups
from ...geometry.groups import cyclic_next
from ...geometry.hashing import row_keys
from .surface import Surface


def welded(surface: Surface) -> Surface:
    """The surface with the coincident vertices of each object's open edges welded; or itself.

    Faces and corners are kept. Welded edges take the index of the first, and the marks of any.
    """
    edges, count = surface.corner_edges, len(surface.seams)
    following = cyclic_next(surface.face_starts)
    is_open = np.bincount(edges, minlength=count)[edges] == 1
    corners = np.append(np.flatnonzero(is_open), following[is_open])
    ends = surface.corner_vertices[corners]
    objects = surface.face_objects[surface.corner_faces()[corners]]
    _, firsts, labels = np.unique(
        row_keys(*surface.positions[ends].T, objects), return_index=True, return_inverse=True
    )
    if (ends[firsts][labels] == ends).all():
        return surface
    merged = arange(len(surface.positions))
    merged[ends] = ends[firsts][labels]
    vertices = merged[surface.corner_vertices]
    low, high = np.sort([vertices, vertices[following]], axis=0)
    _, firsts, labels = np.unique(
        pair_keys(low, high, len(merged)), return_index=True, return_inverse=True
    )
    new_edges = edges[firsts][labels]

    def marked(flags: Bools) -> Bools:
        return groups.present(new_edges[flags[edges]], count)

    sharp = None if surface.sharp is None else marked(surface.sharp)
    return replace(
        surface,
        corner_vertices=vertices,
        corner_edges=new_edges,
        seams=marked(surface.seams),
        sharp=sharp,
    )


def split_edges(surface: Surface, joined: Surface, edges: Ints) -> Ints:
    """The surface's edges that these edges of its welded form stand for."""
    chosen = groups.present(edges, len(surface.seams))[joined.corner_edges]
    return np.unique(surface.corner_edges[chosen]).astype(np.int64)
