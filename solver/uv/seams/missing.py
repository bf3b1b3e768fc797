"""The islands that lack a seam: those whose stretch one more cut would mostly remove.

The cut is tried on a decimated copy. It runs from the outer boundary along the shortest path that
crosses the most distortion, as in Geometry Images (Gu, Gortler and Hoppe 2002).
"""

import numpy as np

from ...arrays import Bools, Floats
from ...geometry import groups
from ...geometry.plane import as_complex
from ...runtime.progress import Progress, SilentProgress
from ..flatten.decimate import decimated
from ..flatten.parameterize import parameterize
from ..islands.charts import Charts
from ..islands.distortion import Distortion
from ..islands.surface import Surface
from ..islands.topology import outer_boundary
from .edge_graph import EdgeGraph
from .shortest_paths import ShortestPaths

_MAX_VERTICES = 300


def lacking_seams(charts: Charts, uv: Floats, progress: Progress) -> Bools:
    """(count,) of a map (n, 2), the islands whose stretch one cut would at least halve."""
    distortion = Distortion.of(charts, uv)
    excess = groups.vertex_means(charts.triangles, distortion.of_triangles() - 1, len(uv))
    triangles = decimated(charts.vertices, charts.triangles, _MAX_VERTICES, progress)
    coarse = Charts.at_seams(Surface.from_faces(charts.vertices, triangles))
    sources = coarse.sources
    graph = EdgeGraph.of(coarse, np.ones(len(coarse.surface.seams)))
    outer = outer_boundary(charts, as_complex(uv))
    paths = ShortestPaths(graph, np.flatnonzero(outer[sources]))
    paths.reweigh(groups.divide(excess[sources], paths.distances**2))
    ends = groups.argmax(coarse.vertex_islands, paths.gains, coarse.count)
    cut = coarse.cut(graph.corners[paths.trace(ends)[1]])
    found = parameterize(cut.vertices, cut.triangles, progress=SilentProgress(progress))
    islands = np.empty(cut.count, np.int64)
    islands[cut.vertex_islands] = charts.vertex_islands[sources[cut.parents(coarse)]]
    after = groups.maxima(islands, Distortion.of(cut, found.positions).dirichlet(), charts.count)
    # The distortion is cosh(2 ln(1 + stretch)).
    stretches = np.expm1(np.arccosh(np.maximum([distortion.dirichlet(), after], 1)) / 2)
    return stretches[1] < stretches[0] / 2
