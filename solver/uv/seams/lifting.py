"""Carry the seams of a proxy to the original mesh, along shortest paths that keep close to them."""

from operator import eq

import numpy as np
from scipy.spatial import KDTree

from ...arrays import Bools, Floats, Ints, arange, pair_keys
from ...geometry import groups
from ...geometry.graphs import find_edges
from ...geometry.measures import normals, unit_vectors
from ...runtime.progress import Progress
from ..islands.charts import Charts
from ..islands.mirrors import Planes
from ..islands.topology import Topology
from .chains import Chains
from .costs import shape_costs
from .edge_graph import EdgeGraph
from .inner_edges import InnerEdges
from .min_cut import MinCuts
from .opening import opened
from .proxy import Proxy
from .routing import routes
from .shortest_paths import ShortestPaths
from .symmetry import EdgeSymmetry

_SPAN = 16  # edges of the proxy between two vertices that a path must meet
_WIDTH = 2.0  # in lengths of those, the distance from the proxy's seam at which costs double
_REACH = 0.1  # over which a decimated island's seams are straightened, in units of the mesh's size
_NORMAL_WEIGHT = 0.01  # in units of the mesh's size, which tells a thin wall's two sides apart
_MIN_SEEDS = 4  # a piece with no more is too small to tell where it has gone
_NEAR_BOUNDARY = 10.0  # the factor on an edge to the boundary, where a path would cut off a piece


def lifted(
    proxy: Proxy, coarse: InnerEdges, seams: Bools, planes: Planes, progress: Progress
) -> Ints:
    """The original's half-edges to cut, for these seams (e,) of the proxy."""
    inner = InnerEdges.of(charts := proxy.original)
    symmetry = EdgeSymmetry.of(charts, planes)
    on_plane = symmetry.partners == arange(len(symmetry.partners))
    rates = inner.spread(shape_costs(inner)) * np.where(on_plane, 0.5, 1.0)
    ends = np.array(proxy.charts.endpoints(coarse.corners[0]))
    same = find_edges(
        len(charts.sources), charts.endpoints(inner.corners[0]), tuple(proxy.sources[ends])
    )
    is_same = (same >= 0) & ~proxy.is_moved[ends].any(axis=0) & seams[coarse.edges]
    is_same &= ~proxy.is_decimated[proxy.islands[coarse.islands]]
    found = inner.mask(groups.present(same[is_same], len(inner.edges)))
    if len((chains := Chains(coarse, seams, coarse.mask(is_same))).edges):
        found |= groups.present(
            _paths(proxy, chains, coarse.lengths[chains.rows], inner, rates), len(found)
        )
    if proxy.is_decimated.any():
        graph, fixed = EdgeGraph.of(charts, rates), inner.mask(~proxy.is_decimated[inner.islands])
        for phase in 0.5, 0.0, 0.25, 0.75:
            progress.check()
            reach = _REACH * np.sqrt(charts.areas.sum())
            moves = Chains(inner, found, found & fixed).straightening(graph, reach, phase)
            found[moves.edges[~moves.cuts]], found[moves.edges[moves.cuts]] = False, True
    pieces = proxy.charts.cut(coarse.corners[0, seams[coarse.edges]])
    found = _separated(proxy, pieces, inner, found, rates, progress)
    least = pieces.island_sums(pieces.areas).min() / 2
    cut = _without_fragments(inner, found, least)
    if proxy.is_decimated.any() and symmetry.islands.any():
        # Exactly mirrored, unless a seam that wanders across the plane would be broken.
        even = _without_fragments(inner, symmetry.from_one_side(found), least)
        loops = (sorted(Topology.of(each).loop_counts) for each in (cut, even))
        cut = even if eq(*loops) else cut
    return np.flatnonzero(opened(cut, rates, progress).twins != charts.twins)


