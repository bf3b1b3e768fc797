"""Packing whole models, beside Blender, xatlas and sparrow.

python -m benchmarks.packing [MODEL ...] [--scaling]

Each model is packed as its artist cut it, as Flip-Free does, and as Smart UV Project does. Its
islands are first scattered, so that no packer starts from a layout. Cells are coverage /
seconds, with gaps of 0.002. xatlas and sparrow choose the shape of their own rectangle, and
sparrow knows no holes. Smart UV Project packs only the islands that it cuts itself, so its cell is
its own layout, and its time includes cutting. `--scaling` packs ever more random islands instead.
"""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from statistics import geometric_mean

import bpy
import numpy as np

import flipfree
from benchmarks import inputs, report
from flipfree import solver
from flipfree.batch.padding import least_gap
from flipfree.solver.uv.islands.charts import Charts
from flipfree.solver.uv.packing.outlines import outlines
from tests.support import layouts, scene

xatlas, spyrrow = report.peer("xatlas"), report.peer("spyrrow")

MARGIN = 0.001
SPARROW_SECONDS, SPARROW_ISLANDS = 10, 150

BLENDER = partial(
    bpy.ops.uv.pack_islands,
    shape_method="CONCAVE",
    rotate_method="ANY",
    margin_method="FRACTION",
    margin=MARGIN,
)
OPERATORS = {
    "Quick": lambda: bpy.ops.flipfree.pack(margin=MARGIN),
    "Thorough": lambda: bpy.ops.flipfree.pack(margin=MARGIN, effort="THOROUGH"),
    "Blender": BLENDER,
}
PACKERS = *OPERATORS, "xatlas", "Smart UV", "sparrow"
CUTTERS = {
    "artist": None,
    "Flip-Free": lambda: bpy.ops.flipfree.unwrap(cuts="AUTO"),
    "Smart UV": partial(bpy.ops.uv.smart_project, margin_method="FRACTION", island_margin=MARGIN),
}


def timed(operator: Callable[[], object]) -> float:
    """Run on the whole active object, in Edit Mode."""
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.select_all(action="SELECT")
    bpy.ops.uv.select_all(action="SELECT")
    seconds, _ = report.timed(operator)
    bpy.ops.object.mode_set(mode="OBJECT")
    return seconds


def store(obj: bpy.types.Object, uvs: np.ndarray) -> None:
    obj.data.uv_layers.active.uv.foreach_set("vector", np.float32(uvs).ravel())


def by_xatlas(obj: bpy.types.Object) -> tuple[float, float]:
    _, faces, uv = scene.uv_map(obj)
    atlas, options = xatlas.Atlas(), xatlas.PackOptions()
    options.padding, options.bilinear = 1, False  # in an atlas of about 1,024 pixels
    started = time.perf_counter()
    atlas.add_uv_mesh(np.float32(uv), np.uint32(faces))
    atlas.generate(pack_options=options)
    seconds, (_, corners, uvs) = time.perf_counter() - started, atlas[0]
    before, after = (np.abs(np.linalg.det(np.diff(at, axis=1))) for at in (uv[faces], uvs[corners]))
    # It leaves some thin faces where they were, so its area is found from its scale.
    large = before >= np.median(before)
    return np.median(after[large] / before[large]) * before.sum() / 2, seconds


def outer_loop(points: np.ndarray, following: np.ndarray) -> np.ndarray:
    """Of a polygon's loops, split wherever they touch themselves, the one of the largest area."""
    loops = []
    for loop in np.split(points, np.flatnonzero(following < np.arange(len(points)))[:-1] + 1):
        path: list[complex] = []
        for point in [*loop, loop[0]]:
            if point in path:
                loops.append(np.array(path[path.index(point) :]))
                del path[path.index(point) :]
            path.append(point)
    return max(loops, key=lambda loop: (loop.conj() * np.roll(loop, -1)).imag.sum())


def by_sparrow(surface: solver.Surface, islands: np.ndarray) -> tuple[float, float]:
    """On the outer loops of a packed layout, so that its strip comes out about square."""
    polygons, items = outlines(surface, islands).transformed(0.98), []
    if polygons.size > SPARROW_ISLANDS:
        return np.nan, np.nan
    for k in range(polygons.size):
        outer = 1e3 * outer_loop(*polygons.take(np.array([k]))[:2])
        items.append(spyrrow.Item(str(k), [(z.real, z.imag) for z in outer], 1, None))
    config = spyrrow.StripPackingConfig(
        total_computation_time=SPARROW_SECONDS, min_items_separation=2e3 * MARGIN, seed=0
    )
    started = time.perf_counter()
    try:
        width = spyrrow.StripPackingInstance("layout", 1e3, items).solve(config).width
    except KeyboardInterrupt:
        raise
    except BaseException:  # it refuses an outline that crosses itself, and may panic
        return np.nan, np.nan
    return polygons.areas.sum() * 1e3 / width, time.perf_counter() - started


