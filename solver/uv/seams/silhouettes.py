"""Divide a large rounded part into two sides along its silhouette, like a sewing pattern.

A torso becomes a front and a back, a fish two flanks, a hand its palm and its back. Such a part
would have to be split for its size anyway, and once flattened it no longer shows where.
"""

import numpy as np

from ...arrays import Bools, Floats
from ...geometry import groups
from ...geometry.components import components
from ...runtime.progress import Progress
from .inner_edges import InnerEdges
from .min_cut import MinCuts

MAX_ONE_SIDEDNESS = 0.3  # the length of the mean normal, which is 0 for a closed surface
FRONT_BIAS = 0.15  # added to the normals' variance towards the front, to decide for a ball
FACING = 0.6  # the cosine above which a face is on one side for certain
SILHOUETTE_COST = 0.12  # of a cut along the silhouette; one that faces the view costs 1 more


def silhouette_cuts(inner: InnerEdges, costs: Floats, front: Floats, progress: Progress) -> Bools:
    """(e,) in each island that has two sides, a minimum cut between them. `costs` are (e,)."""
    charts, count = inner.charts, inner.charts.count
    faces = np.flatnonzero(charts.face_islands >= 0)
    islands, areas = charts.face_islands[faces], inner.face_areas[faces]
    normals = inner.face_normals[faces]
    # The view that shows most of the surface is the normals' principal axis.
    moments = groups.means(islands, normals[:, :, None] * normals[:, None], count, areas)
    views = np.linalg.eigh(moments + FRONT_BIAS * np.outer(front, front))[1][islands, :, -1]
    cosines = np.zeros(len(charts.face_islands))
    cosines[faces] = (normals * views).sum(axis=1)
    means = np.linalg.norm(groups.means(islands, normals, count, areas), axis=1)
    cosines[faces[means[islands] > MAX_ONE_SIDEDNESS]] = 0
    near, far = (_largest_regions(inner, sign * cosines > FACING) for sign in (1, -1))
    divided = charts.faces_in(charts.islands_of(near) & charts.islands_of(far))
    weighted = costs.copy()
    weighted[inner.edges] *= (SILHOUETTE_COST + cosines[inner.faces].mean(axis=0) ** 2) ** 2
    cuts = MinCuts(inner, weighted, progress)
    return inner.mask(cuts.separating(near & divided, divided & ~near & ~far))


def _largest_regions(inner: InnerEdges, faces: Bools) -> Bools:
    """(f,) in each island, the largest connected region of these faces (f,)."""
    charts, rows = inner.charts, np.flatnonzero(faces)
    count, regions = components(len(faces), *inner.faces[:, faces[inner.faces].all(axis=0)])
    areas = groups.sums(regions, inner.face_areas, count)[regions[rows]]
    largest = groups.argmax(charts.face_islands[rows], areas, charts.count)
    return groups.present(regions[rows[largest[largest >= 0]]], count)[regions]
