"""Unflip what Blender's Angle Based unwrap leaves.

python -m benchmarks.unflip [MODEL ...]

Moves are fractions of the layout's width. The targets: no flips after, a median under 1%, and at
most the time of ten unwraps.
"""

import bpy
import numpy as np

import flipfree
from benchmarks import inputs
from benchmarks.report import header, row, timed
from benchmarks.unwrap import edit
from tests.support import maps, meshes, scene


def crumpled(cells: int) -> tuple[np.ndarray, np.ndarray]:
    """A steep hill with noise of about an edge's length."""
    vertices, faces = meshes.bump(cells, 2.5)
    return vertices + np.random.default_rng(0).normal(0, 0.6 / cells, vertices.shape), faces


GENERATED = {"crumpled-5k": lambda: crumpled(50), "crumpled-20k": lambda: crumpled(100)}


def run(model: inputs.Model) -> tuple[str, ...]:
    triangles = model.triangles()
    obj = edit(model.vertices, triangles)
    bpy.ops.uv.unwrap(method="ANGLE_BASED")
    bpy.ops.object.mode_set(mode="OBJECT")
    before, seconds = scene.corner_uvs(obj), timed(bpy.ops.flipfree.unflip)[0]
    after, unwraps = scene.corner_uvs(obj), seconds / timed(bpy.ops.flipfree.unwrap)[0]
    rest = model.vertices[triangles.ravel()]
    valid = maps.nondegenerate(rest, np.arange(len(rest)).reshape(-1, 3))
    flips, left = (maps.flipped(rest, valid, uvs) for uvs in (before, after))
    moves = np.zeros(len(model.vertices))
    moves[triangles.ravel()] = np.linalg.norm(after - before, axis=1) / np.ptp(before[:, 0])
    return (
        f"{flips} ({flips / len(valid):.1%}) | {left} | {(moves > 0).mean():.1%}",
        f"{np.median(moves):.2%} | {moves.max():.2%} | {seconds:.2f} | {unwraps:.1f}",
    )


def main() -> None:
    sources = inputs.parser(__doc__, GENERATED).parse_args().models
    flipfree.register()
    run(inputs.Model("", *crumpled(50)))  # load the kernels
    header("mesh | flips before | after | moved | median move | largest | seconds | unwraps")
    for model in inputs.models(sources, GENERATED):
        row(model.name, *run(model.opened()))


if __name__ == "__main__":
    main()
