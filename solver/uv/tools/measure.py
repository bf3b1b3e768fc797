"""Statistics of a surface's current UVs, from any source: flips, overlaps and distortion."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...geometry import groups
from ...geometry.intersection import overlapping_triangles
from ...runtime.progress import Progress
from ..islands import injectivity
from ..islands.charts import Charts
from ..islands.checks import arguments, checked
from ..islands.current import CurrentIslands, Deliberate
from ..islands.distortion import Distortion
from ..islands.scores import LayoutScores
from ..islands.surface import Surface
from ..packing.coverage import coverage
from ..settings import UVSettings
from ..solving.problem import UVProblem


@dataclass(frozen=True, kw_only=True)
class UVStatistics(LayoutScores):
    """Statistics of the selected faces' current UVs. Degenerate faces are ignored."""

    islands: int
    face_islands: Ints  # (f,) by the UVs, not the seams; -1 where the face is not selected
    flipped: Bools  # (f,) collapsed or of the other sign than its island, and not on purpose
    mirrored: Bools  # (f,) its island is mirrored as a whole, or it is a two-sided one's back
    collapsed: Bools  # (f,) on a point or a line on purpose, as on one colour of a palette
    two_sided: Bools  # (f,) its island covers both sides of a shape, as a projection does
    overlapping: Bools  # (f,) it overlaps another face of its own island
    stacked: Bools  # (f,) it overlaps a face of another island, or of its own two-sided one
    wound: int  # interior vertices that the map wraps more than once
    mean_distortion: float  # symmetric Dirichlet of unflipped faces, at each island's best scale
    worst_distortion: float  # the same, of the worst triangle
    coverage: float  # the fraction of the tiles in use that the faces cover
    density: float  # mean UV length, in image heights, for each unit of length
    density_spread: float  # the densest island's texel density over the sparsest's: 1 is even
    angle_distortion: Floats  # (f,) σ₁/σ₂, the ratio of singular values: 1 is none
    area_distortion: Floats  # (f,) fraction of the UV area over that of the 3D area: 1 is none


def flipped_faces(surface: Surface, intent: Deliberate = Deliberate.ALL) -> Bools:
    """(f,) the selected faces with no area or the wrong sign, unless that is deliberate."""
    if not surface.selected.any():
        return surface.selected.copy()
    current = CurrentIslands(checked(surface), intent)
    problem = UVProblem(current.selected, UVSettings(), current.mirrored)
    flipped = injectivity.flipped(problem.charts, problem.current())
    return problem.charts.faces_of(flipped) & ~current.exempt


def measure(
    surface: Surface,
    progress: Progress | None = None,
    *,
    overlaps: bool = True,
    group: str = "none",
    front: str = "-y",
    up: str = "z",
) -> UVStatistics:
    """Statistics of the selected faces. `overlaps=False` skips the slowest, and reports none.

    The coverage is of a separate image for each `group`, as in `UVSettings`. The way that the
    model faces, and its `up`, decide which seams are visible and which are symmetric.
    """
    settings = UVSettings(group=group, front=front, up=up)
    progress = arguments(surface, None, settings, progress)[1]
    progress.begin("Measuring")
    current = CurrentIslands(surface := checked(surface))
    problem = UVProblem(current.selected, UVSettings(), current.mirrored)
    charts, uv = problem.charts, problem.current()
    collapsed = current.collapsed & surface.selected
    two_sided = current.two_sided & surface.selected
    distortion = Distortion.of(charts, uv)
    progress.check()

    # The triangles that overlap their own island, and those that overlap another.
    own, other = np.zeros((2, len(charts.triangles)), dtype=bool)
    faces = charts.triangle_faces
    tested = ~charts.degenerate & ~collapsed[faces]
    corners = charts.at_vertices(charts.surface.uvs)[charts.triangles[tested]].astype(np.float64)
    if overlaps:
        islands = charts.triangle_islands[tested]
        own[tested], other[tested] = overlapping_triangles(corners, islands, progress)
        # Welding the gaps that Blender ignores removes some overlaps, and must not add any.
        stored = charts.surface.uvs[charts.surface.triangles[charts.source_triangles[tested]]]
        if own.any() and not np.array_equal(stored, corners):
            own[tested] &= overlapping_triangles(stored, islands, progress)[0]

    uv_areas, areas = distortion.weights * distortion.determinants, distortion.weights
    densities = np.sqrt(groups.divide(charts.island_sums(uv_areas), charts.island_sums(areas)))
    densities = densities[densities > 0]
    density = float(np.sqrt(uv_areas.sum() / areas.sum())) if areas.any() else 0.0
    # σ₁/σ₂ + σ₂/σ₁ = ‖J‖²/det J
    half = np.maximum(distortion.squared_norms / distortion.determinants / 2, 1)
    opposed, overlapping = charts.faces_of(injectivity.flipped(charts, uv)), charts.faces_of(own)
    mirrored = charts.faces_in(problem.mirrored)
    exempt = charts.islands_of(collapsed | two_sided)
    return UVStatistics(
        _linked=current.linked.charts,
        _axes=_axes(settings),
        islands=charts.count,
        face_islands=charts.face_islands,
        flipped=opposed & ~current.exempt,
        mirrored=mirrored ^ (opposed & two_sided),
        collapsed=collapsed,
        two_sided=two_sided,
        overlapping=overlapping & ~two_sided,
        stacked=charts.faces_of(other) | (overlapping & two_sided),
        wound=int((injectivity.wound(charts, uv) & ~exempt[charts.vertex_islands]).sum()),
        mean_distortion=distortion.overall("symmetric_dirichlet"),
        worst_distortion=float(distortion.of_triangles().max()),
        coverage=coverage(corners, surface.images(group)[faces[tested]], (own | other)[tested]),
        density=density,
        density_spread=float(densities.max() / densities.min()) if len(densities) else 1.0,
        angle_distortion=_by_face(charts, half + np.sqrt(half**2 - 1), areas),
        area_distortion=_by_face(charts, distortion.determinants / (density or 1.0) ** 2, areas),
    )


def _axes(settings: UVSettings) -> Floats:
    """(3, 3) the model's side, front and up. If it faces along z, its top is towards y."""
    front = np.array(settings.front_vector)
    side = np.cross(front, [0, 1, 0] if front[2] else [0, 0, 1])
    return np.array([side, front, np.cross(side, front)]) @ np.array(settings.to_z_up)


def _by_face(charts: Charts, values: Floats, weights: Floats) -> Floats:
    """(f,) the weighted mean of values (m,) over each face; 1 where it has no weight."""
    faces, count = charts.triangle_faces, len(charts.surface.selected)
    totals = groups.sums(faces, weights, count)
    return groups.divide(groups.sums(faces, values * weights, count), totals, 1.0)
