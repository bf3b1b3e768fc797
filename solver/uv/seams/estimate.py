"""The terms of an island's cost, estimated by boundary first flattening (Sawhney and Crane 2017).

A conformal map that keeps the boundary's lengths scales the rest by exp(u), where Δu = -K for the
Gaussian curvature K, and u = 0 on the boundary. Its symmetric Dirichlet distortion is cosh 2u. The
flux of u turns the boundary, so one Poisson solve also gives the island's outline. Holes count as
filled. The solve is by finite volumes, on clusters of vertices.
"""

from math import cos, cosh, log1p, pi, sinh

import numpy as np

from ...arrays import Bools1, Compact2, Floats1, Floats2, Ints1
from ...runtime.kernels import inline, subroutine
from .outlines import measure_outline, outline, raggedness

# The columns of `links` and of `measures`, which have a row for each corner. A corner has its share
# of its vertex's curvature and of its face's area, and the RADIUS of its vertex's cluster. The
# NORMAL takes three columns, and its length is that area.
NEXT, TWIN, EDGE, FACE, CLUSTER = range(5)
ANGLE, LENGTH, DUAL_LENGTH, RADIUS, CURVATURE, AREA, IMPORTANCE, BEND_COST, NORMAL = range(9)
# The terms, in the order of `objective.Weights`.
ISLANDS, STRETCH, INEXACT, BENDS, RAGGEDNESS, WASTE, BULK, OVERSIZE, OVERLAP, CLOSED = range(10)
TERMS = CLOSED + 1
# The columns of `fields`. On the outer loop the FACTOR is NaN, and PLACE runs from 0 to 1.
FACTOR, NOTCH, PLACE = range(3)

_ROUNDING = 1e-4  # a curvature that float32 positions alone may give a developable surface
_DEVELOPABLE = 0.01  # the mean distortion above 1, weighted, under which an island nearly is
_LONG = 0.8  # the oversize that it is then allowed, in proportion to its area
_GAP, _SMALL = 0.005, 0.004  # an island that is thinner, or has less area, counts for more
_CONFORMAL = 1.0  # the u beyond which the real map gives up its angles, and distortion grows slowly


@inline
def is_open(links: Compact2, seams: Bools1, corner: int) -> bool:
    """Whether a half-edge is on the boundary of its island."""
    return links[corner, TWIN] < 0 or seams[links[corner, EDGE]]


