"""The connected components of the material, a surface and its interior, in each cell of a grid.

The lattice duplicates a cell for each of its components, after Teran et al. (2005) and Nesme et al.
(2009). So two fingers that pass through the same cell are joined only by way of the palm.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ...arrays import Floats, Ints, arange, pair_keys
from ...geometry.components import components_of_edges
from ...geometry.graphs import distinct_rows, successors
from ...geometry.groups import ragged_indices
from ...geometry.measures import diagonal
from ...geometry.voxelisation import Fragments, mark_contacts, voxelise
from ...runtime.progress import Progress
from .interior import SAMPLES_PER_AXIS, Interior, sample_interior
from .soup import Soup

# Loose parts touch if they are within this fraction of the surface's size: 2 mm on a person.
CONTACT_DISTANCE = 1e-3


class CellComponents(NamedTuple):
    """The components in a grid of unit cells, and their adjacency."""

    cells: Ints  # (c, 3) the cell of each component
    links: Ints  # (k, 2) components that are joined, in cells that share a face
    volumes: Floats  # (c,) the fraction of its cell that each component fills
    component_of: Ints  # (q,) the component of each of the soup's points


def cell_components(soup: Soup, points: Floats, progress: Progress) -> CellComponents:
    """Voxelise a soup whose points, in units of a cell, are the (q, 3) `points`."""
    gap = CONTACT_DISTANCE * diagonal(points)
    corners = np.ascontiguousarray(points[soup.triangles])
    fragments = voxelise(corners, gap / 2)
    progress.check()
    interior = sample_interior(corners, soup.pieces, fragments)
    progress.check()
    cells = np.concatenate([fragments.cells, interior.samples // SAMPLES_PER_AXIS])
    cell_ids = np.ravel_multi_index(tuple(cells.T), cells.max(axis=0) + 2)
    at_vertices, fragment_of = _vertex_links(soup, points, fragments)
    on_surface = np.concatenate([at_vertices, _edge_links(soup, fragments, cell_ids)])
    progress.check()
    patches = components_of_edges(len(fragments.triangles), on_surface)
    contacts = _contact_links(corners, soup.pieces, fragments, patches, cell_ids, gap)
    enclosed = _enclosed_links(soup, points, fragments, fragment_of, interior)
    across = _triangle_links(fragments)
    links = np.concatenate([on_surface, contacts, enclosed, interior.links, across])
    progress.check()

    within = cell_ids[links[:, 0]] == cell_ids[links[:, 1]]
    labels = components_of_edges(len(cells), links[within])
    first = np.unique(labels, return_index=True)[1]
    between = labels[links[~within]]
    volumes = np.bincount(labels[len(patches) :], minlength=len(first)) / SAMPLES_PER_AXIS**3
    distinct = between[distinct_rows(between)[0]]
    return CellComponents(cells[first], distinct, volumes, labels[fragment_of])


def _links_by_key(items: Ints, keys: Ints) -> Ints:
    """Links that join the (k,) items whose rows of (k, j) keys are equal."""
    first, inverse = distinct_rows(keys)
    links = np.column_stack([items, items[first[inverse]]])
    return links[links[:, 0] != links[:, 1]]


def _vertex_links(soup: Soup, points: Floats, fragments: Fragments) -> tuple[Ints, Ints]:
    """Links between fragments that share a vertex, and (q,) a fragment that contains each."""
    ends = soup.triangles[fragments.triangles]
    in_cell = (np.floor(points).astype(np.int64)[ends] == fragments.cells[:, None]).all(axis=2)
    owners, vertices = np.nonzero(in_cell)[0], ends[in_cell]
    fragment_of = np.empty(len(points), np.int64)
    fragment_of[vertices] = owners
    return np.column_stack([owners, fragment_of[vertices]]), fragment_of


def _edge_links(soup: Soup, fragments: Fragments, cell_ids: Ints) -> Ints:
    """Links between fragments that share an edge within their cell."""
    fragment, edge = np.nonzero(fragments.edge_masks[:, None] >> arange(3) & 1)
    corners = np.array([[0, 1], [1, 2], [0, 2]])[edge]
    ends = soup.triangles[fragments.triangles[fragment, None], corners]
    keys = pair_keys(ends[:, 0], ends[:, 1], len(soup.points))
    return _links_by_key(fragment, np.column_stack([keys, cell_ids[fragment]]))


def _triangle_links(fragments: Fragments) -> Ints:
    """Links between the fragments of one triangle, in cells that share a face."""
    shape = (fragments.triangles[-1] + 1, *(fragments.cells.max(axis=0) + 2))
    keys = np.ravel_multi_index((fragments.triangles, *fragments.cells.T), shape)  # already sorted
    return np.concatenate([successors(keys, step) for step in (1, shape[3], shape[3] * shape[2])])


def _contact_links(
    corners: Floats, pieces: Ints, fragments: Fragments, patches: Ints, cell_ids: Ints, gap: float
) -> Ints:
    """Links between patches (connected fragments in a cell) of different pieces that touch."""
    order = np.lexsort([patches, cell_ids[: len(patches)]])
    starts = np.flatnonzero(np.diff(patches[order], prepend=-1))
    stops, firsts = np.append(starts[1:], len(order)), order[starts]
    cell, piece = cell_ids[firsts], pieces[fragments.triangles[firsts]]
    one, offset = ragged_indices(np.searchsorted(cell, cell, "right") - arange(len(cell)) - 1)
    pairs = np.column_stack([one, one + 1 + offset])
    pairs = pairs[piece[pairs[:, 0]] != piece[pairs[:, 1]]]
    ranges = np.stack([starts[pairs], stops[pairs]], axis=2).reshape(-1, 4)
    touching = np.zeros(len(pairs), np.int64)
    mark_contacts(corners, fragments.triangles[order], ranges, gap, touching)
    return firsts[pairs[touching == 1]]


def _enclosed_links(
    soup: Soup, points: Floats, fragments: Fragments, fragment_of: Ints, interior: Interior
) -> Ints:
    """Links from pieces that no ray hit to the material around them, if there is any.

    Without these, a loose vertex or a tiny part inside a body would be left behind.
    """
    count, samples = len(fragments.triangles), interior.samples
    is_hit = np.zeros(soup.pieces.max() + 1, bool)
    is_hit[soup.pieces[fragments.triangles[interior.links[interior.links < count]]]] = True
    missed = np.flatnonzero(~is_hit[soup.pieces[fragments.triangles[fragment_of]]])
    if not len(missed) or not len(samples):
        return np.empty((0, 2), np.int64)
    distances, nearest = KDTree(samples).query(points[missed] * SAMPLES_PER_AXIS - 0.5, p=np.inf)
    close = distances <= 0.5  # so in the same cell
    return np.column_stack([fragment_of[missed[close]], count + nearest[close]])
