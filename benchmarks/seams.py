"""Automatic seams on ../shared/meshes/layouts, beside xatlas, with a sheet of pictures.

python -m benchmarks.seams [NAME ...]

Flip-Free is the whole operator, with `cuts="AUTO", margin=0.001, upright=False`. The figures are
those of ../shared/layout.py. xatlas's are in `peers.json` there, but for its time. The sheet,
out/seams.png, has each model from the front and the back, and its layout; then the artist's.
"""

import json
import sys
import time

import bpy
import numpy as np
import xatlas

import flipfree
from flipfree.batch import picture
from flipfree.bridge.uv.read import read_objects
from tests.support import ROOT, pictures, scene, shared

CREATURES = "body", "spot", "fish", "hand", "skull", "knight"
HARD = "lantern", "helmet-stand", "rook", "wingnut", "machined", "fandisk"
FIGURES = "resolution", "coverage", "stretch", "islands", "shards", "seams", "symmetry", "aligned"
SIZE = 520


def run(name: str) -> tuple[dict[str, float], np.ndarray]:
    """A model's figures and seconds, and its row of the sheet."""
    model = shared.model(name)
    scene.reset()
    obj = scene.add_object(model.vertices, model.faces)
    started = time.perf_counter()
    bpy.ops.flipfree.unwrap(cuts="AUTO", margin=0.001, upright=False)
    seconds, triangles = time.perf_counter() - started, scene.triangles(obj)
    layout = shared.layout(model.vertices, triangles, scene.triangle_uvs(obj))
    figures = {each: getattr(layout, each) for each in FIGURES}
    row = pictures.views(read_objects(bpy.context, [obj]).surface, SIZE)
    atlas, started = xatlas.Atlas(), time.perf_counter()
    atlas.add_mesh(model.vertices, triangles)
    atlas.generate()
    figures |= {"seconds": seconds, "xatlas seconds": time.perf_counter() - started}
    if model.uvs is None:
        return figures, np.hstack([*row, np.ones_like(np.hstack(row))])
    obj.data.uv_layers.active.uv.foreach_set("vector", np.float32(model.uvs).ravel())
    artists = pictures.views(read_objects(bpy.context, [obj]).surface, SIZE)
    return figures, np.hstack([*row, *artists])


def main() -> None:
    flipfree.register()
    peers = json.loads(shared.path("meshes/layouts/peers.json").read_text())
    names = sys.argv[1:] or [*CREATURES, *HARD]
    bpy.ops.mesh.primitive_monkey_add()
    bpy.ops.flipfree.unwrap(cuts="AUTO", upright=False)  # load the kernels
    print(f"| model | {' | '.join(FIGURES)} | seconds | xatlas's |")
    figures, rows = {}, []
    for name in names:
        figures[name], row = run(name)
        rows.append(row)
        print(f"| {name} | {' | '.join(f'{x:.3g}' for x in figures[name].values())} |", flush=True)
    (ROOT / "out").mkdir(exist_ok=True)
    picture.save(np.vstack(rows[::-1]), ROOT / "out" / "seams.png")

    def of(kind: tuple[str, ...], figure: str) -> np.ndarray:
        return np.array([figures[name][figure] for name in kind if name in figures])

    def over_xatlas(kind: tuple[str, ...], figure: str) -> float:
        theirs = [peers[name]["xatlas"][figure] for name in kind if name in figures]
        return np.exp(np.log(of(kind, figure) / theirs).mean())

    if not sys.argv[1:]:
        times = of(tuple(names), "seconds") / of(tuple(names), "xatlas seconds")
        print(f"creatures: resolution {of(CREATURES, 'resolution').mean():.3f} | 0.70")
        print(f"creatures: seams over xatlas's {over_xatlas(CREATURES, 'seams'):.2f} | 0.5")
        print(f"creatures: most shards {of(CREATURES, 'shards').max()} | 2")
        print(f"body and spot: symmetry {of(CREATURES[:2], 'symmetry').min():.3f} | 0.98")
        print(f"hard surfaces: resolution {of(HARD, 'resolution').mean():.3f} | 0.78")
        print(f"hard surfaces: islands over xatlas's {over_xatlas(HARD, 'islands'):.2f} | 0.6")
        print(f"hard surfaces: outlines along an axis {of(HARD, 'aligned').mean():.2f} | 0.45")
        print(f"time over xatlas's {np.exp(np.log(times).mean()):.2f} | 1")


if __name__ == "__main__":
    main()
