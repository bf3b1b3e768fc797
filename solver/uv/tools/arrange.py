"""The tools that scale, turn or compare whole islands of a finished layout."""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from ...arrays import Bools
from ...geometry import groups
from ...geometry.plane import Points, as_complex, as_real, direction, phasors
from ...runtime.progress import Progress
from ..guides.kinds import GuideKind
from ..islands.charts import Charts
from ..islands.errors import UVError, counted
from ..islands.surface import Surface
from ..layout.finished import FinishedLayout
from ..layout.placement import upright_rotations
from ..layout.site import Arrivals, Site
from ..packing.nearest import FULL_SCALE
from ..packing.pieces import Transforms
from ..results import UVResult
from ..settings import UVSettings
from ..solving.problem import UVProblem
from .in_layout import ANY_SCALE, completed, current_layout, selected_islands
from .pack import without_new_flips

LIKENESS = 0.05  # how far the measures of like islands may differ
_ALONG_AXES = GuideKind.HORIZONTAL, GuideKind.VERTICAL


def texel_density(source: Surface) -> float:
    """Of the islands that have a selected face, in image heights for a unit of length."""
    layout, chosen = selected_islands(source, UVSettings())
    areas = layout.rest_areas * _with_area(layout, chosen)
    return float(np.sqrt(np.average(layout.densities**2, weights=areas)))


def set_density(source: Surface, settings: UVSettings, progress: Progress) -> UVResult:
    """Scale each of those islands to `settings.density`, or raise `NoRoom`."""
    layout, chosen = selected_islands(source, replace(settings, rotation="right_angles"))
    assert settings.density is not None
    factors = settings.density / layout.densities + 0j
    return _moved(source, layout, _with_area(layout, chosen), factors, FULL_SCALE, progress)


def orient(
    source: Surface, corners: Bools | None, settings: UVSettings, progress: Progress
) -> UVResult:
    """Stand those islands upright; or else turn those of these half-edges (c,) to lie along them.

    The edges of an island then run along the nearer axis, on average.
    """
    if corners is not None:
        source = replace(
            source, selected=groups.present(source.corner_faces()[corners], len(source.selected))
        )
    layout, chosen = selected_islands(source, replace(settings, rotation="none"))
    charts, is_mirrored = layout.charts, layout.uv_areas.mirrored
    problem = UVProblem(charts, settings, charts.faces_in(is_mirrored))
    points = as_complex(problem.current())
    if corners is None:
        rotations = upright_rotations(charts, points)
    else:
        tails, heads = charts.endpoints(np.flatnonzero(corners))
        steps = points[heads] - points[tails]
        # In the fourth power, the four directions along the axes are one.
        means = groups.sums(
            charts.vertex_islands[tails], direction(steps) ** 4 * np.abs(steps), charts.count
        )
        rotations = phasors(-np.angle(means) / 4)
    rotations = np.where(is_mirrored, rotations.conj(), rotations)
    return _moved(source, layout, _with_area(layout, chosen), rotations, ANY_SCALE, progress)


def similar_islands(source: Surface) -> Bools:
    """(f,) the islands with the faces, area, outline and spread in 3D of a selected one."""
    layout = current_layout(source, UVSettings())
    charts, count = layout.charts, layout.charts.count
    tails, heads = charts.endpoints(charts.boundary)
    lengths = np.linalg.norm(charts.vertices[heads] - charts.vertices[tails], axis=1)
    islands = charts.vertex_islands
    offsets = charts.vertices - groups.means(islands, charts.vertices, count)[islands]
    measures = np.column_stack(
        [
            np.bincount(charts.triangle_islands),
            np.sqrt(layout.rest_areas),
            groups.sums(islands[tails], lengths, count),
            groups.means(islands, np.linalg.norm(offsets, axis=1), count),
        ]
    )
    logarithms = np.log(np.nan_to_num(measures) + 1e-300)
    distances = KDTree(logarithms[charts.islands_of(source.selected)]).query(logarithms, p=np.inf)[
        0
    ]
    return charts.faces_in(distances <= LIKENESS)


def _with_area(layout: FinishedLayout, chosen: Bools) -> Bools:
    if not (chosen := chosen & ~layout.uv_areas.collapsed & (layout.rest_areas > 0)).any():
        raise UVError("the UVs of the selected islands have no area. Unwrap them first")
    return chosen


def _moved(
    source: Surface,
    layout: FinishedLayout,
    chosen: Bools,
    factors: Points,
    least_scale: float,
    progress: Progress,
) -> UVResult:
    """The `chosen` islands (count,) times their factors, in free space. A stack moves as one."""
    charts, surface, stacks = layout.charts, layout.charts.surface, layout.stacks
    is_pinned = np.isin(stacks, stacks[_having(charts, surface.pinned) & chosen])
    notes = [f"Left {counted(n, 'pinned island')}." for n in [int((is_pinned & chosen).sum())] if n]
    # Rounding must not make a second click move anything.
    chosen = chosen & ~is_pinned & np.isin(stacks, stacks[chosen & (np.abs(factors - 1) > 1e-4)])
    if not chosen.any():
        return replace(UVResult.unchanged(source), warnings=tuple(notes))
    rows = np.flatnonzero(chosen)
    _, firsts, labels = np.unique(stacks[rows], return_index=True, return_inverse=True)
    homes, old = rows[firsts], layout.polygons.take(rows).merged(labels)
    wanted = Transforms(layout.sizes[homes], old.centroids, factors[homes], old.centroids)
    marks = np.isin(0 if surface.edge_marks is None else surface.edge_marks, _ALONG_AXES)
    arrivals = Arrivals(
        polygons=old._replace(points=wanted.apply(old.points, old.owners)),
        homes=homes,
        movable=np.ones(len(homes), bool),
        may_rotate=~_having(charts, marks)[homes],
    )
    pieces = np.full(charts.count, -1)
    pieces[rows] = labels
    faces, site = (
        pieces[charts.face_islands],
        Site(layout, charts.face_islands, chosen, least_scale),
    )
    transforms, has_room, warnings = site.judged(site.fit(arrivals, progress), faces)
    corners = np.flatnonzero((owners := faces[surface.corner_faces()]) >= 0)
    uvs, owners = surface.uvs.copy(), owners[corners]
    uvs[corners] = as_real(transforms.apply(wanted.apply(as_complex(uvs[corners]), owners), owners))
    result = replace(
        UVResult.unchanged(source),
        uvs=uvs,
        face_islands=faces,
        placed=np.full(len(homes), has_room),
        oriented=~arrivals.may_rotate,
        mirrored=charts.faces_in(layout.uv_areas.mirrored),
        warnings=(*notes, *warnings),
    )
    result = replace(result, uvs=without_new_flips(layout.uv_areas, result, progress))
    return completed(source, site, result, progress)


def _having(charts: Charts, corners: Bools) -> Bools:
    return charts.islands_of(charts.surface.corner_faces()[np.flatnonzero(corners)])
