"""Automatic seams on ../shared/meshes/layouts, beside xatlas and Smart UV Project, with pictures.

python -m benchmarks.seams [NAME ...]

Flip-Free is the whole operator, with `cuts="AUTO", margin=0.001, upright=False`, and Smart UV
Project has the same margin. The figures are those of ../shared/layout.py. xatlas's are in
`peers.json` there, but for its time. The sheet, out/seams.png, has each model from the front and
the back, and its layout: by each of the three, and by its artist.
"""

import json
import sys
import time
from functools import partial
from statistics import fmean, geometric_mean

import bpy
import numpy as np
import xatlas

import flipfree
from benchmarks import sheet
from flipfree import solver
from tests.support import ROOT, scene, shared

CREATURES = "body", "spot", "fish", "hand", "skull", "knight"
HARD = "lantern", "helmet-stand", "rook", "wingnut", "machined", "fandisk"
FIGURES = "resolution", "coverage", "stretch", "islands", "shards", "seams", "symmetry", "aligned"
MARGIN = 0.001
OPERATORS = {
    "Flip-Free": lambda: bpy.ops.flipfree.unwrap(cuts="AUTO", margin=MARGIN, upright=False),
    "Smart UV": partial(bpy.ops.uv.smart_project, margin_method="FRACTION", island_margin=MARGIN),
}
TOOLS = "Flip-Free", "xatlas", "Smart UV"
# A line of the summary: its models, its figure, how that is averaged, and whether more is better.
SUMMARY = (
    ("creatures", CREATURES, "resolution", fmean, True),
    ("creatures", CREATURES, "stretch", geometric_mean, False),
    ("creatures", CREATURES, "seams", geometric_mean, False),
    ("creatures", CREATURES, "shards", sum, False),
    ("body and spot", CREATURES[:2], "symmetry", min, True),
    ("hard surfaces", HARD, "resolution", fmean, True),
    ("hard surfaces", HARD, "stretch", geometric_mean, False),
    ("hard surfaces", HARD, "islands", geometric_mean, False),
    ("hard surfaces", HARD, "aligned", fmean, True),
    ("all", CREATURES + HARD, "seconds", geometric_mean, False),
)

Figures = dict[str, dict[str, float]]  # of each tool


def tiles(caption: str, vertices: np.ndarray, triangles: np.ndarray, uvs: np.ndarray) -> list:
    """The sheet's pictures of a layout (m, 3, 2)."""
    surface = solver.Surface.from_faces(vertices, triangles, uvs=np.float32(uvs).reshape(-1, 2))
    return sheet.layout_tiles(caption, surface)


def run(name: str, of_xatlas: dict[str, float]) -> tuple[Figures, list]:
    """Each tool's figures and seconds on a model, and the model's row of the sheet."""
    model, figures, layouts = shared.model(name), {}, {}
    for tool, operator in OPERATORS.items():
        scene.reset()
        obj = scene.add_object(model.vertices, model.faces)
        bpy.ops.object.mode_set(mode="EDIT")
        bpy.ops.mesh.select_all(action="SELECT")
        started = time.perf_counter()
        operator()
        seconds = time.perf_counter() - started
        bpy.ops.object.mode_set(mode="OBJECT")
        triangles, layouts[tool] = scene.triangles(obj), scene.triangle_uvs(obj)
        layout = shared.layout(model.vertices, triangles, layouts[tool])
        figures[tool] = {each: getattr(layout, each) for each in FIGURES} | {"seconds": seconds}
    atlas, started = xatlas.Atlas(), time.perf_counter()
    atlas.add_mesh(model.vertices, triangles)
    atlas.generate()
    figures["xatlas"] = of_xatlas | {"seconds": time.perf_counter() - started}
    (_, corners, uvs), size = atlas[0], np.array([atlas.width, atlas.height])
    layouts["xatlas"] = uvs[corners] * size / size.max()
    if model.uvs is not None:
        obj.data.uv_layers.active.uv.foreach_set("vector", np.float32(model.uvs).ravel())
        layouts["its artist"] = scene.triangle_uvs(obj)
    rows = (tiles(f"{name}, {by}", model.vertices, triangles, uvs) for by, uvs in layouts.items())
    return figures, [tile for row in rows for tile in row]


def summarise(figures: dict[str, Figures]) -> None:
    print(f"\n| models | figure | {' | '.join(TOOLS)} | models on which a peer is ahead |")
    print("|---" * 6 + "|")
    for kind, names, figure, average, more_is_better in SUMMARY:
        values = np.array([[figures[name][tool][figure] for name in names] for tool in TOOLS])
        ahead = (values[1:] - values[0]) * (1 if more_is_better else -1) > 0
        notes = [
            f"{peer}: {', '.join(np.compress(flags, names))}"
            for peer, flags in zip(TOOLS[1:], ahead, strict=True)
            if flags.any()
        ]
        cells = " | ".join(f"{average(row):.3g}" for row in values)
        print(f"| {kind} | {figure} | {cells} | {'; '.join(notes)} |")


def main() -> None:
    flipfree.register()
    peers = json.loads(shared.path("meshes/layouts/peers.json").read_text())
    bpy.ops.mesh.primitive_monkey_add()
    OPERATORS["Flip-Free"]()  # load the kernels
    print(f"| model | tool | {' | '.join(FIGURES)} | seconds |\n" + "|---" * 11 + "|")
    figures, rows = {}, []
    for name in sys.argv[1:] or [*CREATURES, *HARD]:
        figures[name], row = run(name, peers[name]["xatlas"])
        rows.append(row)
        for tool in TOOLS:
            cells = (f"{figures[name][tool][each]:.3g}" for each in (*FIGURES, "seconds"))
            print(f"| {name} | {tool} | {' | '.join(cells)} |", flush=True)
    (ROOT / "out").mkdir(exist_ok=True)
    sheet.save(rows, ROOT / "out" / "seams.png")
    if not sys.argv[1:]:
        summarise(figures)


if __name__ == "__main__":
    main()
