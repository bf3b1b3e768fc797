"""Deform and handles on what characters have: bones, a pose, close parts and contact."""

import bpy
import numpy as np
import pytest

from tests.support import characters, maps, rigs, scene, shared, solids
from tests.support.skinned import limbs, turn

pytestmark = pytest.mark.usefixtures("blender")


def deform_to(obj, pins, positions, **options):
    rigs.set_positions(obj, np.where(pins[:, None], positions, scene.positions(obj)))
    rigs.select(obj, pins)
    assert bpy.ops.flipfree.deform(pin_group="", **options) == {"FINISHED"}
    return scene.positions(obj)


@pytest.mark.parametrize("low", [3.7, 2.3], ids=["on one bone", "between two"])
def test_an_empty_is_on_its_posed_vertices_and_moves_them_in_world_space(low):
    obj, rig = limbs()
    obj.parent, rig.location, rig.rotation_euler = rig, (1, 2, 3), (0.5, 0, 1)
    height = scene.positions(obj)[:, 2]
    region = (height > low) & (height < low + 0.31)
    turn(rig, bend=70)
    before = rigs.evaluated(obj)
    bpy.ops.flipfree.bind(resolution=6)
    rigs.add_handle(obj, height < 1)
    empty = rigs.add_handle(obj, region)
    assert empty.matrix_world.translation[:] == pytest.approx(before[region].mean(0), abs=0.02)
    empty.location.z += 0.2
    moved = (rigs.evaluated(obj) - before)[region].mean(axis=0)
    assert moved == pytest.approx((0, 0, 0.2), abs=1e-3)
    empty.location = (0, 0, 0)  # as Alt+G does
    assert (rigs.evaluated(obj) - before)[region].mean(axis=0) == pytest.approx(0, abs=1e-3)
    empty.location.z += 0.2
    empty.constraints.new("LIMIT_SCALE")  # a constraint of the artist's, that changes nothing
    assert (rigs.evaluated(obj) - before)[region].mean(axis=0) == pytest.approx(moved, abs=1e-3)
    turn(rig, bend=-30)
    centre = rigs.evaluated(obj)[region].mean(axis=0)
    assert empty.matrix_world.translation[:] == pytest.approx(centre, abs=0.03)


def test_stiff_bones_make_a_limb_bend_at_its_joint():
    strains = []
    for is_stiff in (False, True):
        scene.reset()
        obj, _ = limbs(blend=0.4)
        obj.flipfree_rig.stiff_bones, rest = is_stiff, scene.positions(obj)
        bpy.ops.flipfree.bind(resolution=8)
        bent = np.where(rest[:, 2:] > 2, solids.rotated(rest, (70, 0, 0), (0, 0, 2)), rest)
        posed = deform_to(obj, np.abs(rest[:, 2] - 2) > 1.8, bent)
        strains.append(np.linalg.norm(posed - bent, axis=1)[np.abs(rest[:, 2] - 2) > 0.6].max())
    assert strains[1] < strains[0] / 2
    obj.modifiers.clear()
    with pytest.raises(RuntimeError, match="turn off Stiff Bones"):
        bpy.ops.flipfree.deform(pin_group="")


def two_balls():
    """A mesh of two balls, and its far sides, which are to be pressed together."""
    obj = scene.add_object(*solids.joined(solids.ball(), solids.ball((2.3, 0.1, 0))))
    bpy.ops.flipfree.bind(resolution=9)
    x = scene.positions(obj)[:, 0]
    return obj, x < -0.4, x > 2.7


def doubled(obj, positions):
    return maps.doubled_volume(positions, scene.triangles(obj), 0.02)


def test_with_contact_deform_presses_instead_of_passing_through():
    volumes = []
    for contact in (False, True):
        scene.reset()
        obj, left, right = two_balls()
        targets = scene.positions(obj) - right[:, None] * [1.5, 0, 0]
        posed = deform_to(obj, left | right, targets, contact=contact)
        np.testing.assert_allclose(posed[left | right], targets[left | right], atol=1e-5)
        volumes.append(doubled(obj, posed))
    assert volumes[0] > 1 and volumes[1] < 0.02 * volumes[0]


