"""Prepare: from an artist's surface to the islands that are to be solved, and their pins."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...geometry.groups import cyclic_next
from ..guides.edges import MarkedEdges
from ..islands.charts import Charts
from ..islands.current import CurrentIslands
from ..islands.doubling import centre_line
from ..islands.surface import Surface
from ..islands.uv_areas import UVAreas
from ..islands.welding import split_edges, welded
from ..layout.detail import OldDetail
from ..layout.site import Site
from ..layout.stacking import Copies, joined_by
from ..seams.opening import seamed_faces
from ..settings import UVSettings
from ..solving.pinned_corners import PinnedCorners
from ..solving.problem import UVProblem

# An island stays mirrored if this fraction of its area was. Less may be chance, as in a projection.
MIN_MIRRORED = 0.9


@dataclass(frozen=True, kw_only=True)
class Prepared:
    """The islands before any cut of ours. Masks are of the surface's f faces, or False for none."""

    source: Surface  # as the caller gave it
    problem: UVProblem
    pinned: PinnedCorners
    seamed: Bools | bool = False  # the artist chose the seams of its object
    annuli: Bools | bool = False  # its island is to stay a ring, if it is one
    warm: Bools | bool = False  # it starts from its current UVs
    copies: tuple[Copies, ...] = ()  # faces left out to take the UVs of others; the last first
    site: Site | None = None  # the finished layout that they belong in

    @property
    def settings(self) -> UVSettings:
        """The problem's."""
        return self.problem.settings

    @cached_property
    def has_guides(self) -> bool:
        """Whether marked edges, symmetry or a centre line may constrain the map."""
        charts = self.problem.charts
        is_marked = charts.surface.edge_marks is not None and len(MarkedEdges.of(charts).kinds) > 0
        return is_marked or self.settings.symmetry or bool(centre_line(charts.surface).any())

    def on(self, charts: Charts) -> UVProblem:
        """The problem of these islands, which were cut from its own."""
        return (
            self.problem if charts is self.problem.charts else replace(self.problem, charts=charts)
        )

    def cut_edges(self, charts: Charts, copies: tuple[Copies, ...]) -> Ints:
        """The source's edges at which these islands and their copies are cut, beyond seams."""
        uncut, vertices, glued = self.problem.charts, charts.corner_vertices, charts.twins >= 0
        for each in copies:
            aside = each.faces[uncut.surface.corner_faces()] & each.settings.stacks.endswith(
                "aside"
            )
            uncut, vertices = each.charts, vertices[each.sources] + aside * len(vertices)
            glued = joined_by(uncut, vertices)
        is_cut = charts.surface.seams.copy()
        is_cut[uncut.surface.corner_edges[(uncut.twins >= 0) & ~glued]] = True
        edges = np.flatnonzero(is_cut & ~uncut.surface.seams)
        is_welded = uncut.surface.corner_edges is not self.source.corner_edges
        return split_edges(self.source, uncut.surface, edges) if is_welded else edges


def prepare(source: Surface, settings: UVSettings, *, obeys_seams: bool = True) -> Prepared:
    """The selected faces of a checked surface, split at its seams and between its images."""
    surface = welded(source) if settings.cuts == "auto" else source
    if surface.never_cut is not None:
        surface = _avoiding(surface, surface.never_cut)
    if settings.up != "z":
        surface = _rotated(surface, np.array(settings.to_z_up))
    if settings.group == "material":  # an island cannot be in two images
        surface = replace(
            surface, seams=surface.seams | surface.borders(surface.images("material"))
        )
    copies: tuple[Copies, ...] = ()
    keeps_stacks = settings.keep_detail and settings.stacks != "separate"
    keeps_stacks &= settings.placement == "pack"
    if keeps_stacks and (kept := OldDetail(Charts.at_seams(surface)).stacks(settings)):
        copies, surface = (kept,), kept.originals
    if settings.placement == "pack" and settings.stacks.startswith("find"):
        whole = Charts.at_seams(surface)
        copies = Copies.congruent(whole, settings, np.zeros(whole.count, bool)), *copies
        surface = copies[0].originals
    current, in_place = CurrentIslands(surface), settings.placement == "in_place"
    pinned = PinnedCorners(surface.pinned, in_place and current.stitches(seams=True))
    charts = Charts.at_seams(pinned.pinning(surface))
    return Prepared(
        source=source,
        problem=UVProblem(charts, settings, _mirrored(charts, pinned, current, in_place)),
        pinned=pinned,
        seamed=obeys_seams and seamed_faces(source),
        copies=copies,
    )


def _avoiding(surface: Surface, edges: Bools) -> Surface:
    """With the ends of these edges (e,) painted to be avoided, which the planner's proxies keep."""
    corners, painted = np.flatnonzero(edges[surface.corner_edges]), surface.avoid_seams
    weights = np.zeros(len(surface.positions)) if painted is None else painted.copy()
    weights[
        surface.corner_vertices[np.append(corners, cyclic_next(surface.face_starts)[corners])]
    ] = 1
    return replace(surface, avoid_seams=weights)


def _rotated(surface: Surface, rotation: Floats) -> Surface:
    """By a signed permutation (3, 3) of the axes, which is exact."""
    axes, signs = np.abs(rotation).argmax(axis=1), rotation.sum(axis=1)
    vectors = {k: getattr(surface, k) for k in ("positions", "mirror_offsets", "object_origins")}
    return replace(surface, **{k: v[:, axes] * signs for k, v in vectors.items() if v is not None})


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
