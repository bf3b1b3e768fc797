"""What Correct Pose leaves as it is: rigid parts, soles, a touching limb, and a leaning figure."""

import bpy
import numpy as np
import pytest

from tests.support import characters, generated, rigs, scene, shared, solids
from tests.support.skinned import correct, evaluated, key_values, limbs, paint, turn

pytestmark = pytest.mark.usefixtures("blender")


@pytest.mark.parametrize("lower", [1.0, 0.6])
def test_a_separate_part_with_the_same_weights_all_over_stays_where_it_is(lower):
    obj, rig = limbs()
    plate = scene.add_object(*solids.ball((0, -0.62, 2.3), 0.15), "Plate")
    for bone, weight in ("Lower", lower), ("Upper", 1 - lower):
        paint(plate, bone, np.full(len(plate.data.vertices), weight))
    plate.modifiers.new("Armature", "ARMATURE").object = rig
    turn(rig, bend=110)
    scene.select_only(rig)
    correct()
    assert plate.data.shape_keys is None and len(key_values(obj)) == 1


def test_soles_and_fingertips_stay_planted():
    figure = characters.Figure(generated.add_rigged_figure(levels=2))
    for each in ("thigh.L", -80, "X"), ("shin.L", 120, "X"), ("foot.L", -50, "X"):
        figure.turn(*each)
    skinned = figure.shown()
    correct()
    moves = np.linalg.norm(figure.shown() - skinned, axis=1) / figure.size
    assert moves[figure.tips].max() <= 0.005 and 0.01 < moves.max() <= 0.06


def test_a_thigh_does_not_drag_the_one_that_it_touches():
    figure = characters.load(shared.path("models/human.blend"))
    rest, hip = scene.positions(figure.objects[0]), figure.rig.data.bones["thigh.L"].head_local
    x, z = rest[:, 0].copy(), rest[:, 2] - hip.z + 0.2
    gap = np.abs(x[np.abs(z) < 0.015]).min()
    inner = np.exp(-((z / 0.07) ** 2)) * np.clip(1 - (np.abs(x) - gap) / 0.1, 0, 1)
    rest[:, 0] -= np.sign(x) * (gap + 0.004) * inner
    rigs.set_positions(figure.objects[0], rest)
    figure.turn("thigh.L", -85, "X")
    skinned = figure.shown()
    correct(resolution=12)
    moves = np.linalg.norm(figure.shown() - skinned, axis=1)
    assert moves[(figure.bones == "thigh.R") & (z < 0.05)].max() < 0.02 < moves.max()


def test_a_lean_turns_no_key_on_where_limbs_hang_from_a_control_bone():
    """As on Rigify, the spine and the control bone that carries the thighs both follow a torso."""
    rig = generated.add_rigged_figure(levels=2)
    bpy.ops.object.mode_set(mode="EDIT")
    bones = rig.data.edit_bones
    spine, control = bones["spine"], bones.new("Control")
    control.head, control.tail, control.roll = spine.head, spine.tail, spine.roll
    for name in "pelvis.L", "pelvis.R":
        bones[name].parent = control
    bpy.ops.object.mode_set(mode="OBJECT")
    figure = characters.Figure(rig)
    for each in ("spine", 30, "X"), ("Control", 30, "X"), ("thigh.L", -70, "X"):
        figure.turn(*each)
    correct()
    assert key_values(figure.objects[0]) == pytest.approx([1], abs=1e-3)
    rig.pose.bones["thigh.L"].matrix_basis.identity()
    bpy.context.view_layer.update()
    assert key_values(figure.objects[0]) == pytest.approx([0], abs=1e-3)


def test_a_joint_that_no_driver_can_follow_is_left_alone_and_named(capfd):
    obj, rig = limbs(around=8, along=12)
    rig.data.bones["Lower"].use_inherit_rotation = False
    turn(rig, bend=90)
    correct()
    assert obj.data.shape_keys is None and 'Left "Lower" alone' in capfd.readouterr().out


@pytest.mark.parametrize("driver", ["AUTO", "NONE"])
@pytest.mark.parametrize("why", ["sculpted", "from a release"])
def test_a_key_that_may_hold_the_artists_work_is_kept_and_named(why, driver, capfd):
    obj, rig = limbs(around=8, along=12)
    turn(rig, bend=100)
    correct(resolution=4, driver=driver)
    key = obj.data.shape_keys.key_blocks[1]
    if why == "sculpted":
        key.data[50].co.x += 0.001
    else:
        del obj.data.shape_keys["flipfree_correctives"]
    before, shown = [tuple(point.co) for point in key.data], evaluated(obj)
    correct(resolution=5, driver=driver)
    assert [tuple(point.co) for point in obj.data.shape_keys.key_blocks[1].data] == before
    assert 'Kept "Correct 100° Lower"' in capfd.readouterr().out
    if driver == "AUTO":
        np.testing.assert_array_equal(evaluated(obj), shown)


def test_keys_from_a_newer_version_are_refused():
    obj, rig = limbs(around=8, along=12)
    obj.shape_key_add()
    obj.data.shape_keys["flipfree_correctives"] = {"format": 2}
    turn(rig, bend=100)
    with pytest.raises(RuntimeError, match="newer Flip-Free"):
        correct()
