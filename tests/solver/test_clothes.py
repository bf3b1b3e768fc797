"""Fitting garments to another shape of their body, on arrays."""

import numpy as np
import pytest

from flipfree.solver import Progress
from flipfree.solver.deform.clothes.tools import fit_clothes
from flipfree.solver.deform.clothes.worn import WornMesh
from flipfree.solver.deform.surface.tearing import TearTest
from flipfree.solver.errors import UserError
from flipfree.solver.runtime.progress import Cancelled
from tests.support import meshes, shared, solids
from tests.support.clothes import (
    creasing,
    crossing,
    growths,
    radii,
    sleeve,
    stretch,
    swollen,
    triangulated,
    trunk,
)

BODY, FACES = trunk()
HEAVY = swollen(BODY)
TOP = triangulated(sleeve(0.156, 0.5, 1.1))


def fit(garments, shape=HEAVY, body=(BODY, FACES), looseness=0.5, clearance=None, **fields):
    worn = [WornMesh("Garment", *each, **fields) for each in garments]
    body, shapes = WornMesh("Body", *body), [WornMesh("Shape", shape, body[1])]
    (found,) = fit_clothes(body, worn, shapes, looseness, Progress(), clearance)
    return [each.points + offsets for each, offsets in zip(worn, found.offsets, strict=True)]


def legs(radius):
    points, faces = solids.cylinder(radius, 1.6, 20, 32)
    return solids.joined(*((np.add(points, [x, 0, 0]), faces) for x in (-0.11, 0.11)))


@pytest.mark.parametrize("scale", [1, 100, -0.5])
def test_a_similar_body_gives_a_similar_garment_even_one_that_crosses_it(scale):
    garment = triangulated(sleeve(lambda z: 0.14 + 0.3 * (1.1 - z), 0.5, 1.1))

    def move(points):
        return scale * solids.rotated(points, (30, 140, 10)) + 2

    (fitted,) = fit([garment], move(BODY))
    np.testing.assert_allclose(fitted, move(garment[0]), atol=1e-6 * abs(scale))


@pytest.mark.parametrize("amount", [0.4, -0.25])
def test_tight_cloth_follows_the_skin_and_keeps_its_clearance(amount):
    shape = swollen(BODY, amount)
    (fitted,) = fit([TOP], shape, looseness=0.2)
    skin = radii(swollen(fitted * [0, 0, 1] + [0.15, 0, 0], amount))
    np.testing.assert_allclose(radii(fitted) - skin, 0.006, atol=0.003)
    assert not crossing((fitted, TOP[1]), (shape, FACES))


def test_loose_cloth_spans_a_hollow_that_tight_cloth_goes_into():
    garment, shape = (
        triangulated(sleeve(0.156, 0.5, 1.1, along=30)),
        swollen(BODY, -0.2, width=0.03),
    )
    tight, loose = (radii(fit([garment], shape, looseness=k)[0]).min() for k in (0, 1))
    assert tight < 0.135 and loose > 0.145


def test_a_skirt_keeps_its_shape_over_legs_that_thicken_and_a_hand_that_leaves():
    skirt = triangulated(sleeve(lambda z: 0.2 + 0.25 * (1.2 - z), 0.2, 1.2, depth=0.8))
    hand = solids.ball((0.37, 0, 0.8), 0.05, 12)
    body = solids.joined(legs(0.08), hand)
    shape = np.vstack([legs(0.1)[0], hand[0] + [0.3, 0, 0.2]])
    (fitted,) = fit([skirt], shape, body)
    assert np.abs(fitted - skirt[0])[skirt[0][:, 2] < 0.9].max() < 0.02
    assert creasing(skirt[0], fitted, skirt[1]) < 1.5


def test_layers_keep_their_order_though_their_vertices_do_not_match():
    outer = triangulated(sleeve(0.161, 0.6, 1.0, 19, 7))
    inner_fit, outer_fit = fit([TOP, outer])
    assert not crossing(outer, TOP) and not crossing((outer_fit, outer[1]), (inner_fit, TOP[1]))
    assert radii(outer_fit).max() > radii(inner_fit).max()


def test_split_two_sided_and_degenerate_faces_and_loose_vertices_change_nothing():
    points, faces = TOP
    split = points[faces].reshape(-1, 3)
    own = np.arange(len(split)).reshape(-1, 3)
    soup = np.vstack([split, [0.17, 0, 0.8]]), np.vstack([own, own[:, ::-1], [0, 0, 1]])
    (whole,), (fitted,) = fit([TOP]), fit([soup], body=(BODY, FACES[:, ::-1]))
    np.testing.assert_allclose(fitted[:-1], whole[faces].reshape(-1, 3), atol=1e-3)
    assert radii(fitted)[-1] == pytest.approx(0.23, abs=0.005)


