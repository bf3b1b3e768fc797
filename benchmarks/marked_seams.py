"""Unwrap at the seams of a model's own UVs, beside Minimum Stretch.

python -m benchmarks.marked_seams [MODEL ...]

The borders of its islands are marked, and the folds of mirrored halves. Both operators run with
their defaults. Generated models have Blender's own UVs. The sheet is out/marked-seams.png.
"""

from dataclasses import replace
from functools import partial
from statistics import fmean, geometric_mean

import bpy
import numpy as np

import flipfree
from benchmarks import inputs, sheet
from benchmarks.report import header, row, timed
from benchmarks.unwrap import edit
from flipfree import solver
from flipfree.solver.uv.islands.charts import Charts
from flipfree.solver.uv.islands.topology import Topology
from tests.support import ROOT, judge, scene


def primitive(name: str) -> tuple:
    scene.reset()
    getattr(bpy.ops.mesh, f"primitive_{name}_add")()
    faces = [polygon.vertices[:] for polygon in bpy.context.object.data.polygons]
    return scene.positions(bpy.context.object), faces, scene.corner_uvs(bpy.context.object)


GENERATED = {name: partial(primitive, name) for name in ("cylinder", "monkey", "torus")}
OPERATORS = {
    "Flip-Free": lambda: bpy.ops.flipfree.unwrap(),
    "Minimum Stretch": partial(bpy.ops.uv.unwrap, method="MINIMUM_STRETCH"),
}


def seamed(model: inputs.Model) -> tuple[bpy.types.Object, solver.Surface]:
    """A model with its seams marked: as an object with no UVs, in Edit Mode, and as arrays."""
    obj, surface = edit(model.vertices, model.faces), model.surface()
    bpy.ops.object.mode_set(mode="OBJECT")
    charts, faces = Charts.from_uvs(surface, exactly=True), surface.corner_faces()
    sides = np.bincount(surface.triangle_faces, judge.areas(surface, surface.uvs))[faces] < 0
    is_seam = (charts.twins < 0) | (sides != sides[charts.twins])
    is_seam &= np.bincount(surface.corner_edges)[surface.corner_edges] > 1
    for corner in np.flatnonzero(is_seam):
        obj.data.edges[obj.data.loops[corner].edge_index].use_seam = True
    bpy.ops.object.mode_set(mode="EDIT")
    seams = np.bincount(surface.corner_edges, is_seam) > 0
    return obj, replace(surface, seams=seams)


def added_cuts(surface: solver.Surface) -> tuple[int, int]:
    """How many unmarked edges its UVs part: in islands that can lie flat, and in the others."""
    marked, actual = Charts.at_seams(surface), Charts.from_uvs(surface, exactly=True)
    is_cut = (marked.twins >= 0) & (actual.twins < 0) & ~surface.seams[surface.corner_edges]
    is_flat = marked.faces_in(Topology.of(marked).flattenable)[surface.corner_faces()]
    return int((is_cut & is_flat).sum()) // 2, int((is_cut & ~is_flat).sum()) // 2


def run(model: inputs.Model) -> tuple[list[tuple[float, float]], list]:
    """Print each tool's row. Returns its resolution and seconds, and the sheet's row."""
    figures, tiles = [], []
    for tool, operator in OPERATORS.items():
        obj, surface = seamed(model)
        seconds, _ = timed(operator)
        found = solver.measure(surface := replace(surface, uvs=scene.corner_uvs(obj)))
        flipped = (judge.areas(surface, surface.uvs) <= 0) & judge.nondegenerate(surface)
        faults = *added_cuts(surface), flipped.sum(), found.overlapping.sum()
        row(model.name, tool, *faults, f"{found.resolution:.4f} | {seconds:.3f}")
        figures.append((found.resolution, seconds))
        tiles += sheet.layout_tiles(f"{model.name}, {tool}", surface)
    return figures, tiles


def main() -> None:
    sources = inputs.parser(__doc__, GENERATED).parse_args().models
    flipfree.register()
    bpy.ops.mesh.primitive_monkey_add()
    OPERATORS["Flip-Free"]()  # load the kernels
    header(
        "model | tool | added cuts | opening cuts | flipped | overlapping | resolution | seconds"
    )
    runs = [run(model) for model in inputs.models(sources, GENERATED) if model.uvs is not None]
    if not runs:
        raise SystemExit("None of the models has UVs to take the seams from")
    (ours, theirs), seconds = np.array([figures for figures, _ in runs]).T
    print(
        f"\nA higher resolution on {(ours > theirs).sum()} of the {len(runs)} models with UVs: "
        f"{fmean(ours):.3f} against {fmean(theirs):.3f} on average. "
        f"{geometric_mean(seconds[1] / seconds[0]):.1f} times as fast."
    )
    sheet.save([tiles for _, tiles in runs], ROOT / "out" / "marked-seams.png")


if __name__ == "__main__":
    main()
