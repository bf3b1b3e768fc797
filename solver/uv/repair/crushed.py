"""Open the regions that a conformal map has crushed to a speck, where rounding tangles them.

Such a map shrinks a limb exponentially along its length. A small disc round the speck is room
enough, if its triangles all get about the same size. So the disc is flattened anew, from a rest
shape of uniform triangles, and fitted to its own boundary.
"""

import numpy as np
from scipy.spatial import KDTree

from ...arrays import Bools, Floats, Ints
from ...geometry import groups
from ...geometry.measures import signed_areas
from ...optimiser.options import Options
from ...runtime.progress import Progress
from ..flatten.parameterize import parameterize
from ..islands.charts import Charts
from ..islands.topology import Topology

# A triangle is crushed if no edge of it is longer than so many of the least heights.
CRUSHED_SIZE = 4
# A disc of m triangles is first given this many least heights times m^(3/4) as its radius: between
# a round patch, whose radius goes as √m, and a tube, whose radius goes as m.
RADIUS_FACTOR = 1.5
_GROWTH = 4.0  # of the radius, until the disc is large enough
_MAX_RADIUS = 0.2  # as a fraction of the island's size
_MIN_ASPECT = 0.6  # of a rest triangle: its height over its longest edge
_MAX_ITERATIONS = 600


def opened(
    charts: Charts, uv: Floats, tangled: Bools, pins: Ints, heights: Floats, progress: Progress
) -> Floats:
    """The map (n, 2), with discs around the `tangled` triangles (m,) that are crushed solved again.

    `heights` (count,) is the least that a triangle of each island needs to survive rounding.
    """
    corners, least = uv[charts.triangles], heights[charts.triangle_islands]
    sizes = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max(axis=1)
    seeds = tangled & (sizes < CRUSHED_SIZE * least)
    if not seeds.any():
        return uv
    islands, uv = charts.vertex_islands, uv.copy()
    spans = [groups.maxima(islands, s * each, charts.count) for each in uv.T for s in (1, -1)]
    limits = _MAX_RADIUS * np.maximum(spans[0] + spans[1], spans[2] + spans[3])
    radii = _GROWTH * CRUSHED_SIZE * heights
    while (seeds := seeds & (radii < limits)[charts.triangle_islands]).any():
        progress.check()
        discs = _discs(charts, uv, seeds, radii)
        own = discs.parent_islands(charts)
        ready = (
            radii[own] >= RADIUS_FACTOR * heights[own] * np.bincount(discs.triangle_islands) ** 0.75
        )
        if (ready := ready & Topology.of(discs).flattenable).any():
            discs, own = discs.only(ready), own[ready]
            parents = discs.parents(charts)
            fixed = fixed_vertices(charts, discs, pins)
            found = _uniform_map(discs, uv[parents], fixed, progress)
            is_open = _least_heights(discs, found) > heights[own] / 3
            uv[parents] = np.where(is_open[discs.vertex_islands, None], found, uv[parents])
            seeds &= ~discs.faces_in(is_open)[charts.triangle_faces]
        radii = _GROWTH * radii
    return uv


def fixed_vertices(charts: Charts, patches: Charts, pins: Ints) -> Bools:
    """The patches' vertices that are among the charts' pins (k,), or that other faces share."""
    outside = charts.corners[patches.corner_vertices[charts.corners] < 0]
    fixed = np.append(charts.corner_vertices[outside], pins)
    return groups.present(fixed, len(charts.sources))[patches.parents(charts)]


def _discs(charts: Charts, uv: Floats, seeds: Bools, radii: Floats) -> Charts:
    """The connected patches of faces that have a vertex within its island's radius of a seed."""
    islands = charts.vertex_islands
    points = np.column_stack([uv / radii[islands, None], 2.0 * islands])
    centres = np.unique(np.round(8 * points[charts.triangles[seeds, 0]]) / 8, axis=0)
    near = KDTree(centres).query(points, distance_upper_bound=1)[0] < 1
    discs = charts.within(charts.faces_of(near[charts.triangles].any(axis=1)))
    return discs.only(discs.islands_of(charts.faces_of(seeds)))


def _uniform_map(discs: Charts, uv: Floats, fixed: Bools, progress: Progress) -> Floats:
    lengths, count = discs.shapes.lengths.max(axis=0), len(uv)
    lengths = np.maximum(lengths, 1e-6 * lengths.max() or 1.0)
    origins = groups.means(discs.vertex_islands, uv, discs.count)[discs.vertex_islands]
    solved = parameterize(
        discs.vertices,
        discs.triangles,
        np.flatnonzero(fixed),
        (uv - origins)[fixed],
        energy="symmetric_dirichlet",
        density=1 / groups.vertex_means(discs.triangles, lengths, count),
        thickness=_MIN_ASPECT * lengths,
        fit_scale=True,
        options=Options(max_iterations=_MAX_ITERATIONS),
        progress=progress,
    )
    is_held = np.bincount(discs.vertex_islands, fixed) > 2
    return np.where(
        (is_held[discs.vertex_islands] & ~fixed)[:, None], solved.positions + origins, uv
    )


def _least_heights(discs: Charts, uv: Floats) -> Floats:
    """(count,) the signed height of each disc's thinnest triangle."""
    corners = uv[discs.triangles]
    longest = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max(axis=1)
    heights = np.where(
        discs.degenerate, np.inf, groups.divide(2 * signed_areas(uv, discs.triangles), longest)
    )
    return -groups.maxima(discs.triangle_islands, -heights, discs.count)
