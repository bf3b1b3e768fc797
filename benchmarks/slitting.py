"""Discs that are hard to flatten: whole models with a few slits, whose limbs stay narrow."""

import math

import bpy
import numpy as np

from benchmarks.inputs import Model
from flipfree import solver
from flipfree.solver.uv.islands.charts import Charts
from flipfree.solver.uv.islands.topology import Topology
from flipfree.solver.uv.seams.edge_graph import EdgeGraph
from flipfree.solver.uv.seams.opening import opened
from flipfree.solver.uv.seams.shortest_paths import ShortestPaths
from tests.support import scene

SLITS = 4


def slit(model: Model, triangles: int) -> Model:
    """Its largest part with at least so many triangles, slit to its holes and farthest points."""
    part = _largest(Charts.at_seams(model.surface()))
    scene.reset()
    obj = scene.add_object(part.vertices, part.triangles)
    if (count := len(part.triangles)) < triangles:
        # The first level makes three quads of each triangle.
        levels = 1 + max(math.ceil(math.log(triangles / 6 / count, 4)), 0)
        obj.modifiers.new("Finer", "SUBSURF").levels = levels
        bpy.ops.object.modifier_apply(modifier="Finer")
    surface = solver.Surface.from_faces(scene.positions(obj), scene.triangles(obj))
    rates = np.ones(len(surface.seams))
    charts = opened(Charts.at_seams(surface), rates, solver.Progress())
    graph, rims = EdgeGraph.of(charts, rates), charts.corner_vertices[charts.boundary]
    holes = rims[np.unique(Topology.of(charts).boundary_labels, return_index=True)[1]]
    paths, cuts = ShortestPaths(graph, holes[:1]), []
    for target in [*holes[1:], *[None] * SLITS]:
        arcs = paths.trace(np.array([paths.distances.argmax() if target is None else target]))[1]
        cuts.append(graph.corners[arcs])
        paths.add(graph.heads[arcs])
    disc = _largest(charts.cut(np.concatenate(cuts)))
    return Model(model.name, disc.vertices, disc.triangles)


def _largest(charts: Charts) -> Charts:
    return charts.only(np.arange(charts.count) == charts.island_sums(charts.areas).argmax())
