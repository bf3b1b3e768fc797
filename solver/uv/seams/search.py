"""A local search over layouts: cut, glue and reroute seams while the objective falls."""

import numpy as np

from ...arrays import Bools
from ...geometry import groups
from . import proposals
from .chains import Chains
from .edge_graph import EdgeGraph
from .moves import Moves
from .objective import Objective
from .opening import opened
from .pricing import SeamLayout

CUT, GLUE, REROUTE = "cut", "glue", "reroute"
_MAX_ROUNDS, _MAX_REPEATS = 12, 30
_FIRST_CUTS = 4  # steps before any gluing, since one cut alone may leave an island no better


def best_layout(objective: Objective, fresh: Bools) -> Bools:
    """(e,) the seams of the best layout that is found from several starts.

    The `fresh` islands (count,) start in sewing patterns, then in their natural parts, and at last
    as the best layout without its slits. The others start uncut.
    """
    inner = objective.inner
    necks = objective.necks & inner.mask(fresh[inner.islands])
    pieces = proposals.at_creases(objective, necks, fresh)
    fixed = proposals.dividing(objective) & ~objective.is_avoided
    best = _descended(objective, proposals.at_silhouettes(objective, pieces, fresh), fixed)
    if fresh.any():
        _fuse(best, _descended(objective, necks, fixed).seams)
        start = proposals.separating(inner, best.seams)
        is_slit = inner.regions_at(objective.regions(best.seams), start != best.seams)
        _fuse(best, _descended(objective, start, fixed, is_slit).seams)
    return best.seams


def _descended(
    objective: Objective, start: Bools, fixed: Bools, faces: Bools | None = None
) -> SeamLayout:
    start = _flattenable(objective, fixed | (start & ~objective.is_protected))
    return search(SeamLayout(objective, start), fixed=fixed, faces=faces)


def _fuse(layout: SeamLayout, seams: Bools) -> None:
    """Take these seams (e,) in each region where they are better (Lempitsky et al. 2010)."""
    objective, inner = layout.objective, layout.objective.inner
    differs = (layout.seams != seams)[inner.edges]
    labels = objective.regions(layout.seams & seams)[inner.faces[0, differs]]
    edges = inner.edges[differs]
    layout.improve(Moves.of(labels, edges, seams[edges]))


def _flattenable(objective: Objective, seams: Bools) -> Bools:
    """(e,) these seams, and more if need be: symmetric ones, unless an island stays closed."""
    for is_symmetric in True, False:
        charts = objective.cut(seams)
        twins = opened(charts, objective.path_rates, objective.progress).twins
        more = groups.present(charts.surface.corner_edges[twins != charts.twins], len(seams))
        if not more.any():
            break
        seams = seams | (objective.symmetry.from_one_side(more) if is_symmetric else more)
    return seams


def search(
    layout: SeamLayout,
    kinds: tuple[str, ...] = (CUT, GLUE, REROUTE),
    fixed: Bools | None = None,
    faces: Bools | None = None,
) -> SeamLayout:
    """Improve the islands that have these `faces` (f,), keeping the `fixed` seams (e,).

    An island's moves of one kind are tried again only once it has changed.
    """
    objective, inner = layout.objective, layout.objective.inner
    graph, symmetry = EdgeGraph.of(inner.charts, objective.path_rates), objective.symmetry
    fixed = np.zeros_like(layout.seams) if fixed is None else fixed
    pending = {kind: np.ones_like(layout.changed) if faces is None else faces for kind in kinds}

    def step(kind: str, rejected: set[int] | None = None) -> bool:
        if kind not in kinds or not pending[kind].any() or objective.progress.accepted:
            return False
        own, pending[kind] = pending[kind], np.zeros_like(layout.changed)
        if kind == CUT:
            moves = Moves.joined(proposals.cuts(layout, own))
        else:
            chains = Chains(inner, layout.seams, fixed)
            spans = chains.spans_at(
                inner.mask(own[inner.faces].any(axis=0)) & (symmetry.sides >= 0)
            )
            moves = chains.gluing(spans) if kind == GLUE else chains.rerouting(spans, graph)
        layout.changed[:] = False
        is_better = layout.improve(_symmetric(objective, moves, fixed), rejected)
        pending.update({each: pending[each] | layout.changed for each in kinds})
        return is_better

    for repeat in range(_MAX_ROUNDS):
        objective.progress.report(repeat / _MAX_ROUNDS)
        made = [step(CUT) for _ in range(1 if repeat else _FIRST_CUTS)]
        rejected: set[int] = set()  # gluing one seam seldom makes another better to glue
        while len(made) < _MAX_REPEATS and step(GLUE, rejected):
            made.append(True)
        if not (step(REROUTE) | any(made)):
            break
    return layout


def _symmetric(objective: Objective, moves: Moves, fixed: Bools) -> Moves:
    """Each with its reflection; and also alone, if its seams cost less than an island."""
    both = moves.reflected(objective.symmetry.partners)
    costs = np.bincount(moves.labels, objective.edge_costs[moves.edges])
    is_small = (np.bincount(both.labels) > np.bincount(moves.labels)) & (
        costs < 2 * objective.weights.island
    )
    both = Moves.joined([both, moves.only(is_small)])
    return both.rows(~fixed[both.edges])
