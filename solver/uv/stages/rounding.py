"""Round: from a layout in double precision to the float32 UVs that are stored, with no flip."""

from dataclasses import replace

import numpy as np

from ...runtime.progress import Progress
from ...runtime.threads import parallel_tasks
from ..islands.errors import counted
from ..repair.folds import unfolded
from ..repair.local import LocalRepair
from ..repair.rounding import repair_rounding
from ..results import Finding, UVResult
from .islands import MappedIslands
from .lay_out import Layout
from .prepare import Prepared


def round_for_storage(
    prepared: Prepared, flat: MappedIslands, layout: Layout, progress: Progress
) -> UVResult:
    """The result for the whole source, or a `UVError` if a flip cannot be repaired."""
    charts, problem, settings = flat.charts, prepared.on(flat.charts), prepared.settings
    notes = [*flat.notes, *layout.warnings]
    with progress.provisional():
        (uvs, tangled), distortion = parallel_tasks(
            lambda: LocalRepair(problem, progress).run(layout.uv),
            lambda: problem.distortion(layout.uv),
        )
        if tangled.any():
            raise prepared.pinned.flip_error(problem, tangled)
        if settings.prevent_overlap and not progress.accepted and charts.degenerate.any():
            uvs, folds = unfolded(problem, uvs, progress)
            if count := int(charts.islands_with(faces := charts.faces_of(folds)).sum()):
                message = f"Faces with no area make {counted(count, 'island')} overlap: use Merge "
                notes.append(
                    Finding(f"{message}by Distance and Degenerate Dissolve.", np.flatnonzero(faces))
                )
    result = UVResult(
        uvs=uvs,
        face_islands=charts.face_islands,
        placed=layout.placed,
        oriented=flat.guided | settings.upright,
        mirrored=charts.faces_in(problem.mirrored),
        cuts=prepared.cut_edges(charts, flat.copies),
        distortion=distortion.overall(settings.energy),
        dirichlet=distortion.overall("symmetric_dirichlet"),
        coverage=layout.atlas.coverage,
        tiles=layout.atlas.tiles,
        margin=layout.atlas.margin,
        stopped=progress.accepted,
        warnings=tuple(note if isinstance(note, str) else note.message for note in notes),
        findings=tuple(note for note in notes if not isinstance(note, str)),
        history=flat.history,
    )
    if not flat.copies:
        return result
    for copies in flat.copies:
        result = copies.stacked(result)
    # A copy's quads may be split along their other diagonals.
    whole = replace(charts.surface, selected=prepared.source.selected)
    return replace(
        result, uvs=repair_rounding(whole, result.uvs, mirrored=result.mirrored, progress=progress)
    )
