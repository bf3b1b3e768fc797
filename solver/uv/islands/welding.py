"""Weld the vertices that an importer has split, as glTF does at seams and for flat shading."""

from dataclasses import replace

import numpy as np

from ...arrays import Bools, Indices, Ints, arange, pair_keys
from ...geometry import groups
from ...geometry.components import components
from ...geometry.groups import cyclic_next
from ...geometry.hashing import first_equal, hashed, row_keys
from .surface import Surface

_PAINTED = "more_texture", "less_distortion", "avoid_seams", "unmirrored"
_PER_VERTEX = "positions", "mirror_offsets", *_PAINTED
_PER_EDGE = "seams", "sharp", "never_cut"


def welded(surface: Surface) -> Surface:
    """The surface with the coincident vertices of each object's open edges welded; or itself.

    The backs of two-sided faces are parted from the fronts, and welded only to each other: charts
    keep one pair of faces on an edge, so each would otherwise be an island.
    Faces and corners are kept. Welded edges take the index of the first, and the marks of any.
    """
    following = cyclic_next(surface.face_starts)
    if (sides := _sides(surface, following)).any():
        surface = _parted(surface, sides)
    edges, count = surface.corner_edges, len(surface.seams)
    is_open = np.bincount(edges, minlength=count)[edges] == 1
    corners = np.append(np.flatnonzero(is_open), following[is_open])
    ends = surface.corner_vertices[corners]
    objects = surface.face_objects[surface.corner_faces()[corners]]
    firsts = ends[first_equal(row_keys(*surface.positions[ends].T, objects, sides[corners]))]
    if (firsts == ends).all():
        return surface
    merged = arange(len(surface.positions))
    merged[ends] = firsts
    vertices = merged[surface.corner_vertices]
    low, high = np.sort([vertices, vertices[following]], axis=0)
    new_edges = edges[first_equal(pair_keys(low, high, len(merged)))]

    def marked(flags: Bools) -> Bools:
        return groups.present(new_edges[flags[edges]], count)

    flags: dict = {k: marked(old) for k in _PER_EDGE if (old := getattr(surface, k)) is not None}
    return replace(surface, corner_vertices=vertices, corner_edges=new_edges, **flags)


def split_edges(surface: Surface, joined: Surface, edges: Ints) -> Ints:
    """The surface's edges that these edges of its welded form stand for."""
    chosen = groups.present(edges, len(joined.seams))[joined.corner_edges]
    return np.unique(surface.corner_edges[chosen]).astype(np.int64)


def _sides(surface: Surface, following: Ints) -> Ints:
    """(c,) how many earlier faces of its object lie on the same points as each corner's face.

    It is 0 for a face with an edge of no length, and where a larger piece merely touches another.
    """
    vertices, starts = surface.corner_vertices, surface.face_starts[:-1]
    points = row_keys(*surface.positions.T)[vertices]
    keys = hashed(np.add.reduceat(points, starts)) + row_keys(surface.face_objects)
    if np.diff(np.sort(keys)).all():
        return np.zeros(len(vertices), np.int64)
    faces, fronts, ranks = surface.corner_faces(), first_equal(keys), np.empty(len(keys), np.int64)
    ranks[np.argsort(fronts, kind="stable")] = groups.ragged_indices(np.bincount(fronts))[1]
    ranks[faces[points == points[following]]] = 0
    repeats, count = ranks[faces] > 0, len(surface.positions)
    is_shared = faces[first_equal(pair_keys(fronts[faces], vertices, count))] != faces
    patches = components(count, vertices[repeats], vertices[following[repeats]])[1][vertices]
    is_back = groups.present(patches[is_shared], count) | ~groups.present(patches[~repeats], count)
    return ranks[faces] * is_back[patches]


def _parted(surface: Surface, sides: Ints) -> Surface:
    """With each vertex and edge copied for each further side (c,). The copies come last."""

    def copied(indices: Indices, count: int) -> tuple[Ints, Ints]:
        further, result = sides != sides[first_equal(indices)], indices.astype(np.int64)
        keys, copies = np.unique(pair_keys(sides, indices, count)[further], return_inverse=True)
        result[further] = count + copies
        return result, np.append(arange(count), keys % count)

    vertices, vertex_sources = copied(surface.corner_vertices, len(surface.positions))
    edges, edge_sources = copied(surface.corner_edges, len(surface.seams))
    if len(vertex_sources) == len(surface.positions):
        return surface
    sources = dict.fromkeys(_PER_VERTEX, vertex_sources)
    sources |= dict.fromkeys(_PER_EDGE, edge_sources)
    arrays = {
        k: old[rows] for k, rows in sources.items() if (old := getattr(surface, k)) is not None
    }
    return replace(surface, corner_vertices=vertices, corner_edges=edges, **arrays)