def test_contact_sees_a_follower_even_if_it_is_sunk_into_the_body_elsewhere():
    depths = []
    for contact in (False, True):
        scene.reset()
        obj = scene.add_object(*solids.joined(solids.ball(), solids.ball((2.9, 0.1, 0))))
        coat = scene.add_object(*solids.ball((0.1, 0, 0), 1.05), "Coat")
        scene.select_only(obj, coat)
        bpy.context.view_layer.objects.active = obj
        bpy.ops.flipfree.bind(resolution=9)
        x = scene.positions(obj)[:, 0]
        targets = scene.positions(obj) - (x > 3.3)[:, None] * [0.89, 0, 0]
        posed = deform_to(obj, (x < -0.4) | (x > 3.3), targets, contact=contact)
        depths.append(scene.positions(coat)[:, 0].max() - posed[x > 1.5, 0].min())
    assert depths[0] > 0.1 and depths[1] < 0.02


def test_with_contact_every_baked_frame_is_pressed():
    obj, left, right = two_balls()
    rigs.add_handle(obj, left)
    rigs.animate(rigs.add_handle(obj, right), 1, 4, (-0.9, 0, 0))
    live = doubled(obj, rigs.evaluated(obj, 4))
    bpy.ops.flipfree.bake(contact=True)
    assert max(doubled(obj, rigs.evaluated(obj, frame)) for frame in (2, 3, 4)) < 0.02 * live


def test_one_of_two_fingers_that_share_the_cells_of_a_tall_body_moves_alone():
    xs, ys = np.r_[-0.2:0.04:25j], np.r_[-0.1:0.1:21j]
    zs = np.r_[-1.5:-0.04:60j, -0.019, -0.003, 0.003, 0.019, 0.04:0.2:9j]
    filled = np.zeros((len(xs) - 1, len(ys) - 1, len(zs) - 1), bool)
    filled[:20], filled[20:, 9:11, [60, 62]] = True, True
    obj = scene.add_object(*solids.blocks(filled, xs, ys, zs))
    x, _, z = (rest := scene.positions(obj)).T
    upper, lower = ((x > 0.035) & np.isclose(z, height) for height in (0.003, -0.003))
    bpy.ops.flipfree.bind()
    opened = rest - lower[:, None] * [0, 0, 0.012]
    moved = np.linalg.norm(deform_to(obj, lower | (np.abs(z) > 0.1), opened) - rest, axis=1)
    assert moved[upper].max() < 0.5 * moved[lower].min()


def unskinned_human():
    obj = characters.load(shared.path("models/human.blend")).objects[0]
    obj.modifiers.clear()
    scene.select_only(obj)
    return obj, scene.positions(obj)


def test_one_finger_of_a_whole_body_lifts_alone():
    obj, rest = unskinned_human()
    index, middle = (
        np.linalg.norm(rest - tip, axis=1) < 0.012
        for tip in ((-0.813, 0.044, 1.276), (-0.812, 0.069, 1.27))
    )
    bpy.ops.flipfree.bind()
    lifted = np.where(index[:, None], rest + np.array([-0.02, 0, 0.05]), rest)
    moved = np.linalg.norm(deform_to(obj, index | (rest[:, 0] > -0.74), lifted) - rest, axis=1)
    assert moved[middle].max() < 0.5 * moved[index].min()


def test_the_lower_lip_of_a_whole_body_opens_alone():
    obj, rest = unskinned_human()
    lower, upper = (
        np.linalg.norm(rest - lip, axis=1) < 0.005
        for lip in ((0, -0.099, 1.54), (0, -0.101, 1.553))
    )
    bpy.ops.flipfree.bind()
    held, opened = np.abs(rest[:, 2] - 1.52) > 0.1, rest + lower[:, None] * [0, -0.003, -0.012]
    moved = np.linalg.norm(deform_to(obj, lower | held, opened) - rest, axis=1)
    assert moved[upper].max() < moved[lower].min() / 3
