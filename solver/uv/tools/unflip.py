"""Remove the flips from existing UVs, moving as little as possible.

Unflip moves only the faces near a flip. A limb that Angle Based has crushed to a speck is opened
just enough to be stored; to paint it, unwrap again. Borders and marked edges that were straight
stay so, and so does an exactly symmetric island, unless that leaves a flip.

An island stays joined to the collapsed faces beside it, unless that would force it to flip. It is
then detached from them, with a warning.
"""

from dataclasses import replace

import numpy as np

from ...arrays import Bools, StoredUVs, cumsum
from ...geometry import groups
from ...runtime.progress import Progress
from ..guides.existing import StraightLines, symmetrised
from ..islands.checks import arguments, checked
from ..islands.current import Deliberate
from ..islands.injectivity import tangled_triangles
from ..islands.surface import Surface
from ..islands.topology import Topology
from ..islands.uv_areas import UVAreas
from ..repair.editable import EditableIslands
from ..repair.local import LocalRepair
from ..results import UVResult
from ..settings import UVSettings
from ..solving.pinned_corners import PinnedCorners
from ..solving.problem import UVProblem
from .relax import relaxed

# A tube with more than this fraction of its area flipped, as by a projection, needs a cut.
MAX_FOLDED = 0.05


def unflip(
    surface: Surface, settings: UVSettings | None = None, progress: Progress | None = None
) -> UVResult:
    """The current UVs with no flipped face or wound vertex among the selected, or a `UVError`.

    Only the faces near a flip move, and the result's islands are those that had one. What is
    deliberate is left alone and counted in `spared`. With `settings.remake`, an island that is
    collapsed, or that cannot lie flat without a cut, is relaxed instead.
    """
    settings, progress = arguments(surface, settings, UVSettings(), progress)
    progress.begin("Finding flips")
    intent = Deliberate.HALVES if settings.remake else Deliberate.ALL
    editable = EditableIslands(checked(surface, "unflipping"), intent)
    return editable.solve(lambda pinned: _unflipped(editable, pinned, settings, progress), progress)


def _unflipped(
    editable: EditableIslands, pinned: PinnedCorners, settings: UVSettings, progress: Progress
) -> UVResult:
    current, surface = editable.current, editable.current.surface
    charts = replace(editable.charts, surface=pinned.pinning(current.surface))
    problem = UVProblem(charts, settings, current.mirrored)
    tangled = tangled_triangles(charts, problem.current())
    has_tangles = groups.present(charts.triangle_islands[tangled], charts.count)

    uvs, cuts, history = current.surface.uvs, np.empty(0, dtype=np.int64), []
    irreparable = has_tangles & _irreparable(problem) if has_tangles.any() else has_tangles
    if (local := has_tangles & ~irreparable).any():
        progress.begin("Unflipping")
        some = problem.only(local)
        repair = LocalRepair(some, progress, lines=StraightLines.of(some.charts, some.current()))
        (uvs, remaining), history = repair.run(some.current()), repair.history
        if remaining.any():
            raise pinned.flip_error(some, remaining)
        uvs = _symmetric_again(some, uvs, progress)
    if irreparable.any():
        unmarked = replace(charts.surface, uvs=uvs, edge_marks=None)
        rest = replace(charts.only(irreparable), surface=unmarked)
        relax_settings = replace(settings, symmetry=False, density=_density(problem, ~irreparable))
        remade = relaxed(rest, pinned, current.mirrored, relax_settings, progress)
        uvs, cuts, history = remade.uvs, remade.cuts, history + remade.history

    final = replace(problem, charts=charts.cut(np.flatnonzero(np.isin(surface.corner_edges, cuts))))
    changed = has_tangles[final.charts.parent_islands(charts)]
    islands = np.append(np.where(changed, cumsum(changed) - 1, -1), -1)[final.charts.face_islands]
    all_islands = np.ones(changed.sum(), dtype=bool)
    distortion = final.distortion(final.current(uvs))
    return UVResult(
        uvs=uvs,
        face_islands=islands,
        placed=all_islands,
        oriented=all_islands,
        mirrored=current.mirrored & surface.selected,
        cuts=cuts,
        distortion=distortion.overall(settings.energy),
        dirichlet=distortion.overall("symmetric_dirichlet"),
        repaired=int(charts.faces_of(tangled).sum()),
        stopped=progress.accepted,
        history=history,
    )


def _symmetric_again(problem: UVProblem, uvs: StoredUVs, progress: Progress) -> StoredUVs:
    """(c, 2) repaired UVs, with each island's symmetry restored if that flips nothing."""
    charts, uv = problem.charts, problem.current(uvs)
    for candidate in symmetrised(charts, problem.current(), uv, progress)[::-1]:
        rounded = problem.rounded(candidate)
        is_valid = charts.island_sums(tangled_triangles(charts, rounded)) == 0
        uv = np.where(is_valid[charts.vertex_islands, None], rounded, uv)
        uvs = problem.to_stored(uv)
    return uvs


def _irreparable(problem: UVProblem) -> Bools:
    """(count,) the islands that a local repair cannot fix, and that must be relaxed."""
    topology, uv_areas = Topology.of(problem.charts), UVAreas(problem.charts)
    folded = np.minimum(uv_areas.clockwise_fraction, 1 - uv_areas.clockwise_fraction) > MAX_FOLDED
    return ~topology.flattenable | uv_areas.collapsed | (topology.tubes() & folded & ~problem.fixed)


def _density(problem: UVProblem, islands: Bools) -> float | None:
    """The mean texel density of these islands, if they have one, to give to collapsed ones."""
    mapped = (UVAreas(problem.charts).areas * np.abs(problem.u_factors))[islands].sum()
    area = problem.charts.island_sums(problem.charts.areas)[islands].sum()
    return float(np.sqrt(mapped / area)) if mapped and area else None
