"""Reduce islands to genus 0, by cutting each tunnel along one short homology generator.

This is the tree-cotree decomposition (Eppstein 2003), with the greedy trees of Erickson and
Whittlesey (2005). The edges that are neither in a shortest-path tree nor in a maximum spanning tree
of the dual graph close 2 × genus loops, none of which separates the island. Holes are allowed, so
one loop for each tunnel is enough.

A tree has the shortest such loop through its root. The shortest of all crosses one of any tree's
generators (Cabello and Mohar 2007), so further roots are spread along those.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Floats, Ints, arange
from ...geometry import groups
from ...geometry.components import spanning_forest
from ...runtime.progress import Progress
from ...runtime.threads import parallel_map
from ..islands.charts import Charts
from ..islands.topology import Topology
from .edge_graph import EdgeGraph, tie_breaks
from .shortest_paths import ShortestPaths


def open_tunnels(charts: Charts, costs: Floats, progress: Progress, roots: int = 0) -> Charts:
    """These charts, cut until every island has genus 0. `costs` are for `EdgeGraph`.

    Each of the further `roots` costs as much as the first, and may find a shorter loop.
    """
    while (has_tunnels := Topology.of(charts).genus > 0).any():
        charts = charts.cut(_short_loops(charts.only(has_tunnels), costs, roots, progress))
    return charts


class _Loops(NamedTuple):
    """The generators of one tree, whose arcs are listed together."""

    arcs: Ints  # (k,)
    labels: Ints  # (k,) the loop of each
    islands: Ints  # (loops,)
    costs: Floats  # (loops,)

    @classmethod
    def through(cls, topology: Topology, graph: EdgeGraph, roots: Ints) -> "_Loops":
        paths = ShortestPaths(graph, roots)
        generators = _generators(topology, paths)
        labels, arcs = _trace_loops(paths, generators)
        islands = topology.charts.vertex_islands[graph.tails[generators]]
        return cls(arcs, labels, islands, groups.sums(labels, graph.costs[arcs], len(islands)))

    def disjoint(self, graph: EdgeGraph) -> Bools:
        """(loops,) those that touch no cheaper one: at least one for each island."""
        ranks = np.argsort(np.argsort(self.costs, kind="stable"))
        vertices = np.append(graph.tails[self.arcs], graph.heads[self.arcs])
        priorities = -np.tile(ranks[self.labels], 2).astype(np.float64)
        outranked = priorities < groups.maxima(vertices, priorities, len(graph.starts))[vertices]
        return ~groups.present(np.tile(self.labels, 2)[outranked], len(ranks))

    def cheaper_half(self, among: Bools) -> Bools:
        """(loops,) of these, in each island, and rounded up."""
        rows = np.flatnonzero(among)
        rows = rows[np.lexsort((self.costs[rows], self.islands[rows]))]
        sizes = np.bincount(self.islands[rows])
        islands, ranks = groups.ragged_indices(sizes)
        return groups.present(rows[2 * ranks < sizes[islands]], len(among))


def _short_loops(charts: Charts, costs: Floats, roots: int, progress: Progress) -> Ints:
    """The half-edges of some short loops: at least one for each island."""
    progress.check()
    topology, graph = Topology.of(charts), EdgeGraph.of(charts, costs)
    # Loops pass near their root, so the first is where a seam costs least.
    edges, count = charts.surface.corner_edges[graph.corners], len(charts.sources)
    cheapest = groups.maxima(graph.heads, -costs[edges] * tie_breaks(graph.corners), count)
    first = _Loops.through(
        topology, graph, groups.argmax(charts.vertex_islands, cheapest, charts.count)
    )
    if not roots:
        return graph.corners[first.arcs[first.disjoint(graph)[first.labels]]]

    islands = first.islands[first.labels]
    vertices = graph.heads[first.arcs[np.argsort(islands, kind="stable")]]
    sizes = np.bincount(islands)
    starts = np.searchsorted(np.sort(islands), arange(charts.count))

    def from_root(k: int) -> tuple[Floats, Ints]:
        """No one root suits all the tunnels, so the dearer loops wait for the next round."""
        progress.check()
        loops = _Loops.through(topology, graph, vertices[starts + sizes * k // roots])
        chosen = loops.cheaper_half(loops.disjoint(graph))
        means = groups.means(loops.islands[chosen], loops.costs[chosen], charts.count)
        return means, loops.arcs[chosen[loops.labels]]

    means, found = zip(*parallel_map(from_root, range(roots)), strict=True)
    best = np.argmin(means, axis=0)[charts.vertex_islands[graph.tails]]
    return graph.corners[np.concatenate([arcs[best[arcs] == k] for k, arcs in enumerate(found)])]


def _generators(topology: Topology, paths: ShortestPaths) -> Ints:
    """One arc of each edge in neither tree nor cotree. Each boundary loop counts as a face."""
    graph, charts = paths.graph, topology.charts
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
    """Close each generator's loop via its ends' lowest common ancestor. Returns (loops, arcs).

    Each loop's arcs are listed from its generator up one side, and then up the other.
    """
    tails = paths.graph.tails
    depths = paths.path_sums(1.0 * (paths.arcs >= 0))

    sides = 2 * arange(len(generators))  # of the loop, on which `one` is
    found = [(sides, generators)]
    one, other = tails[generators], paths.graph.heads[generators]
    while len(sides):
        deeper = depths[one] >= depths[other]
        arcs, other = paths.arcs[np.where(deeper, one, other)], np.where(deeper, other, one)
        found.append((sides := sides ^ ~deeper, arcs))
        apart = tails[arcs] != other
        sides, one, other = sides[apart], tails[arcs][apart], other[apart]
    sides, arcs = (np.concatenate(each) for each in zip(*found, strict=True))
    order = np.argsort(sides, kind="stable")
    return sides[order] // 2, arcs[order]
