"""Unwrap: compute new UVs for the islands that the seams define."""

from dataclasses import replace

import numpy as np

from ...arrays import Bools, Ints
from ...geometry import groups
from ...optimiser.checks import instance
from ...runtime.progress import Progress
from ..guides.centre_lines import with_straight_centre_lines
from ..islands.charts import Charts
from ..islands.checks import arguments, checked
from ..islands.current import CurrentIslands
from ..islands.doubling import centre_line, doubled
from ..islands.errors import UVError, counted
from ..islands.surface import Surface
from ..islands.topology import Topology
from ..islands.uv_areas import UVAreas
from ..islands.welding import split_edges, welded
from ..layout.stacking import Copies
from ..memo import UnwrapMemo
from ..pipeline import UnwrapPipeline
from ..repair.rounding import repair_rounding
from ..results import UVResult
from ..seams.cutting import cut
from ..seams.folds import fold_cuts, folded_islands
from ..seams.marked import as_marked, opening_cuts, seamed_faces
from ..settings import UVSettings, axis_vector
from ..solving.pinned_corners import PinnedCorners
from ..solving.problem import UVProblem

# An island stays mirrored if this fraction of its area was. Less may be chance, as in a projection.
MIN_MIRRORED = 0.9
# A mesh is a soup if welding would leave fewer islands by this factor.
SOUP_RATIO = 20


def unwrap(
    surface: Surface,
    settings: UVSettings | None = None,
    progress: Progress | None = None,
    memo: UnwrapMemo | None = None,
) -> UVResult:
    """Flatten the selected faces with the least distortion and no flips, or raise `UVError`.

    With the `memo` of an earlier call that differed only in how to pack, it only packs.
    """
    settings, progress = arguments(surface, settings, UVSettings(), progress)
    instance("memo", memo, UnwrapMemo, optional=True)
    progress.begin("Finding islands")
    surface = checked(surface, "unwrapping")
    return unwrapped(surface, seamed_faces(surface), settings, progress, memo)


def unwrapped(
    surface: Surface,
    seamed: Bools,
    settings: UVSettings,
    progress: Progress,
    memo: UnwrapMemo | None = None,
) -> UVResult:
    """`unwrap`, for a checked surface on whose `seamed` faces (f,) the artist chose the seams."""
    if settings.cuts == "auto":
        joined = welded(surface)
        if centre_line(joined).any():
            cuts = _planned(joined, settings, progress)
            marked = replace(joined, seams=joined.seams | groups.present(cuts, len(joined.seams)))
            settings, unseamed = replace(settings, cuts="needed"), np.zeros_like(seamed)
            result = _with_centre_lines(marked, unseamed, settings, progress, memo)
            result = replace(result, cuts=np.union1d(cuts, result.cuts))
        else:
            result = _with_copies(joined, seamed, settings, progress, memo)
        if joined is surface:
            return result
        return replace(result, cuts=split_edges(surface, joined, result.cuts))
    result = _with_centre_lines(surface, seamed, settings, progress, memo)
    if _is_soup(surface, result.islands):
        hint = (
            "Its vertices are split, as after a glTF import: use Auto Unwrap, or Merge by Distance."
        )
        return replace(result, warnings=(*result.warnings, hint))
    return result


def suggest_seams(
    surface: Surface, settings: UVSettings | None = None, progress: Progress | None = None
) -> Ints:
    """The edges that `unwrap` would cut, by default with `cuts="auto"`."""
    settings, progress = arguments(surface, settings, UVSettings(cuts="auto"), progress)
    progress.begin("Finding islands")
    surface = checked(surface, "unwrapping")
    joined = welded(surface) if settings.cuts == "auto" else surface
    return split_edges(surface, joined, _planned(joined, settings, progress))


def _planned(surface: Surface, settings: UVSettings, progress: Progress) -> Ints:
    """The edges to cut. A half model gets those of the whole."""
    count = len(surface.seams)
    if settings.cuts == "auto" and surface.mirror_offsets is not None:
        surface = doubled(surface, surface.mirror_offsets)
        settings = replace(settings, symmetry=True)  # so that no island is split down the middle
    charts = Charts.at_seams(surface)
    seamed = seamed_faces(surface)
    opened, needed = _opened(charts, seamed, settings, progress)
    problem = UVProblem(opened, settings, np.zeros_like(surface.selected))
    twins = cut(problem, needed, progress, seamed).charts.twins
    edges = np.unique(surface.corner_edges[twins != charts.twins]).astype(np.int64)
    edges = edges[~surface.seams[edges]]
    return edges[edges < count]


def _opened(
    charts: Charts, seamed: Bools, settings: UVSettings, progress: Progress
) -> tuple[Charts, Bools]:
    """The charts with the artist's islands opened, and the others (count,) that need seams."""
    topology = Topology.of(charts)
    obeyed = as_marked(topology, seamed & (settings.cuts == "needed"))
    needed = ~obeyed if obeyed.all() else ~obeyed & (~topology.flattenable | topology.tubes())
    if not (closed := obeyed & ~topology.flattenable).any():
        return charts, needed
    progress.begin("Finding seams")
    front = np.array(axis_vector(settings.front))
    opened = charts.cut(opening_cuts(charts.only(closed), front, progress))
    return opened, needed[opened.parent_islands(charts)]


