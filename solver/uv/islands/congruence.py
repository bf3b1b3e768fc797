"""Find islands that are copies or reflections of each other in 3D, corner for corner.

Two half-edges that correspond decide all the rest, by walking both meshes in step. The walk
compares the edges' lengths, and the vertices' distances from their island's centre.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Bools1, Floats1, Index, Ints, Ints1, Ints2, arange
from ...geometry import groups
from ...runtime.kernels import kernel, subroutine
from .charts import Charts
from .stacks import CONGRUENCE_TOLERANCE

_CANDIDATES = 16  # an island is compared with at most so many earlier ones of nearly its size


class Congruence(NamedTuple):
    """For the c corners of a surface, and the islands of some charts."""

    originals: Ints  # (c,) the corner of which each is a copy; itself in an original
    copies: Bools  # (count,)
    reflected: Bools  # (count,) the copies that run the other way round

    @classmethod
    def of(cls, charts: Charts, classes: Ints) -> "Congruence":
        """Among islands of the same class (count,). Those of class -1 are left out."""
        count, vertex_islands, corners = charts.count, charts.vertex_islands, charts.corners
        centres = groups.means(vertex_islands, charts.vertices, count)[vertex_islands]
        distances = np.linalg.norm(charts.vertices - centres, axis=1)
        sizes = groups.means(vertex_islands, distances, count)
        points = charts.vertices[charts.corner_vertices]
        lengths = np.linalg.norm(points[charts.next_corners] - points, axis=1)
        previous = np.empty_like(charts.next_corners)
        previous[charts.next_corners] = arange(len(previous))
        islands = vertex_islands[charts.corner_vertices[corners]]
        counts = np.bincount(islands)
        kinds = np.unique(classes * (counts.max() + 1) + counts, return_inverse=True)[1]
        order = np.lexsort((sizes, kinds))
        found = cls(arange(len(previous)), *np.zeros((2, count), bool))
        _match_all(
            np.column_stack([charts.next_corners, previous, charts.twins]).astype(np.int64),
            lengths,
            distances[charts.corner_vertices],
            corners[np.argsort(islands, kind="stable")].astype(np.int64),
            np.append(0, counts.cumsum(dtype=np.int64)),
            order[classes[order] >= 0],
            kinds,
            sizes,
            *found,
        )
        return found


@subroutine
def _walk(
    links: Ints2,
    lengths: Floats1,
    distances: Floats1,
    seeds: tuple[Index, Index],
    mirror: int,
    tolerance: float,
    partners: Ints1,
    queue: Ints1,
) -> bool:
    """Give each half-edge of the copy its partner; or, on a mismatch, leave them all with none."""
    queue[0], partners[seeds[0]], found, done = seeds[0], seeds[1], 1, 0
    matches = True
    while matches and done < found:
        ours, theirs = queue[done], partners[queue[done]]
        done += 1
        tail = links[theirs, 0] if mirror else theirs
        matches = abs(lengths[ours] - lengths[theirs]) <= tolerance
        matches &= abs(distances[ours] - distances[tail]) <= tolerance
        for a, b in ((links[ours, 0], links[theirs, mirror]), (links[ours, 2], links[theirs, 2])):
            if a >= 0 and b >= 0 and partners[a] < 0:
                partners[a], queue[found] = b, a
                found += 1
            matches &= b < 0 if a < 0 else b >= 0 and partners[a] == b
    for k in range(0 if matches else found):
        partners[queue[k]] = -1
    return matches


@kernel
def _match_all(
    links: Ints2,
    lengths: Floats1,
    distances: Floats1,
    corners: Ints1,
    starts: Ints1,
    order: Ints1,
    kinds: Ints1,
    sizes: Floats1,
    originals: Ints1,
    copies: Bools1,
    reflected: Bools1,
) -> None:
    """`links` (c, 3) are each half-edge's next, previous and twin. `order` is by kind and size."""
    partners, queue = np.full(len(links), -1, np.int64), np.empty(len(links), np.int64)
    distinct, count = np.empty(len(order), np.int64), 0
    for island in order:
        own = corners[starts[island] : starts[island + 1]]
        tolerance = CONGRUENCE_TOLERANCE * sizes[island]
        seed = own[0]
        for corner in own:
            seed = corner if distances[corner] > distances[seed] else seed
        for k in range(count - 1, max(count - _CANDIDATES, 0) - 1, -1):
            other = distinct[k]
            if (
                copies[island]
                or kinds[other] != kinds[island]
                or sizes[island] - sizes[other] > tolerance
            ):
                break
            for mirror in range(2):
                for corner in corners[starts[other] : starts[other + 1]]:
                    if not copies[island] and _walk(
                        links,
                        lengths,
                        distances,
                        (seed, corner),
                        mirror,
                        tolerance,
                        partners,
                        queue,
                    ):
                        copies[island], reflected[island] = True, mirror == 1
        if copies[island]:
            for corner in own:
                originals[corner] = (
                    links[partners[corner], 0] if reflected[island] else partners[corner]
                )
        else:
            distinct[count] = island
            count += 1
