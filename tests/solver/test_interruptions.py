"""Every solve that goes on after an interruption, interrupted at each of its checks in turn."""

import threading
import time
from dataclasses import replace
from functools import cache, partial

import numpy as np
import pytest

from flipfree import solver
from flipfree.solver.deform.posing.bound import BoundMesh
from flipfree.solver.deform.posing.followers import FollowerMesh, bind_together
from flipfree.solver.deform.posing.solver import Pins, PoseSolver
from flipfree.solver.deform.posing.space import BindingSpace
from flipfree.solver.deform.proxy.bind import bind
from flipfree.solver.deform.proxy.binding import EditOrigin
from flipfree.solver.deform.surface import refinement
from flipfree.solver.runtime import threads
from flipfree.solver.uv.memo import UnwrapMemo
from flipfree.solver.uv.tools.live import LiveUnwrap
from tests.support import guides, meshes, solids
from tests.support.interruptions import interrupted

SLICE = 0.0  # seconds: one step, on any computer


@pytest.mark.parametrize("method", ["auto", "admm"])
@pytest.mark.parametrize("goes_on", ["to the same targets", "back"])
def test_a_deformer(method, goes_on):
    rest, faces = meshes.grid(4, 2, (2, 1))
    rest = rest[:, :2]
    pins = np.flatnonzero(rest[:, 0] % 2 == 0)
    near, far = (rest[pins] + rest[pins, :1] * offset for offset in ([0, 0.1], [-0.6, 0.7]))
    last = near if goes_on == "back" else far
    expected = solver.deform(rest, faces, pins, last)

    def start():
        options = solver.Options(max_iterations=25 if method == "admm" else 500)
        deformer = solver.Deformer(rest, faces, pins, method=method, options=options)
        deformer.update(near, seconds=SLICE)
        return deformer

    for deformer in interrupted(start, lambda each, progress: each.update(far, progress=progress)):
        *_, result = (deformer.update(last) for _ in range(8 if method == "admm" else 1))
        assert not result.flipped and result.energy == pytest.approx(expected.energy, rel=1e-2)
        np.testing.assert_allclose(result.positions[pins], last, atol=1e-9)


def arm_with_fingers():
    """They are so near each other that they get a finer proxy."""
    filled = np.ones((3, 1, 9), bool)
    filled[1, 0, 4:] = False
    heights = [-6, -4, -2, -0.3, *np.linspace(0, 1, 6)]
    return solids.blocks(filled, [-0.3, -0.1, 0.1, 0.3], [0, 0.3], heights)


@cache
def bound(kind):
    """The first arguments of a `PoseSolver`, its followers, and the vertices to hold and pull."""
    rest, faces = {
        "planar": lambda: meshes.grid(2, 8, (1, 4)),
        "proxy": lambda: solids.cylinder(around=6, along=6),
        "fingers": arm_with_fingers,
    }[kind]()
    edges, followers = solids.edges_of(faces), {}
    if kind == "proxy":
        badge = {7: FollowerMesh(*solids.ball((0.5, 0, 2), 0.2, 6), np.eye(4))}
        binding, followers = bind_together(partial(bind, resolution=3), rest, faces, edges, badge)
    else:
        binding = bind(rest, faces, edges, resolution=3)
    mesh = BoundMesh.of(binding, edges, BindingSpace(np.eye(3)), [], "")
    heights = rest[:, 1 if kind == "planar" else 2]
    held, tips = (np.flatnonzero(heights == end) for end in (heights.min(), heights.max()))
    pins = np.append(held, tips[rest[tips, 0].argmax()])
    return (mesh, faces, None, EditOrigin(rest), pins), followers, pins


