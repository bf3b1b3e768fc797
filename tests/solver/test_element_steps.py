"""Each closed form of the optimiser, against a numerical answer."""

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import brentq, minimize
from scipy.spatial.transform import Rotation

from flipfree.solver.optimiser.admm.accelerated import Accelerated
from flipfree.solver.optimiser.admm.paper import Paper
from flipfree.solver.optimiser.admm.splitting import Splitting
from flipfree.solver.optimiser.admm.steps import proximal
from flipfree.solver.optimiser.elements.energies import is_stiff
from flipfree.solver.optimiser.elements.evaluation import evaluate, step_limits
from flipfree.solver.optimiser.elements.matrices import hessian
from flipfree.solver.optimiser.elements.mesh import RestMesh, tiled, untiled
from flipfree.solver.optimiser.elements.rotations import update_rotations
from flipfree.solver.optimiser.elements.tiles import LANES

both_dimensions = pytest.mark.parametrize("d", [2, 3])
both_energies = pytest.mark.parametrize("dirichlet", [False, True], ids=["gradient", "dirichlet"])


def rotation(angles):
    """From one angle in the plane, or a rotation vector in space."""
    if len(angles) == 1:
        return Rotation.from_rotvec([0, 0, angles[0]]).as_matrix()[:2, :2]
    return Rotation.from_rotvec(angles).as_matrix()


def random_rotation(d, rng):
    return rotation(rng.uniform(-3, 3, 2 * d - 3))


def awkward(d):
    """Matrices that are plain, inverted, nearly singular, singular, and with repeated values."""
    rng = np.random.default_rng(d)
    spectra = [
        (2, 1, 0.5),
        (2, 1, -0.5),
        (1, 1, 1),
        (1, 1, -1),
        (3, 3, 1e-9),
        (3, 1e-9, 1e-9),
        (1, 1 + 1e-9, 1 - 1e-9),
        (1e3, 1, -1e-3),
        (1, 0, 0),
        (0, 0, 0),
    ]
    diagonals = [np.diag([first, *rest[3 - d :]]) for first, *rest in spectra]
    rotated = [random_rotation(d, rng) @ each @ random_rotation(d, rng) for each in diagonals]
    return np.array(rotated + diagonals, float)


def apart(jacobians):
    """Separate unit elements, and the positions that give them these Jacobians."""
    m, d, _ = jacobians.shape
    elements = np.arange(m * (d + 1), dtype=np.int32).reshape(m, d + 1)
    pieces = np.arange(m + 1) * (d + 1)
    mesh = RestMesh.of(elements, np.tile(np.eye(d), (m, 1, 1)), np.ones(m), pieces)
    corners = np.concatenate([np.zeros((m, 1, d)), jacobians.transpose(0, 2, 1)], axis=1)
    return mesh, corners.reshape(-1, d).copy()


def density(matrix, dirichlet):
    if dirichlet:
        return ((matrix**2).sum() + (np.linalg.inv(matrix) ** 2).sum()) / 2
    return (matrix**2).sum() / 2 - np.log(np.linalg.det(matrix))


