"""Seams: cut the prepared islands until each can lie flat, and as far as the settings ask.

- Auto Unwrap also divides an island that is so long that it would set the scale of the layout.
- A plain Unwrap also lays a Mirror modifier's centre line straight, except where it is a seam or a
  closed loop, or where its island has pins or straight edges. Merge must be on, and Bisect off.
- Auto Unwrap welds vertices that an importer has split, for the solve only. A plain Unwrap keeps
  them apart, since they may be split on purpose, and warns if that multiplies the islands by over
  20. Back faces that repeat the front ones are welded only to each other.
- Cut at Sharp Edges cuts a sharp mark on a fold of over 5°, and an edge whose custom normals differ
  by over 30°. It does nothing on a mesh that is flat-shaded all over, or was imported so.
- On a mesh that has marked seams, an island that lies flat within the limit is cut only at sharp
  edges and materials.
- A lower limit only adds seams. The facial region, No Seams On and small parts outrank it.
- A part with over 16 holes through it is cut round its flat sides, which stay whole. What is not
  flat, as a foam, is divided into patches, even across a facial region.
"""

from dataclasses import replace

import numpy as np

from ...arrays import Bools, Ints, arange
from ...geometry import groups
from ...runtime.progress import Progress
from ..islands.charts import Charts
from ..islands.doubling import centre_line, doubled
from ..islands.errors import NeedsCuts, counted
from ..islands.hidden import hidden_faces
from ..islands.partners import FacePartners
from ..islands.topology import Topology
from ..layout.detail import OldDetail
from ..layout.folding import NOTHING_MIRRORED, folded
from ..layout.kinship import cell_count
from ..results import Finding
from ..seams.costs import AVOIDED, FACIAL, SeamCosts
from ..seams.hidden import hidden_borders
from ..seams.inner_edges import InnerEdges
from ..seams.opening import as_marked, opened
from ..seams.planner import planned_cuts
from ..settings import UVSettings
from .islands import CutIslands
from .prepare import Prepared

_ROOTS = 12  # from which the shortest loop round a tunnel is searched for


def choose_seams(prepared: Prepared, progress: Progress) -> CutIslands:
    """The islands that are to be flattened. Under mirror stacking, those of one side."""
    whole, settings = prepared.problem.charts, prepared.settings
    hidden = None
    if settings.hidden_density < 1 and settings.placement == "pack":
        progress.begin("Finding hidden faces")
        hidden = hidden_faces(replace(whole.surface, selected=prepared.source.selected), progress)
        for each in prepared.copies[::-1]:
            hidden = each.in_all_layers(hidden)
    if settings.placement == "pack" and (cells := cell_count(whole, settings)) > 1:
        settings = replace(settings, tile_share=max(cells, settings.planned_tiles))
    if settings.placement != "pack" or not settings.stacks.startswith("mirror"):
        cut = _cut(prepared, settings, hidden, progress)
        return cut._replace(copies=prepared.copies, hidden=hidden)
    progress.begin("Finding mirror images")
    partners, planning = FacePartners.of(whole, progress), settings
    if whole.areas @ partners.is_copy[whole.triangle_faces] > whole.areas.sum() / 4:
        # Stacked, the islands will be as large as if they had twice the room.
        planning = replace(settings, tile_share=2.0 * settings.planned_tiles)
    cut = _cut(prepared, planning, hidden, progress)
    half, copies, folds = folded(whole, cut.charts, partners, settings)
    notes = *cut.notes, *[NOTHING_MIRRORED] * (not copies.faces.any())
    planned = cut.planned[half.parent_islands(cut.charts)]
    hidden = None if hidden is None else copies.in_all_layers(hidden)
    return CutIslands(half, planned, notes, (copies, *prepared.copies), folds, hidden)


def _cut(
    prepared: Prepared, settings: UVSettings, hidden: Bools | None, progress: Progress
) -> CutIslands:
    """Marked seams are the whole plan, unless the cuts are automatic."""
    return _sparing_marked_edges(prepared, _plan(prepared, settings, hidden, progress), progress)


def _sparing_marked_edges(prepared: Prepared, cut: CutIslands, progress: Progress) -> CutIslands:
    """Glue the edges that are never to be cut, and open elsewhere what then cannot lie flat."""
    uncut, charts = prepared.problem.charts, cut.charts
    if (never := uncut.surface.never_cut) is None:
        return cut
    is_spared = never[uncut.surface.corner_edges] & (charts.twins != uncut.twins)
    if not is_spared.any():
        return cut
    seams = np.where(never, uncut.surface.seams, charts.surface.seams)
    glued = replace(charts, surface=replace(charts.surface, seams=seams))
    glued = glued.reglued(arange(0), np.where(is_spared, uncut.twins, -1))
    glued = opened(glued, 1 + AVOIDED * never, progress, _ROOTS)
    return cut._replace(charts=glued, planned=glued.islands_with(charts.faces_in(cut.planned)))


