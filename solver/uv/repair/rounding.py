"""Repair the flips that packing and rounding cause, in UVs exactly as they are stored."""

from dataclasses import replace

import numpy as np

from ...arrays import Bools, StoredUVs
from ...geometry.measures import signed_areas
from ...runtime.progress import Progress
from ..islands.current import CurrentIslands, Deliberate
from ..islands.errors import UVError, counted
from ..islands.surface import Surface
from ..settings import UVSettings
from ..solving.problem import UVProblem
from .local import LocalRepair


def repair_rounding(
    surface: Surface,
    uvs: StoredUVs,
    *,
    mirrored: Bools | None = None,
    exactly: bool = True,
    progress: Progress | None = None,
) -> StoredUVs:
    """`uvs` (c, 2), after repairing the selected faces that packing or rounding has flipped.

    `mirrored` (f,) are the faces that are meant to be clockwise; by default, those of islands that
    mostly are. If nothing is flipped, `uvs` itself is returned. Turn `exactly` off for UVs that may
    have gaps which Blender ignores; in the solver's own output, every gap is a seam.
    """
    areas, triangle_faces = signed_areas(uvs, surface.triangles), surface.triangle_faces
    if mirrored is not None:
        areas[mirrored[triangle_faces]] *= -1
    if (areas[surface.selected[triangle_faces]] > 0).all():
        return uvs

    current = CurrentIslands(replace(surface, uvs=uvs), Deliberate.NOTHING, exactly)
    charts, pinned = current.selected, surface.pinned | current.stitches()
    if mirrored is None:
        mirrored = current.mirrored
    else:  # mirrored halves are repaired separately, with the fold between them pinned
        clockwise = mirrored[surface.corner_faces()]
        folds = np.flatnonzero((charts.twins >= 0) & (clockwise != clockwise[charts.twins]))
        pinned |= np.isin(charts.corner_vertices, charts.endpoints(folds))
        charts = charts.cut(folds) if len(folds) else charts
    charts = replace(charts, surface=replace(current.surface, pinned=pinned))
    problem, progress = UVProblem(charts, UVSettings(), mirrored), progress or Progress()
    repaired, tangled = LocalRepair(problem, progress).run(problem.current())
    if tangled.any():
        faces = charts.faces_of(tangled).nonzero()[0]
        raise UVError(
            f"rounding the UVs flips {counted(len(faces), 'face')}, too small or thin to be "
            "stored. Clear the pins nearby, or merge their vertices by distance",
            faces,
        )
    return uvs if (repaired == uvs).all() else repaired
