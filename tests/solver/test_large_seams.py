"""What the seam planner does differently on large meshes, against the exact methods."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.csgraph import maximum_flow

from flipfree.solver import Progress, Surface, UVSettings, measure, parameterize, unwrap
from flipfree.solver.geometry.max_flow import minimum_cut
from flipfree.solver.runtime import threads
from flipfree.solver.uv.islands.charts import Charts
from flipfree.solver.uv.islands.mirrors import Planes
from flipfree.solver.uv.overlap.curls import Crossings
from flipfree.solver.uv.seams import lifting, proxy
from flipfree.solver.uv.seams.inner_edges import InnerEdges
from flipfree.solver.uv.seams.min_cut import MinCuts
from tests.support import judge, meshes, surfaces


@pytest.mark.parametrize("seed", range(20))
def test_a_minimum_cut_has_the_capacity_of_scipy_s_maximum_flow(seed):
    random = np.random.default_rng(seed)
    count = random.integers(3, 200)
    ends = random.integers(count, size=(2, 3 * count))
    capacities = random.integers(1, 50, 3 * count)
    nodes = np.arange(count)
    sides = minimum_cut(nodes == 0, nodes > 1, ends, capacities, Progress())
    graph = sparse.csr_matrix((np.int32(capacities), tuple(ends)), (count, count))
    assert sides[0] and not sides[1]
    cut = sides[ends[0]] != sides[ends[1]]
    assert capacities[cut].sum() == maximum_flow(graph + graph.T, 0, 1).flow_value


@pytest.mark.parametrize("along", [40, 600])
def test_a_tube_is_cut_round_its_waist_at_any_size(along):
    points, faces = meshes.tube(100, along, quads=True)
    points[:, :2] *= 1 + 0.5 * np.abs(points[:, 2:] - 0.7)
    inner = InnerEdges.of(Charts.at_seams(Surface.from_faces(points, faces)))
    heights = inner.face_centres[:, 2]
    cuts = MinCuts(inner, np.ones(len(inner.charts.surface.seams)), Progress())
    cut = cuts.separating(heights < 0.1, (heights >= 0.1) & (heights < 1.9))
    assert cut.sum() == 100
    assert heights[inner.faces[:, cut]].mean(axis=0) == pytest.approx(0.7, abs=0.02)


def lumpy_ball():
    points, faces = meshes.sphere(240, 110)
    x, y, z = points.T
    radii = 1 + 0.25 * np.sin(3 * x + 1) * np.cos(4 * y) + 0.15 * np.sin(5 * z + 2 * x)
    return Surface.from_faces(points * radii[:, None], faces)


def test_a_large_model_is_unwrapped_within_the_limit_and_alike_on_any_number_of_threads():
    surface, results = lumpy_ball(), []
    try:
        for count in (1, 3):
            threads.set_thread_count(count)
            results.append(unwrap(surface, UVSettings(cuts="auto")))
    finally:
        threads.set_thread_count(0)
    np.testing.assert_array_equal(results[0].uvs, results[1].uvs)
    assert judge.complaints(surface, results[0].uvs) == []
    assert not measure(replace(surface, uvs=results[0].uvs)).overlapping.any()
    assert results[0].dirichlet < UVSettings().distortion_limit


def test_a_curl_lies_in_a_small_patch():
    """A short slit in a saddle: its two sides cross, since it ends at an angle of over 2π."""
    points, faces = meshes.grid(60, 60)
    x, y = points[:, 0] - 0.05, points[:, 1] - 0.5
    radii = np.hypot(x, y)
    points[:, 2] = 0.3 * radii * np.exp(-((radii / 0.05) ** 2)) * np.sin(3 * np.arctan2(y, x))
    surface = surfaces.with_seams(
        surfaces.of((points, faces)), lambda x, y, z: (y == 0.5) & (x < 0.051)
    )
    charts = Charts.at_seams(surface)
    uv = parameterize(charts.vertices, charts.triangles).positions
    crossings = Crossings.of(charts, uv)
    assert len(crossings.curls) > 0
    assert 0 < crossings.patches(uv).mean() < 0.1


def test_an_island_is_not_decimated_below_what_its_handles_need(monkeypatch):
    monkeypatch.setattr(proxy, "MAX_VERTICES", 50)
    monkeypatch.setattr(proxy, "DECIMATED_VERTICES", 50)
    for mesh, is_decimated in (meshes.sphere(16, 12), True), (meshes.torus(16, 12), False):
        charts = Charts.at_seams(surfaces.of(mesh))
        found = proxy.Proxy.coarser(charts, Planes.fitted(charts, Progress()), Progress())
        assert (found is not None) == is_decimated


def test_a_gap_in_a_lifted_seam_is_closed_by_the_fewest_edges():
    surface = surfaces.of(meshes.grid(16, 16, quads=True))
    inner = InnerEdges.of(charts := Charts.at_seams(surface))
    x, y, _ = surfaces.edge_ends(surface).mean(axis=1).T
    seam, n = np.isclose(x, np.median(x)), len(charts.sources)
    same = proxy.Proxy(charts, charts, np.arange(n), np.zeros(n, bool), np.zeros(1, bool))
    pieces, leaky = charts.cut(inner.corners[0, seam[inner.edges]]), seam & (abs(y - 0.5) > 0.1)
    found = lifting._separated(same, pieces, inner, leaky, np.ones(len(x)), Progress())
    assert leaky.sum() == 12 and (found == seam).all()
