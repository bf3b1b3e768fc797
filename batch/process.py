"""Run one task in Blender: load, solve, save, read back, and only then move into place."""

import filecmp
import math
import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import bpy
import numpy as np
from bpy.types import Object

from .. import solver
from ..bridge.uv.read import SurfaceData, read_objects, with_uvs
from ..bridge.uv.write import write_uvs
from ..solver.arrays import StoredUVs
from ..solver.errors import UserError
from ..solver.runtime.progress import Progress
from ..solver.uv.islands.current import CurrentIslands, Deliberate
from ..solver.uv.islands.errors import UVError, counted
from ..solver.uv.islands.surface import Surface
from ..solver.uv.islands.welding import welded
from ..solver.uv.measure import flipped_faces
from ..solver.uv.results import UVResult
from ..solver.uv.rounding import repair_rounding
from ..solver.uv.settings import UVSettings
from . import picture, surfaces, trace
from .formats import open_model
from .formats.model import Model
from .task import FileStatistics, FileTask, Report

_MAX_EXPORTS = 4  # the first is nearly always flip-free; each later one repairs what was read back


def process(task: FileTask, scratch: Path, stage: Path, progress: Progress, report: Report) -> None:
    """Run the task and fill in its report. Outputs are gathered in `stage`, an empty folder."""
    source, target = Path(task.source).absolute(), Path(task.target).absolute()
    progress.begin("Reading")
    model = open_model(source, scratch)
    inputs = [] if task.overwrite else model.companions
    objects = model.objects() if task.command == "unwrap" else with_uvs(model.objects())
    without_uvs = [obj.name for obj in model.objects() if obj not in objects]

    results = []
    if task.command != "check":
        results = [_solve(task, model, group, progress) for group in _tile_groups(task, objects)]
        if not model.lossless:
            model = _export(model, _intent(task), stage / target.name, target.parent, progress)
        if task.trace:
            histories = [record for result in results for record in result.history]
            plot = trace.svg(source.name, histories)
            (stage / f"{target.name}.trace.svg").write_text(plot, "utf-8")

    readings = [_read(model, group) for group in _tile_groups(task, with_uvs(model.objects()))]
    statistics = report.figures = _statistics(readings, progress)
    if task.command == "unflip":
        statistics["repaired"] = sum(result.repaired for result in results)
    if task.picture:
        progress.begin("Drawing")
        picture.save(picture.side_by_side(_world_surface(model)), stage / f"{target.name}.uv.png")

    written = []
    if task.command != "check" and model.lossless:
        model.save(target, target.parent)
        written.append(Path(target.name))
    if task.command != "check" or task.picture:
        written += _publish(stage, target, inputs)
    report.outputs = [str(Path(task.target).parent / path) for path in written]

    errors = [f'"{name}" has no UV map' for name in without_uvs]
    if task.command == "check":
        _raise_if_invalid(statistics, errors, task.strict)
    for error in errors:
        warnings.warn(error, stacklevel=1)


def _tile_groups(task: FileTask, objects: list[Object]) -> list[list[Object]]:
    """The objects that share a UV tile."""
    return [[obj] for obj in objects] if task.per_object else [objects]


def _read(model: Model, objects: Sequence[Object]) -> SurfaceData:
    bpy.context.view_layer.update()  # importers leave world matrices stale
    reading = read_objects(bpy.context, objects)
    if model.splits_vertices:
        return replace(reading, surface=welded(reading.surface))
    return reading


def _world_surface(model: Model) -> Surface:
    """All objects with UVs, in world space: a `SurfaceData` leaves out each object's location."""
    objects = with_uvs(model.objects())
    surface = _read(model, objects).surface
    locations = [obj.matrix_world.translation[:] for obj in objects]
    offsets = np.repeat(locations, [len(obj.data.vertices) for obj in objects], axis=0)
    return replace(surface, positions=surface.positions + offsets)


def _solve(task: FileTask, model: Model, objects: list[Object], progress: Progress) -> UVResult:
    """Give these objects their new UVs."""
    reading = _read(model, objects)
    surface, settings = reading.surface, UVSettings(**task.settings, history=task.trace)
    try:
        if task.command == "unflip":
            result = solver.unflip(surface, settings, progress)
            uvs = _repaired(replace(surface, uvs=result.uvs), _intent(task), model, progress)
        else:
            surface = surfaces.with_uv_seams(surface) if task.uv_seams else surface
            result = solver.unwrap(
                surface, replace(settings, upright=settings.cuts != "auto"), progress
            )
            uvs = repair_rounding(
                surface,
                result.uvs,
                mirrored=result.mirrored,
                decimals=model.decimals,
                progress=progress,
            )
    except UVError as error:
        raise UserError(f"Cannot {task.command} {reading.names(error.faces)}: {error}") from error
    write_uvs(reading, uvs, result.cuts if model.lossless else None)
    for warning in filter(None, (*result.warnings, str(result.spared))):
        warnings.warn(warning, stacklevel=1)
    return result


