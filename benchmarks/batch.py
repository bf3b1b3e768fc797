"""How the batch command's time divides between the solver and the files.

python -m benchmarks.batch [TRIANGLES]

Reading includes welding. Writing includes reading the output back and comparing it with the input;
the check for flips and overlaps is apart. The targets: less time in reading and writing than in
solving, and for Knight.glb little more than its solve.
"""

import sys
import tempfile
import time
from pathlib import Path
from unittest import SkipTest, mock

import numpy as np

from flipfree import solver
from flipfree.batch import process, worker
from flipfree.batch.task import FileTask
from tests.support import files, meshes, shared
from tests.support.models import obj_text

_TIMED = {
    "solve": (solver, "unwrap"),
    "check": (solver, "measure"),
    "after": (process, "write_checked"),
}


def generated(triangles: int, folder: Path) -> list[Path]:
    """A hill with normals and old UVs, as OBJ and as GLB."""
    vertices, faces = meshes.bump(round((triangles / 2) ** 0.5))
    uvs, normals = vertices[:, :2] / 2 + 0.5, np.tile([0.0, 0, 1], (len(vertices), 1))
    (folder / "hill.obj").write_text(obj_text(vertices, faces, uvs))
    file = files.GltfBuilder()
    primitive = file.primitive(vertices, [0], TEXCOORD_0=uvs, NORMAL=normals)
    file.mesh(primitive | {"indices": file.accessor(faces.ravel().astype("<u4"))})
    (folder / "hill.glb").write_bytes(file.content(binary=True))
    return [folder / "hill.obj", folder / "hill.glb"]


def run(source: Path, folder: Path) -> str:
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
        command="unwrap", source=str(source), target=str(folder / f"new{source.suffix}")
    )
    with timed("solve"), timed("check"), timed("after"):
        stage = Path(tempfile.mkdtemp(dir=folder))
        report = worker.run_task(task, folder, stage, solver.Progress())
    if not report.ok:
        raise RuntimeError(report.error)
    reading = report.seconds - seconds["solve"] - seconds["after"]
    times = reading, seconds["solve"], seconds["after"] - seconds["check"], seconds["check"]
    cells = " | ".join(f"{each:.2f}" for each in (*times, report.seconds))
    return f"| {source.name} | {report.figures['faces']:,} | {cells} |"


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for source in generated(20_000, folder):  # load the kernels
            run(source, folder)
        sources = generated(int(sys.argv[1]) if sys.argv[1:] else 1_000_000, folder)
        try:
            sources.append(shared.path("models/gltf/Knight.glb"))
        except SkipTest as reason:
            print(reason)
        print("| file | triangles | reading | solving | writing | checking | seconds in all |")
        print("|---" * 7 + "|")
        for source in sources:
            print(min((run(source, folder) for _ in range(2)), key=_total), flush=True)


def _total(row: str) -> float:
    return float(row.split("|")[-2])


if __name__ == "__main__":
    main()
