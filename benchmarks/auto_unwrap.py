"""Auto Unwrap of large closed models, against a plain unwrap and at ten times the size.

python -m benchmarks.auto_unwrap [MODEL ...] [--scaling] [--triangles COUNT]

Both are the whole operator at its defaults, packing included. The plain unwrap is that of a terrain
with as many triangles, and is timed beside each model. Models are a generated blob of triangles,
and those of ../shared/meshes, remeshed into quads by voxels. Times are in seconds.
"""

import argparse
import time
from statistics import geometric_mean

import bpy
import numpy as np

import flipfree
from benchmarks.scaling import terrain
from tests.support import meshes, scene, shared

MODELS = "blob", "spot", "hand", "fandisk", "skull", "armadillo"
SCALED = "blob", "hand"
# A run is repeated until it has taken this long, at most three times, and the fastest counts.
REPEAT_SECONDS = 2.0
TRIANGLES_PER_SQUARE = 2.9  # of a voxel's side: about what the Remesh modifier makes


def blob(triangles: int) -> tuple[np.ndarray, np.ndarray]:
    """The same lumpy ball at any size."""
    rings = round((triangles / 4) ** 0.5)
    vertices, faces = meshes.sphere(2 * rings, rings)
    x, y, z = vertices.T
    radii = 1 + 0.25 * np.sin(3 * x + 1) * np.cos(4 * y + 0.5) + 0.15 * np.sin(5 * z + 2 * x)
    return vertices * radii[:, None], faces


def add_model(name: str, triangles: int) -> bpy.types.Object:
    """A closed model of about so many triangles, alone in the scene."""
    scene.reset()
    if name == "blob":
        return scene.add_object(*blob(triangles))
    if name == "armadillo":
        slit = shared.mesh("overlap/armadillo")
        obj = scene.add_object(slit.vertices, slit.elements)
    else:
        obj = scene.add_object(shared.model(name).vertices, shared.model(name).faces)
    area = sum(polygon.area for polygon in obj.data.polygons)
    modifier = obj.modifiers.new("Remesh", "REMESH")
    modifier.voxel_size = (TRIANGLES_PER_SQUARE * area / triangles) ** 0.5
    bpy.ops.object.modifier_apply(modifier=modifier.name)
    return obj


def seconds(obj: bpy.types.Object, cuts: str) -> float:
    """Each run is on a new copy of the mesh, which has no seams and no UVs."""
    original, times = obj.data, []
    while len(times) < 3 and sum(times) < REPEAT_SECONDS:
        obj.data = original.copy()
        started = time.perf_counter()
        bpy.ops.flipfree.unwrap(cuts=cuts, upright=False)
        times.append(time.perf_counter() - started)
    return min(times)


def auto(name: str, triangles: int) -> tuple[int, float, str]:
    """The triangles that the model has, the time, and the layout's figures as cells."""
    obj = add_model(name, triangles)
    taken, faces = seconds(obj, "AUTO"), scene.triangles(obj)
    layout = shared.layout(scene.positions(obj), faces, scene.triangle_uvs(obj))
    return len(faces), taken, f"{layout.islands} | {layout.resolution:.2f} | {layout.seams:.1f}"


def against_plain(names: list[str], triangles: int) -> None:
    print("| model | triangles | Auto Unwrap | plain | times | islands | resolution | seams |")
    print("|---" * 8 + "|")
    ratios = []
    for name in names:
        count, taken, cells = auto(name, triangles)
        scene.reset()
        plain = seconds(scene.add_object(*terrain(count)), "NEEDED")
        ratios.append(taken / plain)
        row = f"| {name} | {count:,} | {taken:.2f} | {plain:.2f} | {ratios[-1]:.1f} | {cells} |"
        print(row, flush=True)
    print(f"\n{geometric_mean(ratios):.1f} times a plain unwrap, in geometric mean")


def scaling(names: list[str], triangles: int) -> None:
    print("| model | triangles | seconds | times the first | islands | resolution | seams |")
    print("|---" * 7 + "|")
    for name in names:
        first = 0.0
        for size in triangles // 10, triangles:
            count, taken, cells = auto(name, size)
            first = first or taken
            print(
                f"| {name} | {count:,} | {taken:.2f} | {taken / first:.1f} | {cells} |", flush=True
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("models", nargs="*", help=f"of {', '.join(MODELS)}")
    parser.add_argument("--scaling", action="store_true", help="compare two sizes of each model")
    parser.add_argument("--triangles", type=int, help="by default 120,000, or a million to scale")
    arguments = parser.parse_args()
    flipfree.register()
    add_model("armadillo", 40_000)
    bpy.ops.flipfree.unwrap(cuts="AUTO", upright=False)  # load the kernels
    if arguments.scaling:
        scaling(arguments.models or list(SCALED), arguments.triangles or 1_000_000)
    else:
        against_plain(arguments.models or list(MODELS), arguments.triangles or 120_000)


if __name__ == "__main__":
    main()