def compare(model: inputs.Model, cutter: str) -> dict[str, tuple[float, float]]:
    """Each packer's coverage and seconds."""
    scene.reset()
    obj = scene.add_object(model.vertices, model.faces)
    obj.data.uv_layers.new()
    if cutter == "artist":
        store(obj, model.uvs)
    else:
        seconds = timed(CUTTERS[cutter])
    cut = replace(model.surface(), uvs=scene.corner_uvs(obj))
    islands = Charts.from_uvs(cut).face_islands
    shifts = np.column_stack([islands % 8, islands // 8 % 8])[cut.corner_faces()]
    results = dict.fromkeys(PACKERS, (np.nan, np.nan))
    for packer, operator in OPERATORS.items():
        store(obj, cut.uvs + 0.37 * shifts)
        taken, surface = timed(operator), replace(cut, uvs=scene.corner_uvs(obj))
        results[packer] = layouts.covered(surface, surface.uvs), taken
        if packer == "Quick":
            packed = surface
        if packer != "Blender":
            gap = least_gap(surface, solver.measure(surface), surface.images("none"), 4 * MARGIN)
            assert gap >= 2 * MARGIN - 1e-6, f"{packer} left a gap of {gap:.5f} in {model.name}"
    store(obj, cut.uvs)
    if xatlas:
        results["xatlas"] = by_xatlas(obj)
    if cutter == "Smart UV":
        results["Smart UV"] = layouts.covered(cut, cut.uvs), seconds
    if spyrrow:
        results["sparrow"] = by_sparrow(packed, islands)
    cells = (f"{c:.1%} / {s:.2f}" if c > 0 else "" for c, s in results.values())
    report.row(model.name, cutter, islands.max() + 1, *cells)
    return results


def scaling() -> None:
    report.header("islands | seconds | coverage")
    for count in (1, 10, 100, 1000, 10_000, 100_000):
        rng = np.random.default_rng(0)
        shapes = [layouts.moved(layouts.blob(rng, 8), rng.uniform(0.2, 1)) for _ in range(count)]
        surface, settings = layouts.surface(layouts.spread(shapes)), solver.UVSettings(margin=2e-4)
        seconds, result = report.timed(partial(solver.pack, surface, settings))
        report.row(f"{count:,} | {seconds:.3f} | {result.coverage:.1%}")


def main() -> None:
    parser = inputs.parser(__doc__, inputs.WHOLE)
    parser.add_argument("--scaling", action="store_true")
    arguments = parser.parse_args()
    flipfree.register()
    solver.pack(layouts.surface(layouts.spread([layouts.disc()] * 3)))  # load the kernels
    if arguments.scaling:
        scaling()
        return
    report.header("model | cut by | islands", *PACKERS)
    rows = [
        compare(model, cutter)
        for model in inputs.models(arguments.models, inputs.WHOLE)
        for cutter in CUTTERS
        if cutter != "artist" or model.uvs is not None
    ]
    table = {packer: np.array([row[packer] for row in rows]) for packer in PACKERS}
    report.header(
        "packer | layouts | mean coverage | points over Blender | at least | s, in geometric mean",
        "at most | Quick on those | ahead of it on | Thorough on those | ahead of it on",
    )
    for packer, found in table.items():
        if (done := np.isfinite(found[:, 0])).any():
            coverage, seconds = found[done].T
            gains = 100 * (coverage - table["Blender"][done, 0])
            ours = table["Quick"][done, 0], table["Thorough"][done, 0]
            report.row(
                f"{packer} | {done.sum()} | {coverage.mean():.1%} | {gains.mean():+.1f}",
                f"{gains.min():+.1f} | {geometric_mean(seconds):.2f} | {seconds.max():.1f}",
                *(f"{each.mean():.1%} | {(coverage > each).sum()}" for each in ours),
            )
    print("\ntargets: Quick +3 points, at least -1, in less time; Thorough +7 points in about 10 s")


if __name__ == "__main__":
    main()
