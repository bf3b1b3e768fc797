"""Triangles in space, and the tracking of contacts between them."""

import numpy as np
import pytest

from flipfree.solver.deform.contact.detection import ContactTracker
from flipfree.solver.deform.contact.overlap import self_overlap
from flipfree.solver.deform.surface.pin_path import screw_path
from flipfree.solver.geometry.surfaces import crossing_triangles
from tests.support import solids


def two_balls(distance):
    """The vertices and triangles of two unit balls, and (n, 3) a unit step of the second."""
    vertices, faces = solids.joined(solids.ball(), solids.ball((distance, 0.013, 0.007)))
    is_second = np.arange(len(vertices)) >= len(vertices) // 2
    return vertices, np.array(faces, np.int64), is_second[:, None] * np.array([1.0, 0, 0])


def test_two_balls_cross_along_their_common_circle_only():
    assert not len(crossing_triangles(*two_balls(2.01)[:2]))
    vertices, faces, _ = two_balls(1.5)
    pairs = crossing_triangles(vertices, faces)
    x = vertices[faces[np.unique(pairs)], 0]
    assert len(pairs) > 16 and (x.min(axis=1) < 0.8).all() and (x.max(axis=1) > 0.7).all()
    among = np.arange(len(faces)) == pairs[0, 0]
    assert len(crossing_triangles(vertices, faces, among)) == among[pairs].sum()


@pytest.mark.parametrize(("start", "depth"), [(2.2, 0.3), (1.9, 0.0)], ids=["apart", "overlapping"])
def test_the_depth_is_found_unless_the_parts_intersect_at_rest(start, depth):
    vertices, faces, step = two_balls(start)
    tracker = ContactTracker(vertices, faces, np.arange(len(vertices)), 0.5)
    contacts = tracker.follow(vertices + (1.7 - start) * step)
    assert -contacts.distances.min(initial=0) == pytest.approx(depth, abs=0.03)


def test_the_far_side_of_a_thin_part_is_no_obstacle():
    vertices, faces = solids.ball()
    thin = vertices * (1, 1, 0.05)
    tracker = ContactTracker(thin, np.array(faces, np.int64), np.arange(len(thin)), 0.5)
    assert not (tracker.follow(thin * (1, 1, 0.8)).distances < 0).any()


def test_the_overlap_of_two_boxes_is_their_intersection_if_they_are_one_piece():
    box = np.ones((1, 1, 1), bool), [0, 2], [0, 2], [0, 1]
    (vertices, faces), shift = solids.blocks(*box), np.array([1.5, 1, 0.25])
    vertices, faces = np.vstack([vertices, vertices + shift]), np.vstack([faces, faces + 8])
    pieces = np.repeat(np.array([0, 1], np.int64), 12)
    whole = self_overlap(vertices, faces, 0 * pieces, vertices)
    assert whole.sum() == pytest.approx(0.5 * 1 * 0.75, rel=0.03)
    assert not self_overlap(vertices, faces, pieces, vertices).any()


def test_a_handle_that_is_turned_about_a_pivot_goes_along_its_arc():
    points, pivot = np.random.default_rng(0).normal(size=(6, 3)), (5, 1, 2)
    regions = np.array([0, 0, 0, 0, 0, 1], np.int64)

    def moved(fraction):
        turned = solids.rotated(points, (0, 0, 160 * fraction), pivot)
        return np.where(regions[:, None], points, turned) + fraction * np.array([0, 0, 3])

    np.testing.assert_allclose(screw_path(points, moved(1), regions, 0.3), moved(0.3), atol=1e-8)
