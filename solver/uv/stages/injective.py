"""Make injective: no island lies over itself. Every tool's overlaps are removed here."""

from dataclasses import replace

import numpy as np

from ...arrays import Bools, arange
from ...geometry import groups
from ...geometry.intersection import overlapping_triangles
from ...geometry.plane import as_complex, as_real, direction
from ...runtime.progress import Progress
from ..guides.centre_lines import BENT_CENTRE_LINE
from ..islands.errors import counted
from ..islands.injectivity import flipped, tangled_triangles
from ..overlap.curls import Crossings
from ..overlap.prevention import prevent_overlap
from ..results import Finding
from .islands import MappedIslands
from .prepare import Prepared


def make_injective(prepared: Prepared, flat: MappedIslands, progress: Progress) -> MappedIslands:
    """Each step takes the islands that still overlap, and changes them more than the one before.

    Those that are left are named: their pins or marks force an overlap, or they may not be cut.
    """
    if not prepared.settings.prevent_overlap:
        return flat
    steps = _in_patches, _as_wholes, _behind_barrier, _with_free_centre_lines, _with_faces_detached
    for step in steps:
        if not (overlapping := (problem := prepared.on(flat.charts)).overlapping(flat.uv)).any():
            if step is not steps[0]:
                energy = prepared.settings.energy
                progress.report(1.0, None, problem.distortion(flat.uv).overall(energy))
            return flat
        if not progress.accepted:
            progress.distortion = None  # that of the overlapping map, which accepting may not keep
            flat = step(prepared, flat, overlapping, progress)
    problem = prepared.on(flat.charts)
    if not (overlapping := problem.overlapping(flat.uv)).any():
        return flat
    remedy = "add a seam, or clear a pin" if problem.has_pins[overlapping].any() else "add a seam"
    remedy = "let the tool finish" if progress.accepted else remedy
    message = f"Overlaps remain in {counted(int(overlapping.sum()), 'island')}: {remedy}."
    return flat.noting(Finding(message, np.flatnonzero(flat.charts.faces_in(overlapping))))


def _in_patches(
    prepared: Prepared, flat: MappedIslands, islands: Bools, progress: Progress
) -> MappedIslands:
    """Solve a patch round each curl of a boundary again, with its rim pinned."""
    if not (
        islands := islands & flat.planned & ~flat.guided & ~prepared.on(flat.charts).has_pins
    ).any():
        return flat
    charts, rows = flat.charts.only(islands), np.flatnonzero(islands[flat.charts.vertex_islands])
    uv, own = flat.uv.copy(), flat.uv[rows]
    faces = Crossings.of(charts, own).patches(own)
    if not faces.any() or flipped(charts, own).any():
        return flat
    patches = charts.within(faces)
    parents = patches.parents(charts)
    outside = charts.triangles[~faces[charts.triangle_faces]]
    is_rim = groups.present(outside, len(own)) | (np.bincount(parents, minlength=len(own)) > 1)
    pins = np.flatnonzero(is_rim[parents])
    arguments = prepared.on(patches).arguments()
    arguments |= {"pins": pins, "targets": own[parents[pins]], "fit_scale": True}
    with progress.provisional():
        found = prevent_overlap(
            patches.vertices, patches.triangles, own[parents], progress=progress, **arguments
        )
    uv[rows[parents]] = found.positions
    return replace(flat, uv=uv)


def _as_wholes(
    prepared: Prepared, flat: MappedIslands, islands: Bools, progress: Progress
) -> MappedIslands:
    """A folded island takes its half of an injective map of the whole, snapped to the axis."""
    charts, owners = flat.charts, flat.charts.vertex_islands
    if flat.folds is None:
        return flat
    tails, heads = charts.endpoints(np.flatnonzero(flat.folds.centre_line))
    if not (islands := islands & ~flat.marked & groups.present(owners[tails], charts.count)).any():
        return flat
    whole = prepared.on(
        flat.folds.whole.only(flat.folds.whole.islands_of(charts.faces_in(islands)))
    )
    with progress.provisional():
        uv = whole.without_overlaps(whole.solve(None, progress).positions, progress)
    old, new = as_complex(flat.uv), as_complex(uv[charts.parents(whole.charts)])
    ours, theirs = (
        groups.sums(owners[tails], k[heads] - k[tails], charts.count) for k in (old, new)
    )
    new *= (1j * np.sign(ours.imag) * direction(theirs).conj())[owners]
    line = np.append(tails, heads)
    new.real[line] = groups.means(owners[line], new.real[line], charts.count)[owners[line]]
    uv = as_real(np.where(islands[owners], new, old))
    islands &= charts.island_sums(tangled_triangles(charts, uv)) == 0
    return replace(flat, uv=np.where(islands[owners, None], uv, flat.uv))


def _behind_barrier(
    prepared: Prepared, flat: MappedIslands, islands: Bools, progress: Progress
) -> MappedIslands:
    """Solve whole islands again from an injective start, under their pins and guides."""
    problem = prepared.on(flat.charts)
    return replace(flat, uv=problem.without_overlaps(flat.uv, progress, flat.constraints))


def _with_free_centre_lines(
    prepared: Prepared, flat: MappedIslands, islands: Bools, progress: Progress
) -> MappedIslands:
    """The artist did not ask for a straight centre line, so it gives way."""
    islands = islands & flat.guided & ~flat.marked
    if flat.guides is None or prepared.settings.symmetry or not islands.any():
        return flat
    guides = flat.guides.only(~flat.guides.involving(islands[flat.charts.vertex_islands]))
    flat = replace(flat, guides=guides, oriented=flat.oriented & ~islands)
    return _behind_barrier(prepared, flat.noting(BENT_CENTRE_LINE), islands, progress)


def _with_faces_detached(
    prepared: Prepared, flat: MappedIslands, islands: Bools, progress: Progress
) -> MappedIslands:
    """Where cuts are ours to make, each face that meets another becomes an island, as it is."""
    is_obeyed = flat.charts.islands_with(prepared.seamed) | (prepared.settings.cuts == "none")
    islands = islands & (flat.planned | ~is_obeyed) & ~prepared.on(flat.charts).has_pins
    if flat.guided.any() or not islands.any():
        return flat
    charts, uv = flat.charts.only(islands), flat.uv[islands[flat.charts.vertex_islands]]
    crossing = np.concatenate(charts.endpoints(Crossings.of(charts, uv).corners.ravel()))
    triangles = overlapping_triangles(uv[charts.triangles], charts.triangle_islands, progress)[0]
    faces = charts.faces_of(
        triangles | groups.present(crossing, len(uv))[charts.triangles].any(axis=1)
    )
    cells = next((k.cells for k in flat.copies if k.cells is not None), arange(len(faces)))
    faces, at = groups.present(cells[faces], len(faces)), cells[charts.surface.corner_faces()]
    corners = np.flatnonzero(faces[at] & (charts.twins >= 0) & (at != at[charts.twins]))
    cut = flat.charts.cut(corners)
    parents = cut.parent_islands(flat.charts)
    return replace(
        flat,
        charts=cut,
        uv=flat.uv[cut.parents(flat.charts)],
        planned=flat.planned[parents],
        guides=None,
        oriented=False,
    )
