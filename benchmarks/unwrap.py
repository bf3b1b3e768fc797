"""The whole unwrap operator beside Blender's Minimum Stretch and Angle Based, in one run.

python -m benchmarks.unwrap [MODEL ...] [--slit] [--method auto|admm] [--alone]

Flip-Free runs twice: at its defaults, and on Minimum Stretch's problem, which is the symmetric
Dirichlet energy with overlaps allowed. All run in Edit Mode with everything selected, and are
judged on the UVs that Blender stores. A closed model is first split at automatic seams.
"""

from collections.abc import Callable
from functools import partial
from statistics import geometric_mean
from typing import NamedTuple

import bpy
import numpy as np

import flipfree
from benchmarks import inputs
from benchmarks.report import header, row, timed
from benchmarks.slitting import slit
from tests.support import maps, meshes, overlaps, scene

LARGE = 19_000  # triangles, from which the speed-up is averaged
PEERS = {"Minimum Stretch": "MINIMUM_STRETCH", "Angle Based": "ANGLE_BASED"}
# A run is repeated until it has taken this long, at most three times, and the fastest counts.
REPEAT_SECONDS = 1.5


class Run(NamedTuple):
    seconds: float
    distortion: float
    flipped: int
    wound: int

    def __str__(self) -> str:
        return f"{self.seconds:.3f} | {self.distortion:.4f} | {self.flipped} | {self.wound}"


def islands(count: int) -> tuple[np.ndarray, np.ndarray]:
    """Many small hills of different heights and sizes in one mesh."""
    random = np.random.default_rng(0)
    vertices, faces = meshes.bump(2, quads=True)
    hills = vertices * random.uniform(0.4, 1, (count, 1, 3)) + random.uniform(0, 99, (count, 1, 3))
    offsets = len(vertices) * np.arange(count)[:, None, None]
    return hills.reshape(-1, 3), (faces + offsets).reshape(-1, 4)


GENERATED = {
    "100-faces": partial(meshes.bump, 10, quads=True),
    "400-faces": partial(meshes.bump, 20, quads=True),
    "1600-faces": partial(meshes.bump, 40, quads=True),
    "5000-islands": partial(islands, 5000),
    **inputs.DISCS,
}


def edit(*mesh: np.ndarray) -> bpy.types.Object:
    """Vertices and faces, alone in the scene, and all selected in Edit Mode."""
    scene.reset()
    obj = scene.add_object(*mesh)
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.select_all(action="SELECT")
    return obj


def measure(mesh: tuple[np.ndarray, np.ndarray], unwrap: Callable[[], object], energy: str) -> Run:
    obj = edit(*mesh)
    seconds, (rest, faces, uv) = timed(unwrap, 3, REPEAT_SECONDS)[0], scene.uv_map(obj)
    valid = maps.nondegenerate(rest, faces)
    distortion = maps.distortion(rest, valid, uv, energy, best_scale=True)
    return Run(seconds, distortion, maps.flipped(rest, valid, uv), maps.wound(faces, uv))


def main() -> None:
    parser = inputs.parser(__doc__, GENERATED)
    parser.add_argument("--slit", action="store_true", help="make a hard disc of each model")
    parser.add_argument("--method", choices=["auto", "admm"], default="auto")
    parser.add_argument("--alone", action="store_true", help="leave out Blender's unwraps")
    arguments = parser.parse_args()
    flipfree.register()
    ours = partial(bpy.ops.flipfree.unwrap, method=arguments.method.upper())
    tools = {  # each with the energy that it is judged by
        "Defaults": (ours, "gradient"),
        "Dirichlet": (
            partial(ours, energy="SYMMETRIC_DIRICHLET", prevent_overlap=False),
            "dirichlet",
        ),
    }
    speedups, excesses = {name: [] for name in tools}, []
    for name, method in {} if arguments.alone else PEERS.items():
        tools[name] = partial(bpy.ops.uv.unwrap, method=method), "dirichlet"
    for mesh in meshes.bump(110), overlaps.ramp():  # load the kernels
        measure(mesh, *tools["Defaults"])

    print(f"Blender {bpy.app.version_string}, {arguments.method}")
    header("mesh | triangles | reference", *(f"{k}, s | distortion | flips | wound" for k in tools))
    for model in inputs.models(arguments.models, GENERATED):
        model = slit(model, LARGE) if arguments.slit else model.opened()
        mesh, triangles = (model.vertices, model.faces), len(model.triangles())
        runs = {name: measure(mesh, *tool) for name, tool in tools.items()}
        best = model.best.get("dirichlet")
        row(model.name, f"{triangles:,}", f"{best:.4f}" if best else "", *runs.values())
        if best:
            excesses.append(runs["Dirichlet"].distortion / best)
        for name, ratios in speedups.items():
            if triangles >= LARGE and not arguments.alone:
                ratios.append(runs["Minimum Stretch"].seconds / runs[name].seconds)
    print()
    for name, ratios in speedups.items():
        if ratios:
            print(
                f"{name}, from {LARGE:,} triangles: {geometric_mean(ratios):.1f} times as fast as "
                f"Minimum Stretch in geometric mean, and at least {min(ratios):.1f}"
            )
    if excesses:
        print(
            f"Distortion over the reference: {geometric_mean(excesses) - 1:+.3%} in geometric "
            f"mean, and at most {max(excesses) - 1:+.3%}"
        )


if __name__ == "__main__":
    main()
