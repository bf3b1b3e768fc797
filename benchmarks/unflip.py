"""Unflip what Blender's Angle Based unwrap leaves of five meshes in ../shared/meshes/uv.

python -m benchmarks.unflip [NAME ...]

Moves are fractions of the island's width. The targets: no flips after, a median under 1%, and at
most the time of ten unwraps.
"""

import sys
import time

import bpy
import numpy as np

import flipfree
from tests.support import scene, shared

MESHES = ("goathead", "tooth", "deer", "cactus", "turbine")


def run(name: str) -> str:
    mesh, score = shared.mesh(f"uv/{name}"), shared.score()
    scene.reset()
    obj = scene.add_object(mesh.vertices, mesh.elements)
    scene.select_only(obj)
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.select_all(action="SELECT")
    bpy.ops.uv.unwrap(method="ANGLE_BASED")
    bpy.ops.object.mode_set(mode="OBJECT")
    before = scene.corner_uvs(obj)
    started = time.perf_counter()
    bpy.ops.flipfree.unflip()
    seconds = time.perf_counter() - started
    after = scene.corner_uvs(obj)

    started = time.perf_counter()
    bpy.ops.flipfree.unwrap()
    unwraps = seconds / (time.perf_counter() - started)

    rest = mesh.vertices[mesh.elements.ravel()]
    valid = np.arange(len(rest)).reshape(-1, 3)[~score.degenerate(mesh.vertices, mesh.elements)]
    flips, left = (score.flipped(rest, valid, uvs) for uvs in (before, after))
    moves = np.zeros(len(mesh.vertices))
    moves[mesh.elements.ravel()] = np.linalg.norm(after - before, axis=1) / np.ptp(before[:, 0])
    return (
        f"{name:10}{flips:8}{flips / len(valid):7.1%}{left:7}{(moves > 0).mean():8.1%}"
        f"{np.median(moves):8.2%}{moves.max():9.2%}{seconds:9.2f}{unwraps:9.1f}"
    )


def main() -> None:
    flipfree.register()
    run("tooth")  # load the kernels
    print("mesh         flips      %  after   moved  median  largest  seconds  unwraps")
    for name in sys.argv[1:] or MESHES:
        print(run(name), flush=True)


if __name__ == "__main__":
    main()