def _with_centre_lines(
    surface: Surface,
    seamed: Bools,
    settings: UVSettings,
    progress: Progress,
    memo: UnwrapMemo | None,
) -> UVResult:
    if (marked := with_straight_centre_lines(surface)) is surface:
        return _with_copies(surface, seamed, settings, progress, memo)
    try:
        return _with_copies(marked, seamed, settings, progress, memo)
    except UVError:  # an error that is not the centre line's is raised again
        result = _with_copies(surface, seamed, settings, progress, memo)
    warning = "The centre line cannot lie straight: mark a seam across it."
    return replace(result, warnings=(*result.warnings, warning))


def _is_soup(surface: Surface, islands: int) -> bool:
    if islands <= SOUP_RATIO or (joined := welded(surface)) is surface:
        return False
    return islands > SOUP_RATIO * Charts.at_seams(joined).count


def _with_copies(
    surface: Surface,
    seamed: Bools,
    settings: UVSettings,
    progress: Progress,
    memo: UnwrapMemo | None,
) -> UVResult:
    if settings.group == "material":  # an island cannot be in two images
        surface = replace(
            surface, seams=surface.seams | surface.borders(surface.images("material"))
        )
    if settings.placement != "pack" or not settings.stacks.startswith("find"):
        return _unwrapped(surface, seamed, settings, progress, memo)
    charts = Charts.at_seams(surface)
    copies = Copies(charts, settings, excluded=np.zeros(charts.count, bool))
    result = copies.stacked(_unwrapped(copies.originals, seamed, settings, progress, memo))
    uvs = repair_rounding(surface, result.uvs, mirrored=result.mirrored, progress=progress)
    return replace(result, uvs=uvs)


def _unwrapped(
    surface: Surface,
    seamed: Bools,
    settings: UVSettings,
    progress: Progress,
    memo: UnwrapMemo | None,
) -> UVResult:
    if memo and (result := memo.repacked(surface, settings, progress)):
        return result
    pipeline, result = _solved(surface, seamed, settings, progress)
    if memo and not result.stopped:
        memo.keep(surface, settings, pipeline, result)
    return result


def _solved(
    surface: Surface, seamed: Bools, settings: UVSettings, progress: Progress
) -> tuple[UnwrapPipeline, UVResult]:
    """The pipeline that gave the result. It is run again if an island has to be cut at a fold."""
    current, in_place = CurrentIslands(surface), settings.placement == "in_place"
    pinned = PinnedCorners(surface.pinned, in_place and current.stitches(seams=True))
    charts = Charts.at_seams(pinned.pinning(surface))
    progress.check()
    opened, needed = _opened(charts, seamed, settings, progress)
    problem = UVProblem(opened, settings, _mirrored(opened, pinned, current, in_place))
    pipeline = UnwrapPipeline(problem, pinned, progress)
    result = pipeline.run(needed, seamed=seamed)
    if opened is not charts:
        edges = np.unique(surface.corner_edges[opened.twins != charts.twins]).astype(np.int64)
        result = _with_openings(result, opened, edges[~surface.seams[edges]])
    if settings.prevent_overlap and not result.stopped and charts.degenerate.any():
        seams = surface.seams | groups.present(result.cuts, len(surface.seams))
        final = Charts.at_seams(replace(charts.surface, seams=seams))
        folded = folded_islands(final, result.uvs, progress)
        kept = folded & (
            (final.per_island(seamed) > 0) & (settings.cuts != "auto") | (settings.cuts == "none")
        )
        if len(more := fold_cuts(final, folded & ~kept)):
            seams[more] = True
            pipeline, again = _solved(replace(surface, seams=seams), seamed, settings, progress)
            result = replace(again, cuts=np.unique(np.concatenate([result.cuts, more, again.cuts])))
        elif kept.any():
            result = result.with_finding(
                f"Faces with no area make {counted(int(kept.sum()), 'island')} overlap: use Merge "
                "by Distance and Degenerate Dissolve.",
                final.faces_in(kept) & final.faces_of(final.degenerate),
            )
    return pipeline, result


def _with_openings(result: UVResult, charts: Charts, edges: Ints) -> UVResult:
    """With these edges, which opened the artist's islands, among its cuts and its findings."""
    surface = charts.surface
    corners = charts.corners[np.isin(surface.corner_edges[charts.corners], edges)]
    islands = charts.islands_of(surface.corner_faces()[corners])
    which = f"an island of {counted(int(charts.faces_in(islands).sum()), 'face')}"
    if (count := int(islands.sum())) > 1:
        which = counted(count, "island")
    return replace(result, cuts=np.union1d(result.cuts, edges)).with_finding(
        f"Cut {counted(len(edges), 'edge')} in {which} that could not lie flat at your seams.",
        charts.faces_in(islands),
        edges,
    )


def _mirrored(
    charts: Charts, pinned: PinnedCorners, current: CurrentIslands, in_place: bool
) -> Bools:
    """(f,) the faces that stay mirrored: in place, with three pins, or stitched to such faces."""
    surface = charts.surface
    if not in_place and not surface.pinned.any():
        return np.zeros_like(surface.selected)

    def vertex_counts(corners: Bools | bool) -> np.ndarray:
        vertices = np.unique(charts.corner_vertices[corners & (charts.corner_vertices >= 0)])
        return np.bincount(charts.vertex_islands[vertices], minlength=charts.count)

    uv_areas = UVAreas(charts)
    kept = (uv_areas.clockwise_fraction > MIN_MIRRORED) & uv_areas.mirrored
    kept = charts.faces_in(kept & (in_place | (vertex_counts(pinned.pins) > 2)))
    stitched = charts.faces_in(vertex_counts(pinned.stitches) > 0)
    return np.where(stitched, current.mirrored, kept) if stitched.any() else kept
