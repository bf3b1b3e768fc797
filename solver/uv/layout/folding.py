"""Mirror stacking: keep one of each two faces that are mirror images, and fold along the plane.

Mirror finds the plane of each object. Loose parts that it does not fit are paired with a mirror
image anywhere in the selection, or folded in a plane of their own. Unwrap plans the seams on the
whole, and flattens one side. An island across the plane is folded along it, with that line straight
if the island's seams are symmetric. Pack folds the islands as they are.

The sides must have the same vertices, though their shapes may differ a little, and their quads may
be split into triangles differently. So a scan is not stacked. These keep their own texels: faces
that the plane runs through, pairs of two materials, islands with a pin, or with so many unmatched
faces that they would be shredded, and the vertex group Don't Mirror with its mirror image. A seam
that is marked on one side is cut on both.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...arrays import Bools, arange
from ...geometry import groups
from ...geometry.hashing import first_equal, row_keys
from ..islands.charts import Charts
from ..islands.partners import MIN_PAIRED, FacePartners
from ..settings import UVSettings
from .stacking import Copies, joined_by, pinned_islands

NOTHING_MIRRORED = "Nothing was mirrored: no two sides match, vertex for vertex."
# Faces with no partner are cut from the copy round them. An island is not stacked if those seams
# would be so many times as long as the side of a square with the area that is saved.
MAX_NEW_SEAMS = 2.0


class Folds(NamedTuple):
    """Where islands are to meet their own reflections along a straight line."""

    centre_line: Bools  # (c,) half-edges
    whole: Charts  # those islands before they were folded


def folded(
    uncut: Charts, cut: Charts, partners: FacePartners, settings: UVSettings
) -> tuple[Charts, Copies, Folds | None]:
    """The `cut` islands, less their copies. An original is also cut at its copy's marked seams."""
    surface, faces, count = cut.surface, cut.surface.corner_faces(), len(cut.face_islands)
    others, at = partners.corners, partners.cells[cut.surface.corner_faces()]
    stays = _exempt(cut, partners)[faces] | (others < 0)
    labels = row_keys(surface.images("material"), surface.images(settings.group))[faces]
    stays |= stays[others] | (labels != labels[others])
    is_copy = partners.is_copy & ~groups.present(at[stays], count)[partners.cells]

    seams = np.flatnonzero(is_copy[faces] & surface.seams[surface.corner_edges])
    vertices = surface.corner_vertices
    wanted = row_keys(vertices[others[cut.next_corners[seams]]], vertices[others[seams]])
    cut = cut.cut(np.flatnonzero(np.isin(row_keys(vertices, vertices[cut.next_corners]), wanted)))
    # A seam through a cell would run through the middle of its copy's faces.
    is_split = cut.corner_vertices != cut.corner_vertices[first_equal(row_keys(at, vertices))]
    is_split = groups.present(at[is_split], count)[at[others]]
    is_copy &= ~groups.present(at[is_split], count)[partners.cells]

    sources = np.where(is_copy[faces], others, arange(len(faces)))
    copies = Copies(uncut, settings, sources, is_copy, is_copy, partners.cells)
    half = replace(cut.within((cut.face_islands >= 0) & ~is_copy), surface=copies.originals)
    centre_line = joined_by(cut, half.corner_vertices[sources]) & (half.twins < 0) & ~is_copy[faces]
    centre_line &= cut.faces_in(_is_cut_symmetrically(cut, partners))[faces]
    # A copy's triangle with all its corners on a straight line would have no area.
    on_line = groups.present(
        np.ravel(half.endpoints(np.flatnonzero(centre_line))), len(half.sources)
    )
    triangles = half.corner_vertices[sources[surface.triangles[is_copy[surface.triangle_faces]]]]
    ears = groups.present(triangles[on_line[triangles].all(axis=1)], len(on_line))
    ends = half.corner_vertices, half.corner_vertices[half.next_corners]
    if not (centre_line := centre_line & ~(ears[ends[0]] & ears[ends[1]])).any():
        return half, copies, None
    return half, copies, Folds(centre_line, cut.only(cut.islands_of(faces[centre_line])))


def _exempt(cut: Charts, partners: FacePartners) -> Bools:
    """(f,) painted so, pinned, under a Mirror modifier, or among scattered unpaired faces."""
    surface, faces = cut.surface, cut.surface.corner_faces()
    is_paired = partners.corners >= 0
    torn = np.flatnonzero(partners.is_copy[faces] & (cut.twins >= 0) & ~is_paired[cut.twins])
    tails, heads = cut.endpoints(torn)
    lengths = np.linalg.norm(cut.vertices[tails] - cut.vertices[heads], axis=1)
    seams = groups.sums(cut.vertex_islands[tails], lengths, cut.count)
    saved = cut.island_sums(cut.areas * partners.is_copy[cut.triangle_faces])
    islands = pinned_islands(cut) | (seams > MAX_NEW_SEAMS * np.sqrt(saved))
    if surface.mirror_offsets is not None:
        is_doubled = surface.mirror_offsets.any(axis=1)[cut.sources]
        islands |= groups.present(cut.vertex_islands[is_doubled], cut.count)
    found = cut.faces_in(islands)
    if surface.unmirrored is not None:
        found |= groups.means(faces, surface.unmirrored[surface.corner_vertices], len(found)) > 0.5
    return found


def _is_cut_symmetrically(cut: Charts, partners: FacePartners) -> Bools:
    """(count,) the islands whose centre lines would lie on one axis in a map of the whole."""
    corners = cut.boundary[partners.corners[cut.boundary] >= 0]
    ours, theirs = cut.corner_vertices[corners], cut.corner_vertices[partners.corners[corners]]
    islands = cut.vertex_islands[ours]
    agrees = cut.on_boundary[theirs] & (cut.vertex_islands[theirs] == islands)
    return groups.means(islands, agrees, cut.count) >= MIN_PAIRED