def test_an_opening_that_was_closed_stays_closed():
    points, faces = meshes.grid(24, 12, (2 * np.pi - 0.02, 0.6))
    angles, heights = points[:, 0], points[:, 1] + 0.5
    blouse = np.column_stack([0.156 * np.cos(angles), 0.156 * np.sin(angles), heights]), faces
    (fitted,) = fit([blouse])
    gaps = fitted[angles == angles.max()] - fitted[angles == 0]
    assert np.linalg.norm(gaps, axis=1).max() < 0.01


def test_buttons_stay_rigid_and_on_the_cloth_and_so_does_what_is_painted():
    flat = meshes.grid(2, 2, (0.02, 0.02))
    buttons = [
        solids.ball((0.17, 0, 0.9), 0.012, 8),
        (flat[0][:, [0, 2, 1]] + [0, 0.159, 0.7], flat[1]),
    ]
    cloth, *fitted = fit([TOP, *buttons])
    for (points, faces), moved in zip(buttons, fitted, strict=True):
        np.testing.assert_allclose(growths(points, moved, faces), 1, atol=1e-6)
        assert not crossing((moved, faces), (cloth, TOP[1]))
        assert np.linalg.norm(cloth - moved.mean(axis=0), axis=1).min() < 0.035
    plate = (TOP[0][:, 0] > 0.13) & (np.abs(TOP[0][:, 2] - 0.8) < 0.11)
    (armour,) = fit([TOP], stiffness=1.0 * plate)
    np.testing.assert_allclose(growths(TOP[0], armour, TOP[1][plate[TOP[1]].all(1)]), 1, atol=1e-6)
    assert not crossing((armour, TOP[1]), (HEAVY, FACES))


def test_trousers_stay_on_their_own_legs_when_those_cross():
    points, faces = triangulated(sleeve(0.088, 0.4, 1.2))
    sides = [np.array([x, 0, 0]) for x in (-0.11, 0.11)]
    fitted = fit([(points + side, faces) for side in sides], legs(0.125)[0], legs(0.08))
    for leg, side in zip(fitted, sides, strict=True):
        assert radii(leg - side).min() > 0.12 and radii(leg - side).max() < 0.14
        assert stretch(points, leg, faces) < 1.65


def test_push_out_gives_the_clearance_smoothly_and_leaves_the_rest():
    garment = triangulated(sleeve(0.165, 0.2, 1.4, 32, 40))
    body = swollen(BODY, 0.2, width=0.05), FACES
    (pushed,) = fit([garment], body[0], body, clearance=0.005)
    assert crossing(garment, body) and not crossing((pushed, garment[1]), body)
    assert radii(pushed).max() == pytest.approx(0.185, abs=0.002)
    assert np.abs(pushed - garment[0])[np.abs(garment[0][:, 2] - 0.8) > 0.4].max() < 0.001
    assert creasing(garment[0], pushed, garment[1]) < 3


def test_a_rigid_ring_that_is_too_small_stays_in_place_and_is_counted():
    body, shape = WornMesh("Body", BODY, FACES), WornMesh("Shape", HEAVY, FACES)
    points, faces = triangulated(sleeve(0.156, 0.9, 1.0, along=2))
    ring = WornMesh("Ring", points, faces, stiffness=np.ones(len(points)))
    (found,) = fit_clothes(body, [ring], [shape], 0.5, Progress())
    assert found.poking == found.crossing == len(faces)
    assert np.abs(found.offsets[0]).max() < 0.08
    with pytest.raises(Cancelled):
        fit_clothes(body, [ring], [shape], 0.5, Progress(cancelled=True))


def test_a_surface_is_torn_only_if_it_grows_far_more_than_the_body_near_it():
    test, longer = TearTest(BODY, FACES, *TOP), [1, 1, 8]
    test.require_whole(BODY * longer, TOP[0] * longer, "Top", "Tall")
    for points in TOP[0] * longer, TOP[0] * np.nan:
        with pytest.raises(UserError, match='"Heavy" would tear "Top"'):
            test.require_whole(HEAVY, points, "Top", "Heavy")


def test_a_real_outfit_on_a_much_larger_body():
    arrays = shared.mesh("wardrobe")
    body, shape = (arrays.body_rest, arrays.body_triangles), arrays.body_muscular
    points, faces = arrays.overalls, arrays.overalls_triangles
    (fitted,) = fit([(points, faces)], shape, body)
    # Surface Deform has 194, 3.25 and 23.0.
    assert len(crossing((fitted, faces), (shape, body[1])) - crossing((points, faces), body)) < 38
    assert stretch(points, fitted, faces) < 2.7 and creasing(points, fitted, faces) < 13
