"""Cut and Stitch: change the borders of the current islands, and solve only those that changed.

- A seam of one edge cannot open, and a slit in a flat island does not. They stay marked, and a
  later cut that meets them goes on along them.
- A stitch is refused, and changes nothing, if the island would be closed, be a tube, have a handle,
  lie over itself, or be stretched beyond 4 to 1 on average. So is one between two images, or
  against pins.
- An island that was laid straight bends again, unless its edges are marked.
- Stacked copies that are cut alike stay stacked, and Edit Copies makes each edit in all of them.
  Without it, a copy that is edited alone leaves its stack.
- Pinned corners stay, and mirrored islands stay mirrored.
"""

from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Bools, Ints, arange
from ...geometry import groups
from ...geometry.components import components
from ...geometry.hashing import hashed, row_keys
from ...runtime.progress import Progress
from .. import pipeline
from ..islands.charts import Charts
from ..islands.checks import checked
from ..islands.errors import UVError, counted
from ..islands.gluing import find_twins
from ..islands.stacks import face_keys, originals
from ..islands.surface import Surface, same_uvs
from ..islands.topology import Topology
from ..islands.welding import split_edges
from ..layout.finished import FinishedLayout
from ..layout.invalid import MAX_STRETCH
from ..layout.site import Site
from ..repair.rounding import repair_rounding
from ..results import UVResult
from ..settings import UVSettings
from ..solving.pinned_corners import PinnedCorners
from ..solving.problem import UVProblem
from ..stages.prepare import Prepared
from .in_layout import ANY_SCALE, completed, current_layout
from .unwrap import unwrap


@dataclass(frozen=True, kw_only=True)
class Edited(UVResult):
    """For the seam marks to follow, the mesh must mark the `cuts`, and clear these."""

    stitched: Ints
    dirichlet_before: float | None = None  # of the islands that were touched, if they had UVs


def edit_seams(
    source: Surface,
    cuts: Bools,
    stitches: Bools,
    settings: UVSettings | None = None,
    progress: Progress | None = None,
) -> Edited:
    """Cut and stitch these edges (e,), whatever faces are selected, or raise `UVError`.

    The islands that this changes are solved again, and all other UVs keep their bits.
    With `settings.edit_copies`, the edges stacked on these are cut and stitched too.
    """
    settings, progress = settings or UVSettings(), progress or Progress()
    progress.begin("Finding islands")
    edited = np.logical_or.reduceat((cuts | stitches)[source.corner_edges], source.face_starts[:-1])
    layout = current_layout(source, settings, edited)
    before, surface = layout.charts, layout.charts.surface
    edges = surface.corner_edges
    if source.never_cut is not None and (forbidden := cuts & source.never_cut).any():
        raise UVError(
            f"{counted(int(forbidden.sum()), 'edge')} may never be cut. Use Allow Cuts first",
            source.corner_faces()[forbidden[source.corner_edges]],
        )
    is_inner = np.bincount(edges, minlength=len(surface.seams)) > 1
    to_cut, to_stitch = (
        groups.present(edges[each[source.corner_edges]], len(is_inner)) & is_inner
        for each in (cuts, stitches & ~cuts)
    )
    if settings.edit_copies:
        allowed = is_inner if surface.never_cut is None else is_inner & ~surface.never_cut
        to_cut |= _on_same_uvs(layout, to_cut) & allowed & ~to_stitch
        to_stitch |= _on_same_uvs(layout, to_stitch) & is_inner & ~to_cut
    marks = split_edges(source, surface, np.flatnonzero(to_cut))
    cleared = split_edges(source, surface, np.flatnonzero(to_stitch))
    if layout.uv_areas.collapsed.all() and not surface.uvs.any():  # there is no layout to keep
        seams = (source.seams | cuts) & ~stitches
        result = unwrap(replace(source, seams=seams, selected=surface.selected), settings, progress)
        return Edited(
            **vars(replace(result, cuts=np.union1d(marks, result.cuts))), stitched=cleared
        )

    parted = _continued(before, to_cut[edges] & (before.twins >= 0), ~to_stitch)
    joined = find_twins(surface, before.next_corners, to_stitch[edges] & (before.twins < 0), None)
    if to_stitch.any():
        _require_twins(layout, to_stitch, joined)
    faces = surface.corner_faces()
    touched = before.islands_of(faces[parted | (joined >= 0)])
    if not touched.any():
        return Edited(**vars(replace(UVResult.unchanged(source), cuts=marks)), stitched=cleared)
    old = before.only(touched)
    charts = old.reglued(np.flatnonzero(parted), joined)
    if charts.count == old.count and np.array_equal(charts.twins, old.twins):
        note = "A seam of one edge cannot open: cut the next one too."
        result = replace(UVResult.unchanged(source), cuts=marks, warnings=(note,))
        return Edited(**vars(result), stitched=cleared)
    is_stitched = charts.islands_of(faces[joined >= 0])
    if is_stitched.any():
        _require_flat(old, charts, is_stitched)
    site = Site(layout, before.face_islands, touched, ANY_SCALE if is_stitched.any() else 0.0)
    result = _solved(charts, is_stitched, site, progress)
    if not settings.edit_copies and (count := _unstacked(layout, touched)):
        note = f"{counted(count, 'island')} left a stack. Edit Copies would keep it whole."
        result = replace(result, warnings=(note, *result.warnings))
    mirrored = before.faces_in(layout.uv_areas.mirrored)
    problem = UVProblem(old, settings, mirrored)
    result = replace(result, cuts=np.union1d(marks, split_edges(source, surface, result.cuts)))
    return Edited(
        **vars(completed(source, site, result, progress)),
        stitched=np.setdiff1d(cleared, result.cuts),
        dirichlet_before=problem.distortion(problem.current()).overall("symmetric_dirichlet"),
    )