@pytest.mark.parametrize(
    ("kind", "is_first"), [("planar", False), ("proxy", False), ("proxy", True), ("fingers", False)]
)
def test_the_solver_of_drag_and_live(kind, is_first, monkeypatch):
    monkeypatch.setattr(refinement, "RESOLUTION", 4)
    given, followers, pins = bound(kind)

    def pulled(distance):
        targets = given[0].rest[pins]
        targets[-1, 0] += distance
        return Pins(pins, targets)

    def start():
        posing = PoseSolver(*given, in_place=True, followers=followers)
        if not is_first:
            posing.pose(pulled(0.1), solver.Progress(), SLICE)
        return posing

    reference = start()
    expected = reference.pose(pulled(0.4), solver.Progress())
    assert (reference._deformer._fine is not None) == (kind == "fingers")
    for posing in interrupted(start, lambda each, progress: each.pose(pulled(0.5), progress)):
        assert not posing.pose(pulled(0.4), solver.Progress(), SLICE).flipped
        shape = posing.pose(pulled(0.4), solver.Progress())
        assert shape.status is solver.Status.CONVERGED
        np.testing.assert_allclose(shape.positions, expected.positions, atol=0.02)
        for uid, points in expected.carried.items():
            np.testing.assert_allclose(shape.carried[uid], points, atol=0.02)


@cache
def two_islands():
    """Hills with three pins each; and a corner at each pin, by island."""
    vertices, faces, rows = guides.hill(4, quads=False)
    both = solids.joined((vertices, faces), (vertices + 3, faces))
    surface = guides.surface(*both, straight=[rows[0] + len(vertices)])
    pins = rows[[1, 4, 4], [2, 0, 4]] + np.array([[0], [len(vertices)]])
    pinned = np.isin(surface.corner_vertices, pins)
    surface = replace(surface, uvs=solver.unwrap(surface).uvs, pinned=pinned)
    return surface, (surface.corner_vertices == pins[..., None]).argmax(axis=2)


@pytest.mark.parametrize("then", ["the same pins", "one more pin"])
def test_live_unwrap(then):
    surface, corners = two_islands()
    moves = {int(k): tuple(surface.uvs[k] + [0.03, 0.02]) for k in corners[:, 0]}
    last_pins = surface.pinned.copy()
    if then == "one more pin":
        last_pins |= surface.corner_vertices == 22

    def drag(live, progress):
        live.set_pins(surface.pinned, moves, progress)
        live.advance(SLICE, progress)
        live.advance(None, progress)
        live.finish(progress)

    def go_on(live):
        live.set_pins(last_pins, moves, solver.Progress())
        live.advance(None, solver.Progress())
        return live.finish(solver.Progress()).uvs

    expected = go_on(LiveUnwrap(surface))
    for live in interrupted(lambda: LiveUnwrap(surface), drag):
        uvs = go_on(live)
        guides.assert_flip_free(surface, uvs)
        np.testing.assert_allclose(uvs[list(moves)], list(moves.values()), atol=1e-6)
        if then == "the same pins":
            np.testing.assert_allclose(uvs, expected, atol=3e-4)


def test_an_interrupted_island_does_not_pass_for_converged():
    surface, corners = two_islands()
    corner = int(corners[0, 0])

    def start():
        live = LiveUnwrap(surface)
        live.set_pins(surface.pinned, {corner: tuple(surface.uvs[corner] + 0.1)}, solver.Progress())
        live.advance(SLICE, solver.Progress())
        return live

    for live in interrupted(start, lambda each, progress: each.advance(None, progress)):
        assert not live.converged


def test_packing_the_last_unwrap_again():
    surface, memo = guides.surface(*meshes.bump(3)), UnwrapMemo()
    again = partial(solver.unwrap, surface, solver.UVSettings(margin=0.05))
    expected = again().uvs
    solver.unwrap(surface, memo=memo)
    for each in interrupted(lambda: memo, lambda each, progress: again(progress, each)):
        np.testing.assert_array_equal(again(None, each).uvs, expected)


def test_no_thread_is_still_at_work_after_an_interruption(monkeypatch):
    monkeypatch.setattr(threads, "thread_count", lambda: 3)
    monkeypatch.setattr(threads, "_pool", None)
    started, ended = threading.Barrier(3), []

    def work(item):
        started.wait()
        time.sleep(0.05 * (item == 2))
        ended.append(item)
        raise solver.Cancelled

    with pytest.raises(solver.Cancelled):
        threads.parallel_map(work, range(3))
    assert sorted(ended) == [0, 1, 2]
    threads.shutdown()
