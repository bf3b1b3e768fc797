"""Cut and Stitch on a model's own UVs, beside unwrapping the touched islands and the whole.

python -m benchmarks.editing [--triangles N] [MODEL ...]

Each model is subdivided to about so many triangles. Cuts run from a random vertex to its island's
border, and stitches close a random seam from junction to junction. An edit meets its budget if it
takes no longer than unwrapping its touched islands alone, plus a tenth of a whole unwrap. Each time
is the least of three runs of the solver. Generated models have Blender's own UVs.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from benchmarks import inputs
from benchmarks.marked_seams import GENERATED
from benchmarks.report import header, row, timed
from flipfree import solver
from flipfree.solver.geometry import groups
from flipfree.solver.uv.islands.errors import UVError
from flipfree.solver.uv.seams.chains import Chains
from flipfree.solver.uv.seams.edge_graph import EdgeGraph
from flipfree.solver.uv.seams.inner_edges import InnerEdges
from flipfree.solver.uv.seams.shortest_paths import ShortestPaths
from flipfree.solver.uv.tools.edit import edit_seams
from flipfree.solver.uv.tools.in_layout import current_layout

EDITS = 4  # of each kind, on each model


def subdivided(model: inputs.Model, triangles: int) -> solver.Surface:
    """With each triangle divided into a square number of them, and its UVs with it."""
    surface = model.surface()
    n = max(1, round(np.sqrt(triangles / len(surface.triangles))))
    up = [[(i, j), (i + 1, j), (i, j + 1)] for i in range(n) for j in range(n - i)]
    down = [[(i + 1, j), (i + 1, j + 1), (i, j + 1)] for i in range(n) for j in range(n - i - 1)]
    steps = np.reshape(up + down, (-1, 2))
    weights = np.column_stack([n - steps.sum(axis=1), steps])
    parents = surface.corner_vertices[surface.triangles]
    points, uvs = (
        np.einsum("ck,tkd->tcd", weights / n, each).reshape(-1, each.shape[2])
        for each in (surface.positions[parents], surface.uvs[surface.triangles])
    )
    keys = np.sort((parents[:, None] * (n + 1) + weights) * (weights > 0), axis=2).reshape(-1, 3)
    _, firsts, vertices = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    return solver.Surface.from_faces(points[firsts], vertices.reshape(-1, 3), uvs=np.float32(uvs))


def edits(surface: solver.Surface) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    """Each one's kind, and the edges (e,) that it cuts and stitches."""
    charts, none = current_layout(surface, solver.UVSettings()).charts, surface.seams & False
    random, graph = np.random.default_rng(0), EdgeGraph.of(charts, np.ones(len(none)))
    paths = ShortestPaths(graph, np.flatnonzero(charts.on_boundary))
    for vertex in random.choice(np.flatnonzero(~charts.on_boundary), EDITS):
        corners = graph.corners[paths.trace(np.array([vertex]))[1]]
        yield "cut", groups.present(surface.corner_edges[corners], len(none)), none
    chains = Chains(
        InnerEdges.of(type(charts).at_seams(replace(surface, seams=none))), surface.seams, none
    )
    for label in random.choice(chains.labels, EDITS) if len(chains.labels) else ():
        yield "stitch", none, groups.present(chains.edges[chains.labels == label], len(none))


def attempt(surface: solver.Surface, cuts: np.ndarray, stitches: np.ndarray) -> object:
    try:
        return edit_seams(surface, cuts, stitches)
    except UVError as error:
        return error


def run(model: inputs.Model, triangles: int) -> Iterator[tuple[str, float, float | None]]:
    """Each edit's kind, its time over its budget, and the density that it kept unless refused."""
    surface = subdivided(model, triangles)
    old = current_layout(surface, solver.UVSettings())
    charts, count = old.charts, len(surface.seams)
    is_inner = np.bincount(surface.corner_edges) > 1
    surface = replace(
        surface, seams=groups.present(surface.corner_edges[charts.boundary], count) & is_inner
    )
    whole = timed(partial(solver.unwrap, surface), 3)[0]
    for kind, cuts, stitches in edits(surface):
        touched = charts.islands_of(surface.corner_faces()[(cuts | stitches)[surface.corner_edges]])
        faces = charts.faces_in(touched)
        alone = replace(surface, selected=faces, seams=(surface.seams | cuts) & ~stitches)
        unwrap = timed(partial(solver.unwrap, alone), 3)[0]
        seconds, result = timed(partial(attempt, surface, cuts, stitches), 3)
        kept, outcome = None, str(result).partition(".")[0]
        if not isinstance(result, UVError):
            new = solver.measure(replace(alone, uvs=result.uvs), overlaps=False)
            kept = new.density / solver.measure(alone, overlaps=False).density
            outcome = f"{kept:.0%} of the density"
        times = (f"{1e3 * each:.0f}" for each in (seconds, unwrap + whole / 10))
        row(model.name, len(surface.triangles), kind, faces.sum(), *times, outcome)
        yield kind, seconds / (unwrap + whole / 10), kept


def main() -> None:
    parser = inputs.parser(__doc__, GENERATED)
    parser.add_argument("--triangles", type=int, default=50_000)
    options = parser.parse_args()
    header("model | triangles | edit | touched | ms | budget | outcome")
    models = (each for each in inputs.models(options.models, GENERATED) if each.uvs is not None)
    found = [each for model in models for each in run(model, options.triangles)]
    if not found:
        raise SystemExit("None of the models has UVs to edit")
    print()
    for kind in dict.fromkeys(each[0] for each in found):
        ratios = np.array([ratio for own, ratio, _ in found if own == kind])
        kept = np.array([each for own, _, each in found if own == kind and each is not None])
        print(
            f"{kind}: {(ratios <= 1).sum()} of {len(ratios)} within the budget, at a median of "
            f"{np.median(ratios):.2f} and at most {ratios.max():.2f} of it. {len(kept)} were made, "
            f"{(kept > 0.975).sum()} at full density, and the least at {kept.min(initial=1):.0%}."
        )


if __name__ == "__main__":
    main()