def _on_same_uvs(layout: FinishedLayout, edges: Bools) -> Bools:
    """(e,) those whose every half-edge lies on one of these edges (e,), in a copy of its face."""
    charts, surface = layout.charts, layout.charts.surface
    points, at = row_keys(*surface.uvs.T), surface.corner_edges
    faces = hashed(face_keys(surface) + row_keys(layout.images[charts.face_islands]))
    keys = faces[surface.corner_faces()] + points + points[charts.next_corners]
    has_area = ~layout.uv_areas.collapsed[charts.face_islands][surface.corner_faces()]
    return ~groups.present(at[~np.isin(keys, keys[edges[at] & has_area])], len(edges))


def _unstacked(layout: FinishedLayout, touched: Bools) -> int:
    """How many of the `touched` islands (count,) have a face on the UVs of one that is not."""
    if np.not_equal(*touched[layout.overlaps.T]).sum() == 0:
        return 0
    islands = layout.charts.face_islands
    keys = face_keys(layout.charts.surface) + row_keys(layout.images[islands])
    is_touched = touched[islands]
    return len(np.unique(islands[is_touched][np.isin(keys[is_touched], keys[~is_touched])]))


def _continued(charts: Charts, corners: Bools, allowed: Bools) -> Bools:
    """(c,) these half-edges, and the `allowed` (e,) marked seams that go on from them unopened.

    A seam of one edge, or a slit in a flat island, leaves no trace in the UVs.
    """
    edges = charts.surface.corner_edges
    closed = corners | (charts.surface.seams & allowed)[edges] & (charts.twins >= 0)
    if not corners.any() or (closed == corners).all():
        return corners
    labels = components(len(charts.sources), *charts.endpoints(np.flatnonzero(closed)))[1]
    labels = labels[charts.corner_vertices]
    return closed & np.isin(labels, labels[corners])


def _require_twins(layout: FinishedLayout, edges: Bools, joined: Ints) -> None:
    """Each of these edges (e,) is joined already, or is by these twins (c,), within an image."""
    charts, surface = layout.charts, layout.charts.surface
    faces, has_twin = surface.corner_faces(), (charts.twins >= 0) | (joined >= 0)
    opposed = edges & ~groups.present(surface.corner_edges[has_twin], len(edges))
    if opposed.any():
        raise UVError(
            f"the faces at {counted(int(opposed.sum()), 'edge')} have opposite normals. "
            "Use Mesh > Normals > Recalculate Outside",
            faces[opposed[surface.corner_edges]],
        )
    one = np.flatnonzero(joined >= 0)
    ours, theirs = (layout.images[charts.face_islands[faces[k]]] for k in (one, joined[one]))
    if (ours != theirs).any():
        raise UVError(
            "the two sides are in different images. Pack them into one first",
            faces[one[ours != theirs]],
        )


