"""The planner's objective: each term against a known answer, and the search against the whole."""

from dataclasses import replace

import numpy as np
import pytest

from flipfree.solver import InputError, Progress, Surface, UVSettings, layout_cost, suggest_seams
from flipfree.solver.uv.islands.charts import Charts
from flipfree.solver.uv.islands.mirrors import Planes
from flipfree.solver.uv.seams import estimate, outlines
from flipfree.solver.uv.seams.moves import Moves
from flipfree.solver.uv.seams.objective import WEIGHTS, Objective
from flipfree.solver.uv.seams.pricing import SeamLayout
from flipfree.solver.uv.seams.primitives import lathed_islands
from tests.support import layouts, meshes, overlaps, surfaces


def objective_of(surface, **settings):
    charts, progress = Charts.at_seams(surface), Progress()
    planes, seamed = Planes.fitted(charts, progress), np.zeros(charts.count, bool)
    return Objective.of(charts, planes, seamed, UVSettings(cuts="auto", **settings), progress)


def terms(surface):
    """Unweighted, with all stretch equally important."""
    objective = objective_of(surface)
    objective.measures[:, estimate.IMPORTANCE] = objective.measures[:, estimate.AREA]
    layout = SeamLayout(objective, np.zeros_like(surface.seams))
    return layout.terms(surface.selected)[0].sum(axis=0) / WEIGHTS


def sheet(keep=lambda x, y: x >= 0, size=(1.0, 1.0)):
    points, faces = meshes.grid(12, 12, size, quads=True)
    return surfaces.of(overlaps.without(points, faces, ~keep(*points[faces].mean(axis=1).T[:2])))


def where(surface, test):
    return np.flatnonzero(surfaces.with_seams(surface, test).seams)


def test_a_square_costs_one_island():
    assert layout_cost(sheet()) == pytest.approx((0, WEIGHTS.island, 0, 0), abs=1e-4)


def test_the_estimated_stretch_of_a_hemisphere_is_that_of_its_conformal_map():
    """At the height z, u = log(1 + z) solves Δu = -1, and equal heights hold equal areas."""
    points, faces = meshes.sphere(96, 48)
    half = overlaps.without(points, faces, points[faces].mean(axis=1)[:, 2] < 0)
    u = np.log1p(np.linspace(0, 1, 1000))
    exact = np.cosh(2 * (u - u.mean())).mean() - 1
    assert terms(surfaces.of(half))[estimate.STRETCH] == pytest.approx(exact, rel=0.25)


def test_an_l_shape_wastes_its_notch_and_a_hole_wastes_nothing():
    found = terms(sheet(lambda x, y: (x < 0.5) | (y < 0.5)))
    # Of the missing quarter, half is in the hull, and the rest counts as the island is alone.
    assert found[estimate.WASTE] == pytest.approx(1 / 3, 1e-3) and found[estimate.RAGGEDNESS] > 1
    holed = terms(sheet(lambda x, y: np.maximum(abs(x - 0.5), abs(y - 0.5)) > 0.1))
    assert holed[[estimate.WASTE, estimate.RAGGEDNESS]] == pytest.approx(0, abs=1e-4)


def test_a_strip_is_too_long_by_what_it_must_shrink_and_counts_for_more_if_it_is_thin():
    long, longer, thin = (terms(sheet(size=(length, 1))) for length in (5, 7, 1e6))
    gain = longer[estimate.OVERSIZE] - long[estimate.OVERSIZE]
    assert gain == pytest.approx(np.log(7 / 5), abs=0.1)
    assert (long[estimate.ISLANDS], thin[estimate.ISLANDS]) == pytest.approx((1, 5))


def test_a_ramp_that_winds_over_itself_has_an_overlap():
    assert terms(surfaces.of(overlaps.ramp()))[estimate.OVERLAP] > 0.05


@pytest.mark.parametrize("mesh", [meshes.sphere(), meshes.torus()])
def test_a_layout_that_cannot_lie_flat_has_no_price(mesh):
    surface = surfaces.of(mesh)
    assert layout_cost(surface).total == np.inf
    assert np.isfinite(layout_cost(surface, cuts=suggest_seams(surface)).total)


