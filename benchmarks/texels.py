"""Mirror stacking, hidden density, Together, and a scene's lightmaps beside two peers.

python -m benchmarks.texels [--only PART] [MODEL ...]

Mirror stacking is measured on the models that are symmetric in x, vertex for vertex, and Together
on each four models in turn, at equal areas. The scene has each model, 2 m across, in a room with
crates. docs/performance.md defines the figures. The sheets are out/texels-PART.png.
"""

from dataclasses import replace
from functools import partial
from itertools import product
from statistics import fmean, geometric_mean

import numpy as np
from scipy.spatial import KDTree

from benchmarks import inputs, sheet
from benchmarks.report import header, peer, row
from flipfree import solver
from flipfree.batch.padding import least_gap
from flipfree.solver.geometry.rasterise import rasterise
from flipfree.solver.uv.islands.hidden import hidden_faces
from flipfree.solver.uv.memo import UnwrapMemo
from tests.support import ROOT, judge, layouts, texels
from tests.support.files import POINTS, QUADS

AUTO = solver.UVSettings(cuts="auto", upright=False)
PAGE, PADDING = 512, 2
BISECTIONS = 6  # for the highest density at which a scene fits into so many images


def resolution(surface, uvs):
    """The density that 95% of the surface gets in its blurriest direction, mirrored or not."""
    a, b, c = surface.positions[surface.corner_vertices[surface.triangles]].transpose(1, 0, 2)
    solid, corners = judge.nondegenerate(surface), uvs[surface.triangles].astype(float)
    flat = np.linalg.qr(np.stack([b - a, c - a], axis=2)[solid], mode="r")
    jacobians = (corners[:, 1:] - corners[:, :1])[solid].transpose(0, 2, 1) @ np.linalg.inv(flat)
    least, areas = np.linalg.svd(jacobians, compute_uv=False)[:, 1], np.abs(np.linalg.det(flat)) / 2
    order = np.argsort(least)
    return np.interp(0.05 * areas.sum(), areas[order].cumsum(), least[order]) * areas.sum() ** 0.5