def _plan(
    prepared: Prepared, settings: UVSettings, hidden: Bools | None, progress: Progress
) -> CutIslands:
    charts = prepared.problem.charts
    if settings.cuts == "auto":
        if centre_line(charts.surface).any():
            charts = _cut_as_the_whole(prepared, progress)
        else:
            charts = charts.cut(
                _with_density_borders(charts, prepared.seamed, hidden, settings, progress)
            )
        return CutIslands(charts, np.ones(charts.count, bool))

    topology = Topology.of(charts)
    closed = ~topology.flattenable
    if settings.cuts == "none" and closed.any():
        raise _needs_cuts_error(topology)
    planned = ~as_marked(topology, prepared.seamed) & (settings.cuts == "needed")
    if planned.any():
        planned &= closed | (topology.tubes() & ~charts.islands_with(prepared.annuli))
    cut, notes = charts, []
    if (closed := closed & ~planned).any():
        corners = _opening_cuts(charts.only(closed), settings, progress)
        cut = cut.cut(corners)
        notes.append(_opening_note(cut, corners))
    if planned.any():
        cut = cut.cut(
            _with_density_borders(charts.only(planned), False, hidden, settings, progress)
        )
    return CutIslands(
        cut, planned if cut is charts else planned[cut.parent_islands(charts)], tuple(notes)
    )


def _with_density_borders(
    charts: Charts,
    seamed: Bools | bool,
    hidden: Bools | None,
    settings: UVSettings,
    progress: Progress,
) -> Ints:
    """The planner's half-edges, after those between regions that are to differ in density."""
    borders = OldDetail(charts).borders() if settings.keep_detail else np.empty(0, np.int64)
    if hidden is not None:
        borders = np.append(borders, hidden_borders(charts, hidden, settings, progress))
    charts = charts.cut(borders) if len(borders) else charts
    return np.append(borders, planned_cuts(charts, seamed, settings, progress))


def _cut_as_the_whole(prepared: Prepared, progress: Progress) -> Charts:
    """A half model with the planner's seams for the whole marked, those on its centre line too."""
    half = prepared.problem.charts.surface
    assert half.mirror_offsets is not None
    whole = doubled(half, half.mirror_offsets)
    seamed = np.isin(whole.face_objects, half.face_objects[prepared.seamed])
    settings = replace(
        prepared.settings, symmetry=True
    )  # so that few islands are split down the middle
    corners = planned_cuts(Charts.at_seams(whole), seamed, settings, progress)
    edges = groups.present(whole.corner_edges[corners], len(whole.seams))[: len(half.seams)]
    return opened(
        Charts.at_seams(replace(half, seams=half.seams | edges)), np.ones(len(edges)), progress
    )


def _opening_cuts(charts: Charts, settings: UVSettings, progress: Progress) -> Ints:
    """The half-edges of the shortest hidden cuts that let these islands lie flat."""
    progress.begin("Finding seams")
    inner, units = InnerEdges.of(charts), np.full(charts.count, np.sqrt(charts.areas.sum()) or 1.0)
    # Under the full costs, a cut would go far out of its way to hide.
    costs = SeamCosts.of(inner, units, settings, progress)
    rates = inner.spread(np.sqrt(costs.importance.clip(1) + costs.protected / FACIAL))
    return np.flatnonzero(opened(charts, rates, progress, _ROOTS).twins != charts.twins)


def _opening_note(charts: Charts, corners: Ints) -> Finding:
    """Where the artist's islands were opened, along these half-edges."""
    surface = charts.surface
    edges = np.unique(surface.corner_edges[corners]).astype(np.int64)
    edges = edges[~surface.seams[edges]]
    islands: Bools = charts.islands_of(surface.corner_faces()[corners])
    which = f"an island of {counted(int(charts.faces_in(islands).sum()), 'face')}"
    if (count := int(islands.sum())) > 1:
        which = counted(count, "island")
    message = f"Cut {counted(len(edges), 'edge')} in {which} that could not lie flat at your seams."
    return Finding(message, np.flatnonzero(charts.faces_in(islands)), edges)


def _needs_cuts_error(topology: Topology) -> NeedsCuts:
    charts, closed = topology.charts, ~topology.flattenable
    first = int(closed.argmax())
    handles = int(topology.genus[first])
    reason = f"has {counted(handles, 'handle')}" if handles else "is closed"
    size = counted(int((charts.face_islands == first).sum()), "face")
    more = f", nor can {counted(int(closed.sum()) - 1, 'other')}" if closed.sum() > 1 else ""
    return NeedsCuts(
        f"its island of {size} {reason}, so it cannot lie flat{more}. Mark seams, or allow cuts",
        np.flatnonzero(charts.faces_in(closed)),
    )
