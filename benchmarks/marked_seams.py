"""Unwrap at the artists' own seams, on ../shared/meshes/artists, beside Minimum Stretch.

python -m benchmarks.marked_seams [NAME ...]

The borders of each artist's islands are marked, and the folds of mirrored halves. Both operators
run with their defaults. The sheet is out/marked-seams.png.
"""

import sys
import time
from dataclasses import replace
from functools import partial
from statistics import fmean, geometric_mean

import bpy
import numpy as np

import flipfree
from benchmarks import sheet
from flipfree import solver
from flipfree.solver.uv.islands.charts import Charts
from flipfree.solver.uv.islands.topology import Topology
from tests.support import ROOT, judge, scene, shared

OPERATORS = {
    "Flip-Free": lambda: bpy.ops.flipfree.unwrap(),
    "Minimum Stretch": partial(bpy.ops.uv.unwrap, method="MINIMUM_STRETCH"),
}


def seamed(model) -> tuple[bpy.types.Object, solver.Surface]:
    """A model with its artist's seams marked: as an object with no UVs, and as arrays."""
    scene.reset()
    obj = scene.add_object(model.vertices, model.faces)
    corners = np.int64([triangle.loops[:] for triangle in obj.data.loop_triangles])
    surface = solver.Surface.from_faces(
        model.vertices, model.faces, triangles=corners, uvs=np.float32(model.uvs)
    )
    charts, faces = Charts.from_uvs(surface, exactly=True), surface.corner_faces()
    sides = np.bincount(surface.triangle_faces, judge.areas(surface, surface.uvs))[faces] < 0
    is_seam = (charts.twins < 0) | (sides != sides[charts.twins])
    is_seam &= np.bincount(surface.corner_edges)[surface.corner_edges] > 1
    for corner in np.flatnonzero(is_seam):
        obj.data.edges[obj.data.loops[corner].edge_index].use_seam = True
    seams = np.bincount(surface.corner_edges, is_seam) > 0
    return obj, replace(surface, seams=seams)


def added_cuts(surface: solver.Surface) -> tuple[int, int]:
    """How many unmarked edges its UVs part: in islands that can lie flat, and in the others."""
    marked, actual = Charts.at_seams(surface), Charts.from_uvs(surface, exactly=True)
    is_cut = (marked.twins >= 0) & (actual.twins < 0) & ~surface.seams[surface.corner_edges]
    is_flat = marked.faces_in(Topology.of(marked).flattenable)[surface.corner_faces()]
    return int((is_cut & is_flat).sum()) // 2, int((is_cut & ~is_flat).sum()) // 2


def run(name: str, model) -> tuple[dict[str, dict[str, float]], list]:
    """Each tool's figures, and the model's row of the sheet."""
    figures, row = {}, []
    for tool, operator in OPERATORS.items():
        obj, surface = seamed(model)
        bpy.ops.object.mode_set(mode="EDIT")
        bpy.ops.mesh.select_all(action="SELECT")
        started = time.perf_counter()
        operator()
        seconds = time.perf_counter() - started
        surface = replace(surface, uvs=scene.corner_uvs(obj))
        layout = shared.layout(model.vertices, scene.triangles(obj), scene.triangle_uvs(obj))
        flipped = (judge.areas(surface, surface.uvs) <= 0) & judge.nondegenerate(surface)
        figures[tool] = {
            **dict(zip(("added cuts", "opening cuts"), added_cuts(surface), strict=True)),
            "flipped": flipped.sum(),
            "overlapping": solver.measure(surface).overlapping.sum(),
            "resolution": layout.resolution,
            "seconds": seconds,
        }
        row += sheet.layout_tiles(f"{name}, {tool}", surface)
    return figures, row


def main() -> None:
    flipfree.register()
    bpy.ops.mesh.primitive_monkey_add()
    OPERATORS["Flip-Free"]()  # load the kernels
    names = sys.argv[1:] or [
        file.stem for file in sorted(shared.path("meshes/artists").glob("*.npz"))
    ]
    results, rows = [], []
    for name in names:
        if (model := shared.model(name, "artists")).uvs is None:
            continue
        figures, row = run(name, model)
        if not results:
            print(f"| model | tool | {' | '.join(figures['Flip-Free'])} |\n" + "|---" * 8 + "|")
        for tool, own in figures.items():
            print(
                f"| {name} | {tool} | {' | '.join(f'{x:.4g}' for x in own.values())} |", flush=True
            )
        results.append(list(figures.values()))
        rows.append(row)
    wins = sum(ours["resolution"] > theirs["resolution"] for ours, theirs in results)
    means = (fmean(each[k]["resolution"] for each in results) for k in (0, 1))
    speed = geometric_mean(theirs["seconds"] / ours["seconds"] for ours, theirs in results)
    print(f"\nA higher resolution on {wins} of {len(results)} models:", end=" ")
    print("{:.3f} against {:.3f} on average.".format(*means), f"{speed:.1f} times as fast.")
    (ROOT / "out").mkdir(exist_ok=True)
    sheet.save(rows, ROOT / "out" / "marked-seams.png")


if __name__ == "__main__":
    main()