def coloured(caption, surface, uvs, tile=0):
    """One tile of a layout, with a colour for each object."""
    side = sheet.TILE * sheet.OVERSAMPLING
    points = np.pad(uvs.astype(float) - [tile % 10, tile // 10], ((0, 0), (0, 1)))
    own = layouts.udims(layouts.corners(surface, uvs)) == 1001 + tile
    pixels, triangles, _ = rasterise(points[surface.triangles[own]] * side, side)
    colours = np.random.default_rng(1).uniform(40, 220, (len(surface.object_sizes), 3))
    image = np.full((side * side, 3), 245, np.uint8)
    image[pixels] = colours[surface.face_objects[surface.triangle_faces[own][triangles]]]
    return caption, image.reshape(side, side, 3)[::-1]


def mirror(models):
    header("model | resolution | with Mirror | ratio | faults")
    ratios = []
    for model in models:
        points = model.vertices - [
            np.ptp(model.vertices[:, 0]) / 2 + model.vertices[:, 0].min(),
            0,
            0,
        ]
        misses = KDTree(points).query(points * [-1, 1, 1])[0] > 2e-3 * np.ptp(points, axis=0).max()
        if misses.mean() > 0.1:
            continue
        surface, tiles, found = model.surface(), [], []
        for stacks in "keep", "mirror":
            result = solver.unwrap(surface, replace(AUTO, stacks=stacks))
            found.append(resolution(surface, result.uvs))
            tiles += sheet.layout_tiles(f"{model.name}, {stacks}", replace(surface, uvs=result.uvs))
        ratios.append(found[1] / found[0])
        faults = judge.complaints(surface, result.uvs, result.mirrored)
        row(model.name, *(f"{each:.2f}" for each in (*found, ratios[-1])), faults or "none")
        yield tiles
    row("geometric mean", "", "", f"{geometric_mean(ratios or [1]):.2f}", "")


def hidden(models):
    header("model | hidden area | density of what shows, with 0.25 over without")
    for model in models:
        surface = model.surface()
        unseen, areas = hidden_faces(surface, solver.Progress()), texels.face_areas(surface)
        if (fraction := areas[unseen].sum() / areas.sum()) < 0.05:
            continue
        maps_ = [solver.unwrap(surface, replace(AUTO, hidden_density=k)).uvs for k in (1, 0.25)]
        before, after = (texels.density(surface, uvs, ~unseen) for uvs in maps_)
        row(model.name, f"{fraction:.0%}", f"{after / before:.2f}")
        pairs = zip((model.name, "hidden at 0.25"), maps_, strict=True)
        yield [
            k for name, uvs in pairs for k in sheet.layout_tiles(name, replace(surface, uvs=uvs))
        ]


def together(models):
    header("objects | coverage | upright | together | together, upright | islands | together")
    losses = []
    for four in zip(*[iter(models)] * 4, strict=False):
        areas = (texels.face_areas(each.surface()).sum() for each in four)
        scaled = (
            replace(k, vertices=k.vertices / a**0.5) for k, a in zip(four, areas, strict=True)
        )
        surface, memo = solver.Surface.joined([each.surface() for each in scaled]), UnwrapMemo()
        cases = [{"upright": u, "together": t} for t in ("none", "object") for u in (False, True)]
        results = [solver.unwrap(surface, replace(AUTO, **each), memo=memo) for each in cases]
        coverages = [100 * layouts.covered(surface, each.uvs) for each in results]
        losses += [coverages[0] - coverages[2], coverages[1] - coverages[3]]
        cells = *(f"{each:.1f}%" for each in coverages), *(each.islands for each in results[::2])
        row(", ".join(each.name for each in four), *cells)
        yield [
            coloured(f"{c:.0f}%", surface, k.uvs) for c, k in zip(coverages, results, strict=True)
        ]
    if losses:
        print(f"\nPoints lost: {fmean(losses):.1f} on average, and {max(losses):.1f} at most")


def scene(models):
    """Walls, a floor, crates, and the models."""
    cube = np.array(POINTS) / np.ptp(POINTS, axis=0)
    sizes = [(6, 0.2, 3)] * 4 + [(6, 6, 0.2), *np.random.default_rng(0).uniform(0.4, 1.6, (20, 3))]
    parts = [inputs.Model("", cube * size, QUADS) for size in sizes]
    return parts + [
        replace(k, vertices=2 * k.vertices / np.ptp(k.vertices, axis=0).max()) for k in models
    ]


def by_uvunwrap(uvunwrap, parts, density):
    """Each peer gives the UVs (m, 3, 2), and each triangle's image."""
    meshes = [uvunwrap.Mesh(np.float32(k.vertices), np.uint32(k.triangles())) for k in parts]
    # Its padding is round each island, so the gaps are twice that.
    atlas = uvunwrap.generate(meshes, page_size=PAGE, texels_per_unit=density, padding=PADDING // 2)
    uvs = np.concatenate([np.reshape(each.corner_uvs, (-1, 3, 2)) for each in atlas.meshes])
    return uvs, np.concatenate([np.array(k.page)[np.array(k.indices)[::3]] for k in atlas.meshes])


def by_xatlas(xatlas, parts, density):
    atlas, options = xatlas.Atlas(), xatlas.PackOptions()
    for each in parts:
        atlas.add_mesh(each.vertices, each.triangles())
    # Its bilinear option leaves a texel round each island.
    options.resolution, options.texels_per_unit, options.padding = PAGE, density, PADDING // 2 - 1
    atlas.generate(pack_options=options)
    found = [(*atlas[k][1:], atlas.get_mesh_vertex_assignment(k)[0]) for k in range(len(parts))]
    pages = np.concatenate([own[faces[:, 0]].astype(np.int32).clip(0) for faces, _, own in found])
    return np.concatenate([uvs[faces] for faces, uvs, _ in found]), pages


def lightmaps(models):
    parts = scene(models)
    whole = solver.Surface.joined([each.surface() for each in parts])
    surface = solver.Surface.joined(
        [replace(k, faces=k.triangles(), uvs=None).surface() for k in parts]
    )
    area, owners = texels.face_areas(surface).sum(), surface.face_objects

    def ours(align, density):
        uvs = solver.lightmap(whole, PAGE, PADDING, density=density, align=align).uvs
        return uvs[whole.triangles].reshape(-1, 2)

    def theirs(run, module, density):
        uvs, pages = run(module, parts, density)
        return np.float32(uvs + np.column_stack([pages % 10, pages // 10])[:, None]).reshape(-1, 2)

    tools = {f"Flip-Free, align {each}": partial(ours, each) for each in ("none", "blocks")}
    for name, run in ("uvunwrap", by_uvunwrap), ("xatlas", by_xatlas):
        tools |= {name: partial(theirs, run, module)} if (module := peer(name)) else {}
    header("images | tool | texels/m | coverage | worst density | least gap | objects split")
    for count, (name, tool) in product((1, 2), tools.items()):
        low, high, best = 0.4, 1.0, None
        for _ in range(BISECTIONS):
            density = PAGE * (count * (load := (low + high) / 2) / area) ** 0.5
            tiles = layouts.udims(layouts.corners(surface, uvs := tool(density))) - 1001
            if tiles.max() < count:
                low, best = load, (density, uvs, tiles)
            else:
                high = load
        if best is None:
            row(count, name, "no fit")
            continue
        (density, uvs, tiles), objects = best, [owners == k for k in range(len(parts))]
        errors = [PAGE * texels.density(surface, uvs, k) / density - 1 for k in objects]
        mapped = replace(surface, uvs=uvs)
        gap = least_gap(mapped, solver.measure(mapped), tiles, 2 * PADDING / PAGE) * PAGE
        figures = f"{layouts.covered(surface, uvs) / count:.1%}", f"{max(errors, key=abs):+.1%}"
        split = sum(len(set(tiles[k])) > 1 for k in objects)
        row(count, name, f"{density:.1f}", *figures, f"{gap:.1f}", split)
        if count > 1:
            yield [coloured(name * (k == 0), surface, uvs, k) for k in range(count)]


PARTS = {each.__name__: each for each in (mirror, hidden, together, lightmaps)}


def main() -> None:
    parser = inputs.parser(__doc__, inputs.WHOLE)
    parser.add_argument("--only", choices=PARTS, metavar="PART", help=", ".join(PARTS))
    options = parser.parse_args()
    models = list(inputs.models(options.models, inputs.WHOLE))
    for name in [options.only] if options.only else PARTS:
        if rows := list(PARTS[name](models)):
            sheet.save(rows, ROOT / "out" / f"texels-{name}.png")


if __name__ == "__main__":
    main()
