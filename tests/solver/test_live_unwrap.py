"""Live Unwrap: islands are solved again as their pins move."""

from dataclasses import replace

import numpy as np
import pytest

from flipfree import solver
from flipfree.solver.uv.tools.live import LiveUnwrap
from tests.support import guides, judge, meshes


class Drag:
    """An unwrapped surface with some vertices pinned."""

    def __init__(self, surface, pins, change=lambda surface: surface, **settings):
        settings = solver.UVSettings(**settings)
        pinned = np.isin(surface.corner_vertices, pins)
        surface = replace(surface, uvs=solver.unwrap(surface, settings).uvs, pinned=pinned)
        self.surface = change(surface)
        self.before = self.uv = guides.at_vertices(surface.corner_vertices, self.surface.uvs)
        self.live, self.progress = LiveUnwrap(self.surface, settings), solver.Progress()

    def pull(self, vertex, offset, steps=6, sign=1):
        """Drag a pin, checking every frame for flips. Returns the finished UVs (n, 2)."""
        surface = self.surface
        corner = np.flatnonzero(
            (surface.corner_vertices == vertex) & surface.selected[surface.corner_faces()]
        )[0]
        for target in np.linspace(self.uv[vertex], self.uv[vertex] + offset, steps + 1)[1:]:
            self.live.set_pins(surface.pinned, {corner: tuple(target)}, self.progress)
            guides.assert_flip_free(surface, self.live.advance(0.0, self.progress).uvs, sign)
        self.shown = self.live.advance(None, self.progress)
        assert self.live.converged
        self.frame = self.live.finish(self.progress)
        guides.assert_flip_free(surface, self.frame.uvs, sign)
        self.uv = guides.at_vertices(surface.corner_vertices, self.frame.uvs)
        return self.uv


@pytest.mark.parametrize("energy", ["symmetric_gradient", "symmetric_dirichlet"])
def test_one_pin_translates_the_island(energy):
    drag = Drag(guides.surface(*guides.hill()[:2]), [20], energy=energy)
    offset = np.array([0.3, -0.2])
    assert drag.pull(20, offset) == pytest.approx(drag.before + offset, abs=1e-4)


def test_two_pins_rotate_and_scale_the_island():
    drag = Drag(guides.surface(*meshes.half_pipe()), [0, 90])
    before = (drag.before - drag.before[0]) @ [1, 1j]
    offset = before[90] * (1.5j - 1)
    uv = drag.pull(90, [offset.real, offset.imag])
    assert (uv - uv[0]) @ [1, 1j] == pytest.approx(1.5j * before, abs=1e-5)


def test_a_set_density_keeps_its_size():
    drag = Drag(guides.surface(*meshes.half_pipe()), [0, 90], density=0.2)
    uv = drag.pull(90, 0.3 * (drag.before[90] - drag.before[0]))
    assert np.linalg.norm(uv[12] - uv[11]) == pytest.approx(0.2 * 2 * np.sin(np.pi / 24), rel=0.03)


def test_painted_density_is_kept():
    vertices, faces = meshes.grid(12, 12)
    drag = Drag(replace(guides.surface(vertices, faces), more_texture=vertices[:, 0]), [0, 168])
    uv = drag.pull(168, [0.1, 0.1])
    assert np.linalg.norm(uv[90] - uv[89]) > 1.7 * np.linalg.norm(uv[79] - uv[78])


def test_a_frame_that_only_predicts_is_followed_by_a_solve():
    """With no time at all, every frame overruns."""
    drag = Drag(guides.surface(*guides.hill()[:2]), [0, 12, 156, 168])
    live, progress = drag.live, drag.progress
    corner = int(np.flatnonzero(drag.surface.corner_vertices == 168)[0])
    for offset in 0.01, 0.03:
        live.set_pins(drag.surface.pinned, {corner: tuple(drag.before[168] + offset)}, progress)
        predicted = live.advance(0.0, progress)
    assert live._islands[0].result.iterations == 0 and not live.converged
    assert predicted.uvs[corner] == pytest.approx(drag.before[168] + 0.03, abs=1e-6)
    assert live.advance(0.0, progress).distortion < predicted.distortion


def test_a_long_drag_never_flips_or_moves_the_other_pins():
    drag = Drag(guides.surface(*guides.hill()[:2]), [0, 12, 156, 168, 84])
    uv = drag.pull(84, [1.5, 0.3], steps=3)
    assert (uv[[0, 12, 156, 168]] == drag.before[[0, 12, 156, 168]]).all()
    assert uv[84] == pytest.approx(drag.before[84] + [1.5, 0.3], abs=1e-6)


