"""Run one task: read, solve, write, read back, and only then move into place."""

from pathlib import Path

from ..solver.errors import UserError
from ..solver.runtime.progress import Progress
from . import gate, picture, surfaces, trace
from .formats import open_model
from .formats.errors import warn
from .formats.output import Output
from .formats.textures import TextureRequest
from .gate import MeasuredGroup
from .solving import solve
from .stale import report_stale
from .surfaces import MeshGroup
from .task import FileTask, Report
from .writing import write_checked


def process(task: FileTask, scratch: Path, stage: Path, progress: Progress, report: Report) -> None:
    """Run the task and fill in its report. Outputs are gathered in `stage`, an empty folder."""
    source, target = _absolute(task.source), _absolute(task.target)
    progress.begin("Reading")
    model = open_model(source, scratch, task.uv_map)
    protected = [] if task.overwrite else [source, *model.companions]
    output = Output(stage, target, protected, {_absolute(path) for path in task.taken})
    needs_uvs, label = task.command != "unwrap", f' "{task.uv_map}"' * bool(task.uv_map)
    without_uvs = {k: m.name for k, m in enumerate(model.meshes) if needs_uvs and m.uvs is None}
    errors = [f'"{name}" has no UV map{label}' for name in without_uvs.values()]
    if not (indices := [k for k in range(len(model.meshes)) if k not in without_uvs]):
        raise UserError(f"{errors[0]}. Unwrap it first")
    tiles = [[index] for index in indices] if task.per_object else [indices]

    if task.command == "check":
        measured = [MeasuredGroup.of(MeshGroup.current(model, k), task, progress) for k in tiles]
        report.figures = gate.figures(measured, task)
    else:
        if task.keep_textures:
            layouts = "object" if task.per_object else task.images
            choices = task.leave_unfollowed, task.directx_normals
            model.keep_textures(TextureRequest(task.texture_size, layouts, *choices))
        solutions = [solve(task, model, tile, progress) for tile in tiles]
        stale = model.stale_readers({k: own for each in solutions for k, own in each.uvs.items()})
        measured = write_checked(task, model, solutions, output, progress)
        report.figures = gate.figures(measured, task)
        if task.command == "unflip":
            report.figures["repaired"] = sum(each.result.repaired for each in solutions)
        if task.trace:
            history = [record for each in solutions for record in each.result.history]
            plot = trace.svg(source.name, history)
            output.staged(f"{target.name}.trace.svg").write_text(plot, "utf-8")
    if task.picture:
        progress.begin("Drawing")
        drawn = picture.side_by_side(surfaces.in_world(measured[0].group.model, indices))
        picture.save(drawn, output.staged(f"{target.name}.uv.png"))

    if task.command != "check":
        written = model.publish(output)
        report.stale_images = report_stale(task, stale)
    else:
        written = output.publish() if task.picture else []
    report.outputs = [str(Path(task.target).parent / path) for path in written]
    if task.command == "check" and (reasons := gate.faults(report.figures, task) + errors):
        raise UserError("; ".join(reasons))
    for error in errors:
        warn(error)


def _absolute(name: str) -> Path:
    """With its folder resolved, so that a ".." in a file means what it does to the system."""
    return Path(name).absolute().parent.resolve() / Path(name).name
