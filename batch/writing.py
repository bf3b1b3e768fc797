"""Write a model's new UVs into the stage, read the file back, and check it."""

import numpy as np

from ..solver.arrays import Bools, StoredUVs
from ..solver.errors import UserError
from ..solver.geometry import groups
from ..solver.runtime.progress import Progress
from ..solver.uv.islands.current import Deliberate
from ..solver.uv.islands.errors import counted
from ..solver.uv.measure import flipped_faces
from .formats.errors import warn
from .formats.model import Model, NewUVs
from .formats.output import Output
from .gate import MeasuredGroup
from .solving import Solution, intent, without_flips
from .surfaces import MeshGroup
from .task import FileTask

_MAX_WRITES = 4  # the first is nearly always flip-free; each later one repairs what was read back
_UV_TOLERANCE = 1e-6  # relative, between what was written and what is read back


def write_checked(
    task: FileTask, model: Model, solutions: list[Solution], output: Output, progress: Progress
) -> list[MeasuredGroup]:
    """Stage the output, and measure it as it reads back. An error if it is not what it should be."""
    tiles = [list(solution.uvs) for solution in solutions]
    solved = {index: uvs for solution in solutions for index, uvs in solution.uvs.items()}
    cuts = {index: own for solution in solutions for index, own in solution.cuts.items()}
    if not _changes(model, solved) and model.copy(output):
        measured = [MeasuredGroup.of(MeshGroup.current(model, k), task, progress) for k in tiles]
        _warn_of_old_faults(task, measured)
        return measured

    before = [None if task.command == "unwrap" else MeshGroup.current(model, k) for k in tiles]
    digest = model.digest()
    for _ in range(_MAX_WRITES):
        progress.begin("Writing")
        uvs = _changes(model, solved)
        written = model.written(uvs, cuts, output)
        if written.digest() != digest or not _has_uvs(written, uvs):
            raise UserError(
                "The output did not read back as the input with new UVs, so nothing was written. "
                "Please report this file"
            )
        measured = [MeasuredGroup.of(MeshGroup.current(written, k), task, progress) for k in tiles]
        flips = 0
        for new, old in zip(measured, before, strict=True):
            sound = _sound_faces(task, new, old)
            if count := int((_flipped(task, new) & sound).sum()):
                solved |= new.group.split(without_flips(new.group, intent(task), sound, progress))
                flips += count
        if not flips:
            _reject_new_overlaps(task, measured, before, progress)
            _warn_of_old_faults(task, measured)
            return measured
    raise UserError(
        f"Rounding in this format flips {counted(flips, 'face')}, so nothing was written. "
        "Merge the model's vertices by distance, or use .blend"
    )


def _changes(model: Model, solved: dict[int, StoredUVs]) -> NewUVs:
    uvs = {index: model.meshes[index].with_changes(own) for index, own in solved.items()}
    return {index: own for index, own in uvs.items() if model.meshes[index].changed(own).any()}


def _has_uvs(written: Model, uvs: NewUVs) -> bool:
    found = ((written.meshes[index].uvs, own) for index, own in uvs.items())
    return all(
        read is not None and np.allclose(read, own, _UV_TOLERANCE, _UV_TOLERANCE, equal_nan=True)
        for read, own in found
    )


def _flipped(task: FileTask, tile: MeasuredGroup) -> Bools:
    """`check` takes some flips for deliberate, and in UVs that were just made none is."""
    statistics = tile.statistics
    looks_deliberate = statistics.mirrored | statistics.collapsed | statistics.two_sided
    if intent(task) is Deliberate.ALL or not looks_deliberate.any():
        return statistics.flipped
    return statistics.flipped | flipped_faces(tile.group.surface, intent(task))


def _sound_faces(task: FileTask, new: MeasuredGroup, old: MeshGroup | None) -> Bools:
    """The faces that must not be flipped: all, except in an island that `pack` found flipped."""
    if old is None or task.command != "pack" or not new.statistics.flipped.any():
        return new.group.surface.selected
    return ~_whole_islands(new, flipped_faces(old.surface))


def _whole_islands(tile: MeasuredGroup, faces: Bools) -> Bools:
    islands = tile.statistics.face_islands
    return groups.present(islands[faces], tile.statistics.islands)[islands]


def _reject_new_overlaps(
    task: FileTask, tiles: list[MeasuredGroup], before: list[MeshGroup | None], progress: Progress
) -> None:
    for tile, old in zip(tiles, before, strict=True):
        faces = tile.statistics.overlapping & task.settings.get("prevent_overlap", True)
        if old is not None and faces.any():
            was = MeasuredGroup.of(old, task, progress).statistics
            faces &= ~_whole_islands(tile, was.flipped | was.overlapping | was.two_sided)
        if faces.any():
            raise UserError(
                f"An island of {tile.group.names(np.flatnonzero(faces))} would overlap itself in "
                f"{counted(int(faces.sum()), 'face')}, so nothing was written. "
                "Use `unwrap --cuts auto`, or add --allow-overlap"
            )


def _warn_of_old_faults(task: FileTask, tiles: list[MeasuredGroup]) -> None:
    if task.command == "unwrap":
        return
    if count := sum(int(tile.statistics.flipped.sum()) for tile in tiles):
        warn(f"`check` will fail on {counted(count, 'face')} that were flipped before: use `unflip`")
    if count := sum(int(tile.statistics.overlapping.sum()) for tile in tiles):
        warn(
            f"`check` will fail on {counted(count, 'face')} in islands that overlapped themselves "
            "before, and still do: use `unwrap`"
        )
