"""How the batch command's time divides between the solver and the files.

python -m benchmarks.batch [MODEL ...] [--triangles COUNT]

Reading includes welding. Writing includes reading the output back and comparing it with the input;
the check for flips and overlaps is apart. The targets: less time in reading and writing than in
solving, and for a character with many animations little more than its solve.
"""

import tempfile
import time
from pathlib import Path
from unittest import mock

import numpy as np

from benchmarks import inputs
from benchmarks.report import header, row
from flipfree import solver
from flipfree.batch import process, worker
from flipfree.batch.formats import output_suffix
from flipfree.batch.task import FileTask
from tests.support import files, meshes
from tests.support.models import obj_text

GENERATED = dict.fromkeys(["hill.obj", "hill.glb"])
_TIMED = {
    "solve": (solver, "unwrap"),
    "check": (solver, "measure"),
    "after": (process, "write_checked"),
}


def generated(triangles: int, folder: Path) -> None:
    """A hill with normals and old UVs, as OBJ and as GLB."""
    vertices, faces = meshes.bump(round((triangles / 2) ** 0.5))
    uvs, normals = vertices[:, :2] / 2 + 0.5, np.tile([0.0, 0, 1], (len(vertices), 1))
    (folder / "hill.obj").write_text(obj_text(vertices, faces, uvs))
    file = files.GltfBuilder()
    primitive = file.primitive(vertices, [0], TEXCOORD_0=uvs, NORMAL=normals)
    file.mesh(primitive | {"indices": file.accessor(faces.ravel().astype("<u4"))})
    (folder / "hill.glb").write_bytes(file.content(binary=True))


def run(source: Path, folder: Path) -> tuple[float, str]:
    seconds = dict.fromkeys(_TIMED, 0.0)

    def timed(name: str):
        function = getattr(*_TIMED[name])

        def wrapper(*arguments, **options):
            started = time.perf_counter()
            result = function(*arguments, **options)
            seconds[name] += time.perf_counter() - started
            return result

        return mock.patch.object(*_TIMED[name], wrapper)

    task = FileTask(
        command="unwrap", source=str(source), target=str(folder / f"new{output_suffix(source)}")
    )
    with timed("solve"), timed("check"), timed("after"):
        stage = Path(tempfile.mkdtemp(dir=folder))
        report = worker.run_task(task, folder, stage, solver.Progress())
    if not report.ok:
        raise RuntimeError(report.error)
    reading = report.seconds - seconds["solve"] - seconds["after"]
    times = reading, seconds["solve"], seconds["after"] - seconds["check"], seconds["check"]
    cells = " | ".join(f"{each:.2f}" for each in (*times, report.seconds))
    return report.seconds, f"{report.figures['faces']:,} | {cells}"


def main() -> None:
    parser = inputs.parser(__doc__, GENERATED)
    parser.add_argument("--triangles", type=int, default=1_000_000, help="of the hill")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        generated(20_000, folder := Path(name))
        for source in GENERATED:  # load the kernels
            run(folder / source, folder)
        if GENERATED.keys() & set(arguments.models):
            generated(arguments.triangles, folder)
        header("file | triangles | reading | solving | writing | checking | seconds in all")
        for source in arguments.models:
            if (path := folder / source).suffix == ".npz":
                model, path = next(inputs.models([path], {})), folder / f"{path.stem}.obj"
                path.write_text(obj_text(model.vertices, model.faces))
            row(path.name, min(run(path, folder) for _ in range(2))[1])


if __name__ == "__main__":
    main()
