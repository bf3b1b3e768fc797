"""Divide organic shapes into their natural parts, by loops round necks and at the roots of limbs.

The conformal factor rises along every limb (Ben-Chen and Gotsman 2008), so its level sets ring
them. In its merge tree, each node is a region with an area A and a border of length L. A region is
a part if L² / A is small, and its border is a neck or the last before a junction. A minimum cut
then makes that border short and hidden (Katz and Tal 2003).
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from ...arrays import Bools, Bools1, Floats, Floats1, Ints, Ints1, Ints2, arange
from ...geometry import groups
from ...geometry.graphs import graph_laplacian
from ...geometry.halfedges import HalfEdges
from ...linalg import SparseSolver
from ...runtime.kernels import kernel
from ...runtime.progress import Progress
from ...runtime.threads import parallel_map
from ..islands.charts import Charts
from ..islands.topology import Topology, angle_defects, corner_angles
from .inner_edges import InnerEdges
from .min_cut import MinCuts

# A part has at least this fraction of the whole area, and at most this of its island's.
MIN_PART, MAX_PART = 0.002, 0.42
MAX_OPEN_PART = 0.2  # of a tube with an open end: a sleeve is a part, but not a trouser leg
MIN_CURVATURE = 2.5 * np.pi  # an island with little more than a hemisphere's has no parts
FLARE_REACH = 0.25  # and the model must widen as much within this fraction of a border's length
BORDER_REACH = 0.1  # the fraction of its length by which the minimum cut may move a border
# The most L² / A, which is 2π for a hemisphere: of a limb's tip, and of a part between others.
MAX_TIP_RATIO, MAX_INNER_RATIO = 4.0, 1.6
MIN_PERSISTENCE = 0.25  # how far the conformal factor rises in a part; on a sphere it is level
NECK_RATIO = 1.22  # how much wider than its neck a part must get


def neck_cuts(inner: InnerEdges, costs: Floats, progress: Progress) -> Bools:
    """(e,) a loop round each part of these islands. `costs` are (e,)."""
    charts, found = inner.charts, np.zeros(len(inner.edges), bool)
    curvatures = groups.sums(charts.vertex_islands, np.abs(angle_defects(charts)), charts.count)
    if (curved := curvatures > MIN_CURVATURE).any():
        finder = MinCuts(inner, costs, progress)
        parts = _natural_parts(charts.only(curved), MIN_PART * charts.areas.sum(), progress)
        for cut in parallel_map(lambda part: finder.near_border(*part), list(parts)):
            found |= cut
    return inner.mask(found)


def _conformal_factor(charts: Charts, progress: Progress) -> Floats:
    """(n,) u for the metric of constant curvature, with every boundary loop filled."""
    topology, islands, n = Topology.of(charts), charts.vertex_islands, len(charts.sources)
    loops, curvatures = topology.boundary_labels, angle_defects(charts)
    of_holes = (topology.turning_angles() + 2 * np.pi) / np.bincount(loops)
    curvatures[charts.corner_vertices[charts.boundary]] = of_holes[loops]
    areas = groups.sums(charts.triangles.ravel(), np.repeat(charts.areas, 3), n)
    means = groups.divide(np.bincount(islands, curvatures), np.bincount(islands, areas))
    cotangents = np.tan(np.pi / 2 - corner_angles(charts, np.ones(len(charts.triangles), bool))) / 2
    ends = tuple(np.roll(charts.triangles.T, shift, axis=0).ravel() for shift in (1, -1))
    weights = sparse.csr_array((cotangents.ravel(), ends), shape=(n, n))
    anchors = sparse.diags_array(1.0 * groups.present(np.unique(islands, return_index=True)[1], n))
    solve = SparseSolver(graph_laplacian(weights + weights.T), progress).factor(anchors)
    return solve(curvatures - areas * means[islands])


def _natural_parts(
    charts: Charts, smallest: float, progress: Progress
) -> Iterator[tuple[Ints, float]]:
    """The faces of each part, those of the parts beyond it included, and its border's reach."""
    levels = _conformal_factor(charts, progress)
    twins = HalfEdges.of(charts.triangles, len(levels)).twins.astype(np.int64)
    faces = charts.triangle_faces
    heights = levels[charts.triangles.T].mean(axis=0)
    order, peaks = np.argsort(-heights, kind="stable"), heights.copy()
    areas = charts.areas.copy()
    lengths = _border_terms(charts, levels, twins)
    openings = (charts.shapes.lengths.T * (twins < 0).reshape(-1, 3)).sum(axis=1)
    least = np.full(len(faces), smallest)
    parents, branches = np.full((2, len(order)), -1, np.int64)
    _merge_tree(order, (twins // 3).reshape(-1, 3), least, areas, lengths, peaks, parents, branches)

    wholes = charts.island_sums(charts.areas)[charts.triangle_islands]
    nodes = order[branches[order] >= 0]
    nodes = nodes[np.argsort(branches[nodes], kind="stable")]
    taken = np.zeros(branches.max() + 2)  # the area of the parts found so far beyond each branch
    for path in np.split(nodes, np.flatnonzero(np.diff(branches[nodes])) + 1) if len(nodes) else ():
        progress.check()
        branch, allowed = branches[path[0]], path[areas[path] < MAX_PART * wholes[path]]
        has_junction = len(allowed) == len(path)
        if not len(allowed) or peaks[allowed[-1]] - heights[allowed[-1]] < MIN_PERSISTENCE:
            allowed = allowed[:0]
        for node, border in _borders(allowed, areas, lengths, least, taken[branch], has_junction):
            taken[branch], beyond = areas[border], node
            inside, reach = arange(len(order)) == border, FLARE_REACH * lengths[node] ** 2
            _mark_descendants(order, parents, inside)
            while parents[beyond] >= 0 and areas[beyond] < areas[node] + reach:
                beyond = parents[beyond]
            is_open = openings[inside].sum() > lengths[node] / 2
            is_small = areas[node] < (MAX_OPEN_PART if is_open else 1) * wholes[node]
            if is_small and lengths[beyond] > NECK_RATIO * lengths[node]:
                yield np.unique(faces[inside]), BORDER_REACH * float(lengths[node])
        if parents[path[-1]] >= 0:
            taken[branches[parents[path[-1]]]] += taken[branch]


def _borders(
    path: Ints, areas: Floats, lengths: Floats, least: Floats, taken: float, has_junction: bool
) -> Iterator[tuple[int, int]]:
    """Along one branch of the tree, from its tip: its necks and its root, and where to cut each."""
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
            found = last = first + int(
                border[first:][: widened.argmax() if widened.any() else None].argmin()
            )
        else:
            # The root of a limb is where it has the most area for its border (the Cheeger cut).
            found = int(np.argmax(np.where(valid, own / border, 0)))
            if not valid.any() or not (has_junction or border[-1] > NECK_RATIO * border[found]):
                return
            # It is cut where it has begun to flare, as at an armhole.
            last = (
                found
                + int(np.append(border[found:] > NECK_RATIO * border[found], True).argmax())
                - 1
            )
        yield int(path[found]), int(path[last])
        taken, path = areas[path[last]], path[last + 1 :]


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
