"""Advice on the flattened islands, which changes none of them."""

import numpy as np

from ...runtime.progress import Progress
from ...stretch import stretch
from ..islands.errors import counted
from ..results import Finding
from ..seams.missing import lacking_seams
from .islands import MappedIslands
from .prepare import Prepared


def advise(prepared: Prepared, flat: MappedIslands, progress: Progress) -> list[Finding | str]:
    """Warnings of distortion above the limit, unless the artist's pins or marks cause it."""
    charts, limit = flat.charts, prepared.settings.distortion_limit
    seamed, notes = charts.islands_with(prepared.seamed) & ~flat.planned, list[Finding | str]()
    if (seamed | flat.planned).any() and not progress.accepted:
        problem = prepared.on(charts)
        distortion = problem.distortion(flat.uv)
        # Islands that were split from one share its limit, so their mean is what is tested.
        areas = charts.island_sums(distortion.weights) * (
            flat.planned & ~problem.has_pins & ~flat.guided
        )
        if (areas * distortion.dirichlet()).sum() > limit * areas.sum():
            notes.append(
                "Automatic seams leave the stretch above the limit of "
                f"{100 * stretch(limit):.3g}%. To lower it, mark more seams."
            )
        islands = seamed & ~problem.fixed & ~flat.marked & (distortion.dirichlet() > limit)
        if islands.any():
            uv = flat.uv[islands[charts.vertex_islands]]
            islands[islands] = lacking_seams(charts.only(islands), uv, progress)
        if count := int(islands.sum()):
            message = (
                f"One more seam would remove most of the stretch in {counted(count, 'island')}."
            )
            notes.append(Finding(message, np.flatnonzero(charts.faces_in(islands))))
    if (never := charts.surface.never_cut) is not None:
        is_cut = never[charts.surface.corner_edges] & (
            charts.twins != prepared.problem.charts.twins
        )
        if is_cut.any():
            count = len(np.unique(charts.surface.corner_edges[is_cut]))
            message = f"Had to cut {counted(count, 'edge')} marked Never Cut, to lie flat."
            notes.append(Finding(message, np.unique(charts.surface.corner_faces()[is_cut])))
    if not flat.converged:
        notes.append("The solve did not converge, so Relax may lower the distortion.")
    return notes
