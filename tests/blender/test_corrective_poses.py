"""Correct Pose over many poses: a second key, a range, an action, and the other side."""

import bpy
import numpy as np
import pytest

from flipfree.bridge.correctives import drivers
from flipfree.bridge.correctives.twins import opposite_names
from flipfree.solver.deform.correctives.pose_space import MAX_BANDS, KeyWeight
from tests.support import rigs, scene, solids
from tests.support.skinned import correct, evaluated, key_values, limbs, paint, turn, volume_ratio

pytestmark = pytest.mark.usefixtures("blender")


def animate(rig, poses):
    for frame, pose in poses.items():
        turn(rig, **pose)
        rig.pose.bones["Lower"].keyframe_insert("rotation_quaternion", frame=frame)


def test_later_keys_leave_the_earlier_poses_as_they_were():
    obj, rig = limbs()
    poses, shapes = [{"bend": 110}, {"bend": 55}, {"bend": 70, "sideways": 50, "twist": 40}], []
    for pose in poses:
        turn(rig, **pose)
        correct()
        shapes.append(evaluated(obj))
        obj.data.shape_keys.key_blocks[-1].name = "Renamed"
    for pose, shape in zip(poses, shapes, strict=True):
        turn(rig, **pose)
        assert volume_ratio(obj) == pytest.approx(1, abs=0.01)
        np.testing.assert_allclose(evaluated(obj), shape, atol=1e-4)


def test_the_pose_of_a_key_from_release_1_is_recognised():
    obj, rig = limbs()
    turn(rig, bend=90)
    correct()
    driver = obj.data.shape_keys.animation_data.drivers[0].driver
    driver.expression = "(1 / cos(0.785398 * clamp(0.25 * x + -2.5e-01 * z)) - 1) / 0.414214"
    (found,) = drivers.keyed_rotations(obj, rig)[1].values()
    assert found == pytest.approx([2, 0, -2])


@pytest.mark.parametrize("collapses", [False, True])
def test_the_longest_driver_is_simple_and_gives_the_weight(collapses):
    obj, rig = limbs(along=4)
    own = np.array([-0.6123, -0.5123, -0.7123])
    steps = 0.08 * np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)))[0]
    weight = KeyWeight.between(own, [*(own + steps), *(own - steps)], collapses)
    assert len(weight.bands) == MAX_BANDS
    obj.shape_key_add()
    drivers.add_driver(obj.shape_key_add(), rig, "Lower", weight)
    driver = obj.data.shape_keys.animation_data.drivers[0].driver
    assert driver.is_simple_expression
    functions = {"cos": np.cos, "clamp": lambda value, low=0, high=1: np.clip(value, low, high)}
    for angles in (own, own + steps[0] / 2, own + steps[1], 0 * own):
        value = eval(driver.expression, functions | dict(zip("xyz", angles, strict=True)))
        assert value == pytest.approx(weight(angles), abs=0.02)


@pytest.mark.parametrize(("axis", "angle"), [("bend", 130), ("twist", 160)])
def test_a_range_keeps_the_volume_all_the_way_and_never_jumps(axis, angle):
    obj, rig = limbs()
    turn(rig, **{axis: angle})
    correct(scope="RANGE")
    assert len(key_values(obj)) > 2
    shapes = []
    for degrees in range(0, angle + 1, 2):
        turn(rig, **{axis: degrees})
        assert volume_ratio(obj) == pytest.approx(1, abs=0.03)
        shapes.append(evaluated(obj))
    tip = 2.1 * np.radians(2)  # how far the end of the limb moves in a step
    assert np.linalg.norm(np.diff(shapes, axis=0), axis=2).max() < 1.5 * tip


def test_an_action_is_corrected_and_the_unkeyed_pose_is_kept():
    obj, rig = limbs()
    with pytest.raises(RuntimeError, match="has no action"):
        correct(scope="ACTION")
    animate(rig, {1: {"bend": -90}, 5: {"bend": 0}, 9: {"bend": 110}, 15: {"twist": 120}})
    turn(rig, sideways=10)
    before = rig.pose.bones["Lower"].matrix_basis.copy()
    correct(scope="ACTION")
    assert rig.pose.bones["Lower"].matrix_basis == before and len(bpy.data.scenes) == 1
    for frame in range(1, 16):
        bpy.context.scene.frame_set(frame)
        assert volume_ratio(obj) == pytest.approx(1, abs=0.03)
    with pytest.raises(RuntimeError, match="need drivers"):
        correct(scope="ACTION", driver="NONE")


