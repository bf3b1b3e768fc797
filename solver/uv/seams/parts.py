"""Divide organic shapes into their natural parts, by loops round necks and at the roots of limbs.

The conformal factor rises along every limb (Ben-Chen and Gotsman 2008), so its level sets ring
them. In its merge tree, each node is a region with an area A and a border of length L. A region is
a part if L² / A is small, and its border is a neck or the last before a junction. A minimum cut
then makes that border short and hidden (Katz and Tal 2003).
"""

from collections.abc import Iterator

import numpy as np

from ...arrays import Bools1, Floats, Floats1, Ints, Ints1, Ints2, arange
from ...geometry import groups
from ...geometry.halfedges import HalfEdges
from ...runtime.kernels import kernel
from ...runtime.progress import Progress
from ..islands.charts import Charts
from ..islands.topology import Topology
from .conformal_scale import ConformalScale

# A part has at least this fraction of its loose part's area, and at most this of its island's.
MIN_PART, MAX_PART = 0.004, 0.42
# The most L² / A, which is 2π for a hemisphere: of a limb's tip, and of a part between others.
MAX_TIP_RATIO, MAX_INNER_RATIO = 4.6, 2.0
MIN_PERSISTENCE = 0.25  # how far the conformal factor rises in a part; on a sphere it is level
NECK_RATIO = 1.22  # how much wider than its neck a part must get


def natural_parts(
    charts: Charts, part_areas: Floats, progress: Progress
) -> Iterator[tuple[Ints, float]]:
    """The faces of each part, those of the parts beyond it included, and its border's length.

    `part_areas` (f,) is the area of each face's loose part.
    """
    levels = ConformalScale(Topology.of(charts), progress).natural_factor()
    twins = HalfEdges.of(charts.triangles, len(levels)).twins.astype(np.int64)
    faces = charts.triangle_faces
    heights = levels[charts.triangles.T].mean(axis=0)
    order, peaks = np.argsort(-heights, kind="stable"), heights.copy()
    areas = charts.areas.copy()
    lengths = _border_terms(charts, levels, twins)
    least = MIN_PART * part_areas[faces]
    parents, branches = np.full((2, len(order)), -1, np.int64)
    _merge_tree(order, (twins // 3).reshape(-1, 3), least, areas, lengths, peaks, parents, branches)

    most = MAX_PART * charts.island_sums(charts.areas)[charts.triangle_islands]
    nodes = order[branches[order] >= 0]
    nodes = nodes[np.argsort(branches[nodes], kind="stable")]
    taken = np.zeros(branches.max() + 2)  # the area of the parts found so far beyond each branch
    for path in np.split(nodes, np.flatnonzero(np.diff(branches[nodes])) + 1) if len(nodes) else ():
        progress.check()
        branch, allowed = branches[path[0]], path[areas[path] < most[path]]
        has_junction = len(allowed) == len(path)
        if not len(allowed) or peaks[allowed[-1]] - heights[allowed[-1]] < MIN_PERSISTENCE:
            allowed = allowed[:0]
        for node in _borders(allowed, areas, lengths, least, taken[branch], has_junction):
            taken[branch] = areas[node]
            inside = arange(len(order)) == node
            _mark_descendants(order, parents, inside)
            yield (
                np.flatnonzero(groups.present(faces[inside], len(part_areas))),
                float(lengths[node]),
            )
        if parents[path[-1]] >= 0:
            taken[branches[parents[path[-1]]]] += taken[branch]


def _borders(
    path: Ints, areas: Floats, lengths: Floats, least: Floats, taken: float, has_junction: bool
) -> Iterator[int]:
    """Along one branch of the tree, from its tip: the nodes that are necks, and its root."""
    path = path[lengths[path] > 0]
    while len(path):
        own, border = areas[path] - taken, lengths[path]
        valid = (own > least[path]) & (
            border**2 < (MAX_INNER_RATIO if taken else MAX_TIP_RATIO) * own
        )
        # A neck is the narrowest place before the limb widens again.
        narrow = valid & (np.maximum.accumulate(border) > NECK_RATIO * border)
        if narrow.any():
            first = int(narrow.argmax())
            widened = border[first:] > NECK_RATIO * np.minimum.accumulate(border[first:])
            found = first + int(
                border[first:][: widened.argmax() if widened.any() else None].argmin()
            )
        else:
            # The root of a limb is where it has the most area for its border (the Cheeger cut).
            found = int(np.argmax(np.where(valid, own / border, 0)))
            if not valid.any() or not (has_junction or border[-1] > NECK_RATIO * border[found]):
                return
        yield int(path[found])
        taken, path = areas[path[found]], path[found + 1 :]


def _border_terms(charts: Charts, levels: Floats, twins: Ints) -> Floats:
    """(m,) terms whose sum over a superlevel set is its border's length, whatever its zigzags.

    They are the circulation around each triangle of the level sets' unit tangents.
    """
    a, b, c = charts.vertices.take(charts.triangles.T, axis=0)
    edges, opposite = (b - a, c - b, a - c), levels[charts.triangles.T[[2, 0, 1]]]
    tangents = sum(level[:, None] * edge for level, edge in zip(opposite, edges, strict=True))
    lengths = np.sqrt(np.einsum("md,md->m", tangents, tangents))
    tangents *= groups.divide(1.0 * (charts.shapes.areas > 0), lengths)[:, None]
    terms = np.zeros(len(tangents))
    for edge, across in zip(edges, twins.reshape(-1, 3).T, strict=True):
        shared = tangents + tangents.take(across // 3, axis=0)
        terms += np.einsum("md,md->m", edge, shared) * (across >= 0) / 2
    return terms


@kernel
def _merge_tree(
    order: Ints1,
    neighbours: Ints2,
    least: Floats1,
    areas: Floats1,
    lengths: Floats1,
    peaks: Floats1,
    parents: Ints1,
    branches: Ints1,
) -> None:
    """Add the triangles in order. Each becomes the node of the component that it joins.

    `areas` and `lengths` are summed over subtrees, and `peaks` maximised. A branch is a path of
    nodes above the `least` area, and a new one begins where two of them meet.
    """
    roots, count = np.full(len(order), -1, np.int64), 0
    for node in order:
        roots[node], large = node, 0
        for other in neighbours[node]:
            if other < 0 or roots[other] < 0:
                continue
            while roots[other] != other:
                roots[other] = other = roots[roots[other]]
            if other != node:
                roots[other] = parents[other] = node
                areas[node] += areas[other]
                lengths[node] += lengths[other]
                peaks[node] = max(peaks[node], peaks[other])
                if branches[other] >= 0:
                    branches[node], large = branches[other], large + 1
        if large > 1 or (large == 0 and areas[node] > least[node]):
            branches[node] = count
            count += 1


@kernel
def _mark_descendants(order: Ints1, parents: Ints1, inside: Bools1) -> None:
    for k in range(len(order) - 1, -1, -1):
        if parents[order[k]] >= 0:
            inside[order[k]] |= inside[parents[order[k]]]
