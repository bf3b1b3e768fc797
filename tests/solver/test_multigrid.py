"""The multigrid descent of large unwraps, against the descent with a Cholesky factor."""

import numpy as np
import pytest

from flipfree import solver
from flipfree.solver.geometry.halfedges import HalfEdges
from flipfree.solver.linalg import Cholesky
from flipfree.solver.optimiser.monitor import Monitor
from flipfree.solver.optimiser.newton import descent
from flipfree.solver.optimiser.problem import Problem
from flipfree.solver.optimiser.renumbering import RenumberedProblem
from flipfree.solver.runtime import threads
from flipfree.solver.uv.flatten import multigrid
from flipfree.solver.uv.flatten.decimate import STRICT_LIMITS, decimate
from flipfree.solver.uv.flatten.multilevel import multilevel_start
from flipfree.solver.uv.flatten.patch import Patch
from tests.support import meshes
from tests.support.solids import joined

HILL = meshes.bump(110)  # 24,200 triangles


def patch_of(vertices, faces):
    renumbered = RenumberedProblem(
        len(vertices), faces.astype(np.int32), "symmetric_dirichlet", None, None
    )
    return Patch.of(renumbered, vertices, None, None, None)


@pytest.fixture
def factored(monkeypatch):
    """The number of vertices of each matrix that is factored."""
    sizes, factor = [], Cholesky.factor

    def recorded(self, *arguments):
        sizes.append(self.analysis.nodes)
        return factor(self, *arguments)

    monkeypatch.setattr(Cholesky, "factor", recorded)
    return sizes


@pytest.mark.parametrize("energy", ["symmetric_gradient", "symmetric_dirichlet"])
@pytest.mark.parametrize("small_pieces", [0, 30])
def test_it_finds_the_minimum_without_factoring_the_full_mesh(factored, energy, small_pieces):
    vertices, faces = joined(HILL, *[meshes.bump(4)] * small_pieces)
    result = solver.parameterize(vertices, faces, energy=energy)
    assert (result.status, result.flipped) == ("converged", 0)
    assert max(factored) < len(vertices) / 2
    direct = solver.parameterize(vertices, faces, start=result.positions, energy=energy)
    assert max(factored) == len(vertices)
    assert result.energy == pytest.approx(direct.energy, rel=2e-5)


@pytest.mark.parametrize("fault", ["too costly", "not finite"])
def test_a_factor_takes_over_from_a_poor_cycle(factored, monkeypatch, fault):
    expected = solver.parameterize(*HILL).energy
    if fault == "too costly":
        monkeypatch.setattr(descent, "_STEPS_PER_FACTOR", {2: 1})
        monkeypatch.setattr(multigrid, "_FACTOR_COST", 0.01)
    else:
        monkeypatch.setattr(multigrid, "_transfer", lambda *arguments: arguments[-1].fill(np.nan))
    result = solver.parameterize(*HILL)
    assert max(factored) == len(HILL[0])
    assert result.status == "converged"
    assert result.energy == pytest.approx(expected, rel=2e-5)


def test_painted_weights_are_minimised_too():
    vertices, faces = HILL
    weights = np.where(vertices[faces[:, 0], 0] < 0.4, 30.0, 1.0)
    result = solver.parameterize(vertices, faces, weights=weights)
    again = solver.parameterize(vertices, faces, start=result.positions, weights=weights)
    assert result.energy == pytest.approx(again.energy, rel=2e-5)


def test_a_large_developable_surface_is_unrolled_exactly():
    assert solver.parameterize(*meshes.half_pipe(150, 80)).energy == pytest.approx(1, abs=1e-7)


def test_the_cycle_is_symmetric_and_positive_definite():
    patch, monitor = patch_of(*HILL), Monitor()
    start = multilevel_start(patch, True, monitor)
    newton = start.newton(Problem.free(patch.mesh, True), monitor)
    assert isinstance(newton, multigrid.MultigridNewton)
    newton.factor(start.uv)
    forces = np.random.default_rng(0).normal(size=(4, *start.uv.shape))
    forces -= forces.mean(axis=1, keepdims=True)
    products = np.einsum("ink,jnk->ij", forces, [newton.precondition(each) for each in forces])
    assert np.allclose(products, products.T, rtol=0, atol=1e-8 * products.max())
    assert np.linalg.eigvalsh(products).min() > 0


@pytest.mark.parametrize("thread_count", [1, 4])
def test_ranges_that_are_decimated_together_share_no_vertex(thread_count):
    threads.set_thread_count(thread_count)
    patch = patch_of(*HILL)
    kept, faces, rounds = decimate(patch, STRICT_LIMITS, solver.Progress())
    threads.set_thread_count(0)
    assert min(map(len, rounds)) > 1 and kept.mean() < 0.3
    for batches in rounds:
        used = np.concatenate([np.union1d(batch.pairs, batch.one_rings) for batch in batches])
        assert len(used) == len(set(used))
    halfedges = HalfEdges.of(faces, kept.sum())
    edges = (3 * len(faces) + len(halfedges.boundary()[0])) // 2
    assert halfedges.repeated < 0 and kept.sum() - edges + len(faces) == 1  # still a disc


def test_final_iterations_leave_out_the_coarse_levels():
    options = solver.Options(max_final_iterations=2, history=True)
    result = solver.parameterize(*HILL, options=options)
    assert (result.status, result.flipped, len(result.history)) == ("max_iterations", 0, 2)
    assert result.iterations > 10
    with pytest.raises(ValueError, match="max_final_iterations must be 1 or more"):
        solver.Options(max_final_iterations=0)


@pytest.mark.parametrize("is_abandoned", [False, True])
def test_a_caller_can_abandon_the_solve_on_seeing_the_initial_map(is_abandoned):
    shown = []
    options = solver.Options(abandon_if=lambda uv: shown.append(uv) or is_abandoned)
    result = solver.parameterize(*HILL, options=options)
    assert result.status == ("max_iterations" if is_abandoned else "converged")
    assert np.array_equal(*shown, result.positions) == is_abandoned and not result.flipped
