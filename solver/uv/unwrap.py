"""Unwrap: compute new UVs for the islands that the seams define."""

from dataclasses import replace

import numpy as np

from ..arrays import Bools, Ints
from ..geometry import groups
from ..runtime.progress import Progress
from .centre_lines import with_straight_centre_lines
from .checks import checked
from .cutting import cut
from .folds import fold_cuts
from .islands.charts import Charts
from .islands.current import CurrentIslands
from .islands.doubling import centre_line, doubled
from .islands.errors import UVError
from .islands.surface import Surface
from .islands.topology import Topology
from .islands.uv_areas import UVAreas
from .islands.welding import split_edges, welded
from .memo import UnwrapMemo
from .pinned_corners import PinnedCorners
from .pipeline import UnwrapPipeline
from .problem import UVProblem
from .results import UVResult
from .rounding import repair_rounding
from .settings import UVSettings
from .stacking import Copies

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
    settings, progress = settings or UVSettings(), progress or Progress()
    progress.begin("Finding islands")
    surface = checked(surface, "unwrapping")
    if settings.cuts == "auto":
        joined = welded(surface)
        if centre_line(joined).any():
            cuts = _planned(joined, settings, progress)
            seamed = replace(joined, seams=joined.seams | groups.present(cuts, len(joined.seams)))
            result = _with_centre_lines(seamed, replace(settings, cuts="needed"), progress, memo)
            result = replace(result, cuts=np.union1d(cuts, result.cuts))
        else:
            result = _with_copies(joined, settings, progress, memo)
        if joined is surface:
            return result
        return replace(result, cuts=split_edges(surface, joined, result.cuts))
    result = _with_centre_lines(surface, settings, progress, memo)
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
    settings, progress = settings or UVSettings(cuts="auto"), progress or Progress()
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
    topology = Topology.of(charts)
    problem = UVProblem(charts, settings, np.zeros_like(surface.selected))
    twins = cut(problem, ~topology.flattenable | topology.tubes(), progress).charts.twins
    edges = np.unique(surface.corner_edges[twins != charts.twins]).astype(np.int64)
    return edges[edges < count]


def _with_centre_lines(
    surface: Surface, settings: UVSettings, progress: Progress, memo: UnwrapMemo | None
) -> UVResult:
    if (marked := with_straight_centre_lines(surface)) is surface:
        return _with_copies(surface, settings, progress, memo)
    try:
        return _with_copies(marked, settings, progress, memo)
    except UVError:  # an error that is not the centre line's is raised again
        result = _with_copies(surface, settings, progress, memo)
    warning = "The centre line cannot lie straight: mark a seam across it."
    return replace(result, warnings=(*result.warnings, warning))


def _is_soup(surface: Surface, islands: int) -> bool:
    if islands <= SOUP_RATIO or (joined := welded(surface)) is surface:
        return False
    return islands > SOUP_RATIO * Charts.at_seams(joined).count


def _with_copies(
    surface: Surface, settings: UVSettings, progress: Progress, memo: UnwrapMemo | None
) -> UVResult:
    if settings.group == "material":  # an island cannot be in two images
        surface = replace(
            surface, seams=surface.seams | surface.borders(surface.images("material"))
        )
    if settings.placement != "pack" or not settings.stacks.startswith("find"):
        return _unwrapped(surface, settings, progress, memo)
    charts = Charts.at_seams(surface)
    copies = Copies(charts, settings, excluded=np.zeros(charts.count, bool))
    result = copies.stacked(_unwrapped(copies.originals, settings, progress, memo))
    uvs = repair_rounding(surface, result.uvs, mirrored=result.mirrored, progress=progress)
    return replace(result, uvs=uvs)


def _unwrapped(
    surface: Surface, settings: UVSettings, progress: Progress, memo: UnwrapMemo | None
) -> UVResult:
    if memo and (result := memo.repacked(surface, settings, progress)):
        return result
    pipeline, result = _solved(surface, settings, progress)
    if memo and not result.stopped:
        memo.keep(surface, settings, pipeline, result.cuts)
    return result


def _solved(
    surface: Surface, settings: UVSettings, progress: Progress
) -> tuple[UnwrapPipeline, UVResult]:
    """The pipeline that gave the result. It is run again if an island has to be cut at a fold."""
    current, in_place = CurrentIslands(surface), settings.placement == "in_place"
    pinned = PinnedCorners(surface.pinned, in_place and current.stitches(seams=True))
    charts = Charts.at_seams(pinned.pinning(surface))
    progress.check()
    topology = Topology.of(charts)
    problem = UVProblem(charts, settings, _mirrored(charts, pinned, current, in_place))
    pipeline = UnwrapPipeline(problem, pinned, progress)
    result = pipeline.run(~topology.flattenable | topology.tubes())
    may_cut = settings.prevent_overlap and settings.cuts != "none" and not result.stopped
    if may_cut and charts.degenerate.any():
        seams = surface.seams | groups.present(result.cuts, len(surface.seams))
        seamed = Charts.at_seams(replace(charts.surface, seams=seams))
        if len(more := fold_cuts(seamed, result.uvs, progress)):
            seams[more] = True
            pipeline, again = _solved(replace(surface, seams=seams), settings, progress)
            result = replace(again, cuts=np.unique(np.concatenate([result.cuts, more, again.cuts])))
    return pipeline, result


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
