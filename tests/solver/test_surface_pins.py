"""Pins on a surface that is embedded in a proxy."""

from functools import cache

import numpy as np
import pytest

from flipfree.solver import Progress, Status
from flipfree.solver.deform.proxy.bind import bind
from flipfree.solver.deform.proxy.embedding import Embedding
from flipfree.solver.deform.surface.deformer import SurfaceDeformer
from tests.support import meshes, solids


@cache
def bound(kind):
    if kind == "planar":
        vertices, faces = meshes.grid(4, 16, (1, 4))
        vertices = vertices[:, [0, 2, 1]]
    else:
        vertices, faces = solids.cylinder(around=32, along=60)
    return bind(vertices, faces, resolution=6), faces


def posed(kind, pinned, targets, **options):
    binding, faces = bound(kind)
    pins = np.arange(len(binding.rest))[pinned]
    pose = SurfaceDeformer(binding, solids.edges_of(faces), pins, **options).update(targets[pins])
    assert pose.result.status is Status.CONVERGED
    np.testing.assert_array_equal(pose.positions[pins], targets[pins])
    return pose


def nearest(rest, point, count=1):
    return np.argsort(np.linalg.norm(rest - point, axis=1))[:count]


@pytest.mark.parametrize("kind", ["solid", "planar"])
@pytest.mark.parametrize("where", ["ends", "all", "a small patch", "every third"])
def test_a_rigid_motion_of_the_pins_moves_the_surface_rigidly(kind, where):
    rest = bound(kind)[0].rest
    pinned = {
        "ends": np.abs(rest[:, 2] - 2) > 1.4,
        "all": slice(None),
        "a small patch": nearest(rest, (0.5, 0, 2), 6),
        "every third": slice(None, None, 3),
    }[where]
    for targets in (rest, solids.rotated(rest, (40, 100, 20)) + 3):
        pose = posed(kind, pinned, targets)
        np.testing.assert_allclose(pose.positions, targets, atol=1e-6)
        np.testing.assert_allclose(pose.distortion, 1)


@pytest.mark.parametrize("kind", ["solid", "planar"])
def test_one_pin_translates_and_none_changes_nothing(kind):
    rest = bound(kind)[0].rest
    np.testing.assert_allclose(posed(kind, [7], rest + 2).positions, rest + 2, atol=1e-12)
    np.testing.assert_array_equal(posed(kind, [], rest).positions, rest)


def test_separate_pins_are_satisfied_by_the_proxy_itself():
    binding = bound("solid")[0]
    pins = np.concatenate([nearest(binding.rest, (0.5, 0, z)) for z in (0, 2, 4)])
    targets = binding.rest + np.outer(np.sin(binding.rest[:, 2] * np.pi / 4), [1, 0, 0])
    embedded = Embedding.of(binding, Progress()).weights @ posed("solid", pins, targets).nodes
    np.testing.assert_allclose(embedded[pins], targets[pins], atol=1e-9)


def test_neighbouring_pins_pulled_apart_flip_nothing_and_do_not_overshoot():
    rest = bound("solid")[0].rest
    pair, targets = nearest(rest, (0.5, 0, 2), 2), rest.copy()
    targets[pair[0], 0] += 0.1
    pose = posed("solid", np.append(pair, np.flatnonzero(np.abs(rest[:, 2] - 2) > 1.4)), targets)
    assert np.abs(pose.positions - rest).max() < 2 * 0.1


def test_detail_finer_than_the_proxy_is_met_and_fades_out_smoothly():
    rest = bound("solid")[0].rest
    ripples = 1 + 0.05 * np.cos(8 * np.arctan2(rest[:, 1], rest[:, 0]))
    targets = rest * ripples[:, None] ** [1, 1, 0]
    moves = posed("solid", rest[:, 2] < 1, targets).positions - rest
    line = np.flatnonzero(rest[:, 0] > 0.499)
    moves = moves[line[np.argsort(rest[line, 2])], 0]
    last_pin, *beyond = moves[14:18]
    assert last_pin == pytest.approx(0.025)
    assert last_pin > beyond[0] > last_pin / 3 and beyond[0] > beyond[1] > beyond[2]


def test_a_piece_without_pins_keeps_its_start():
    vertices, faces = solids.joined(solids.ball(), solids.ball((3, 0, 0)))
    binding, edges = bind(vertices, faces, resolution=4), solids.edges_of(faces)
    first = SurfaceDeformer(binding, edges, [0]).update(vertices[:1] + 1)
    deformer = SurfaceDeformer(binding, edges, [len(vertices) - 1], start=first.nodes)
    second = deformer.update(vertices[-1:] - 1)
    np.testing.assert_array_equal(deformer.unaffected, vertices[:, 0] < 1.5)
    np.testing.assert_allclose(
        second.positions - vertices, np.where(deformer.unaffected, 1, -1)[:, None] * [1, 1, 1]
    )


def test_pins_that_force_flips_are_reported_where_they_do():
    vertices, faces = meshes.grid(2, 2)
    targets = vertices.copy()
    targets[4, 0] = 1.5
    pose = SurfaceDeformer(bind(vertices, faces), solids.edges_of(faces), range(9)).update(targets)
    assert pose.result.status is Status.INFEASIBLE
    flipped = np.flatnonzero(np.linalg.det(np.diff(targets[faces, :2], axis=1)) < 0)
    assert len(flipped) and np.array_equal(pose.result.flipped_elements, flipped)
    assert set(np.flatnonzero(np.isinf(pose.distortion))) == set(faces[flipped].ravel())
