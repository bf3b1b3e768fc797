"""Join patches of faces to the islands beside them, where they fit without moving those.

Each patch is pinned to its neighbour, and starts from its free map plus a harmonic displacement.

A patch of invalid faces joins the island beside it, if it fits there with no flip or overlap, and
within 1.5 times that island's density. Otherwise it gets islands of its own, at the density of its
largest neighbour, which are halved up to three times to fit the gaps, with a warning. Their borders
are marked as seams only on an object that has seams.
"""

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...arrays import Bools, Floats, Ints, StoredUVs, arange, pair_keys
from ...geometry import groups, procrustes
from ...geometry.graphs import adjacency, element_edges, graph_laplacian
from ...geometry.measures import signed_areas
from ...geometry.ranked_overlaps import outranked_triangles
from ...linalg import SparseSolver
from ...runtime.progress import Progress
from ..islands.charts import Charts
from ..islands.gluing import find_twins
from ..islands.injectivity import tangled_triangles
from ..islands.topology import Topology
from ..packing.contacts import Piled, gaps_between
from ..packing.outlines import outlines
from ..solving.problem import UVProblem
from .finished import FinishedLayout
from .invalid import MAX_DENSITY_RATIO, MAX_STRETCH, stretches


class Patches(NamedTuple):
    """The connected pieces of some faces, split at marked seams, beside a layout of the others."""

    charts: Charts
    neighbours: Ints  # (count,) the island along most of each one's border, or -1
    largest: Ints  # (count,) the largest island beside each, or -1
    joints: Ints  # (2, k) their half-edges along that island, but for seams; and the twins

    @classmethod
    def of(cls, layout: FinishedLayout, faces: Bools) -> "Patches":
        """These faces (f,) are in no island of the layout."""
        surface, count = layout.charts.surface, layout.charts.count
        free = replace(surface, selected=faces, pinned=np.zeros_like(surface.pinned))
        charts, corner_faces = Charts.at_seams(free), surface.corner_faces()
        twins = find_twins(surface, charts.next_corners, np.ones(len(corner_faces), bool), None)
        ours = charts.boundary[twins[charts.boundary] >= 0]
        ours = ours[~faces[corner_faces[twins[ours]]]]
        tails, heads = charts.endpoints(ours)
        patches = charts.vertex_islands[tails]
        islands = layout.charts.face_islands[corner_faces[twins[ours]]]
        is_open = ~surface.seams[surface.corner_edges[ours]]
        lengths = np.linalg.norm(charts.vertices[heads] - charts.vertices[tails], axis=1)
        keys, labels = np.unique(pair_keys(patches, islands, count), return_inverse=True)
        totals = groups.sums(labels, lengths * np.where(is_open, 1, 1e-6), len(keys))
        best = groups.argmax(keys // count, totals, charts.count)
        neighbours = np.append(keys % count, -1)[best]
        best = groups.argmax(patches, layout.rest_areas[islands], charts.count)
        ours = ours[is_open & (islands == neighbours[patches])]
        return cls(charts, neighbours, np.append(islands, -1)[best], np.array([ours, twins[ours]]))


def joined(layout: FinishedLayout, patches: Patches, progress: Progress) -> tuple[StoredUVs, Bools]:
    """The UVs (c, 2) with the patches that fit joined to their neighbours, and their faces (f,)."""
    charts, (ours, theirs), old = patches.charts, patches.joints, layout.charts.surface.uvs
    uvs, pinned, following = old.copy(), np.zeros(len(old), bool), charts.next_corners
    uvs[ours], uvs[following[ours]] = old[following[theirs]], old[theirs]
    pinned[ours] = pinned[following[ours]] = True
    hosts = np.append(patches.neighbours, -1)[charts.face_islands]
    problem = UVProblem(
        replace(charts, surface=replace(charts.surface, uvs=uvs, pinned=pinned)),
        layout.settings,
        layout.uv_areas.mirrored[hosts],
    )
    fits = problem.fixed & Topology.of(charts).flattenable
    fits &= ~layout.uv_areas.collapsed[patches.neighbours]
    if not fits.any():
        return old, charts.faces_in(fits)
    progress.begin("Joining")
    problem = problem.only(fits)
    with progress.provisional():
        start = _bent_to_pins(problem, progress)
        fits = problem.charts.island_sums(tangled_triangles(problem.charts, start)) == 0
        if not fits.any():
            return old, problem.charts.faces_in(fits)
        start, problem = start[fits[problem.charts.vertex_islands]], problem.only(fits)
        uv = problem.rounded(problem.solve(start, progress).positions)
    charts, uvs = problem.charts, problem.to_stored(uv)
    homes = charts.per_island(hosts)
    wanted = charts.island_sums(charts.areas) * layout.densities[homes] ** 2
    ratios = groups.divide(charts.island_sums(signed_areas(uv, charts.triangles)), wanted, 1.0)
    fits = np.maximum(ratios, groups.divide(np.ones(1), ratios, np.inf)) <= MAX_DENSITY_RATIO**2
    fits &= charts.island_sums(tangled_triangles(charts, uv)) == 0
    fits &= ~charts.islands_with(stretches(charts, uv) > MAX_STRETCH)
    if fits.any():
        fits[fits] = _are_clear(layout, charts.only(fits), homes[fits], uvs)
    faces = charts.faces_in(fits)
    return np.where(faces[charts.surface.corner_faces(), None], uvs, old), faces


def _bent_to_pins(problem: UVProblem, progress: Progress) -> Floats:
    """The free map, fitted to the pins, plus the harmonic extension of what is left to them."""
    charts, pins = problem.charts, problem.pins
    unpinned = replace(charts.surface, pinned=np.zeros_like(charts.surface.pinned))
    uv = replace(problem, charts=replace(charts, surface=unpinned)).solve(None, progress).positions
    islands = charts.vertex_islands
    fit = procrustes.fit(uv[pins], problem.targets, islands[pins], charts.count, scaling=True)
    uv, free = fit.apply(uv, islands), np.flatnonzero(~groups.present(pins, len(uv)))
    if len(free):
        laplacian = graph_laplacian(adjacency(len(uv), element_edges(charts.triangles)))[free]
        solve = SparseSolver(sparse.csr_array(laplacian[:, free])).factor()
        pulls = -laplacian[:, pins] @ (problem.targets - uv[pins])
        uv[free] += np.column_stack([solve(np.ascontiguousarray(each)) for each in pulls.T])
    uv[pins] = problem.targets
    return uv


def _are_clear(layout: FinishedLayout, charts: Charts, homes: Ints, uvs: StoredUVs) -> Bools:
    """(count,) the patches that are within their homes' tiles, and clear of all else."""
    surface, old = replace(charts.surface, uvs=uvs), layout.charts
    polygons = outlines(surface, charts.face_islands)
    is_clear, count = layout.contains(polygons, homes), charts.count
    with suppress(Piled):
        owners = np.append(homes, arange(old.count))
        both, stacks = polygons.joined(layout.polygons), layout.stacks[owners]
        pairs, gaps = gaps_between(both, layout.images[owners], layout.gap / 2)
        is_close = (gaps < layout.gap / 2) & (stacks[pairs[:, 0]] != stacks[pairs[:, 1]])
        # An island that touched the patch's home, as one inside the patch does, may touch it.
        is_close &= (gaps < 0) | (gaps > layout.gap / 100)
        is_clear &= ~groups.present(pairs[is_close], both.size)[:count]
    rows = np.append(charts.source_triangles, old.source_triangles)
    owners = np.append(homes[charts.triangle_islands], old.triangle_islands)
    triangles, patch_rows = surface.triangles[rows], len(charts.triangles)
    ranks = np.append(1 + arange(patch_rows), np.zeros(len(old.triangles), np.int64))
    is_tested = (signed_areas(uvs, triangles) != 0) & ~np.append(charts.degenerate, old.degenerate)
    covers = np.zeros(len(rows), bool)
    for image in np.unique(layout.images[homes]):
        own = np.flatnonzero(is_tested & (layout.images[owners] == image))
        no_stacks = np.zeros((len(own), 2), np.int64)
        covers[own] = outranked_triangles(uvs[triangles[own]], ranks[own], no_stacks)
    return is_clear & (charts.island_sums(covers[:patch_rows]) == 0)
