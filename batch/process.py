"""Run one task: read, solve, write, read back, and only then move into place."""

import os
import warnings
from contextlib import suppress
from pathlib import Path

from ..solver.errors import InputError, UserError, quoted_names
from ..solver.runtime.progress import Progress
from ..solver.uv.textures.problems import first_few
from . import gate, picture, surfaces, trace
from .formats import links, open_model, output_suffix
from .formats.errors import warn
from .formats.ledger import Ledger
from .formats.model import Model
from .formats.output import Output
from .formats.textures import TextureRequest
from .gate import MeasuredGroup
from .plan import absolute
from .solving import solve
from .stale import report_stale
from .surfaces import MeshGroup
from .task import FileTask, Report
from .writing import write_checked

_BAKE_TARGETS = ".gltf", ".glb", ".obj", ".ply"


def process(task: FileTask, scratch: Path, stage: Path, progress: Progress, report: Report) -> None:
    """Run the task and fill in its report. Outputs are gathered in `stage`, an empty folder."""
    source, target = absolute(task.source), absolute(task.target)
    progress.begin("Reading")
    if task.bake_from and output_suffix(source) not in _BAKE_TARGETS:
        raise UserError(
            f"--bake-from cannot give a {source.suffix.lower()} file a material. Export it as "
            "glTF, OBJ or PLY, or use the add-on's Bake Textures in Blender"
        )
    model = open_model(source, scratch, task.uv_map)
    if not model.meshes and not task.may_lack_meshes:
        raise UserError("The file has no mesh with faces")
    high = _bake_source(task, model, scratch)
    output = _output(task, model, high, stage, scratch)
    model.prepare(output, task)
    own = sorted(set(range(len(model.meshes))) - set(model.finished))
    needs_uvs, label = (
        task.command not in ("unwrap", "update"),
        f' "{task.uv_map}"' * bool(task.uv_map),
    )
    without_uvs = {
        k: model.meshes[k].name for k in own if needs_uvs and model.meshes[k].uvs is None
    }
    errors = [f'"{name}" has no UV map{label}' for name in without_uvs.values()]
    if not (indices := [k for k in own if k not in without_uvs]) and errors:
        raise UserError(f"{errors[0]}. Unwrap it first")
    tiles = [[index] for index in indices] if task.per_object or not indices else [indices]

    if task.command == "check":
        measured = [MeasuredGroup.of(MeshGroup.current(model, k), task, progress) for k in tiles]
        report.figures = gate.figures(measured, task)
    else:
        if task.keep_textures and indices:
            layouts = "object" if task.per_object else task.images
            choices = task.leave_unfollowed, task.directx_normals, task.merge_textures
            request = TextureRequest(task.texture_size, layouts, *choices, task.merge_materials)
            model.keep_textures(request._replace(patches=task.command == "update"))
        if task.bake_from:
            model.bake_from(high, task)
        solutions = [solve(task, model, tile, progress) for tile in tiles]
        if task.lightmap and "density" in task.settings and (names := model.instanced()):
            warn(f"The instances of {quoted_names(names)} share one place in the lightmaps")
        # No image fitted the faces that an update moves, unless it has packed the others too.
        moved = [k for k in solutions if task.command != "update" or k.result.coverage is not None]
        stale = model.stale_readers({k: own for each in moved for k, own in each.uvs.items()})
        measured = write_checked(task, model, solutions, output, progress)
        report.figures = gate.figures(measured, task)
        if task.command in ("unflip", "update"):
            report.figures["repaired"] = sum(each.result.repaired for each in solutions)
        if task.trace and solutions:
            history = [record for each in solutions for record in each.result.history]
            plot = trace.svg(source.name, history)
            output.staged(output.own_name(f"{target.name}.trace.svg")).write_text(plot, "utf-8")
    if task.picture and measured:
        progress.begin("Drawing")
        drawn = picture.side_by_side(
            surfaces.in_world(measured[0].group.model, indices + model.finished)
        )
        picture.save(drawn, output.staged(output.own_name(f"{target.name}.uv.png")))

    if task.command != "check":
        written = model.publish(output)
        report.stale_images = report_stale(task, stale)
        if missing := list(dict.fromkeys(map(links.file_name, model.missing))):
            warn(f"Not found, so not in the output: {first_few(missing)}")
    else:
        written = output.publish() if task.picture else []
    report.outputs = [os.path.normpath(Path(task.target).parent / path) for path in written]
    if (
        task.command == "check"
        and measured
        and (reasons := gate.faults(report.figures, task) + errors)
    ):
        raise UserError("; ".join(reasons))
    for error in errors:
        warn(error)


def _bake_source(task: FileTask, model: Model, scratch: Path) -> Model:
    """The model itself, unless `--bake-from` names another."""
    if not task.bake_from or (path := absolute(task.bake_from)).samefile(model.path):
        return model
    try:
        high = open_model(path, scratch)
    except InputError as error:
        raise UserError(f"Cannot bake from {path.name}: {error}") from error
    if not high.meshes:
        raise UserError(f"Cannot bake from {path.name}: it has no mesh with faces")
    return high


def _output(task: FileTask, model: Model, high: Model, stage: Path, scratch: Path) -> Output:
    def read_companions(earlier: Path) -> list[Path]:
        with suppress(InputError, OSError), warnings.catch_warnings(action="ignore"):
            return model.companions_of(earlier)
        return []

    target, root = absolute(task.target), Path(task.root).resolve()
    depth = target.parents.index(root) if task.root and root in target.parents else 0
    inputs = [absolute(task.source), *map(links.normalised, model.companions)]
    if high is not model:
        inputs += [absolute(task.bake_from), *map(links.normalised, high.companions)]
    ledger = Ledger(task.ledger or str(scratch))
    return Output(stage, target, depth, ledger, inputs, task.overwrite, read_companions)
