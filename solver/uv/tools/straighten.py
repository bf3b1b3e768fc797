"""Straighten: lay the strips and rings of quads among the current islands as rectangles."""

from dataclasses import replace

import numpy as np

from ...arrays import Ints
from ...geometry import groups
from ...runtime.progress import Progress
from ..islands.charts import Charts
from ..islands.errors import UVError, counted
from ..islands.surface import Surface
from ..islands.topology import Topology
from ..islands.welding import split_edges
from ..layout.site import Site
from ..results import UVResult
from ..seams.costs import AVOIDED
from ..seams.edge_graph import EdgeGraph
from ..seams.grids import QuadGrids
from ..seams.shortest_paths import ShortestPaths
from ..settings import UVSettings
from ..solving.pinned_corners import PinnedCorners
from ..solving.problem import UVProblem
from ..stages.fit_in import fit_in
from ..stages.islands import MappedIslands
from ..stages.prepare import Prepared
from ..stages.rounding import round_for_storage
from .in_layout import completed, selected_islands


def straighten(source: Surface, settings: UVSettings, progress: Progress) -> UVResult:
    """Each regular grid of quads that has a selected face, at its density. A ring is slit."""
    layout, chosen = selected_islands(source, settings)
    charts = layout.charts.only(chosen)
    charts = charts.cut(slits := ring_slits(charts))
    mirrored = layout.charts.faces_in(layout.uv_areas.mirrored)
    is_grid = QuadGrids(charts).rectangles() & ~UVProblem(charts, settings, mirrored).has_pins
    if not is_grid.any():
        raise UVError(
            "no selected island is a strip or a ring of quads with no pin. Cut one free first, "
            "or use Make Rectangle",
            np.flatnonzero(source.selected),
        )
    charts, surface = charts.only(is_grid), charts.surface
    site = Site(
        layout, layout.charts.face_islands, layout.charts.islands_with(charts.face_islands >= 0)
    )
    prepared = Prepared(
        source=surface,
        problem=UVProblem(charts, settings, mirrored),
        pinned=PinnedCorners(surface.pinned),
        site=site,
    )
    flat = MappedIslands(
        charts=charts,
        uv=QuadGrids(charts).straight_map(),
        planned=np.ones(charts.count, bool),
        history=[],
    )
    if skipped := int((~is_grid).sum()):
        flat = flat.noting(f"Skipped {counted(skipped, 'island')}: pinned, or no grid of quads.")
    result = round_for_storage(prepared, flat, fit_in(prepared, flat, progress), progress)
    edges = surface.corner_edges[slits[charts.corner_vertices[slits] >= 0]]
    return completed(
        source, site, replace(result, cuts=split_edges(source, surface, edges)), progress
    )


def ring_slits(charts: Charts) -> Ints:
    """The half-edges of the shortest cut across each island that is a regular ring of quads."""
    topology = Topology.of(charts)
    is_ring = (topology.loop_counts == 2) & (topology.genus == 0) & QuadGrids(charts).regular()
    if not is_ring.any():
        return np.empty(0, np.int64)
    vertices, loops = charts.corner_vertices[charts.boundary], topology.boundary_labels
    islands = charts.vertex_islands[vertices]
    is_first = loops == groups.maxima(islands, 1.0 * loops, charts.count)[islands]
    never = charts.surface.never_cut
    rates = np.ones(len(charts.surface.seams)) if never is None else 1 + AVOIDED * never
    graph = EdgeGraph.of(charts, rates)
    graph = graph._replace(costs=np.where(graph.lengths > 0, graph.costs, np.inf))
    paths = ShortestPaths(graph, vertices[is_first & is_ring[islands]])
    scores = np.where(is_first, -np.inf, -paths.costs[vertices])
    ends = vertices[groups.argmax(islands, scores, charts.count)[is_ring]]
    return graph.corners[paths.trace(ends)[1]]
