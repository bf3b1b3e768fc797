"""The whole unwrap operator beside Blender's Minimum Stretch and Angle Based, in one run.

python -m benchmarks.unwrap [MODEL ...] [--energy dirichlet|gradient] [--method auto|admm]

All three run in Edit Mode with everything selected, and are judged on the UVs that Blender stores.
A model that cannot lie flat is first split at automatic seams, the same for all three.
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
from tests.support import maps, meshes, scene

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
    parser.add_argument("--energy", choices=["dirichlet", "gradient"], default="dirichlet")
    parser.add_argument("--method", choices=["auto", "admm"], default="auto")
    parser.add_argument("--prevent-overlap", action="store_true")
    parser.add_argument("--alone", action="store_true", help="leave out Blender's unwraps")
    arguments = parser.parse_args()
    flipfree.register()
    ours = partial(
        bpy.ops.flipfree.unwrap,
        energy=f"SYMMETRIC_{arguments.energy.upper()}",
        method=arguments.method.upper(),
        prevent_overlap=arguments.prevent_overlap,
    )
    tools = {"Flip-Free": ours}
    if not arguments.alone:
        tools |= {name: partial(bpy.ops.uv.unwrap, method=method) for name, method in PEERS.items()}
    measure(meshes.bump(110), ours, arguments.energy)  # load the kernels

    speedups, excesses = {name: [] for name in tools if name in PEERS}, []
    print(f"Blender {bpy.app.version_string}, {arguments.energy}, {arguments.method}")
    header("mesh | triangles | reference", *(f"{k}, s | distortion | flips | wound" for k in tools))
    for model in map(inputs.Model.opened, inputs.models(arguments.models, GENERATED)):
        mesh, triangles = (model.vertices, model.faces), len(model.triangles())
        runs = {tool: measure(mesh, unwrap, arguments.energy) for tool, unwrap in tools.items()}
        best = model.best.get(arguments.energy)
        row(model.name, f"{triangles:,}", f"{best:.4f}" if best else "", *runs.values())
        if best:
            excesses.append(runs["Flip-Free"].distortion / best)
        if triangles >= LARGE:
            for peer, ratios in speedups.items():
                ratios.append(runs[peer].seconds / runs["Flip-Free"].seconds)
    print()
    for peer, ratios in speedups.items():
        if ratios:
            print(
                f"From {LARGE:,} triangles, against {peer}: {geometric_mean(ratios):.1f} times as "
                f"fast in geometric mean, and at least {min(ratios):.1f}"
            )
    if excesses:
        print(
            f"Distortion over the reference: {geometric_mean(excesses) - 1:+.3%} in geometric "
            f"mean, and at most {max(excesses) - 1:+.3%}"
        )


if __name__ == "__main__":
    main()
