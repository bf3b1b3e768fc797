"""Cuts for the search to try. Nothing here decides: a cut is made only if it lowers the price."""

from collections.abc import Iterator

import numpy as np

from ...arrays import Bools, Floats, Ints, arange
from ...geometry import groups
from ...geometry.components import components
from ..islands.charts import Charts
from ..islands.topology import Topology, angle_defects
from .costs import CREASE_ANGLES
from .edge_graph import EdgeGraph
from .estimate import BULK, OVERLAP, OVERSIZE, RAGGEDNESS, STRETCH, WASTE
from .inner_edges import InnerEdges
from .min_cut import MinCuts
from .moves import Moves
from .objective import Objective
from .pricing import SeamLayout
from .shortest_paths import ShortestPaths
from .silhouettes import silhouette_cuts

_NOTCHES = 4  # in each outline, from which chords are tried
_MIN_NOTCH = 0.3  # radians
_APART = 0.03  # the fraction of an outline within which two notches are one
_MAX_GENUS, _HANDLES = 16, 2  # an island with more is divided, into a piece for so many handles


def dividing(objective: Objective) -> Bools:
    """(e,) seams that divide the islands of high genus, and that the search is to keep.

    It prices moves for each handle on the whole island, which would take quadratic time. So flat
    sides, with under a radian of curvature for each hole, are cut out along their creases. What
    still has a high genus is bisected.
    """
    inner, seams = objective.inner, np.zeros(len(objective.lengths), bool)
    if not (islands := Topology.of(objective.charts).genus > _MAX_GENUS).any():
        return seams
    creases = at_creases(objective, seams, islands)
    sides = objective.cut(creases)
    curvatures = np.abs(angle_defects(sides)) * ~sides.on_boundary
    holes = Topology.of(sides).loop_counts - 1
    plates = sides.faces_in(groups.sums(sides.vertex_islands, curvatures, sides.count) < holes)
    seams = creases & inner.mask(plates[inner.faces].any(axis=0))
    charts = objective.cut(seams)
    genus = Topology.of(charts).genus
    counts = genus * (genus > _MAX_GENUS) / _HANDLES
    largest = groups.divide(charts.island_sums(charts.areas), counts, np.inf)
    while True:
        pieces = objective.cut(seams)
        is_large = pieces.island_sums(pieces.areas) > largest[pieces.parent_islands(charts)]
        own = inner.within(pieces.only(is_large))
        if not is_large.any() or not (cut := _bisection(objective, own)).any():
            return seams
        seams |= own.mask(cut)


def at_creases(objective: Objective, seams: Bools, islands: Bools) -> Bools:
    """(e,) these seams and the closed creases of these islands (count,)."""
    inner, symmetry = objective.inner, objective.symmetry
    is_crease = (np.abs(inner.dihedrals) > CREASE_ANGLES.mean()) & islands[inner.islands]
    return separating(inner, seams | symmetry.from_one_side(inner.mask(is_crease)))


def at_silhouettes(objective: Objective, seams: Bools, islands: Bools) -> Bools:
    """(e,) these seams, and the silhouettes of the pieces into which they cut these islands."""
    inner, symmetry, charts = objective.inner, objective.symmetry, objective.cut(seams)
    pieces = inner.within(charts.only(islands[charts.parent_islands(inner.charts)]))
    cuts = silhouette_cuts(pieces, objective.rates, objective.front, objective.progress)
    return seams | symmetry.from_one_side(cuts)


def separating(inner: InnerEdges, seams: Bools) -> Bools:
    """(e,) those of the seams that have another island on each side."""
    regions = components(len(inner.face_areas), *inner.faces[:, ~seams[inner.edges]])[1]
    return inner.mask(np.not_equal(*regions[inner.faces]))


def cuts(layout: SeamLayout, faces: Bools) -> Iterator[Moves]:
    """For the islands that have these faces (f,), as far as their terms leave anything to gain."""
    objective, (terms, fields) = layout.objective, layout.terms(faces)
    inner, charts = objective.inner, objective.cut(layout.seams)
    terms = groups.sums(charts.face_islands + 1, terms, charts.count + 1)[1:]
    is_searched = charts.islands_of(inner.faces[0, objective.symmetry.sides[inner.edges] >= 0])
    least = objective.weights.island
    gains = terms[:, [STRETCH, RAGGEDNESS, WASTE, BULK, OVERSIZE, OVERLAP]].sum(axis=1)
    is_stretched, is_dear = is_searched & [terms[:, STRETCH] > least / 3, gains > 4 * least]
    if not (either := is_stretched | is_dear).any():
        return
    islands = _Islands(objective, charts.only(either), fields)
    if is_stretched.any():
        yield from _into_distortion(islands, is_stretched[either][islands.charts.vertex_islands])
    if is_dear.any():
        yield from _from_notches(islands, is_dear[either][islands.charts.vertex_islands])
        yield from _halving(objective, inner.within(charts.only(is_dear)))