@subroutine
def estimate(
    corners: Ints1,
    opens: Ints1,
    curvature: float,
    links: Compact2,
    measures: Floats2,
    seams: Bools1,
    weights: Floats1,
    bound: float,
    slots: Ints1,
    nodes: Ints1,
    terms: Floats1,
    fields: Floats2,
) -> float:
    """The cost of an island, its `terms`, and its `fields` (c, 3) unless that is empty.

    The island has these corners, these boundary half-edges and this total curvature. Terms are left
    out once the cost is over the `bound`. `slots` (c,) is working space that is -1 at the corners,
    and `nodes` is that for each cluster, which is -1 between calls.
    """
    count = len(opens)
    terms[:] = 0
    terms[ISLANDS] = 1
    boundary, loops = np.empty(count, np.int64), np.empty(count + 1, np.int64)
    turns, sources, lengths = np.empty(count), np.empty(count), np.empty(count)
    loop_count = _trace_loops(opens, links, measures, seams, slots, boundary, turns, sources, loops)

    # A filled hole has the curvature that its loop encloses, spread along that loop.
    inside = curvature
    for source in sources:
        inside -= source
    first, last, longest, total = 0, 0, -1.0, 2 * pi * (loop_count - 1) + inside
    for loop in range(loop_count):
        length = turning = own = 0.0
        for k in range(loops[loop], loops[loop + 1]):
            ahead = boundary[k + 1 if k + 1 < loops[loop + 1] else loops[loop]]
            lengths[k] = measures[boundary[k], LENGTH]
            length, turning, own = length + lengths[k], turning + turns[k], own + sources[k]
            cost = min(measures[boundary[k], BEND_COST], measures[ahead, BEND_COST])
            terms[BENDS] += cost * (1 - cos(min(abs(turns[k]), pi)))
        total += turning
        for k in range(loops[loop], loops[loop + 1]):
            sources[k] += (turning + 2 * pi - own) * lengths[k] / length
        # A hole in a flat island turns by about -2π, and may be the longer.
        rank = length + 1e3 * (turning > -pi and abs(inside) < pi)
        if rank > longest:
            longest, first, last = rank, loops[loop], loops[loop + 1]
    # By the Gauss-Bonnet theorem, the total is 2π (1 - 2 genus).
    terms[CLOSED] = abs(round((2 * pi - total) / (4 * pi))) + (last - first < 3)
    if terms[CLOSED] or _cost(terms, weights) > bound:
        return _cost(terms, weights)

    # Each corner's slot becomes its node, or on the outer loop -1 less its place there. The last
    # row of `sums`, the areas and the importances, is for that loop.
    capacity = min(len(corners), len(nodes))
    clusters, u = np.empty(capacity, np.int64), np.empty(capacity)
    sums, size, x, y, z = np.empty((capacity + 1, 2)), 0, 0.0, 0.0, 0.0
    sums[capacity] = 0
    for corner in corners:
        fan, cluster, node = slots[corner], links[corner, CLUSTER], capacity
        if first <= fan < last:
            slots[corner] = first - fan - 1
        else:
            if nodes[cluster] < 0:
                nodes[cluster], clusters[size] = size, cluster
                u[size] = sums[size, 0] = sums[size, 1] = 0
                size += 1
            node = slots[corner] = nodes[cluster]
            if fan < 0:
                u[node] += measures[corner, CURVATURE]
            else:
                u[node], sources[fan] = u[node] + sources[fan], 0
        sums[node, 0] += measures[corner, AREA]
        sums[node, 1] += measures[corner, IMPORTANCE]
        x, y = x + measures[corner, NORMAL], y + measures[corner, NORMAL + 1]
        z += measures[corner, NORMAL + 2]
    is_curved = False
    for node in range(size):
        nodes[clusters[node]] = -1
        is_curved |= abs(u[node]) > _ROUNDING
    if is_curved:
        _solve_poisson(corners, links, measures, slots, u[:size], turns[first:last])
    area, terms[STRETCH] = _area_and_stretch(sums, u[:size])
    # A nearly developable island may wrap round its model, and be long if it is most of it.
    roundness = min(terms[STRETCH] / area / _DEVELOPABLE, 1.0)
    terms[BULK] = roundness * min(area, 1.0) * (area - np.sqrt(x * x + y * y + z * z))
    terms[INEXACT] = area * is_curved
    if _cost(terms, weights) > bound:
        return _cost(terms, weights)

    points, arcs = outline(lengths[first:last], turns[first:last])
    terms[ISLANDS] = min(max(_GAP * arcs[-1] / (2 * area), _SMALL / area, 1.0), 5.0)
    notches = np.zeros(len(points))
    terms[RAGGEDNESS] = raggedness(points, arcs, area, notches)
    if _cost(terms, weights) > bound:
        return _cost(terms, weights)
    terms[WASTE], oversize, terms[OVERLAP] = measure_outline(points, area)
    terms[OVERSIZE] = max(oversize - (1 - roundness) * min(area, 1.0) * _LONG, 0.0)
    for corner in corners if len(fields) else corners[:0]:
        slot = slots[corner]
        fields[corner, FACTOR] = u[slot] if slot >= 0 else np.nan
        if slot < 0:
            fields[corner, NOTCH], fields[corner, PLACE] = notches[-slot], arcs[-slot] / arcs[-1]
    return _cost(terms, weights)


@inline
def _cost(terms: Floats1, weights: Floats1) -> float:
    total = 0.0
    for term in range(TERMS):
        total += weights[term] * terms[term]
    return total


@subroutine
def _area_and_stretch(sums: Floats2, u: Floats1) -> tuple[float, float]:
    """The second is the integral of importance times the distortion above 1, at the best scale."""
    area, mean, stretch = sums[-1, 0] + 1e-300, 0.0, 0.0
    for node in range(len(u)):
        area, mean = area + sums[node, 0], mean + sums[node, 0] * u[node]
    for node in range(-1, len(u)):
        deviation = abs((u[node] if node >= 0 else 0.0) - mean / area)
        excess = cosh(2 * min(deviation, _CONFORMAL)) - 1
        if deviation > _CONFORMAL:
            excess += 2 * sinh(2 * _CONFORMAL) * log1p(deviation - _CONFORMAL)
        stretch += sums[node, 1] * excess
    return area, stretch


