"""Close the creases that fade out before they reach another seam, so that they part panels too."""

import numpy as np

from ...arrays import Bools, Floats
from ...geometry import groups
from ...geometry.components import components
from .edge_graph import EdgeGraph
from .inner_edges import InnerEdges
from .shortest_paths import ShortestPaths

MIN_LENGTH = 0.3  # of a crease to be closed, over the square root of its island's area
MAX_EXTENSION = 0.35  # at each end, as a fraction of that length
_ALONG_CREASE = 1e3  # the factor on the cost that keeps an extension from running back


def closed_creases(inner: InnerEdges, creases: Bools, costs: Floats) -> Bools:
    """(e,) the long ones of these creases (e,), and paths from their ends to a boundary nearby."""
    charts, is_crease = inner.charts, creases[inner.edges]
    ends = np.array(charts.endpoints(inner.corners[0, is_crease]))
    count, chains = components(len(charts.sources), *ends)
    lengths = groups.sums(chains[ends[0]], inner.lengths[is_crease], count)[chains]
    is_long = (
        lengths > MIN_LENGTH * np.sqrt(charts.island_sums(charts.areas))[charts.vertex_islands]
    )
    is_tip = is_long & (np.bincount(ends.ravel(), minlength=len(chains)) == 1) & ~charts.on_boundary
    if not is_tip.any():
        return np.zeros_like(creases)
    is_crease[is_crease] = is_long[ends[0]]
    found = inner.mask(is_crease)
    graph = EdgeGraph.of(charts, costs * np.where(found, _ALONG_CREASE, 1))
    paths = ShortestPaths(graph, np.flatnonzero(charts.on_boundary))
    gaps = np.linalg.norm(charts.vertices[paths.roots()] - charts.vertices, axis=1)
    tips = np.flatnonzero(is_tip & (gaps < MAX_EXTENSION * lengths) & np.isfinite(paths.costs))
    # A crease may have spurs, so only its cheapest end is extended, and the cheapest far from that.
    first = np.append(tips, -1)[groups.argmax(chains[tips], -paths.costs[tips], count)]
    apart = np.linalg.norm(charts.vertices[tips] - charts.vertices[first[chains[tips]]], axis=1)
    tips = tips[apart > 2 * gaps[tips]]
    second = np.append(tips, -1)[groups.argmax(chains[tips], -paths.costs[tips], count)]
    arcs = paths.trace(np.append(first[first >= 0], second[second >= 0]))
    found[charts.surface.corner_edges[graph.corners[arcs]]] = True
    return found
