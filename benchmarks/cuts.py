"""Automatic cuts on ../shared/meshes/assets, beside Smart UV Project and xatlas.

python -m benchmarks.cuts [NAME ...]

Flip-Free is the whole operator at its defaults, with `cuts="AUTO"`. Seam length is in
bounding-box diagonals, and distortion is symmetric Dirichlet, of the faces that are not flipped.
"""

import sys
import time
from collections.abc import Callable
from pathlib import Path

import bpy
import numpy as np
import xatlas
from scipy import sparse
from scipy.sparse.csgraph import connected_components

import flipfree
from tests.support import scene, shared


def imported(path: Path) -> bpy.types.Object:
    """The file's mesh, alone in the scene, with no UVs."""
    scene.reset()
    bpy.ops.wm.obj_import(filepath=str(path))
    (obj,) = bpy.context.selected_objects
    while obj.data.uv_layers:
        obj.data.uv_layers.remove(obj.data.uv_layers[0])
    return obj


def by_operator(path: Path, operator: Callable[[], object]) -> tuple[np.ndarray, float]:
    """Each triangle's corner UVs (m, 3, 2), and the seconds that they took."""
    obj = imported(path)
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.select_all(action="SELECT")
    started = time.perf_counter()
    operator()
    seconds = time.perf_counter() - started
    bpy.ops.object.mode_set(mode="OBJECT")
    return scene.triangle_uvs(obj), seconds


def by_xatlas(vertices: np.ndarray, faces: np.ndarray) -> tuple[np.ndarray, float]:
    started = time.perf_counter()
    atlas = xatlas.Atlas()
    atlas.add_mesh(vertices, faces)
    atlas.generate()
    seconds = time.perf_counter() - started
    _, corners, uvs = atlas[0]
    return (uvs * [atlas.width, atlas.height])[corners], seconds


def statistics(vertices: np.ndarray, faces: np.ndarray, uvs: np.ndarray) -> tuple[float, ...]:
    """Seam length, islands, distortion, flips and wound vertices."""
    score = shared.score()
    rows = np.column_stack([faces.ravel(), uvs.reshape(-1, 2)])
    rows, cut = np.unique(rows, axis=0, return_inverse=True)
    rest, cut, uv = vertices[rows[:, 0].astype(int)], cut.reshape(-1, 3), rows[:, 1:]
    added = score.boundary_length(rest, cut) - score.boundary_length(vertices, faces)
    links = np.ones(cut.size), (cut.ravel(), np.roll(cut, 1, axis=1).ravel())
    count, islands = connected_components(sparse.coo_array(links), directed=False)

    nondegenerate = cut[~score.degenerate(rest, cut)]
    signs = np.linalg.det(score.jacobians(rest, nondegenerate, uv)[0])
    mirrored = np.bincount(islands[nondegenerate[:, 0]], np.sign(signs), count) < 0
    uv = uv * np.where(mirrored[islands, None], [-1, 1], 1)
    positive = np.linalg.det(score.jacobians(rest, nondegenerate, uv)[0]) > 0
    distortion = score.distortion(rest, nondegenerate[positive], uv, "dirichlet", best_scale=True)
    seams = added / 2 / np.linalg.norm(np.ptp(vertices, axis=0))
    return seams, count, distortion, int((~positive).sum()), score.wound(cut, uv)


def main() -> None:
    flipfree.register()
    paths = sorted(shared.path("meshes/assets").glob("*.obj"), key=lambda path: path.stat().st_size)
    paths = [path for path in paths if path.stem.startswith(tuple(sys.argv[1:]) or "")]

    def ours() -> None:
        bpy.ops.flipfree.unwrap(cuts="AUTO")

    by_operator(paths[0], ours)  # load the kernels
    print(f"{'mesh':26}{'by':10}   seams islands distortion  flips  wound  seconds")
    ratios = []
    for path in paths:
        obj = imported(path)
        vertices, faces = scene.positions(obj), scene.triangles(obj)
        runs = {
            "Flip-Free": by_operator(path, ours),
            "Smart UV": by_operator(path, bpy.ops.uv.smart_project),
            "xatlas": by_xatlas(vertices, faces),
        }
        rows = []
        for name, (uvs, seconds) in runs.items():
            seams, islands, distortion, flips, wound = statistics(vertices, faces, uvs)
            rows.append((seams, seconds))
            print(
                f"{path.stem:26}{name:10}{seams:8.2f}{islands:8}{distortion:11.3f}{flips:7}{wound:7}"
                f"{seconds:9.2f}",
                flush=True,
            )
        ratios.append(np.divide(rows[0], rows[1:]))
    smart, atlas = np.exp(np.log(ratios).mean(axis=0))
    print(f"seams, in geometric mean: {smart[0]:.2f} of Smart UV's, {atlas[0]:.2f} of xatlas's")
    print(f"time, in geometric mean: {atlas[1]:.2f} of xatlas's")
    print("targets: distortion 1.10, seams 0.5, time 1")


if __name__ == "__main__":
    main()
