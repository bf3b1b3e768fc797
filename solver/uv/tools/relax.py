"""Relax: lower the distortion of existing UVs, keeping each island in place."""

from dataclasses import replace

from ...arrays import Bools
from ...geometry import groups
from ...runtime.progress import Progress
from .. import pipeline
from ..islands.charts import Charts
from ..islands.checks import arguments, checked
from ..islands.current import Deliberate
from ..islands.injectivity import tangled_triangles
from ..islands.surface import Surface
from ..islands.topology import Topology
from ..islands.uv_areas import UVAreas
from ..repair.editable import EditableIslands
from ..results import UVResult
from ..settings import UVSettings
from ..solving.pinned_corners import PinnedCorners
from ..solving.problem import UVProblem
from ..stages.prepare import Prepared


def relax(
    surface: Surface, settings: UVSettings | None = None, progress: Progress | None = None
) -> UVResult:
    """The best flip-free map of the selected faces' current islands, or a `UVError`.

    Each keeps its centroid, rotation and area, and is cut only if it cannot be flattened. Stacked
    copies stay so. Collapsed faces and two-sided islands are left alone, unless `settings.remake`.
    """
    settings, progress = arguments(surface, settings, UVSettings(), progress)
    progress.begin("Finding islands")
    intent = Deliberate.HALVES if settings.remake else Deliberate.TWO_SIDED
    editable = EditableIslands(checked(surface, "relaxing"), intent)
    charts = editable.charts

    def solve(pinned: PinnedCorners) -> UVResult:
        if settings.hold_boundaries:
            boundary = charts.on_boundary & ~UVAreas(charts).collapsed[charts.vertex_islands]
            corners = boundary[charts.corner_vertices] & (charts.corner_vertices >= 0)
            pinned = replace(pinned, boundaries=corners)
        return relaxed(charts, pinned, editable.current.mirrored, settings, progress)

    return editable.solve(solve, progress)


def relaxed(
    charts: Charts, pinned: PinnedCorners, mirrored: Bools, settings: UVSettings, progress: Progress
) -> UVResult:
    """`relax` for these islands of the current UVs."""
    charts = replace(charts, surface=pinned.pinning(charts.surface))
    cuts = "none" if settings.cuts == "none" else "needed"
    problem = UVProblem(charts, replace(settings, placement="in_place", cuts=cuts), mirrored)
    tangled, topology = tangled_triangles(charts, problem.current()), Topology.of(charts)
    # A tube that the artist has laid out as an annulus is not cut.
    has_tangles = groups.present(charts.triangle_islands[tangled], charts.count)
    annuli = ~has_tangles | problem.fixed
    warm = topology.flattenable & (annuli | ~topology.tubes()) & ~UVAreas(charts).collapsed
    prepared = Prepared(
        source=charts.surface,
        problem=problem,
        pinned=pinned,
        annuli=charts.faces_in(annuli),
        warm=charts.faces_in(warm),
    )
    result = pipeline.run(prepared, progress)
    return replace(result, repaired=int(charts.faces_of(tangled).sum()))