def test_the_price_depends_on_neither_scale_nor_whether_a_cut_is_marked():
    surface = surfaces.of(meshes.bump(height=1.5))
    cuts = suggest_seams(surface)
    cost = layout_cost(surface, cuts=cuts)
    assert cost.total < layout_cost(surface).total and cost.stretch < layout_cost(surface).stretch
    larger = surfaces.of((64 * surface.positions, surface.corner_vertices.reshape(-1, 3)))
    assert layout_cost(larger, cuts=cuts) == pytest.approx(cost)
    marked = replace(surface, seams=np.isin(np.arange(len(surface.seams)), cuts))
    assert layout_cost(marked) == cost


@pytest.mark.parametrize("cuts", [[-1], [10**6], [0.5], ["a"]])
def test_cuts_that_are_no_edges_are_refused(cuts):
    with pytest.raises(InputError, match="cuts must be edges"):
        layout_cost(sheet(), cuts=cuts)


def test_a_seam_costs_less_hidden_or_in_a_fold():
    def rate(slope, *others, **settings):
        points, faces = meshes.grid(12, 12, quads=True)
        x, z, _ = points.T
        wall = surfaces.of((np.column_stack([x, slope * np.abs(x - 0.5), z]), faces))
        objective = objective_of(Surface.joined([wall, *others]), **settings)
        return objective.ordinary_rates[where(wall, lambda x, y, z: x == 0.5)].mean()

    assert rate(0.6) < rate(0.6, surface_type="organic") < rate(0) / 3
    assert rate(0.6, surface_type="hard") < rate(0.6) and rate(0.6, front="x") < rate(0.6)


def test_a_ring_round_a_limb_costs_more_than_a_slit():
    points, faces = meshes.tube(16, 40, quads=True)
    surface = surfaces.of((points * [0.05, 0.05, 1], faces))
    rates, ends = objective_of(surface).ordinary_rates, surfaces.edge_ends(surface)
    is_ring, is_inside = np.equal(*ends[:, :, 2].T), rates > 0
    assert rates[is_ring & is_inside].mean() > 2 * np.median(rates[~is_ring])


def test_lathed_shapes_are_told_from_others_however_they_are_triangulated():
    points, faces = meshes.sphere()
    parts = meshes.torus(quads=True), meshes.tube(), (points * [1, 2, 3], faces), meshes.sphere()
    charts = Charts.at_seams(Surface.joined([surfaces.of(part) for part in parts]))
    assert lathed_islands(charts).tolist() == [True, True, False, True]


@pytest.mark.parametrize("seed", range(5))
def test_a_move_is_made_only_if_it_lowers_the_price_of_the_whole_layout(seed):
    surface, random = surfaces.of(meshes.bump(8, 1.5, quads=True)), np.random.default_rng(seed)
    objective = objective_of(surface)
    edges = objective.inner.edges
    layout = SeamLayout(objective, objective.inner.mask(random.random(len(edges)) < 0.3))

    def total(seams):
        return layout_cost(surface, cuts=np.flatnonzero(seams)).total

    for some in random.choice(edges, (10, 1)):
        before, trial = layout.seams.copy(), layout.seams.copy()
        trial[some] ^= True
        is_made = layout.improve(Moves.of(np.zeros(1, int), some, trial[some]))
        # A move that gains next to nothing is not made.
        change = total(trial) - total(before)
        assert is_made == (change < 0) or abs(change) < total(before) / 400
        assert (layout.seams == (trial if is_made else before)).all()


@pytest.mark.parametrize("seed", range(3))
def test_remembered_prices_choose_the_same_moves_as_fresh_ones(seed):
    surface, random = surfaces.of(meshes.bump(6, 1.5, quads=True)), np.random.default_rng(seed)
    objective = objective_of(surface)
    edges = objective.inner.edges
    seams = objective.inner.mask(random.random(len(edges)) < 0.7)
    remembering, forgetting = (SeamLayout(each, seams) for each in (objective, replace(objective)))
    for _ in range(6):
        moves = Moves.of(np.arange(len(edges)), edges, ~remembering.seams[edges])
        forgetting.objective.known_changes.clear()
        assert remembering.improve(moves) == forgetting.improve(moves)
        np.testing.assert_array_equal(remembering.seams, forgetting.seams)
    assert (remembering.seams != seams).any() and len(objective.known_changes) < 6 * len(edges)


def test_each_further_layer_of_an_outline_adds_its_area_to_the_overlap():
    circle = layouts.turn(2 * np.pi * np.arange(193) / 64)  # three turns
    assert outlines.measure_outline(circle, 3 * np.pi)[2] == pytest.approx(2 * np.pi, rel=0.03)
