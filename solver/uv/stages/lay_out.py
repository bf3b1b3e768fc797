"""Lay out: rotate and scale the islands, keep those in place apart, and pack the others."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Floats, Ints, arange
from ...geometry import groups
from ...geometry.measures import signed_areas
from ...geometry.plane import as_complex, as_real, stretched
from ...runtime.progress import Progress
from ..islands.errors import counted
from ..layout.detail import OldDetail
from ..layout.kinship import with_kinship
from ..layout.placement import Placement
from ..packing.atlas import DENSITY_TOLERANCE, Atlas, pack_atlas
from ..packing.in_place import kept_in_place
from ..packing.outlines import chart_outlines, outlines, unselected_outlines
from ..packing.pieces import Pieces, Role, Transforms
from ..packing.polygons import Polygons
from ..results import Finding
from ..solving.problem import UVProblem
from .islands import MappedIslands
from .prepare import Prepared


class Layout(NamedTuple):
    """The islands in their places in the image."""

    uv: Floats  # (n, 2) in solver coordinates
    placed: Bools  # (count,) the islands that were not packed
    atlas: Atlas
    warnings: Sequence[Finding | str]


def lay_out(prepared: Prepared, flat: MappedIslands, progress: Progress) -> Layout:
    """Each island is moved by a similarity, in double precision."""
    progress.begin("Arranging")
    problem = prepared.on(flat.charts)
    placement = Placement(problem, flat.planned, _densities(prepared, flat))
    uv = placement.scaled(placement.rotated(flat.uv, flat.oriented))
    uv, warnings = _kept_apart(problem, uv, placement, progress)
    held = flat.guided  # but a fold is as straight at any angle
    if flat.folds is not None:
        held = held & flat.marked
    uv, atlas = _packed(problem, uv, placement, held, progress)
    return Layout(uv, placement.placed, atlas, [*warnings, *atlas.warnings])


def _densities(prepared: Prepared, flat: MappedIslands) -> Floats:
    """(count,) what each island is to get, relative to the others."""
    charts, settings = flat.charts, prepared.settings
    densities = OldDetail(charts).densities() if settings.keep_detail else np.ones(charts.count)
    if flat.hidden is not None and (seen := charts.islands_with(~flat.hidden)).any():
        densities[~seen] *= settings.hidden_density
    return densities


def _packed(
    problem: UVProblem, uv: Floats, placement: Placement, guided: Bools, progress: Progress
) -> tuple[Floats, Atlas]:
    """The map (n, 2) with its free islands packed. The `guided` ones (count,) are not rotated."""
    charts, settings = problem.charts, problem.settings
    roles = np.where(placement.placed, Role.PINNED, Role.FREE)
    if settings.placement == "pack":
        roles[problem.has_pins & ~problem.fixed] = Role.ANCHORED
    if (roles == Role.PINNED).all():
        return uv, Atlas(Transforms.identity(charts.count))
    areas = charts.island_sums(np.abs(signed_areas(uv, charts.triangles)))
    pieces = Pieces(
        polygons=stored_outlines(problem, uv),
        roles=roles,
        anchors=stretched(problem.anchors, 1 / problem.u_factors + 1j),
        may_rotate=~guided & (not settings.upright),
        areas=areas / charts.aspects,
        densities=np.sqrt(groups.divide(areas, placement.rest_areas)),
        aspects=charts.aspects,
        images=charts.per_island(charts.surface.images(settings.group)),
    )
    if settings.together != "none":
        points = stretched(as_complex(uv), (np.sign(problem.u_factors) + 1j)[charts.vertex_islands])
        owners, points = arange(charts.count), points[charts.corner_vertices]
        pieces = with_kinship(pieces, charts, owners, points, settings, progress)
    pieces = pieces.among_shown(charts.surface, settings.group)
    atlas = pack_atlas(pieces, settings, progress, placement.resumes)
    return transformed(problem, uv, atlas.transforms, roles != Role.PINNED), atlas


def _kept_apart(
    problem: UVProblem, uv: Floats, placement: Placement, progress: Progress
) -> tuple[Floats, list[str]]:
    """The map (n, 2) with the islands in place within their tiles and apart, and any warnings."""
    charts, surface = problem.charts, problem.charts.surface
    kept = np.flatnonzero(placement.in_place | problem.fixed)
    if problem.settings.placement != "in_place" or not len(kept):
        return uv, []
    others, faces = unselected_outlines(surface, charts.face_islands < 0)
    old = outlines(surface, charts.face_islands).take(kept).joined(others)
    new = stored_outlines(problem, uv).take(kept).joined(others)
    faces = np.append(charts.per_island(arange(len(surface.selected)))[kept], faces)
    labels = np.column_stack([surface.images(group)[faces] for group in ("object", "material")])
    layers: Ints = np.unique(labels, axis=0, return_inverse=True)[1].ravel().astype(np.int64)
    movable = np.pad(~problem.has_pins[kept], (0, others.size))
    found, overlapping = kept_in_place(old, new, movable, layers, problem.settings.margin, progress)

    transforms = Transforms.identity(charts.count)
    for ours, theirs in zip(transforms, found, strict=True):
        ours[kept] = theirs[: len(kept)]
    warnings, shrinkage = [], 1 - np.abs(transforms.factors)
    if count := int((shrinkage > DENSITY_TOLERANCE).sum()):
        warnings.append(
            f"Scaled {counted(count, 'island')} down by up to {shrinkage.max():.0%}, "
            "to stay within the tile and clear of others."
        )
    if overlapping:
        warnings.append(f"New overlaps between {counted(overlapping, 'island')}: pack them.")
    moved = (transforms.factors != 1) | (transforms.pivots != transforms.destinations)
    return transformed(problem, uv, transforms, moved), warnings


def stored_outlines(problem: UVProblem, uv: Floats) -> Polygons:
    """The outlines of a map, as it would be stored."""
    factors = 1 / problem.u_factors + 1j
    stored = stretched(as_complex(uv), factors[problem.charts.vertex_islands])
    return chart_outlines(problem.charts, as_real(stored), problem.mirrored)


def transformed(problem: UVProblem, uv: Floats, transforms: Transforms, moved: Bools) -> Floats:
    """A map with these islands (count,) under their transforms, which act on stored UVs."""
    islands, factors = problem.charts.vertex_islands, problem.u_factors
    stored = transforms.apply(stretched(as_complex(uv), (1 / factors + 1j)[islands]), islands)
    return np.where(moved[islands, None], as_real(stretched(stored, (factors + 1j)[islands])), uv)
