"""Handles and pulls with a reach; their frames and obstacles."""

import bpy
import numpy as np
import pytest

from flipfree.bridge.deform.drag import DragEdit
from flipfree.operators.deform import live
from flipfree.solver import Progress
from tests.support import rigs, scene, skinned, solids

pytestmark = pytest.mark.usefixtures("blender")

REACH = 0.8
SHIFT = np.array([0.1, -0.15, 0.05])


def bent_arm(bend=50):
    """A posed limb, its armature, and a vertex on the side of its forearm."""
    obj, rig = skinned.limbs()
    bpy.ops.flipfree.bind(resolution=4)
    skinned.turn(rig, bend=bend)
    return obj, rig, int(np.linalg.norm(scene.positions(obj) - (0.5, 0, 3), axis=1).argmin())


def add_tweak(obj, vertex, reach=REACH):
    scene.select_only(obj)
    bpy.context.scene.cursor.location = rigs.evaluated(obj)[vertex]
    assert bpy.ops.flipfree.add_handle(reach=reach, at_cursor=True) == {"FINISHED"}
    return obj.flipfree_rig.handles[-1]


def move(handle, shift=SHIFT):
    handle.target.location = np.add(handle.target.location, shift)
    bpy.context.view_layer.update()


def distances(obj, vertex):
    rest = rigs.transformed(obj.matrix_world, scene.positions(obj))
    return np.linalg.norm(rest - rest[vertex], axis=1)


@pytest.mark.parametrize("scale", [1, 0.01])
def test_only_the_neighbourhood_of_a_handle_moves_and_its_reach_is_in_metres(scale):
    obj, rig, vertex = bent_arm()
    obj.scale = rig.scale = (scale,) * 3
    before = rigs.evaluated(obj)
    handle = add_tweak(obj, vertex, REACH * scale)
    assert np.array_equal(rigs.evaluated(obj), before) and obj.flipfree_rig.format == 3
    move(handle, SHIFT * scale)
    for reach in REACH, 1.5 * REACH:
        handle.reach = reach * scale
        bpy.context.view_layer.update()
        moved, away = (rigs.evaluated(obj) - before) / scale, distances(obj, vertex) / scale / reach
        np.testing.assert_allclose(moved[vertex], SHIFT, atol=1e-4)
        assert not moved[away > 1].any() and moved[away < 0.75].any(axis=1).all()


def test_the_buttons_have_a_reach_on_a_skinned_mesh_and_a_script_has_none():
    assert rigs.limb().flipfree_rig.reach == 0
    obj, _, _ = bent_arm()
    assert obj.flipfree_rig.reach == pytest.approx(0.48)
    rigs.add_handle(obj, rigs.ends(obj)[1])
    assert obj.flipfree_rig.handles[0].reach == 0 and obj.flipfree_rig.format == 2
    obj.flipfree_rig.reach = 0
    assert obj.flipfree_rig.reach == 0


def test_a_tweak_adds_to_handles_with_no_reach():
    obj, _, top = rigs.rigged_limb(obj=rigs.limb(12, 20))
    top.location.x += 1
    bpy.context.view_layer.update()
    before, vertex = rigs.evaluated(obj), 12 * 10
    handle = add_tweak(obj, vertex)
    np.testing.assert_allclose(rigs.evaluated(obj), before, atol=5e-3)
    move(handle)
    np.testing.assert_allclose((rigs.evaluated(obj) - before)[vertex], SHIFT, atol=5e-3)


def test_a_range_of_frames_eases_in_and_out_live_and_baked():
    obj, _, vertex = bent_arm()
    before, handle = rigs.evaluated(obj), add_tweak(obj, vertex)
    move(handle)
    handle.use_frames, handle.frame_start, handle.frame_end = True, 4, 5
    handle.ease_in, handle.ease_out = 2, 4
    for is_baked in False, True:
        if is_baked:
            bpy.ops.flipfree.bake(frame_start=1, frame_end=10)
        for frame, share in {1: 0, 2: 0, 3: 0.5, 4: 1, 5: 1, 7: 0.5, 9: 0, 10: 0}.items():
            bpy.context.scene.frame_set(frame)
            moved = rigs.evaluated(obj) - before
            np.testing.assert_allclose(moved[vertex], share * SHIFT, atol=1e-4)
            assert moved.any() == bool(share)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"reach": 0, "use_frames": True}, "needs a reach"),
        ({"use_frames": True, "frame_end": -3}, "end before they start"),
    ],
)
def test_options_that_cannot_act_stop_a_bake(options, message):
    obj, _, vertex = bent_arm()
    handle = add_tweak(obj, vertex)
    for name, value in options.items():
        setattr(handle, name, value)
    with pytest.raises(RuntimeError, match=message):
        bpy.ops.flipfree.bake(frame_start=1, frame_end=2)


