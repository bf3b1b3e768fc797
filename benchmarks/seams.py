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
from flipfree.solver.geometry.rasterise import rasterise
from tests.support import ROOT, scene, shared

CREATURES = "body", "spot", "fish", "hand", "skull", "knight"
HARD = "lantern", "helmet-stand", "rook", "wingnut", "machined", "fandisk"
FIGURES = "resolution", "coverage", "stretch", "islands", "shards", "seams", "symmetry", "aligned"
SIZE = 520


def drawn(layout, corners: np.ndarray, shades: np.ndarray) -> np.ndarray:
    """Triangles (m, 3, 3) in the unit cube, a colour for each island, with the seams in red."""
    pixels, triangles, weights = rasterise(corners * SIZE, SIZE)
    colours = np.random.default_rng(0).uniform(0.45, 1, (layout.islands, 3))[layout.face_islands]
    uv = np.einsum("pk,pkd->pd", weights, layout.uvs[triangles])
    checker = 1 - 0.12 * (np.floor(40 * uv).sum(axis=1) % 2)
    image, depths = np.ones((SIZE * SIZE, 3)), np.full(SIZE * SIZE, -np.inf)
    image[pixels] = colours[triangles] * (shades[triangles] * checker)[:, None]
    depths[pixels] = (weights * corners[triangles, :, 2]).sum(axis=1)
    tails, heads = (
        each.reshape(-1, 3)[layout.outline] for each in (corners, np.roll(corners, -1, 1))
    )
    counts = 2 + (SIZE * np.linalg.norm(heads - tails, axis=1)).astype(int)
    points = np.concatenate([np.linspace(*ends) for ends in zip(tails, heads, counts, strict=True)])
    at = (points[:, :2] * SIZE).astype(int).clip(0, SIZE - 1) @ [1, SIZE]
    image[at[points[:, 2] > depths[at] - 0.008]] = 0.8, 0, 0
    return image.reshape(SIZE, SIZE, 3)


def pictures(layout) -> list[np.ndarray]:
    points = layout.vertices - (layout.vertices.min(axis=0) + layout.vertices.max(axis=0)) / 2
    found = []
    for view in ([0.4, -1, 0.3], [-0.4, 1, -0.35]):
        view = view / np.linalg.norm(view)
        across = np.cross([0, 0, 1], view) / np.hypot(*view[:2])
        seen = points @ np.column_stack([across, np.cross(view, across), view])
        seen = 0.5 + 0.49 * seen / np.abs(seen[:, :2]).max()
        found.append(
            drawn(layout, seen[layout.triangles], 0.45 + 0.55 * np.abs(layout.normals @ view))
        )
    flat = np.pad(layout.uvs, ((0, 0), (0, 0), (0, 1)))
    return [*found, drawn(layout, flat, np.ones(len(flat)))]


def run(name: str) -> tuple[dict[str, float], np.ndarray]:
    """A model's figures and seconds, and its row of the sheet."""
    model = shared.model(name)
    scene.reset()
    obj = scene.add_object(model.vertices, model.faces)
    started = time.perf_counter()
    bpy.ops.flipfree.unwrap(cuts="AUTO", margin=0.001, upright=False)
    seconds, triangles = time.perf_counter() - started, scene.triangles(obj)
    layout = shared.layout(model.vertices, triangles, scene.triangle_uvs(obj))
    figures, row = {each: getattr(layout, each) for each in FIGURES}, pictures(layout)
    atlas, started = xatlas.Atlas(), time.perf_counter()
    atlas.add_mesh(model.vertices, triangles)
    atlas.generate()
    figures |= {"seconds": seconds, "xatlas seconds": time.perf_counter() - started}
    if model.uvs is None:
        return figures, np.hstack([*row, np.ones_like(np.hstack(row))])
    obj.data.uv_layers.active.uv.foreach_set("vector", np.float32(model.uvs).ravel())
    artists = shared.layout(model.vertices, triangles, scene.triangle_uvs(obj))
    return figures, np.hstack([*row, *pictures(artists)])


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
