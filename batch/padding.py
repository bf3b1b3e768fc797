"""The least gap between the islands of a layout."""

import numpy as np

from ..solver.arrays import Ints
from ..solver.geometry.bvh import build_bvh, morton_order, overlapping_pairs
from ..solver.geometry.components import components
from ..solver.geometry.hashing import first_equal, row_keys
from ..solver.geometry.intersection import segment_offsets, segments_cross
from ..solver.geometry.plane import as_complex
from ..solver.uv.islands.current import CurrentIslands
from ..solver.uv.islands.surface import Surface
from ..solver.uv.tools.measure import UVStatistics


def least_gap(surface: Surface, statistics: UVStatistics, images: Ints, limit: float) -> float:
    """As a fraction of the image's longer side, and at most `limit`. `images` (f,) is each face's.

    Islands that are stacked on each other have no gap, and neither have collapsed faces.
    """
    charts, aspects = CurrentIslands(surface).linked.charts, surface.image_aspects()
    corners = charts.boundary
    faces = surface.corner_faces()[corners]
    kept = ~statistics.collapsed[faces] & np.isfinite(surface.uvs[corners]).all(axis=1)
    kept &= np.isfinite(surface.uvs[charts.next_corners[corners]]).all(axis=1)
    corners, faces = corners[kept], faces[kept]
    scales = np.minimum(np.column_stack([aspects, 1 / aspects]), 1)[faces, None]
    edges = surface.uvs[np.column_stack([corners, charts.next_corners[corners]])] * scales
    if not len(edges):
        return limit
    # Of stacked edges that coincide, one stands for all, or a thousand copies would make pairs.
    keys = row_keys(*np.sort(as_complex(edges), axis=1).view(np.float64).T, images[faces])
    twins = first_equal(keys)
    is_copy = statistics.stacked[faces] & statistics.stacked[faces[twins]]
    copies = charts.face_islands[np.column_stack([faces, faces[twins]])[is_copy]]
    chosen = np.union1d(twins, np.flatnonzero(~is_copy))
    chosen = chosen[morton_order(edges[chosen, 0], images[faces[chosen]])]
    edges, faces = edges[chosen], faces[chosen]

    pairs = overlapping_pairs(build_bvh(edges, images[faces], limit / 2))
    islands = charts.face_islands[faces][pairs]
    pairs, islands = (each[islands[:, 0] != islands[:, 1]] for each in (pairs, islands))
    (a, b), (c, d) = (as_complex(edges[each]).T for each in pairs.T)
    cases = (a, c, d), (b, c, d), (c, a, b), (d, a, b)
    gaps = np.min([np.abs(segment_offsets(*case)[0]) for case in cases], axis=0)
    gaps[segments_cross(a, b, c, d)] = 0
    # Islands whose outlines meet where their faces overlap are one stack, with all on them.
    meet = (gaps == 0) & statistics.stacked[faces[pairs]].all(axis=1)
    stacks = components(charts.count, *np.vstack([islands[meet], copies]).T)[1][islands]
    return float(gaps[stacks[:, 0] != stacks[:, 1]].min(initial=limit))