def test_a_posed_limb_presses_against_a_moving_object_live_and_baked():
    obj, _, vertex = bent_arm()
    before = rigs.evaluated(obj)
    ball = scene.add_object(*solids.ball(radius=0.4, around=32), "Ball")
    ball.location, ball.scale = before[vertex] + (0.6, 0, 0), (1, -1, 1)
    rigs.animate(ball, 1, 3, (-0.35, 0, 0))
    add_tweak(obj, vertex, 1.0).obstacle = ball
    shapes = []
    for bakes in range(3):
        if bakes:
            bpy.ops.flipfree.bake(frame_start=1, frame_end=3)
        np.testing.assert_allclose(rigs.evaluated(obj, 1), before, atol=1e-6)
        shapes.append(rigs.evaluated(obj, 3))
        assert np.linalg.norm(shapes[-1] - ball.location, axis=1).min() == pytest.approx(
            0.4, abs=0.01
        )
    np.testing.assert_allclose(shapes[1:], [shapes[0]] * 2, atol=2e-3)
    obj.modifiers.new("Hide", "MASK")
    with pytest.raises(RuntimeError, match='"Hide" renumbers'):
        bpy.ops.flipfree.bake(frame_start=1, frame_end=3)


def test_a_mesh_presses_against_a_distant_part_of_itself():
    obj, rig = skinned.limbs((("Upper", "Lower", 0), ("Other", "Hand", 4)))
    rest = scene.positions(obj)
    own, vertex = rest[:, 0] < 2, int(np.linalg.norm(rest - (0.5, 0, 2), axis=1).argmin())
    bpy.ops.flipfree.bind(resolution=4)
    add_tweak(obj, vertex, 1.0).obstacle = obj
    bone = rig.pose.bones["Other"]
    bone.location = bone.matrix.inverted().to_3x3() @ type(bone.location)((-3.1, 0, 0))
    bpy.context.view_layer.update()
    after = rigs.evaluated(obj)
    assert not live.last_error(obj) and after[vertex, 0] == pytest.approx(0.4, abs=0.02)
    np.testing.assert_allclose(after[~own], rest[~own] - (3.1, 0, 0), atol=1e-5)


def test_under_a_mirror_the_seam_stays_closed():
    vertices, faces = solids.ball(around=32)
    obj = scene.add_object(vertices, faces[(vertices[faces, 0] > -1e-6).all(axis=1)])
    obj.modifiers.new("Mirror", "MIRROR")
    rest, vertex = (
        scene.positions(obj),
        int(np.linalg.norm(vertices - (0.4, -0.9, 0), axis=1).argmin()),
    )
    move(add_tweak(obj, vertex))
    moved = rigs.key_positions(obj.data.shape_keys.key_blocks[1]) - rest
    seam = np.abs(rest[:, 0]) < 1e-6
    np.testing.assert_allclose(moved[vertex], SHIFT, atol=1e-5)
    assert np.abs(moved[seam, 1]).max() > 0.01 and np.abs(moved[seam, 0]).max() < 1e-6


@pytest.mark.parametrize("bend", [0, 50])
def test_pulls_with_a_reach_add_up_take_followers_and_can_be_put_back(bend):
    stud = scene.add_object(*solids.ball((0.55, 0, 3.1), 0.1, 8), "Stud")
    obj, rig = skinned.limbs()
    skinned.paint(stud, "Lower", np.ones(len(stud.data.vertices)))
    stud.modifiers.new("Armature", "ARMATURE").object = rig
    scene.select_only(obj, stud)
    bpy.ops.flipfree.bind(resolution=4)
    skinned.turn(rig, bend=bend)
    obj.flipfree_rig.new_key, none = True, np.empty(0, np.int64)
    vertex = int(np.linalg.norm(scene.positions(obj) - (0.5, 0, 3), axis=1).argmin())
    before, at, inventory = rigs.evaluated(obj), rigs.evaluated(stud), rigs.inventory()
    for keeps in False, True:
        edit = DragEdit(bpy.context, obj)
        for _ in range(2):
            pull = edit.begin_pull(bpy.context, obj)
            goal = pull.goal(vertex, pull.positions[vertex] + SHIFT / 2, REACH, none)
            pull.show(obj, pull.pose(goal, Progress()))
        if keeps:
            edit.commit(none, None)
        else:
            edit.restore()
            assert rigs.inventory() == inventory
    moved = rigs.evaluated(obj) - before
    np.testing.assert_allclose(moved[vertex], SHIFT, atol=1e-4)
    assert not moved[distances(obj, vertex) > 1.2 * REACH].any()
    np.testing.assert_allclose((rigs.evaluated(stud) - at).mean(axis=0), SHIFT, atol=0.05)
