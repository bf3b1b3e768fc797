"""Auto Unwrap of large closed models, against a plain unwrap and at ten times the size.

python -m benchmarks.auto_unwrap [MODEL ...] [--scaling] [--triangles COUNT]

Both are the whole operator at its defaults, packing included. The plain unwrap is that of a terrain
with as many triangles, and is timed beside each model. The blob is made at each size, and
other models are remeshed into quads by voxels. Times are in seconds.
"""

from functools import partial
from statistics import geometric_mean

import bpy
import numpy as np

import flipfree
from benchmarks import inputs
from benchmarks.report import header, row, timed
from flipfree import solver
from flipfree.bridge.uv.read import read_objects
from tests.support import meshes, scene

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


GENERATED = {"blob": partial(blob, 40_000), **inputs.WHOLE}


def add_model(model: inputs.Model, triangles: int) -> bpy.types.Object:
    """Closed, with about so many triangles, and alone in the scene."""
    scene.reset()
    if model.name == "blob":
        return scene.add_object(*blob(triangles))
    obj = scene.add_object(model.vertices, model.faces)
    area = sum(polygon.area for polygon in obj.data.polygons)
    modifier = obj.modifiers.new("Remesh", "REMESH")
    modifier.voxel_size = (TRIANGLES_PER_SQUARE * area / triangles) ** 0.5
    bpy.ops.object.modifier_apply(modifier=modifier.name)
    return obj


def seconds(obj: bpy.types.Object, cuts: str) -> float:
    """Each run is on a new copy of the mesh, which has no seams and no UVs."""
    copies = [obj.data.copy() for _ in range(3)]

    def unwrap() -> None:
        obj.data = copies.pop()
        bpy.ops.flipfree.unwrap(cuts=cuts, upright=False)

    return timed(unwrap, len(copies), REPEAT_SECONDS)[0]


def auto(model: inputs.Model, triangles: int) -> tuple[int, float, str]:
    """The triangles that the model has, the time, and the layout's figures as cells."""
    obj = add_model(model, triangles)
    taken, found = seconds(obj, "AUTO"), solver.measure(read_objects(bpy.context, [obj]).surface)
    cells = f"{found.islands} | {found.resolution:.2f} | {found.seam_length:.1f}"
    return len(scene.triangles(obj)), taken, cells


def main() -> None:
    parser = inputs.parser(__doc__, GENERATED)
    parser.add_argument("--scaling", action="store_true", help="against a tenth of the triangles")
    parser.add_argument("--triangles", type=int, help="by default 120,000, or a million to scale")
    arguments, ratios = parser.parse_args(), []
    triangles = arguments.triangles or (1_000_000 if arguments.scaling else 120_000)
    flipfree.register()
    add_model(next(inputs.models(["figure"], GENERATED)), min(triangles, 40_000))
    bpy.ops.flipfree.unwrap(cuts="AUTO", upright=False)  # load the kernels
    other = "a tenth of the size" if arguments.scaling else "a plain unwrap"
    header("model | triangles | Auto Unwrap", other, "times | islands | resolution | seams")
    for model in inputs.models(arguments.models, GENERATED):
        count, taken, cells = auto(model, triangles)
        scene.reset()
        if arguments.scaling:
            base = auto(model, triangles // 10)[1]
        else:
            base = seconds(scene.add_object(*inputs.terrain(count)), "NEEDED")
        ratios.append(taken / base)
        row(model.name, f"{count:,} | {taken:.2f} | {base:.2f} | {ratios[-1]:.1f}", cells)
    print(f"\n{geometric_mean(ratios):.1f} times as long as {other}, in geometric mean")


if __name__ == "__main__":
    main()