def test_a_joint_with_hard_weights_gets_its_volume_back_beside_a_smooth_one():
    obj, rig = limbs([("A", "Smooth", 1.5), ("B", "Hard", -1.5)], along=7)
    rest = scene.positions(obj)
    for name, side in (("B", rest[:, 2] < 2), ("Hard", rest[:, 2] > 2)):
        obj.vertex_groups.remove(obj.vertex_groups[name])
        paint(obj, name, 1.0 * (side & (rest[:, 0] < 0)))
    turn(rig, "Smooth", bend=70)
    turn(rig, "Hard", bend=70)
    triangles = scene.triangles(obj)
    halves = [triangles[sign * rest[triangles[:, 0], 0] > 0] for sign in (1, -1)]

    def losses():
        return np.array(
            [solids.volume_of(rest, t) - solids.volume_of(evaluated(obj), t) for t in halves]
        )

    before = losses()
    correct()
    assert len(key_values(obj)) == 2 and (np.abs(losses()) < before / 5).all()


def test_preserve_volume_elsewhere_does_not_change_how_a_key_eases_in():
    obj, rig = limbs()
    middle = np.isclose(evaluated(obj)[:, 2], 2)
    paint(obj, "Fingers", 1.0 * (evaluated(obj)[:, 2] > 3.7))
    second = obj.modifiers.new("Fingers", "ARMATURE")
    second.object, second.vertex_group = rig, "Fingers"
    second.use_multi_modifier = second.use_deform_preserve_volume = True
    turn(rig, twist=140)
    correct()
    turn(rig, twist=70)
    assert np.linalg.norm(evaluated(obj)[middle, :2], axis=1) == pytest.approx(0.5, rel=0.06)


@pytest.mark.parametrize(
    ("left", "right"),
    [
        ("mixamorig:LeftForeArm", "mixamorig:RightForeArm"),
        ("lowerarm_twist_01_l", "lowerarm_twist_01_r"),
        ("DEF-forearm.L.001", "DEF-forearm.R.001"),
        ("lForearmBend", "rForearmBend"),
        ("l_forearm", "r_forearm"),
        ("Bip01 L Forearm", "Bip01 R Forearm"),
        ("CC_Base_L_Forearm", "CC_Base_R_Forearm"),
    ],
)
def test_the_usual_names_of_twins(left, right):
    assert right in opposite_names(left) and left in opposite_names(right)


@pytest.mark.parametrize("names", [("lUp", "lLow", "rUp", "rLow"), ("a", "b", "c", "d")])
def test_mirror_takes_a_body_that_is_nearly_symmetric(names):
    obj, rig = limbs([(*names[:2], 1.5), (*names[2:], -1.5)])
    rest = scene.positions(obj)
    rigs.set_positions(obj, rest + np.random.default_rng(0).uniform(-0.006, 0.006, rest.shape))
    turn(rig, names[1], bend=100)
    correct(mirror=True)
    turn(rig, names[1])
    turn(rig, names[3], bend=100)
    assert key_values(obj)[1] > 0.7 and volume_ratio(obj) == pytest.approx(1, abs=0.015)
    obj.shape_key_clear()
    rigs.set_positions(obj, rest + (rest[:, :1] < 0) * [0, 0.3, 0])
    with pytest.raises(RuntimeError, match="not symmetric"):
        correct(mirror=True)


@pytest.mark.parametrize("kind", ["gltf", "fbx"])
def test_the_keys_play_after_an_export(kind, tmp_path):
    obj, rig = limbs()
    obj.parent, bpy.context.scene.frame_end = rig, 5
    animate(rig, {1: {}, 5: {"bend": 120}})
    correct()
    path = str(tmp_path / f"limb.{kind.replace('gltf', 'glb')}")
    one_take = {"bake_anim_use_all_actions": False, "bake_anim_use_nla_strips": False}
    getattr(bpy.ops.export_scene, kind)(filepath=path, **(one_take if kind == "fbx" else {}))
    scene.reset()
    getattr(bpy.ops.import_scene, kind)(filepath=path)
    (obj,) = (each for each in bpy.data.objects if each.type == "MESH" and each.data.shape_keys)
    values = []
    for frame in (1, 6):
        bpy.context.scene.frame_set(frame)
        values += key_values(obj)
    assert values == pytest.approx([0, 1], abs=0.01)
