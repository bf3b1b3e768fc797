"""Automatic seams beside xatlas and Smart UV Project, with pictures.

python -m benchmarks.seams [MODEL ...]

Flip-Free is the whole operator, with `cuts="AUTO", margin=0.001, upright=False`, and Smart UV
Project has the same margin. docs/performance.md defines the figures. The sheet, out/seams.png, has
each model from the front and the back, and its layout: by each of the three, and by its artist.
"""

from dataclasses import replace
from functools import partial
from statistics import fmean, geometric_mean

import bpy
import numpy as np

import flipfree
from benchmarks import inputs, sheet
from benchmarks.report import header, peer, row, timed
from benchmarks.unwrap import edit
from flipfree import solver
from tests.support import ROOT, judge, maps, scene

xatlas = peer("xatlas")

MARGIN, LARGE = 0.001, 10_000
OPERATORS = {
    "Flip-Free": lambda: bpy.ops.flipfree.unwrap(cuts="AUTO", margin=MARGIN, upright=False),
    "Smart UV": partial(bpy.ops.uv.smart_project, margin_method="FRACTION", island_margin=MARGIN),
}
# How each figure is summed up over the models, and 1 if more is better, or -1.
FIGURES = {
    "resolution": (fmean, 1),
    "coverage": (fmean, 1),
    "stretch": (geometric_mean, -1),
    "islands": (geometric_mean, -1),
    "shards": (sum, -1),
    "seam_length": (lambda lengths: geometric_mean(lengths) if all(lengths) else 0, -1),
    "visible_seam_length": (lambda lengths: geometric_mean(np.maximum(lengths, 0.01)), -1),
    "symmetry": (min, 1),
    "aligned": (fmean, 1),
    "seconds": (geometric_mean, -1),
}
COMPARED = "islands", "visible_seam_length"  # with the artist's


def figures(surface: solver.Surface, seconds: float) -> list[float]:
    rest, triangles, uv = judge.welded(surface, surface.uvs)
    sigma, weights = maps.singular_values(rest, maps.nondegenerate(rest, triangles), uv)
    sigma /= np.sqrt(weights @ sigma.prod(axis=1))
    stretches = np.maximum(sigma[:, 0], 1 / sigma[:, 1].clip(1e-9))
    order = np.argsort(stretches)
    outline = np.diff((uv @ [1, 1j])[maps.boundary(triangles)])[:, 0]
    off_axis = np.abs((np.angle(outline, deg=True) + 45) % 90 - 45)
    own = {
        "stretch": np.interp(0.95, np.cumsum(weights[order]), stretches[order]),
        "aligned": np.average(off_axis <= 0.5, weights=np.abs(outline)),
        "seconds": seconds,
    }
    found = solver.measure(surface)
    return [own[name] if name in own else getattr(found, name) for name in FIGURES]


def by_xatlas(model: inputs.Model) -> tuple[solver.Surface, float]:
    atlas, triangles = xatlas.Atlas(), model.triangles()
    points = model.vertices * 100 / np.ptp(model.vertices)  # it drops faces of tiny area
    seconds, _ = timed(lambda: (atlas.add_mesh(points, triangles), atlas.generate()))
    (_, corners, uvs), size = atlas[0], np.array([atlas.width, atlas.height])
    uvs = np.float32(uvs[corners.ravel()] * size / size.max())
    return solver.Surface.from_faces(model.vertices, triangles, uvs=uvs), seconds


def run(model: inputs.Model, ratios: dict[str, list[float]]) -> tuple[dict[str, list[float]], list]:
    """Print each tool's figures on a model. Returns them, and the model's row of the sheet.

    `ratios` gets Flip-Free's figures over the artist's.
    """
    layouts, found, tiles = {}, {}, []
    for tool, operator in OPERATORS.items():
        obj, seconds = edit(model.vertices, model.faces), timed(operator)[0]
        layouts[tool] = replace(model.surface(), uvs=scene.corner_uvs(obj)), seconds
    if xatlas:
        layouts["xatlas"] = by_xatlas(model)
    for tool, (surface, seconds) in layouts.items():
        found[tool] = figures(surface, seconds)
        row(model.name, tool, *(f"{value:.3g}" for value in found[tool]))
        tiles += sheet.layout_tiles(f"{model.name}, {tool}", surface)
    if model.uvs is not None:
        artist = solver.measure(model.surface())
        row(
            model.name,
            "its artist",
            *(f"{getattr(artist, name):.3g}" if name in COMPARED else "" for name in FIGURES),
        )
        ours = dict(zip(FIGURES, found["Flip-Free"], strict=True))
        ratios[model.name] = [ours[name] / max(getattr(artist, name), 0.01) for name in COMPARED]
        tiles += sheet.layout_tiles(f"{model.name}, its artist", model.surface())
    return found, tiles


def main() -> None:
    sources = inputs.parser(__doc__, inputs.WHOLE).parse_args().models
    flipfree.register()
    bpy.ops.mesh.primitive_monkey_add()
    OPERATORS["Flip-Free"]()  # load the kernels
    header("model | tool", *FIGURES)
    ratios, models = {}, inputs.models(sources, inputs.WHOLE)
    runs = [(model.name, len(model.triangles()), *run(model, ratios)) for model in models]
    names, sizes, results, rows = zip(*runs, strict=True)
    sheet.save(rows, ROOT / "out" / "seams.png")
    tools, table = list(results[0]), np.array([list(each.values()) for each in results]).T
    header("figure", *tools, "models on which a peer is ahead")
    for (figure, (average, sign)), values in zip(FIGURES.items(), table, strict=True):
        ahead = zip(tools, sign * (values - values[0]) > 0, strict=True)
        notes = (f"{tool}: {', '.join(np.compress(on, names))}" for tool, on in ahead if on.any())
        row(figure, *(f"{average(each):.3g}" for each in values), "; ".join(notes))
    if xatlas:
        slower = table[-1, 0] / table[-1, tools.index("xatlas")]
        header("time over xatlas's, in geometric mean | models")
        for least in 0, LARGE:
            if len(some := slower[np.array(sizes) >= least]):
                row(f"from {least:,} triangles: {geometric_mean(some):.1f}", len(some))
    if ratios:
        header("over the artists', in geometric mean", *COMPARED)
        row(
            f"{len(ratios)} models",
            *(f"{geometric_mean(each):.2f}" for each in np.transpose([*ratios.values()])),
        )


if __name__ == "__main__":
    main()