def _paths(proxy: Proxy, chains: Chains, lengths: Floats, inner: InnerEdges, rates: Floats) -> Ints:
    """The edges of a path for each span of the chains, whose edges have these lengths."""
    charts, sizes = inner.charts, np.diff(chains.starts)[chains.labels]
    # With fewer than three spans, a path might take a neighbouring chain's way round a limb.
    ranks = (arange(len(sizes)) - chains.starts[chains.labels]) * (3 + sizes // _SPAN) // sizes
    is_first = (np.diff(chains.labels, prepend=-1) != 0) | (np.diff(ranks, prepend=-1) != 0)
    ends = np.array([chains.tails[is_first], chains.heads[np.roll(is_first, -1)]])

    unit = np.sqrt(charts.areas.sum())
    coarse, fine = _keys(proxy.charts, unit), _keys(charts, unit)
    anchors = proxy.sources[ends]
    for on_boundary in True, False:
        chosen = proxy.is_moved[ends] & (proxy.charts.on_boundary[ends] == on_boundary)
        if chosen.any() and len(rows := np.flatnonzero(charts.on_boundary == on_boundary)):
            anchors[chosen] = rows[
                KDTree(fine[rows], balanced_tree=False).query(coarse[ends[chosen]])[1]
            ]

    samples = np.linspace(coarse[chains.tails], coarse[chains.heads], 5).reshape(
        -1, coarse.shape[1]
    )
    widths = _WIDTH * groups.means(chains.labels, lengths, len(chains.starts))[chains.labels]
    widths += 1e-6 * unit
    distances, nearest = KDTree(samples).query(fine, distance_upper_bound=4 * widths.max())
    factors = 1 + np.minimum(distances / widths[nearest % len(widths)], 10) ** 2
    factors *= np.where(charts.on_boundary, _NEAR_BOUNDARY, 1)
    graph = EdgeGraph.of(charts, rates)
    costs = np.where(graph.costs > 0, graph.costs, 1) * (
        factors[graph.tails] + factors[graph.heads]
    )
    rows, count = arange(len(ends[0])), len(rates)
    old = anchors[0].copy(), anchors[1].copy(), np.full(len(rows), count)  # an edge that is none
    free = np.zeros(len(fine), bool), np.zeros(count + 1, bool)
    spans = np.column_stack([rows, rows + 1, 0 * rows])
    labels, edges = routes(charts, graph._replace(costs=costs), spans, old, *free)
    # An edge that two paths of one chain share only leads to their anchor and back.
    keys, uses = np.unique(
        pair_keys(chains.labels[is_first][labels], edges, count), return_counts=True
    )
    return keys[uses % 2 == 1] % count


def _separated(
    proxy: Proxy, pieces: Charts, inner: InnerEdges, seams: Bools, rates: Floats, progress: Progress
) -> Bools:
    """(e,) these seams, and minimum cuts between the proxy's `pieces` that they have not parted.

    A path that passes a small handle on its other side leaves two islands joined through it.
    """
    faces, labels = _seeds(proxy, pieces)
    for _ in range(pieces.count):
        charts = inner.charts.cut(inner.corners[0, seams[inner.edges]])
        islands = charts.face_islands[faces]
        keys = pair_keys(labels, islands, charts.count)
        _, pairs, votes = np.unique(keys, return_inverse=True, return_counts=True)
        # A piece is in the island that has most of its seeds.
        is_home = votes[pairs] > np.maximum(np.bincount(labels)[labels] / 2, _MIN_SEEDS)
        lasts = groups.maxima(islands[is_home], 1.0 * labels[is_home], charts.count)
        is_last = labels == lasts[islands]
        if not (merged := groups.present(islands[is_home & ~is_last], charts.count)).any():
            break
        is_seed, count = is_home & merged[islands], len(charts.face_islands)
        band = charts.faces_in(merged) & ~groups.present(faces[is_seed], count)
        own, sources = inner.within(charts.only(merged)), faces[is_seed & is_last]
        cuts = MinCuts(own, rates, progress).separating(groups.present(sources, count), band)
        seams = seams | own.mask(cuts)
    return seams


def _seeds(proxy: Proxy, pieces: Charts) -> tuple[Ints, Ints]:
    """Faces of the original that lie deep inside the proxy's pieces, and the piece of each."""
    charts, labels = proxy.original, pieces.vertex_islands
    graph = EdgeGraph.of(pieces, np.ones(len(pieces.surface.seams)))
    depths = ShortestPaths(graph, np.flatnonzero(pieces.on_boundary)).distances
    is_deep = depths > groups.maxima(labels, depths, pieces.count)[labels] / 2
    deep = pieces.parents(proxy.charts)[is_deep]
    vertices, is_moved = proxy.sources[deep], proxy.is_moved[deep]
    if is_moved.any():
        unit = np.sqrt(charts.areas.sum())
        tree = KDTree(_keys(charts, unit), balanced_tree=False)
        vertices[is_moved] = tree.query(_keys(proxy.charts, unit)[deep[is_moved]])[1]
    return charts.at_vertices(charts.surface.corner_faces())[vertices], labels[is_deep]


def _keys(charts: Charts, unit: float) -> Floats:
    """(n, 7) each vertex's position, normal and object, whose distances say which are alike."""
    at_corners = np.repeat(normals(charts.vertices, charts.triangles), 3, axis=0)
    directions = unit_vectors(
        groups.sums(charts.triangles.ravel(), at_corners, len(charts.sources))
    )
    objects = charts.objects[charts.vertex_islands]
    return np.column_stack([charts.vertices, _NORMAL_WEIGHT * unit * directions, unit * objects])


def _without_fragments(inner: InnerEdges, seams: Bools, least: float) -> Charts:
    """The charts at these seams, with each island under this area glued at its longest chain."""
    while True:
        charts = inner.charts.cut(inner.corners[0, seams[inner.edges]])
        chains = Chains(inner, seams, np.zeros_like(seams))
        sides = charts.face_islands[inner.faces[:, chains.rows[chains.starts[:-1]]]]
        scores = np.bincount(chains.labels, inner.lengths[chains.rows]) * np.not_equal(*sides)
        best = groups.argmax(sides.ravel(), np.tile(scores, 2), charts.count)
        best = best[(best >= 0) & (charts.island_sums(charts.areas) < least)] % max(len(scores), 1)
        if not len(best := best[scores[best] > 0]):
            return charts
        seams = seams & ~groups.present(chains.edges[np.isin(chains.labels, best)], len(seams))
