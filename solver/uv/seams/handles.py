"""Reduce islands to genus 0, by cutting each handle along one short homology generator.

This is the tree-cotree decomposition (Eppstein 2003), with the greedy trees of Erickson and
Whittlesey (2005). The edges that are neither in a shortest-path tree nor in a maximum spanning tree
of the dual graph close 2 × genus loops, none of which separates the island. Holes are allowed, so
one loop for each handle is enough.
"""

import numpy as np

from ...arrays import Floats, Ints, arange
from ...geometry import groups
from ...geometry.components import spanning_forest
from ...runtime.progress import Progress
from ..islands.charts import Charts
from ..islands.topology import Topology
from .edge_graph import EdgeGraph, tie_breaks
from .shortest_paths import ShortestPaths


def open_handles(charts: Charts, costs: Floats, progress: Progress) -> Charts:
    """These charts, cut until every island has genus 0. `costs` are for `EdgeGraph`."""
    while (has_handles := Topology.of(charts).genus > 0).any():
        progress.check()
        charts = charts.cut(_short_loops(charts.only(has_handles), costs))
    return charts


def _short_loops(charts: Charts, costs: Floats) -> Ints:
    """The half-edges of the generators that touch no cheaper one: at least one for each island."""
    graph = EdgeGraph.of(charts, costs)
    # Loops pass near their root, so it is where a seam costs least.
    edges, count = charts.surface.corner_edges[graph.corners], len(charts.sources)
    cheapest = groups.maxima(graph.heads, -costs[edges] * tie_breaks(graph.corners), count)
    roots = groups.argmax(charts.vertex_islands, cheapest, charts.count)
    paths = ShortestPaths(graph, roots)
    loops, arcs = _trace_loops(paths, _generators(charts, paths))
    count = loops.max() + 1
    ranks = np.argsort(np.argsort(groups.sums(loops, graph.costs[arcs], count), kind="stable"))
    vertices = np.append(graph.tails[arcs], graph.heads[arcs])
    priorities = -np.tile(ranks[loops], 2).astype(np.float64)
    outranked = priorities < groups.maxima(vertices, priorities, len(charts.sources))[vertices]
    rejected = groups.present(np.tile(loops, 2)[outranked], count)
    return graph.corners[arcs[~rejected[loops]]]


def _generators(charts: Charts, paths: ShortestPaths) -> Ints:
    """One arc of each edge in neither tree nor cotree. Each boundary loop counts as a face."""
    graph, topology = paths.graph, Topology.of(charts)
    in_tree = groups.present(graph.corners[paths.arcs[paths.arcs >= 0]], len(charts.twins))
    arcs = np.flatnonzero((graph.tails < graph.heads) & ~in_tree[graph.corners])
    path_costs = paths.costs[graph.tails[arcs]] + paths.costs[graph.heads[arcs]]
    arcs = arcs[np.argsort(-(path_costs + graph.costs[arcs]), kind="stable")]

    faces, count = charts.surface.corner_faces(), len(charts.surface.selected)
    across = faces[charts.twins]
    across[charts.boundary] = count + topology.boundary_labels
    corners = graph.corners[arcs]
    nodes = count + len(topology.loop_islands)
    return arcs[~spanning_forest(nodes, faces[corners], across[corners])]


def _trace_loops(paths: ShortestPaths, generators: Ints) -> tuple[Ints, Ints]:
    """Close each generator's loop via its ends' lowest common ancestor. Returns (loops, arcs)."""
    tails = paths.graph.tails
    depths = paths.path_sums(1.0 * (paths.arcs >= 0))

    loops = arange(len(generators))
    found = [(loops, generators)]
    one, other = tails[generators], paths.graph.heads[generators]
    while len(loops):
        deeper = depths[one] >= depths[other]
        arcs, other = paths.arcs[np.where(deeper, one, other)], np.where(deeper, other, one)
        found.append((loops, arcs))
        apart = tails[arcs] != other
        loops, one, other = loops[apart], tails[arcs][apart], other[apart]
    return np.concatenate([each for each, _ in found]), np.concatenate([arcs for _, arcs in found])
