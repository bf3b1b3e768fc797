"""Seams: cut the prepared islands until each can lie flat, and as far as the settings ask."""

from dataclasses import replace

import numpy as np

from ...arrays import Bools, Ints
from ...geometry import groups
from ...runtime.progress import Progress
from ..islands.charts import Charts
from ..islands.doubling import centre_line, doubled
from ..islands.errors import NeedsCuts, counted
from ..islands.topology import Topology
from ..results import Finding
from ..seams.cutting import cut
from ..seams.marked import as_marked, opening_cuts
from ..solving.problem import UVProblem
from .islands import MappedIslands
from .prepare import Prepared


def choose_seams(prepared: Prepared, progress: Progress) -> MappedIslands:
    """The islands that are to be flattened. The planned ones come with the planner's last map."""
    charts, settings, seamed = prepared.problem.charts, prepared.settings, prepared.seamed
    if settings.cuts == "auto" and centre_line(charts.surface).any():
        charts = _cut_as_the_whole(prepared, progress)
        settings, seamed = replace(settings, cuts="needed"), False
    topology = Topology.of(charts)
    closed = ~topology.flattenable
    if settings.cuts == "none" and closed.any():
        raise _needs_cuts_error(topology)

    obeyed = as_marked(topology, seamed) | (settings.cuts == "none")
    planned = ~obeyed | (settings.cuts == "auto")
    if settings.cuts == "needed" and planned.any():
        planned &= closed | (topology.tubes() & ~charts.islands_with(prepared.annuli))
    notes = []
    if (opened := closed & ~planned).any():
        progress.begin("Finding seams")
        corners = opening_cuts(charts.only(opened), settings.front_vector, progress)
        before, charts = charts, charts.cut(corners)
        planned = planned[charts.parent_islands(before)]
        notes.append(_opening_note(charts, corners))

    with progress.provisional(prepared.has_guides):
        found = cut(replace(prepared.on(charts), settings=settings), planned, seamed, progress)
    return MappedIslands(**found._asdict(), notes=tuple(notes))


def _cut_as_the_whole(prepared: Prepared, progress: Progress) -> Charts:
    """A half model with the planner's seams for the whole marked, those on its centre line too."""
    half = prepared.problem.charts.surface
    assert half.mirror_offsets is not None
    surface = doubled(half, half.mirror_offsets)
    whole = Charts.at_seams(surface)
    settings = replace(
        prepared.settings, symmetry=True
    )  # so that no island is split down the middle
    seamed = np.isin(surface.face_objects, half.face_objects[prepared.seamed])
    problem = UVProblem(whole, settings, np.zeros_like(surface.selected))
    with progress.provisional():
        twins = cut(problem, np.ones(whole.count, bool), seamed, progress).charts.twins
    edges = groups.present(surface.corner_edges[twins != whole.twins], len(surface.seams))
    return Charts.at_seams(replace(half, seams=half.seams | edges[: len(half.seams)]))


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
