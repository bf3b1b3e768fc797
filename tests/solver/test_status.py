"""Each `Status` is true of its result, and accepting a solve keeps the map last reported."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

from flipfree import solver
from flipfree.solver import Status
from flipfree.solver.geometry.intersection import overlapping_triangles
from flipfree.solver.linalg import Analysis, Cholesky, NotDefinite
from flipfree.solver.optimiser import system
from flipfree.solver.optimiser.newton import descent
from tests.support import meshes, overlaps, surfaces


def double_cover():
    """A one-ring whose boundary is mapped twice around its centre: no triangle is flipped."""
    angles = np.arange(12) * 2 * np.pi / 12
    boundary = np.column_stack([np.cos(angles), np.sin(angles), 0.55 * (-1) ** np.arange(12)])
    faces = [[k, (k + 1) % 12, 12] for k in range(12)]
    cover = np.column_stack([np.cos(2 * angles), np.sin(2 * angles)])
    return np.vstack([boundary, [0, 0, 0]]), faces, np.vstack([cover, [0, 0]])


@pytest.mark.parametrize("stop", ["residuals", "no_flips"])
def test_a_double_cover_has_not_converged(stop):
    vertices, faces, cover = double_cover()
    options = solver.Options(stop=stop)
    result = solver.parameterize(vertices, faces, start=cover, method="admm", options=options)
    assert result.status == Status.INFEASIBLE and not result.flipped
    unwound = solver.parameterize(vertices, faces, start=cover, options=options)
    spokes = (unwound.positions[:12] - unwound.positions[12]) @ [1, 1j]
    angles = np.angle(np.roll(spokes, -1) / spokes)
    assert unwound.status == Status.CONVERGED
    assert angles.min() > 0 and angles.sum() == pytest.approx(2 * np.pi)


def test_time_limited_updates_never_report_a_double_cover_as_converged():
    vertices, faces, cover = double_cover()
    deformer = solver.Deformer(vertices, faces, range(12), start=cover)
    statuses = {deformer.update(cover[:12], seconds=0).status for _ in range(5)}
    assert Status.CONVERGED not in statuses | {deformer.update(cover[:12]).status}


@pytest.mark.parametrize("method", ["auto", "admm"])
@pytest.mark.parametrize("d", [2, 3])
def test_pins_that_collapse_an_element_are_infeasible_whichever_way_it_rounds(d, method):
    random, corners = np.random.default_rng(d), np.arange(d + 1)
    for _ in range(12):
        rest = np.eye(d + 1, d, -1) + random.normal(0, 0.1, (d + 1, d))
        targets = rest[np.minimum(corners, d - 1)]
        result = solver.deform(rest, [corners], corners, targets, method=method)
        assert result.status == Status.INFEASIBLE and result.flipped == 1


@pytest.mark.parametrize("fraction", [1e-4, 0.0], ids=["tiny_steps", "no_steps"])
def test_a_stalled_descent_has_not_converged(monkeypatch, fraction):
    limits = descent.step_limits
    monkeypatch.setattr(descent, "step_limits", lambda *arguments: fraction * limits(*arguments))
    bar, tets = meshes.bar((3, 1, 1))
    pins = np.flatnonzero(np.isin(bar[:, 0], (0, 4)))
    start = bar + np.isclose(bar[:, :1], 4 / 3) * [0.8, 0, 0]
    result = solver.deform(bar, tets, pins, bar[pins], start=start)
    assert result.status == Status.MAX_ITERATIONS and result.energy > 1.1 and not result.flipped


def test_unwrap_warns_when_it_has_not_converged(monkeypatch):
    surface = surfaces.of(meshes.bump())
    assert not solver.unwrap(surface).warnings
    limits = descent.step_limits
    monkeypatch.setattr(descent, "step_limits", lambda *arguments: 0 * limits(*arguments))
    assert "did not converge" in solver.unwrap(surface).warnings[0]


def factor(matrix):
    matrix = sparse.csr_array(np.array(matrix, dtype=float))
    cholesky = Cholesky(Analysis(matrix.indptr, matrix.indices), 1)
    cholesky.factor_definite(matrix.data)
    return cholesky


def test_a_singular_matrix_is_damped_and_an_indefinite_one_raises():
    # Singular, with x − y = 1. Damping gives the solution of mean 0; a replaced pivot would not.
    assert factor([[1, -1], [-1, 1]]).solve(np.array([1.0, -1])) == pytest.approx([0.5, -0.5], 1e-3)
    for invalid in [[1, 2], [2, 1]], [[1, np.nan], [np.nan, 1]]:
        with pytest.raises(NotDefinite, match="1 of 2 pivots"):
            factor(invalid)


@pytest.mark.parametrize("method", ["auto", "admm"])
def test_nothing_converges_on_a_factor_with_replaced_pivots(monkeypatch, method):
    class WithReplacedPivot(Cholesky):
        def factor(self, *arguments):
            return 1 + super().factor(*arguments)

    monkeypatch.setattr(system, "Cholesky", WithReplacedPivot)
    assert solver.parameterize(*meshes.bump(6), method=method).status == Status.MAX_ITERATIONS


class AcceptAtCheck(solver.Progress):
    """Accepts at the given call of `check`, and records the distortion reported by then."""

    def __init__(self, when):
        super().__init__()
        self.when, self.checks, self.reported = when, 0, None

    def check(self):
        self.checks += 1
        if self.checks == self.when:
            self.reported, self.accepted = self.distortion, True


BUMP = surfaces.of(meshes.bump(24, 1.5))
CASES = {
    "a disc": BUMP,
    "closed": surfaces.of(meshes.sphere(24, 12)),
    "both": solver.Surface.joined([BUMP, surfaces.of(meshes.torus())]),
    "pinned": surfaces.with_pins(BUMP, {0: (0, 0), 24: (1, 0), 600: (0.2, 0.5)}),
    "overlapping": surfaces.of(overlaps.ramp(2, 60)),
}


@pytest.mark.parametrize("cuts", ["auto", "needed"])
@pytest.mark.parametrize("name", CASES)
def test_accepting_keeps_the_reported_distortion_and_warns_of_overlaps(name, cuts):
    surface, settings, never = CASES[name], solver.UVSettings(cuts=cuts), AcceptAtCheck(0)
    solver.unwrap(surface, settings, never)
    compared = 0
    for when in np.unique(np.geomspace(1, never.checks, 40).astype(int)):
        result = solver.unwrap(surface, settings, progress := AcceptAtCheck(when))
        statistics = solver.measure(replace(surface, uvs=result.uvs))
        assert not statistics.flipped.any()
        # Not `statistics`, which closes the gaps that Blender ignores, and with them thin overlaps.
        islands = result.face_islands[surface.triangle_faces]
        overlaps = overlapping_triangles(result.uvs[surface.triangles], islands)[0]
        assert overlaps.any() == any("Overlaps" in text for text in result.warnings)
        if progress.reported is not None:
            compared += 1
            assert result.distortion <= progress.reported + 1e-6
    # In those cases two solves each map some islands, so neither reports the whole's distortion.
    assert compared or (name, cuts) in {("both", "needed"), ("pinned", "auto")}
