"""Split parts of a graph in two, by taking out as few nodes as possible.

A breadth-first sweep from a far node sorts a part from one end to the other. The separator is
the smallest set of nodes that cuts the sweep's first nodes (sources) from its last (sinks): a
minimum cut, found as a maximum matching by push-relabel. Every node of the band between them has
an inlet and an outlet, at first matched to each other; a source has only an outlet, and a sink
only an inlet. An outlet may be matched to any neighbour's inlet, so pairs chain into paths.
"""

from ..arrays import Compact1, Compact2, Ints1, Ints2
from ..runtime.kernels import kernel
from . import simd

# Rows of the table of nodes, which is scratch: it is AT_REST between calls.
SEEN = 0  # 1 outside the part too, so that a sweep stays within it
DISTANCE = 1  # from the node's inlet to a free sink, along an alternating path
FEEDS = 2  # the inlet that the node's outlet is matched to
FED_BY = 3  # the outlet that the node's inlet is matched to
FAR = 1 << 30  # the distance of an inlet that leads to no free sink, or of no inlet at all
NONE = -1
AT_REST = (1, FAR, NONE, NONE)

# Columns of the table of parts, all places in the order. A band is the last four.
START, STOP, SOURCES, BAND, SINKS, SINKS_END = range(6)


@kernel
def sweep(
    indptr: Ints1,
    indices: Compact1,
    order: Compact1,
    parts: Ints2,
    nodes: Compact2,
    queue: Compact1,
    end_share: float,
) -> None:
    """Sort each part from end to end, and choose its band.

    The sources and sinks are the nodes that touch the band from either side. A part that is not
    connected is sorted by component instead, and gets an empty band between two of them.
    """
    indptr, indices, order, queue, seen = simd.pointers(
        (indptr, indices, order, queue, nodes[SEEN])
    )
    for part in range(len(parts)):
        start = parts[part, START]
        size = parts[part, STOP] - start
        band = int(end_share * size)
        sinks = size - band
        sources = sinks_end = gap = 0
        for _ in range(2):  # the first sweep only finds the far node
            head = tail = 0
            for place in range(start, start + size):
                seen[order[place]] = 0
            for place in range(start + size - 1, start - 1, -1):
                if seen[order[place]]:
                    continue
                if abs(2 * tail - size) < abs(2 * gap - size):
                    gap = tail
                queue[tail] = order[place]
                seen[order[place]] = 1
                tail += 1
                while head < tail:
                    sources = head if tail <= band else sources
                    sinks_end = tail if head <= sinks else sinks_end
                    node = queue[head]
                    head += 1
                    for entry in range(indptr[node], indptr[node + 1]):
                        other = indices[entry]
                        queue[tail] = other  # kept only if new: a branch would be mispredicted
                        tail += 1 - seen[other]
                        seen[other] = 1
                if tail == size:
                    break
            for place in range(size):
                order[start + place] = queue[place]
            if gap:
                sources = band = sinks = sinks_end = gap
                break
        parts[part, SOURCES], parts[part, BAND] = start + sources, start + band
        parts[part, SINKS], parts[part, SINKS_END] = start + sinks, start + sinks_end


@kernel
def cut(
    indptr: Ints1,
    indices: Compact1,
    order: Compact1,
    parts: Ints2,
    nodes: Compact2,
    queue: Compact1,
    halves: Ints2,
) -> None:
    """Reorder each swept part as: one half, the other, their separator. Lists the halves."""
    room = len(queue)
    indptr, indices, order, queue = simd.pointers((indptr, indices, order, queue))
    distance, feeds, fed_by = simd.pointers((nodes[DISTANCE], nodes[FEEDS], nodes[FED_BY]))
    for part in range(len(parts)):
        sources, band = parts[part, SOURCES], parts[part, BAND]
        sinks, sinks_end = parts[part, SINKS], parts[part, SINKS_END]
        for place in range(band, sinks):
            node = order[place]
            feeds[node] = fed_by[node] = node

        waiting = 1
        while waiting:
            # Measure exact distances, backwards from the free sinks.
            tail = 0
            for place in range(band, sinks_end):
                node = order[place]
                distance[node] = FAR
                if fed_by[node] == NONE:
                    distance[node] = 0
                    queue[tail] = node
                    tail += 1
            head = 0
            while head < tail:
                node = queue[head]
                head += 1
                for entry in range(indptr[node], indptr[node + 1]):
                    inlet = feeds[indices[entry]]
                    if inlet != NONE and distance[inlet] == FAR:
                        distance[inlet] = distance[node] + 1
                        queue[tail] = inlet
                        tail += 1
            deepest = distance[queue[tail - 1]] if tail else 0

            # Each free outlet takes its nearest inlet, and the outlet it evicts does likewise.
            waiting = 0
            for place in range(sources, sinks):
                outlet = order[place]
                if feeds[outlet] != NONE:
                    continue
                for _ in range(3 * deepest // 2 + 4):  # further, and the distances are too stale
                    nearest = second = FAR
                    inlet = NONE
                    for entry in range(indptr[outlet], indptr[outlet + 1]):
                        steps = distance[indices[entry]]
                        inlet = indices[entry] if steps < nearest else inlet
                        second = min(second, max(steps, nearest))
                        nearest = min(nearest, steps)
                    if inlet == NONE:
                        break
                    waiting = 1
                    evicted = fed_by[inlet]
                    feeds[outlet], fed_by[inlet] = inlet, outlet
                    distance[inlet] = min(second + 1, FAR)
                    if evicted == NONE:
                        break
                    outlet = evicted
                    feeds[outlet] = NONE

        # The far half is what can still reach a free sink; its neighbours are the separator.
        near, far, separator = sources, 0, room
        for place in range(sources, sinks_end):
            node = order[place]
            if distance[node] < FAR:
                queue[far] = node
                far += 1
                continue
            if place >= sinks or (feeds[node] != NONE and distance[feeds[node]] < FAR):
                separator -= 1
                queue[separator] = node
            else:
                order[near] = node
                near += 1
            feeds[node] = fed_by[node] = NONE
        stop = parts[part, STOP]
        taken = room - separator
        for place in range(far):
            node = order[near + place] = queue[place]
            distance[node] = FAR
            feeds[node] = fed_by[node] = NONE
        for place in range(sinks_end, stop):
            order[place - taken] = order[place]
        for place in range(taken):
            order[stop - taken + place] = queue[separator + place]
        halves[2 * part, START], halves[2 * part, STOP] = parts[part, START], near
        halves[2 * part + 1, START], halves[2 * part + 1, STOP] = near, stop - taken
