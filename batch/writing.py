"""Write a model's new UVs into the stage, read the file back, and check it.

- Its geometry and structure must equal the input's.
- No face may be flipped, and no island may overlap itself. What rounding has flipped is repaired,
  and `unwrap` cuts an island that still overlaps.
- A fault that the input had stays, with a warning, if it is not the command's to mend: a flip under
  `pack`, an overlap under `pack` or `unflip`.

A .blend is checked in memory instead. A file in which no UV changes is copied, unless a path in it
must change.
"""

import numpy as np

from ..solver.arrays import Bools, Floats
from ..solver.errors import UserError
from ..solver.geometry import groups
from ..solver.runtime.progress import Progress
from ..solver.uv.islands.current import Deliberate
from ..solver.uv.islands.errors import counted
from ..solver.uv.tools.measure import flipped_faces
from .formats.errors import warn
from .formats.model import Model, NewUVs
from .formats.output import Output
from .gate import MeasuredGroup
from .solving import Solution, intent, without_flips
from .surfaces import MeshGroup
from .task import FileTask

_MAX_WRITES = 4  # the first is nearly always sound; each later one repairs what was read back
_UV_TOLERANCE = 1e-6  # relative, between what was written and what is read back


def write_checked(
    task: FileTask, model: Model, solutions: list[Solution], output: Output, progress: Progress
) -> list[MeasuredGroup]:
    """Stage the output, and measure it as it reads back. An error if it is not sound."""
    finished = [[k] for k in model.finished] if task.per_object else [model.finished]
    tiles = [list(solution.uvs) for solution in solutions] + list(filter(None, finished))

    def measure(source: Model) -> list[MeasuredGroup]:
        return [MeasuredGroup.of(MeshGroup.current(source, k), task, progress) for k in tiles]

    if not (uvs := _changes(model, solutions)) and model.copy(output):
        return _with_warnings(task, measure(model))
    digest = model.digest()
    for attempt in range(1, _MAX_WRITES + 1):
        progress.begin("Writing")
        cuts = {index: own for solution in solutions for index, own in solution.cuts.items()}
        written = model.written(uvs, cuts, output, progress)
        if written.digest() != digest or not _has_uvs(written, uvs):
            raise UserError(
                "The output did not read back as the input with new UVs, so nothing was written. "
                "Please report this file"
            )
        measured, is_last = measure(written), attempt == _MAX_WRITES
        pairs = zip(measured, solutions, strict=False)
        mended = [_mended(task, tile, solution, is_last, progress) for tile, solution in pairs]
        if all(new is old for new, old in zip(mended, solutions, strict=True)):
            break
        solutions, uvs = mended, _changes(model, mended)
    return _with_warnings(task, measured)


def _mended(
    task: FileTask, tile: MeasuredGroup, solution: Solution, is_last: bool, progress: Progress
) -> Solution:
    """The solution itself if it read back sound, or else a better one, or else an error."""
    sound = _sound_faces(task, tile, solution.group)
    if count := int((_flipped(task, tile) & sound).sum()):
        if is_last:
            raise UserError(
                f"Rounding in this format flips {counted(count, 'face')}, so nothing was written. "
                "Merge the model's vertices by distance, or use .blend"
            )
        uvs = without_flips(tile.group, intent(task), sound, progress)
        return solution._replace(uvs=tile.group.split(uvs))
    faces = tile.statistics.overlapping & task.settings.get("prevent_overlap", True)
    if task.command != "unwrap" and faces.any():
        old = MeasuredGroup.of(solution.group, task, progress).statistics
        faces &= ~_whole_islands(tile, old.flipped | old.overlapping | old.two_sided)
    if not faces.any():
        return solution
    raise UserError(
        f"An island of {tile.group.names(np.flatnonzero(faces))} would overlap itself in "
        f"{counted(int(faces.sum()), 'face')}, so nothing was written. "
        "Use `unwrap --cuts auto`, or add --allow-overlap"
    )


def _changes(model: Model, solutions: list[Solution]) -> NewUVs:
    solved = (item for solution in solutions for item in solution.uvs.items())
    uvs = {index: model.meshes[index].with_changes(own) for index, own in solved}
    return {index: own for index, own in uvs.items() if model.meshes[index].changed(own).any()}


def _has_uvs(written: Model, uvs: NewUVs) -> bool:
    return all(_is_close(written.meshes[index].uvs, own) for index, own in uvs.items())


def _is_close(read: Floats | None, own: Floats) -> bool:
    if read is None or np.abs(read - own).max() <= _UV_TOLERANCE:  # which is much faster
        return read is not None
    return np.allclose(read, own, _UV_TOLERANCE, _UV_TOLERANCE, equal_nan=True)


def _flipped(task: FileTask, tile: MeasuredGroup) -> Bools:
    """`check` takes some flips for deliberate, and in UVs that were just made none is."""
    statistics = tile.statistics
    looks_deliberate = statistics.mirrored | statistics.collapsed | statistics.two_sided
    if intent(task) is Deliberate.ALL or not looks_deliberate.any():
        return statistics.flipped
    return statistics.flipped | flipped_faces(tile.group.surface, intent(task))


def _sound_faces(task: FileTask, new: MeasuredGroup, old: MeshGroup) -> Bools:
    """The faces that must not be flipped: all, except in an island that was kept with flips."""
    if task.command not in ("pack", "update") or not new.statistics.flipped.any():
        return new.group.surface.selected
    return ~_whole_islands(new, flipped_faces(old.surface))


def _whole_islands(tile: MeasuredGroup, faces: Bools) -> Bools:
    islands = tile.statistics.face_islands
    return groups.present(islands[faces], tile.statistics.islands)[islands]


def _with_warnings(task: FileTask, tiles: list[MeasuredGroup]) -> list[MeasuredGroup]:
    """Warn of the faults that the input had, and that are not this command's to mend."""
    if task.command == "unwrap":
        return tiles
    if count := sum(int(tile.statistics.flipped.sum()) for tile in tiles):
        warn(f"`check` will fail on {counted(count, 'face')} flipped before: use `unflip`")
    if count := sum(int(tile.statistics.overlapping.sum()) for tile in tiles):
        warn(
            f"`check` will fail on {counted(count, 'face')} in islands that overlapped themselves "
            "before, and still do: use `unwrap`"
        )
    return tiles
