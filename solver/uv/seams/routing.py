"""Many short searches by Dijkstra's algorithm, each for a path to replace a stretch of seam."""

import numpy as np

from ...arrays import Bools, Bools1, Floats1, Floats2, Ints, Ints1, Ints2
from ...runtime.kernels import kernel
from ..islands.charts import Charts
from .edge_graph import EdgeGraph
from .shortest_paths import pop, push, turning_factor

# Flags that let the path end anywhere near on the seams at the stretch's tail, or at its head.
# They are also the roles of the vertices there.
SLIDE_TAIL, SLIDE_HEAD, _FREED = 1, 2, 3
_MAX_SLIDE = 64  # edges


def routes(
    charts: Charts,
    graph: EdgeGraph,
    spans: Ints,
    old: tuple[Ints, Ints, Ints],
    is_blocked: Bools,
    is_seam: Bools,
) -> tuple[Ints, Ints]:
    """The span of each edge of the paths that were found, and those edges.

    `spans` (j, 3) are a first row, an end and flags, in the `old` tails, heads and edges. A path
    uses no blocked vertex (n,) and no seam (e,), but for those of its own span.
    """
    arc_edges = charts.surface.corner_edges[graph.corners].astype(np.int64)
    found = np.empty((20 * len(old[0]) + len(arc_edges), 2), np.int64)
    arcs = graph.starts, graph.tails, graph.heads, arc_edges, graph.costs, graph.directions
    tables: list[np.ndarray] = [
        np.ascontiguousarray(spans),
        *old,
        is_blocked,
        is_seam,
        *arcs,
        found,
    ]
    count = _route(*tables)
    return found[:count, 0], found[:count, 1]


@kernel
def _route(
    spans: Ints2,
    tails: Ints1,
    heads: Ints1,
    edges: Ints1,
    is_blocked: Bools1,
    is_seam: Bools1,
    starts: Ints1,
    arc_tails: Ints1,
    arc_heads: Ints1,
    arc_edges: Ints1,
    arc_costs: Floats1,
    directions: Floats2,
    found: Ints2,
) -> int:
    n, total = len(is_blocked), 0
    roles, hops, arcs = np.zeros(n, np.int64), np.zeros(n, np.int64), np.full(n, -1, np.int64)
    costs, touched = np.full(n, np.inf), np.empty(3 * n, np.int64)
    queue, keys = np.empty(len(arc_heads) + n, np.int64), np.empty(len(arc_heads) + n)
    for span in range(len(spans)):
        first, last, flags = spans[span, 0], spans[span, 1], spans[span, 2]
        source, target, count, queued = tails[first], heads[last - 1], 0, 0
        if source == target:
            continue
        for k in range(first, last):
            is_seam[edges[k]], roles[heads[k]], touched[count] = False, _FREED, heads[k]
            count += 1
        roles[source], roles[target], hops[source], hops[target] = SLIDE_TAIL, SLIDE_HEAD, 0, 0
        touched[count], done, count = source, count - 1, count + 1
        while done < count:  # a breadth-first search along the seams from both ends
            vertex, done = touched[done], done + 1
            if roles[vertex] == SLIDE_TAIL:
                costs[vertex], queued = 0.0, push(queue, keys, queued, vertex, 0.0)
            for arc in range(starts[vertex], starts[vertex + 1]):
                head, slides = arc_heads[arc], flags & roles[vertex] and hops[vertex] < _MAX_SLIDE
                if slides and is_seam[arc_edges[arc]] and roles[head] == 0:
                    roles[head], hops[head], touched[count] = roles[vertex], hops[vertex] + 1, head
                    count += 1
        while queued:
            vertex, cost = queue[0], keys[0]
            queued = pop(queue, keys, queued)
            if roles[vertex] == SLIDE_HEAD:
                before = total
                while arcs[vertex] >= 0 and total < len(found):
                    found[total, 0], found[total, 1] = span, arc_edges[arcs[vertex]]
                    vertex, total = arc_tails[arcs[vertex]], total + 1
                total = before if arcs[vertex] >= 0 else total
                break
            for arc in range(starts[vertex], starts[vertex + 1] if cost <= costs[vertex] else 0):
                head = arc_heads[arc]
                if is_seam[arc_edges[arc]] or (is_blocked[head] and roles[head] < SLIDE_HEAD):
                    continue
                candidate = cost + arc_costs[arc] * turning_factor(directions, arcs[vertex], arc)
                if candidate < costs[head]:
                    if costs[head] == np.inf:
                        touched[count], count = head, count + 1
                    arcs[head], costs[head] = arc, candidate
                    queued = push(queue, keys, queued, head, candidate)
        for vertex in touched[:count]:
            roles[vertex], costs[vertex], arcs[vertex] = 0, np.inf, -1
        for k in range(first, last):
            is_seam[edges[k]] = True
    return total