def test_straight_chains_stay_exact_and_move_their_other_pins():
    vertices, faces, rows = guides.hill()
    surface = guides.surface(vertices, faces, horizontal=[rows[12]], straight=[rows[:, 2]])
    drag = Drag(surface, [0, 12, 156, 168])
    uv = drag.pull(168, [0.1, 0.2])
    assert uv[156] == pytest.approx(drag.before[156] + [0, 0.2], abs=1e-6)
    assert np.ptp(uv[rows[12], 1]) == 0 and (uv[[0, 12]] == drag.before[[0, 12]]).all()
    guides.assert_straight(uv, vertices, rows[:, 2])


@pytest.mark.parametrize("horizontal", [[], [12]])
def test_symmetry_mirrors_the_drag_and_keeps_middle_pins_on_the_line(horizontal):
    vertices, faces, rows = guides.hill()
    surface = guides.surface(vertices, faces, horizontal=rows[horizontal])
    drag = Drag(surface, [6, 156, 168], symmetry=True)
    uv = drag.pull(168, [0.1, 0.2])
    assert uv[156] == pytest.approx(drag.before[156] + [-0.1, 0.2], abs=1e-6)
    uv = drag.pull(6, [0.3, -0.1])
    assert uv[6] == pytest.approx(drag.before[6] + [0, -0.1], abs=1e-6)
    guides.assert_upright_mirror(uv, rows, rows[:, ::-1])


def test_the_finished_uvs_do_not_overlap(score):
    vertices, faces, rows = guides.ramp(330)
    surface = guides.surface(vertices, faces, straight=[rows[:, 5]])
    crossings = []
    for prevent in (False, True):
        drag = Drag(surface, rows[2, [0, 10, 20, 30]], prevent_overlap=prevent, density=0.1)
        uv = drag.pull(rows[2, 30], 0.75 * (drag.before[rows[2, 0]] - drag.before[rows[2, 30]]))
        crossings.append(score.crossings(surface.corner_vertices[surface.triangles], uv))
        guides.assert_straight(uv, vertices, rows[:, 5])
    assert crossings[0] > 0 and crossings[1] == 0


def test_a_mirrored_island_on_a_non_square_image_stays_mirrored():
    def change(surface):
        return replace(surface, uvs=surface.uvs * np.float32([-0.5, 1]), aspects=np.array([2.0]))

    drag = Drag(guides.surface(*meshes.half_pipe()), [0], change)
    assert drag.pull(0, [0.1, 0.1], sign=-1) == pytest.approx(drag.before + 0.1, abs=1e-5)


def test_hidden_faces_stay_stitched_and_an_infeasible_pin_keeps_the_last_map():
    vertices, faces, rows = guides.hill()
    shown = np.isin(faces, rows[2:11, 2:11]).all(axis=1)
    drag = Drag(guides.surface(vertices, faces), [84], lambda s: replace(s, selected=shown))
    uv = drag.pull(84, [0.05, 0])
    assert set(np.flatnonzero((uv != drag.before).any(axis=1))) == set(rows[3:10, 3:10].ravel())
    assert not drag.live.infeasible
    assert (drag.pull(84, [2, 0], steps=1) == uv).all() and drag.live.infeasible
    assert np.abs(drag.shown.uvs - drag.frame.uvs).max() < 1e-6
    assert drag.pull(84, [-0.05, 0]) == pytest.approx(drag.before, abs=1e-3)


def test_unpinning_lets_the_island_relax():
    drag = Drag(guides.surface(*meshes.half_pipe()), [0, 12, 90])
    drag.pull(90, [-0.3, 0.2])
    assert drag.frame.distortion > 1.005
    drag.surface = replace(drag.surface, pinned=drag.surface.corner_vertices == 0)
    drag.pull(0, [0, 0])
    assert drag.frame.distortion == pytest.approx(1, abs=1e-6)


def test_flipped_uvs_are_untangled_by_the_first_move():
    def tangle(surface):
        surface.uvs[surface.corner_vertices == 45] += 0.3
        return surface

    drag = Drag(guides.surface(*meshes.half_pipe()), [0, 90], tangle)
    assert (judge.areas(drag.surface, drag.surface.uvs) < 0).any()
    drag.pull(90, [0.01, 0])
    assert drag.frame.distortion == pytest.approx(1, abs=1e-3)


def test_collapsed_uvs_are_refused():
    surface = guides.surface(*meshes.grid(), pins=[0])
    with pytest.raises(solver.UVError, match="Unwrap it first"):
        LiveUnwrap(surface).set_pins(surface.pinned, {0: (0.5, 0.5)}, solver.Progress())