def one_update(jacobians, dirichlet, penalty, h_over_μ, variant=Paper):
    """U, P and Λ before and after a step from a random state, with w = 1."""
    m, d, _ = jacobians.shape
    rng = np.random.default_rng(0)
    mesh, positions = apart(jacobians)
    state = Splitting.polar(mesh, apart(np.eye(d) + rng.uniform(-0.3, 0.3, (m, d, d)))[1], 0.1)
    duals = rng.uniform(-0.2, 0.2, (m, d, d))
    duals[m // 2 :] = 0  # leave the awkward matrices as awkward as they are
    state.variables[3] = tiled(duals)
    before = [untiled(each, m).copy() for each in state.variables[1:]]
    parameters = np.outer([penalty, 1 / (1 + penalty), h_over_μ], np.ones(len(mesh.weights)))
    outputs = state.variables, state.measures, np.zeros_like(positions)
    mesh.run(variant.element_steps, positions, dirichlet, parameters, *outputs)
    return before, [untiled(each, m) for each in state.variables[1:]]


@both_dimensions
def test_polar_start_splits_valid_elements_and_shrinks_flipped_ones(d):
    jacobians = awkward(d)
    state = Splitting.polar(*apart(jacobians), 1e-4)
    rotations, stretches = (untiled(v, len(jacobians)) for v in state.variables[1:3])
    assert np.allclose(rotations @ rotations.transpose(0, 2, 1), np.eye(d), atol=1e-12)
    assert np.allclose(np.linalg.det(rotations), 1)
    assert (np.linalg.eigvalsh(stretches) > 0.999e-4).all()
    determinants = np.linalg.det(jacobians)
    valid, flipped = determinants > 0.1, determinants < -0.1
    assert np.allclose((rotations @ stretches)[valid], jacobians[valid], atol=1e-12)
    assert np.allclose(stretches[flipped], 1e-4 * np.eye(d))


@both_dimensions
@pytest.mark.parametrize("h_over_μ", [0.0, 0.7])
def test_rotation_step_is_the_procrustes_minimum(d, h_over_μ):
    jacobians, rng = awkward(d), np.random.default_rng(1)
    before, (rotations, _, _) = one_update(jacobians, False, 3, h_over_μ)
    for jacobian, old, stretch, dual, new in zip(jacobians, *before, rotations, strict=True):

        def cost(U, target=jacobian + dual, stretch=stretch, old=old):
            return ((target - U @ stretch) ** 2).sum() + h_over_μ * ((U - old) ** 2).sum()

        starts = rng.uniform(-3, 3, (2, 2 * d - 3))
        best = min(minimize(lambda x: cost(rotation(x)), start).fun for start in starts)
        assert np.allclose(new @ new.T, np.eye(d), atol=1e-12)
        assert np.linalg.det(new) == pytest.approx(1)
        assert cost(new) <= best * (1 + 1e-12) + 1e-12


@pytest.mark.parametrize("angle", [0, 1e-3, 0.2, 1.5, np.pi])
def test_rotations_in_space_are_exact_from_near_or_far(angle):
    rng = np.random.default_rng(0)
    nearest = Rotation.random(LANES, random_state=rng)
    axes = Rotation.random(LANES, random_state=rng).as_matrix()
    stretches = axes @ (rng.uniform(0.2, 3, (LANES, 3, 1)) * axes.transpose(0, 2, 1))
    U = tiled((nearest * Rotation.from_rotvec(angle * axes[:, :, 0])).as_matrix())
    update_rotations(U[0], tiled(nearest.as_matrix() @ stretches)[0], np.empty((2, 3, 3, LANES)))
    assert np.allclose(untiled(U, LANES), nearest.as_matrix(), rtol=0, atol=1e-13)


@pytest.mark.parametrize("penalty", [0.1, 15, 1e6])
def test_the_stiff_stretch_step_is_exact_up_to_its_limit(penalty):
    t = 1 / (1 + penalty)
    targets = (10 * t) ** 0.25 / (1 - t) * np.geomspace(1.0001, 100, LANES)
    assert is_stiff(targets[0], t) and not is_stiff(0.999 * targets[0], t)
    p = targets[None].copy()
    proximal(p, np.full(LANES, t), True)
    assert np.allclose(p[0], (1 - t) * targets + t / p[0] ** 3, rtol=1e-14, atol=0)


@both_dimensions
@both_energies
def test_stretch_step_is_the_minimum_among_positive_definite_matrices(d, dirichlet):
    jacobians, penalty = awkward(d), 5
    (_, _, duals), after = one_update(jacobians, dirichlet, penalty, 0.0)
    for jacobian, dual, U, stretch, new_dual in zip(jacobians, duals, *after, strict=True):

        def cost(matrix, target=jacobian + dual, U=U):
            return density(matrix, dirichlet) + penalty / 2 * ((target - U @ matrix) ** 2).sum()

        def squared(entries):
            return entries.reshape(d, d) @ entries.reshape(d, d).T

        best = minimize(lambda x: cost(squared(x)), np.eye(d).ravel()).fun
        assert np.linalg.eigvalsh(stretch).min() > 0
        assert cost(stretch) <= best * (1 + 1e-12)
        assert np.allclose(new_dual, dual + jacobian - U @ stretch, atol=1e-10)


@both_energies
@pytest.mark.parametrize("penalty", [1e-3, 1, 1e4, 1e8])
def test_stretch_step_solves_its_scalar_equation_at_any_size(dirichlet, penalty):
    sizes = np.array([1e-12, 1e-6, 1e-2, 1, 1e2, 1e3])
    targets = np.concatenate([sizes, -sizes, [0]])
    eigenvalues = np.resize(targets, (1, LANES))
    proximal(eigenvalues, np.full(LANES, 1 / (1 + penalty)), dirichlet)
    for target, found in zip(targets, eigenvalues[0], strict=False):

        def balance(p, target=target):
            return p - p ** (-3 if dirichlet else -1) + penalty * (p - target)

        root = brentq(balance, 1e-20, 1e4, xtol=1e-30, maxiter=500)
        assert found == pytest.approx(max(root, np.finfo(float).eps ** 0.5), rel=1e-9)


@both_dimensions
@both_energies
def test_accelerated_step_is_the_joint_minimum_for_the_relaxed_target(d, dirichlet):
    jacobians, penalty, rng = awkward(d)[:4], 5, np.random.default_rng(3)
    before, after = one_update(jacobians, dirichlet, penalty, 0.0, Accelerated)
    for GW, U0, P0, Λ0, U, P, Λ in zip(jacobians, *before, *after, strict=True):
        target = 1.6 * GW - 0.6 * U0 @ P0 + Λ0

        def cost(matrix, target=target):
            return density(matrix, dirichlet) + penalty / 2 * ((target - matrix) ** 2).sum()

        def polar(x):
            root = x[: d * d].reshape(d, d)
            return rotation(x[d * d :]) @ root @ root.T

        starts = [np.append(np.eye(d), rng.uniform(-3, 3, 2 * d - 3)) for _ in range(3)]
        best = min(minimize(lambda x: cost(polar(x)), start).fun for start in starts)
        assert np.linalg.det(U) == pytest.approx(1) and np.linalg.eigvalsh(P).min() > 0
        assert cost(U @ P) <= best * (1 + 1e-12)
        assert np.allclose(Λ, target - U @ P, atol=1e-10)


@both_dimensions
@both_energies
def test_energy_gradient_and_hessian_agree_with_differences(d, dirichlet):
    rng = np.random.default_rng(2)
    spectra = [np.full(d, 1.3), np.linspace(1.1, 2, d)]  # stretched, so nothing is projected away
    jacobians = np.array(
        [random_rotation(d, rng) @ np.diag(each) @ random_rotation(d, rng) for each in spectra]
    )
    mesh, positions = apart(jacobians)
    direction = rng.normal(size=positions.shape)
    here, ahead, behind = (
        evaluate(mesh, positions + t * direction, dirichlet) for t in (0, 1e-6, -1e-6)
    )
    assert np.allclose(here.energy, [density(jacobian, dirichlet) for jacobian in jacobians])
    assert (here.gradient * direction).sum() == pytest.approx(
        (ahead.energy - behind.energy).sum() / 2e-6
    )
    values = hessian(mesh, positions, dirichlet)
    matrix = sparse.bsr_array((values, mesh.graph.indices, mesh.graph.indptr))
    assert np.allclose(
        matrix @ direction.ravel(), (ahead.gradient - behind.gradient).ravel() / 2e-6
    )


@both_dimensions
@both_energies
def test_hessian_is_semidefinite_under_compression(d, dirichlet):
    mesh, positions = apart(np.array([np.diag(np.linspace(0.2, 0.6, d))]))
    values = hessian(mesh, positions, dirichlet)
    matrix = sparse.bsr_array((values, mesh.graph.indices, mesh.graph.indptr)).toarray()
    assert np.linalg.eigvalsh(matrix).min() > -1e-9


@both_dimensions
def test_step_limit_is_the_first_collapse_even_if_the_element_recovers(d):
    rates = [(0.1, 0.1, 0.1), (-2, 0, 0), (-4, -2.5, 0), (-4, -4.1, 1)]
    mesh, positions = apart(np.tile(np.eye(d), (4, 1, 1)))
    direction = apart(np.array([np.diag(rate[:d]) for rate in rates], float))[1]
    limits, exact = step_limits(mesh, positions, direction, 1.0), np.array([1, 0.5, 0.25, 1 / 4.1])
    assert (limits <= exact).all()
    assert np.allclose(limits, exact, rtol=0.02)