def _require_flat(before: Charts, charts: Charts, stitched: Bools) -> None:
    """The `stitched` islands (count,) can lie flat, and their pins let them close."""
    surface, topology = charts.surface, Topology.of(charts)
    tubes = topology.tubes() & ~charts.islands_with(before.faces_in(Topology.of(before).tubes()))
    for islands, shape in (
        (topology.loop_counts == 0, "be closed all round"),
        (topology.genus > 0, "have a handle"),
        (tubes, "be a tube"),
    ):
        if (islands := islands & stitched).any():
            raise UVError(
                f"the island would {shape}, which cannot lie flat. Cut it elsewhere first",
                np.flatnonzero(charts.faces_in(islands)),
            )
    pins = np.flatnonzero(surface.pinned & (charts.corner_vertices >= 0))
    others = charts.per_vertex(pins, pins)[charts.corner_vertices[pins]]
    if (apart := ~same_uvs(surface.uvs, pins, others)).any():
        raise UVError(
            "pins hold the two sides apart. Clear the pins of one",
            surface.corner_faces()[pins[apart]],
        )


def _require_sound(problem: UVProblem, result: UVResult) -> None:
    """The stitched islands of this problem neither overlap themselves nor are stretched too far."""
    uv = problem.current(result.uvs)
    # The symmetric Dirichlet distortion of a triangle whose singular values have that ratio.
    limit = (MAX_STRETCH + 1 / MAX_STRETCH) / 2
    for islands, fault in (
        (problem.distortion(uv).dirichlet() > limit, f"be stretched beyond {MAX_STRETCH} to 1"),
        (problem.overlapping(uv) & problem.settings.prevent_overlap, "lie over itself"),
    ):
        if islands.any():
            raise UVError(
                f"the island would {fault}. Stitch fewer edges, or cut it elsewhere first",
                np.flatnonzero(problem.charts.faces_in(islands)),
            )


def _solved(charts: Charts, is_stitched: Bools, site: Site, progress: Progress) -> UVResult:
    """The islands in their places. Of a stack that is cut alike, one is solved."""
    layout, whole = site.layout, charts
    copied = _copied_corners(charts, layout)
    copies = charts.islands_of(charts.surface.corner_faces()[copied != arange(len(copied))])
    charts, is_stitched = charts.only(~copies), is_stitched[~copies]
    borders = groups.present(whole.surface.corner_edges[whole.boundary], len(whole.surface.seams))
    surface = checked(
        replace(charts.surface, selected=charts.face_islands >= 0, seams=borders), "unwrapping"
    )
    charts = replace(charts, surface=surface)
    is_sound = layout.charts.island_sums(layout.uv_areas.opposed) == 0
    homes = layout.main_islands(charts, site.homes)
    settings = replace(layout.settings, cuts="needed", placement="in_place", symmetry=False)
    problem = UVProblem(charts, settings, charts.faces_in(layout.uv_areas.mirrored[homes]))
    was_cut = ~is_stitched & is_sound[homes]
    prepared = Prepared(
        source=surface,
        problem=problem,
        pinned=PinnedCorners(surface.pinned),
        seamed=True,
        # With no pins, the multilevel start is faster than one from the old UVs.
        warm=charts.faces_in(was_cut & problem.has_pins),
        site=site._replace(may_yield=charts.faces_in(was_cut)),
    )
    result = pipeline.run(prepared, progress)
    if is_stitched.any():
        _require_sound(prepared.problem.only(is_stitched), result)
    if not copies.any():
        return result
    faces = surface.corner_faces()[copied[surface.face_starts[:-1]]]
    was_mirrored = layout.charts.faces_in(layout.uv_areas.mirrored)
    mirrored = result.mirrored[faces] ^ was_mirrored ^ was_mirrored[faces]
    both = replace(surface, selected=whole.face_islands >= 0)
    uvs = repair_rounding(both, result.uvs[copied], mirrored=mirrored, progress=progress)
    return replace(result, uvs=uvs, mirrored=mirrored, face_islands=result.face_islands[faces])


def _copied_corners(charts: Charts, layout: FinishedLayout) -> Ints:
    """(c,) `originals`, for the copies that have their original's cuts and image, and no pin."""
    itself, corners = arange(len(charts.twins)), charts.corners
    if charts.count == 1 or not len(layout.overlaps):
        return itself
    found, faces = originals(charts, layout.charts.face_islands), charts.surface.corner_faces()
    ours, theirs = charts.corner_vertices[corners], charts.corner_vertices[found[corners]]
    images, sizes = layout.images[layout.charts.face_islands], np.bincount(charts.vertex_islands)
    differs = (charts.per_vertex(theirs, corners)[ours] != theirs) | charts.surface.pinned[corners]
    differs |= sizes[charts.vertex_islands[ours]] != sizes[charts.vertex_islands[theirs]]
    differs |= images[faces[corners]] != images[faces[found[corners]]]
    return np.where(
        charts.faces_in(charts.islands_of(faces[corners[differs]]))[faces], itself, found
    )