@subroutine
def _trace_loops(
    opens: Ints1,
    links: Compact2,
    measures: Floats2,
    seams: Bools1,
    slots: Ints1,
    boundary: Ints1,
    turns: Floats1,
    curvatures: Floats1,
    loops: Ints1,
) -> int:
    """List the boundary half-edges by loop, each with the turning angle and curvature at its head.

    The corners at that head get its place in the list as their slot. Returns the count of loops.
    """
    count = found = loops[0] = 0
    for start in opens:
        if slots[links[start, NEXT]] >= 0:
            continue
        corner = start
        while slots[links[corner, NEXT]] < 0:
            boundary[found], turns[found], curvatures[found] = corner, pi, 0
            while True:
                corner = int(links[corner, NEXT])
                slots[corner] = found
                turns[found] -= measures[corner, ANGLE]
                curvatures[found] += measures[corner, CURVATURE]
                if is_open(links, seams, corner):
                    break
                corner = int(links[corner, TWIN])
            found += 1
        count += 1
        loops[count] = found
    return count


@inline
def _conductance(links: Compact2, measures: Floats2, corner: int, one: int, other: int) -> float:
    """Of a half-edge between two slots: its dual's length over the distance of their centres."""
    distance = measures[corner, LENGTH] + measures[corner, RADIUS] * (one >= 0)
    distance += measures[links[corner, NEXT], RADIUS] * (other >= 0)
    return measures[corner, DUAL_LENGTH] / distance


@subroutine
def _solve_poisson(
    corners: Ints1, links: Compact2, measures: Floats2, slots: Ints1, u: Floats1, turns: Floats1
) -> None:
    """Turn the sources `u` into the solution, and add its flux to the outer loop's `turns`.

    The nodes are in breadth-first order, so the matrix is eliminated within its envelope.
    """
    size, count = len(u), 0
    ends, starts = np.zeros(size, np.int64), np.zeros(size + 1, np.int64)
    between = np.empty(len(corners) + 1, np.int64)  # the half-edges from one node to another slot
    for corner in corners:
        a, b = slots[corner], slots[links[corner, NEXT]]
        between[count] = corner
        count += (a != b) & (max(a, b) >= 0)
    between = between[:count]
    for corner in between:
        a, b = slots[corner], slots[links[corner, NEXT]]
        if min(a, b) >= 0:
            ends[min(a, b)] = max(ends[min(a, b)], max(a, b))
    for row in range(size):
        ends[row] = max(ends[row], ends[row - 1] if row else 0, row)
        starts[row + 1] = starts[row] + ends[row] - row + 1
    upper = np.zeros(starts[size])
    for corner in between:
        a, b = slots[corner], slots[links[corner, NEXT]]
        low, high, weight = min(a, b), max(a, b), _conductance(links, measures, corner, a, b)
        upper[starts[high]] += weight
        if low >= 0:
            upper[starts[low]] += weight
            upper[starts[low] + high - low] -= weight
    for row in range(size):
        own, width = np.uint64(starts[row]), np.uint64(ends[row] - row + 1)
        upper[own] = 1 / max(upper[own], 1e-12)
        for step in range(1, ends[row] - row + 1):
            k = np.uint64(step)
            factor = upper[own + k] * upper[own]
            if factor:
                below = row + np.int64(k)
                target, source = np.uint64(starts[below]), own + k
                for j in range(width - k):
                    upper[target + j] -= factor * upper[source + j]
                u[below] -= factor * u[row]
    for row in range(size - 1, -1, -1):
        value = u[row]
        for step in range(1, ends[row] - row + 1):
            value -= upper[starts[row] + step] * u[row + step]
        u[row] = value * upper[starts[row]]
    for corner in between:
        a, b = slots[corner], slots[links[corner, NEXT]]
        if min(a, b) < 0:
            turns[-1 - min(a, b)] += _conductance(links, measures, corner, a, b) * u[max(a, b)]
