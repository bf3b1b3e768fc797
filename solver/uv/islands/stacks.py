"""Stacked islands: copies on the same UVs, found by hashing, which must stay stacked when moved."""

import numpy as np

from ...arrays import Floats, Ints, arange
from ...geometry import groups
from ...geometry.groups import cyclic_next
from ...geometry.hashing import Keys, hashed, row_keys
from .charts import Charts
from .surface import Surface

# Two islands are congruent if their edge lengths differ by at most this fraction of the mean.
CONGRUENCE_TOLERANCE = 1e-3


def face_keys(surface: Surface) -> Keys:
    """(f,) a hash of each face's UVs, whatever their order."""
    return np.add.reduceat(_corner_keys(surface), surface.face_starts[:-1])


def originals(charts: Charts, linked: Ints) -> Ints:
    """(c,) the corner whose UV each corner is to take: itself, unless its island is a copy.

    A copy has the UVs of an earlier island, face for face. It is either congruent to that one in
    3D, or of the same `linked` (f,) island, as the inside of a solidified shell is.
    """
    surface, corners = charts.surface, charts.corners
    found, faces = arange(len(surface.uvs)), surface.corner_faces()
    corner_keys = _corner_keys(surface)
    face_sums = np.add.reduceat(corner_keys, surface.face_starts[:-1])
    keys = hashed(face_sums[faces] + corner_keys)[corners]
    islands = charts.face_islands[faces[corners]]
    island_keys = np.zeros(charts.count, np.uint64)
    np.add.at(island_keys, islands, keys)
    _, firsts, stacks = np.unique(island_keys, return_index=True, return_inverse=True)
    if len(firsts) == charts.count:
        return found

    # Sorted by their keys, the corners of two islands with one hash correspond in order.
    order = np.lexsort((keys, islands))
    corners, islands, keys = corners[order], islands[order], keys[order]
    starts = np.searchsorted(islands, arange(charts.count))
    lengths = _edge_lengths(surface, corner_keys)[corners]
    means = groups.means(islands, lengths.mean(1), charts.count)
    lengths = groups.divide(lengths, means[islands, None])
    links = linked[faces[corners[starts]]]
    _, first_rows, inverse = np.unique(np.column_stack([stacks, links]), True, True, axis=0)
    first_linked = first_rows[inverse.ravel()]

    def counterparts(others: Ints) -> Ints:
        return arange(len(corners)) + (starts[others] - starts)[islands]

    errors = np.abs(lengths - lengths[counterparts(firsts[stacks])]).max(axis=1)
    congruent = groups.maxima(islands, errors, charts.count) <= CONGRUENCE_TOLERANCE
    chosen = np.where(congruent[first_linked], firsts[stacks], first_linked)
    # Where two corners of an island have one key, nothing says which corresponds to which.
    repeats = (keys[1:] == keys[:-1]) & (islands[1:] == islands[:-1])
    ambiguous = groups.present(islands[1:][repeats], charts.count)
    found[corners] = corners[counterparts(np.where(ambiguous, arange(charts.count), chosen))]
    return found


def _edge_lengths(surface: Surface, keys: Keys) -> Floats:
    """(c, 2) the 3D lengths of each corner's two edges, in an order that mirroring preserves."""
    next_corners = cyclic_next(surface.face_starts)
    previous = np.empty_like(next_corners)
    previous[next_corners] = arange(len(next_corners))
    points = np.nan_to_num(surface.positions[surface.corner_vertices])
    outgoing = np.linalg.norm(points[next_corners] - points, axis=1)
    lengths = np.column_stack([outgoing, outgoing[previous]])
    return np.where((keys[next_corners] < keys[previous])[:, None], lengths, lengths[:, ::-1])


def _corner_keys(surface: Surface) -> Keys:
    return row_keys(*surface.uvs.T)
