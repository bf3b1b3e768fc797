"""Packing the models of ../shared/meshes/layouts, beside Blender, xatlas and sparrow.

python -m benchmarks.packing [scaling | NAME ...]

Each model is packed as its artist cut it, as Flip-Free does, and as Smart UV Project does. Its
islands are first scattered, so that no packer starts from a layout. Cells are coverage /
seconds, with gaps of 0.002. xatlas and sparrow choose the shape of their own rectangle, and
sparrow knows no holes. Smart UV Project packs only the islands that it cuts itself, so its cell is
its own layout, and its time includes cutting. `scaling` packs ever more random islands instead.
"""

import sys
import time
from collections.abc import Callable
from functools import partial

import bpy
import numpy as np
import spyrrow
import xatlas

import flipfree
from flipfree import solver
from flipfree.solver.uv.islands.charts import Charts
from flipfree.solver.uv.packing.outlines import outlines
from tests.support import layouts, scene, shared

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
    started = time.perf_counter()
    operator()
    seconds = time.perf_counter() - started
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


def compare(name: str, cutter: str) -> dict[str, tuple[float, float]]:
    """Each packer's coverage and seconds."""
    model = shared.model(name)
    scene.reset()
    obj = scene.add_object(model.vertices, model.faces)
    obj.data.uv_layers.new()
    smart = np.nan, np.nan
    if cutter == "artist":
        store(obj, model.uvs)
    else:
        seconds = timed(CUTTERS[cutter])
    if cutter == "Smart UV":
        layout = shared.layout(model.vertices, scene.triangles(obj), scene.triangle_uvs(obj))
        smart = layout.coverage, seconds
    corners = np.array([each.loops[:] for each in obj.data.loop_triangles])
    faces = np.array([each.polygon_index for each in obj.data.loop_triangles])
    surface = partial(
        solver.Surface.from_faces,
        model.vertices,
        model.faces,
        triangles=corners,
        triangle_faces=faces,
    )
    cut = surface(uvs=scene.corner_uvs(obj))
    islands = Charts.from_uvs(cut).face_islands
    shifts = np.column_stack([islands % 8, islands // 8 % 8])[cut.corner_faces()]
    results = {}
    for packer, operator in OPERATORS.items():
        store(obj, cut.uvs + 0.37 * shifts)
        seconds = timed(operator)
        layout = shared.layout(model.vertices, scene.triangles(obj), scene.triangle_uvs(obj))
        results[packer] = layout.coverage, seconds
        if packer == "Quick":
            packed = surface(uvs=scene.corner_uvs(obj))
        # layout.py parts islands at non-manifold edges, and then finds no gap there.
        is_checked = packer != "Blender" and layout.islands == islands.max() + 1
        if is_checked and (gap := layout.gap(4096)) < 2 * MARGIN * 4096:
            raise AssertionError(f"{packer} left a gap of {gap:.2f} pixels in {name}")
    store(obj, cut.uvs)
    results |= {"xatlas": by_xatlas(obj), "Smart UV": smart, "sparrow": by_sparrow(packed, islands)}
    cells = " | ".join(f"{c:.1%} / {s:.2f}" if c > 0 else "" for c, s in results.values())
    print(f"| {name} | {cutter} | {islands.max() + 1} | {cells} |", flush=True)
    return results


def scaling() -> None:
    print("| islands | seconds | coverage |")
    for count in (2, 1, 10, 100, 1000, 10_000, 100_000):
        rng = np.random.default_rng(0)
        shapes = [layouts.moved(layouts.blob(rng, 8), rng.uniform(0.2, 1)) for _ in range(count)]
        surface = layouts.surface(layouts.spread(shapes))
        started = time.perf_counter()
        coverage = solver.pack(surface, solver.UVSettings(margin=0.0002)).coverage
        if count != 2:  # which loads the kernels
            print(f"| {count:,} | {time.perf_counter() - started:.3f} | {coverage:.1%} |")


def main() -> None:
    flipfree.register()
    if sys.argv[1:] == ["scaling"]:
        scaling()
        return
    names = sys.argv[1:] or sorted(p.stem for p in shared.path("meshes/layouts").glob("*.npz"))
    solver.pack(layouts.surface(layouts.spread([layouts.disc()] * 3)))  # load the kernels
    print(f"| model | cut by | islands | {' | '.join(OPERATORS)} | xatlas | Smart UV | sparrow |")
    rows = [
        compare(name, cutter)
        for name in names
        for cutter in CUTTERS
        if cutter != "artist" or shared.model(name).uvs is not None
    ]
    table = {packer: np.array([row[packer] for row in rows]) for packer in rows[0]}
    for packer, found in table.items():
        gains = 100 * (found - table["Blender"])[:, 0]
        print(
            f"{packer}: mean coverage {np.nanmean(found[:, 0]):.1%}; {np.nanmean(gains):+.1f} "
            f"points over Blender, at least {np.nanmin(gains):+.1f}; in geometric mean "
            f"{np.exp(np.nanmean(np.log(found[:, 1]))):.2f} s, at most {np.nanmax(found[:, 1]):.1f}"
        )
    for peer in "Blender", "xatlas", "Smart UV", "sparrow":
        done = np.isfinite(table[peer][:, 0])
        quick, thorough, theirs = (table[each][done, 0] for each in ("Quick", "Thorough", peer))
        print(
            f"on the {done.sum()} that {peer} packed: Quick {quick.mean():.1%}, Thorough "
            f"{thorough.mean():.1%}, {peer} {theirs.mean():.1%}; it is ahead of Quick on "
            f"{(theirs > quick).sum()}, and of Thorough on {(theirs > thorough).sum()}"
        )
    print("targets: Quick +3 points, at least -1, in less time; Thorough +7 points in about 10 s")


if __name__ == "__main__":
    main()
