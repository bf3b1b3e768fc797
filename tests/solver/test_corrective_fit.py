"""The fit of corrective keys within their bounds, on arrays alone."""

import numpy as np
import pytest

from flipfree.solver.deform.correctives.character import Character, SkinnedPose, SkinWeights
from flipfree.solver.deform.correctives.joints.skin import WeldedSkin
from flipfree.solver.deform.correctives.keys.bounds import MAX_STEP, PoseBounds
from flipfree.solver.deform.correctives.keys.fit import Trial, fit_offsets
from flipfree.solver.deform.surface.tearing import TearTest
from flipfree.solver.geometry.surfaces import crossing_triangles
from flipfree.solver.runtime.progress import Progress
from tests.support import solids


class Tubes:
    """Upright closed cylinders, each (x, radius) and an object of its own, on two bones."""

    def __init__(self, *tubes):
        parts = [solids.cylinder(radius, 4.0, 16, 16) for _, radius in tubes]
        parts = [(v + np.array([x, 0, 0]), t) for (v, t), (x, _) in zip(parts, tubes, strict=True)]
        rest, triangles = solids.joined(*parts)
        count, ramp = len(rest), rest[:, 2] / 4
        objects = np.repeat(np.arange(len(parts)), len(parts[0][0]))
        weights = SkinWeights(
            np.tile(np.arange(count), 2), np.repeat([0, 1], count), np.append(1 - ramp, ramp)
        )
        surface = rest, triangles, np.arange(len(triangles)), weights, np.zeros(count), objects
        up, bones = np.array([0, 0, 1.0]), (np.array([-1, 0]), np.array([False, True]))
        self.skin = skin = WeldedSkin.of(Character(*surface, *bones, up))
        self.radial = skin.rest * [1, 1, 0] - np.outer(np.array(tubes)[skin.objects, 0], [1, 0, 0])
        self.bounds = PoseBounds(skin, self.radial, up)
        self.bump = (
            self.radial * (np.sin(np.pi * skin.rest[:, 2] / 4) ** 2 * (skin.objects == 0))[:, None]
        )

    def fit(self, shapes, values=None, posed=None, swelling=0.0, previous=None):
        """One key for each shape, tried in one solved pose."""
        rest, values = self.skin.rest, np.ones(len(shapes)) if values is None else np.array(values)
        jacobians = np.tile(np.eye(3, dtype=np.float32), (len(rest), 1, 1))
        pose = SkinnedPose(rest, rest if posed is None else posed, jacobians, *[None] * 4)
        trial = Trial(pose, values, values if previous is None else np.array(previous), 1)
        fields, keys = (
            np.array([(each, swelling * self.bump) for each in shapes]),
            np.arange(len(shapes)),
        )
        return fit_offsets(self.bounds, fields, 0 * keys, keys, [trial], Progress())

    def crossings(self, offsets):
        return len(crossing_triangles(self.skin.rest + offsets, self.skin.triangles))


def test_a_key_within_its_bounds_is_kept_and_one_too_small_to_see_is_dropped():
    tubes = Tubes((0, 0.5))
    seen, unseen = tubes.fit([0.2 * tubes.bump, 0.01 * tubes.bump])
    np.testing.assert_allclose(seen, 0.2 * tubes.bump)
    assert not unseen.any()


def test_the_swelling_gives_back_a_waist():
    tubes = Tubes((0, 0.5))
    (key,) = tubes.fit([0 * tubes.bump], posed=tubes.skin.rest - 0.05 * tubes.bump, swelling=0.2)
    np.testing.assert_allclose(key, 0.05 * tubes.bump, atol=2e-3)


def test_keys_together_move_no_vertex_further_than_the_limb_is_thick():
    tubes = Tubes((0, 0.5))
    moves = np.linalg.norm(tubes.fit([1.5 * tubes.bump] * 2).sum(axis=0), axis=1)
    assert 0.7 < moves.max() <= 1


def test_a_key_that_turns_on_within_one_frame_does_not_pop():
    tubes = Tubes((0, 0.5))
    moves = np.linalg.norm(tubes.fit([1.5 * tubes.bump], previous=[0.0])[0], axis=1)
    assert MAX_STEP / 2 < moves.max() <= MAX_STEP


@pytest.mark.parametrize("other", [(1.05, 0.5), (0, 0.55)], ids=["neighbour", "sleeve"])
def test_a_key_is_not_taken_through_another_part(other):
    tubes = Tubes((0, 0.5), other)
    tubes.skin.rest[tubes.skin.objects == 1, 2] *= 1.1
    tubes.skin.rest[tubes.skin.objects == 1, 2] -= 0.13
    tubes.bounds = PoseBounds(tubes.skin, tubes.radial, np.array([0, 0, 1.0]))
    (key,) = tubes.fit([0.3 * tubes.bump])
    assert tubes.crossings(0.3 * tubes.bump) > 0 and tubes.crossings(key) == 0
    assert key[:, 0].min() < (-0.14 if other[0] else -0.01)


def test_stretched_skin_gets_no_ridge():
    tubes = Tubes((0, 0.5))
    is_ridge = np.isclose(tubes.skin.rest[:, 2], 2)
    (key,) = tubes.fit([0.6 * is_ridge[:, None] * tubes.radial], posed=tubes.skin.rest * [1, 1, 2])
    heights = np.linalg.norm(key, axis=1)
    rise = heights[is_ridge].max() - heights[np.isclose(tubes.skin.rest[:, 2], 2.25)].min()
    assert (
        0 < 2 * np.degrees(np.arctan(rise / 0.5)) < 45
    )  # from 62°, on a tube whose edges have 22°


def test_a_key_does_not_tear_the_skin():
    tubes = Tubes((0, 2.0))
    rest, triangles = tubes.skin.rest, tubes.skin.triangles
    step = 0.9 * tubes.radial * (rest[:, 2:] > 2)
    test = TearTest(rest, triangles, rest, triangles)
    assert len(test.torn_edges(rest, rest + step))
    (key,) = tubes.fit([step])
    assert key.any() and not len(test.torn_edges(rest, rest + key))
