"""Run a command's solver on a group of meshes."""

from dataclasses import replace
from typing import NamedTuple

from .. import solver
from ..solver.arrays import Bools, StoredUVs
from ..solver.errors import UserError
from ..solver.geometry import groups
from ..solver.runtime.progress import Progress
from ..solver.uv.islands.current import CurrentIslands, Deliberate
from ..solver.uv.islands.errors import UVError
from ..solver.uv.repair.rounding import repair_rounding
from ..solver.uv.results import UVResult
from ..solver.uv.settings import UVSettings
from .formats.errors import warn
from .formats.model import Model
from .surfaces import MeshGroup
from .task import FileTask

_KEEP_STRETCHED = "Keep Stretched", "--keep-stretched"


class Solution(NamedTuple):
    """The UVs of each mesh's surface, and the corners whose edges were cut."""

    group: MeshGroup
    result: UVResult
    uvs: dict[int, StoredUVs]
    cuts: dict[int, Bools]


def solve(task: FileTask, model: Model, indices: list[int], progress: Progress) -> Solution:
    """Solve the meshes that share a tile."""
    if task.command == "unwrap":
        is_auto = task.settings.get("cuts") == "auto"
        group = MeshGroup.to_unwrap(model, indices, task.uv_seams, welds_seams=is_auto)
        group = group.with_normals() if is_auto else group
    else:
        group = MeshGroup.current(model, indices)
    group = group.with_field("texels") if task.settings.get("keep_detail") else group
    return _solved(task, group.with_field("merged_materials"), progress)


def _solved(task: FileTask, group: MeshGroup, progress: Progress) -> Solution:
    surface, settings = group.surface, UVSettings(**task.settings, history=task.trace)
    if settings.group != "material":  # then one image serves all of a mesh's faces
        surface = replace(surface, face_aspects=None)
    try:
        if task.lightmap:
            padding = 2 * settings.margin * task.texture_size
            scene = {"density": (settings.density or 0) * task.texture_size, "align": task.align}
            result = solver.lightmap(surface, task.texture_size, padding, progress, **scene)
        else:
            result = getattr(solver, task.command)(surface, settings, progress)
    except UVError as error:
        reason = str(error).replace("Turn on Make Room", "Add --make-room --keep-textures")
        reason = reason.replace(*_KEEP_STRETCHED)
        raise UserError(f"Cannot {task.command} {group.names(error.faces)}: {reason}") from error
    for message in filter(None, (*result.warnings, str(result.spared))):
        warn(message.replace(*_KEEP_STRETCHED))
    cuts = groups.present(result.cuts, len(surface.seams))[surface.corner_edges]
    return Solution(group, result, group.split(result.uvs), group.split(cuts))


def intent(task: FileTask) -> Deliberate:
    """What may be deliberate in the UVs that a task writes."""
    is_stacked = task.settings.get("stacks", "").startswith(("find", "mirror"))
    if task.command == "unwrap" and not (is_stacked or task.settings.get("keep_detail")):
        return Deliberate.NOTHING
    return Deliberate.HALVES if task.settings.get("remake") else Deliberate.ALL


def without_flips(
    group: MeshGroup, intent: Deliberate, faces: Bools, progress: Progress
) -> StoredUVs:
    """The group's UVs, with what a format's rounding has flipped among these faces repaired."""
    surface = group.surface
    current = CurrentIslands(surface, intent)
    try:
        return repair_rounding(
            replace(surface, selected=faces & ~current.exempt),
            surface.uvs,
            mirrored=current.mirrored,
            exactly=intent is Deliberate.NOTHING,
            progress=progress,
        )
    except UVError as error:
        raise UserError(f"Cannot store {group.names(error.faces)}: {error}") from error