def _intent(task: FileTask) -> Deliberate:
    """What may be deliberate in the UVs that a task writes."""
    if task.command == "unwrap":
        return Deliberate.NOTHING
    return Deliberate.HALVES if task.settings.get("remake") else Deliberate.ALL


def _repaired(surface: Surface, intent: Deliberate, model: Model, progress: Progress) -> StoredUVs:
    """The surface's UVs, repaired so that the format's rounding flips no face."""
    current = CurrentIslands(surface, intent)
    return repair_rounding(
        replace(surface, selected=surface.selected & ~current.exempt),
        surface.uvs,
        mirrored=current.mirrored,
        decimals=model.decimals,
        exactly=intent is Deliberate.NOTHING,
        progress=progress,
    )


def _export(
    model: Model, intent: Deliberate, path: Path, folder: Path, progress: Progress
) -> Model:
    """Save the model so that it is flip-free when read back, and return it as read back.

    Exporters round UVs, and rounded vertices can change how a face is split into triangles.
    """
    for _ in range(_MAX_EXPORTS):
        progress.begin("Writing")
        model.save(path, folder)
        with warnings.catch_warnings(action="ignore"):  # already issued for the input
            model = open_model(path, model.scratch)
        reading = _read(model, with_uvs(model.objects()))
        surface = reading.surface
        if not (flipped := flipped_faces(surface, intent)).any():
            return model
        write_uvs(reading, _repaired(surface, intent, model, progress))
    raise UserError(
        f"Rounding in this format flips {counted(int(flipped.sum()), 'face')}, so nothing was "
        "written. Merge the model's vertices by distance, or use .blend"
    )


def _statistics(readings: list[SurfaceData], progress: Progress) -> FileStatistics:
    tiles = [solver.measure(reading.surface, progress) for reading in readings]
    worst = max(tile.mean_distortion for tile in tiles)
    return {
        "objects": sum(len(reading.sources) for reading in readings),
        "faces": sum(len(tile.flipped) for tile in tiles),
        "islands": sum(tile.islands for tile in tiles),
        **{
            name: sum(int(getattr(tile, name).sum()) for tile in tiles)
            for name in ("flipped", "overlapping", "mirrored", "stacked", "collapsed", "two_sided")
        },
        "wound": sum(tile.wound for tile in tiles),
        "distortion": round(worst, 5) if math.isfinite(worst) else None,
        "coverage": round(sum(tile.coverage for tile in tiles) / len(tiles), 4),
    }


def _raise_if_invalid(counts: FileStatistics, errors: list[str], strict: bool) -> None:
    """Raise an error that lists every reason why `check` fails."""
    labels = {"flipped": "flipped", "overlapping": "where an island overlaps itself"}
    if strict:
        labels["mirrored"] = "in mirrored islands"
        labels["stacked"] = "where islands overlap each other"
        labels["collapsed"] = "collapsed"
    found = [f"{counted(int(n), 'face')} {text}" for k, text in labels.items() if (n := counts[k])]
    if found or errors:
        raise UserError("; ".join(found + errors))


def _publish(stage: Path, target: Path, inputs: list[Path]) -> list[Path]:
    """Move what is staged beside `target`, the model last, so that it is never incomplete."""
    staged = [path.relative_to(stage) for path in stage.rglob("*") if path.is_file()]
    staged.sort(key=lambda path: (path == Path(target.name), path))
    for path in staged:
        final = target.parent / path
        is_input = final.exists() and any(p.exists() and final.samefile(p) for p in inputs)
        if is_input and not filecmp.cmp(final, stage / path, shallow=False):
            raise UserError(
                f"The output would replace {final.name}, which is part of the input. "
                "Choose another OUT, or add --overwrite"
            )
    for path in staged:
        (target.parent / path).parent.mkdir(parents=True, exist_ok=True)
        (stage / path).replace(target.parent / path)
    return staged[::-1]