class _Islands:
    """Some islands with their estimated fields (n,), and paths in them."""

    def __init__(self, objective: Objective, charts: Charts, fields: Floats) -> None:
        factors, self.notches, self.places = charts.at_vertices(fields).T
        self.charts, self.is_outer, self.factors = charts, np.isnan(factors), np.nan_to_num(factors)
        self.graph = EdgeGraph.of(charts, objective.path_rates)
        self._edges = charts.surface.corner_edges[self.graph.corners].astype(np.int64)
        heads = self.graph.heads[objective.symmetry.sides[self._edges] >= 0]
        self.is_searched = groups.present(heads, len(factors))  # the rest get their partners' cuts

    def best(self, scores: Floats) -> Ints:
        """The vertex of each island that has the highest score (n,), if that is positive."""
        found = groups.argmax(self.charts.vertex_islands, scores, self.charts.count)
        return found[scores[found] > 0]

    def paths(self, paths: ShortestPaths, scores: list[Floats]) -> tuple[Moves, Ints]:
        """Cuts to the best vertices by each score, and the vertices on them."""
        labels, arcs = paths.trace(np.unique(np.concatenate([self.best(each) for each in scores])))
        return Moves.of(labels, self._edges[arcs], True), np.unique(self.graph.heads[arcs])


def _into_distortion(islands: _Islands, within: Bools) -> Iterator[Moves]:
    """Paths from the outline that cross the most distortion for their cost, or reach a hole."""
    paths = ShortestPaths(islands.graph, np.flatnonzero(islands.is_outer & within))
    squares = islands.factors**2 * within
    paths.reweigh(groups.divide(squares, paths.distances**2))
    scores = [groups.divide(paths.gains, paths.costs**power) for power in (1, 0.5)]
    scores += [squares, groups.divide(islands.charts.on_boundary * squares, paths.costs)]
    moves, vertices = islands.paths(paths, [each * islands.is_searched for each in scores])
    yield moves
    paths.add(vertices)  # and then away from those paths
    score = groups.divide(paths.gains, paths.costs**0.7)
    yield islands.paths(paths, [score * islands.is_searched])[0]


def _from_notches(islands: _Islands, within: Bools) -> Iterator[Moves]:
    """Short chords from the deepest notches to far parts of the outline (convex partition)."""
    graph, labels = islands.graph, islands.charts.vertex_islands
    notches = islands.notches * islands.is_searched * within * (islands.notches > _MIN_NOTCH)
    for _ in range(_NOTCHES):
        if not len(sources := islands.best(notches)):
            return
        places = groups.sums(labels[sources], islands.places[sources], islands.charts.count)[labels]
        apart = np.abs((islands.places - places + 0.5) % 1 - 0.5)
        apart *= (apart > _APART) & islands.is_outer
        notches = notches * (apart > 0)
        is_end = islands.is_outer & ~groups.present(sources, len(labels))
        costs = np.where(is_end[graph.tails], np.inf, graph.costs)
        paths = ShortestPaths(graph._replace(costs=costs), sources)
        gains = apart, (_MIN_NOTCH + islands.notches) * np.sqrt(apart)
        yield islands.paths(paths, [groups.divide(each, paths.costs) for each in gains])[0]


def _bisection(objective: Objective, inner: InnerEdges) -> Bools:
    """(k,) a minimum cut between each island's two farthest faces."""
    charts, finder = inner.charts, MinCuts(inner, objective.rates, objective.progress)
    faces = np.flatnonzero(charts.face_islands >= 0)
    one = other = charts.per_island(arange(len(charts.face_islands)))
    for _ in range(2):
        distances = ShortestPaths(finder.dual, other).costs[faces]
        one, other = (
            other,
            faces[groups.argmax(charts.face_islands[faces], distances, charts.count)],
        )
    return finder.between(one[one != other], other[one != other])


def _halving(objective: Objective, inner: InnerEdges) -> Iterator[Moves]:
    """Each island's bisection, and the cut between its two sides."""
    silhouettes = silhouette_cuts(inner, objective.rates, objective.front, objective.progress)
    for cut in _bisection(objective, inner), silhouettes[inner.edges]:
        yield Moves.of(inner.islands[cut], inner.edges[cut], True)
