"""Correct Pose, as a rigger uses it."""

import bpy
import numpy as np
import pytest

from flipfree.solver.deform.correctives import pipeline
from tests.support import scene, solids
from tests.support.skinned import correct, evaluated, key_values, limbs, paint, turn, volume_ratio

pytestmark = pytest.mark.usefixtures("blender")

BOTH_ARMS = (("Upper.L", "Lower.L", 1.5), ("Upper.R", "Lower.R", -1.5))


def count_data_blocks():
    data = bpy.data
    return [
        len(each)
        for each in (data.objects, data.meshes, data.actions, data.armatures, data.shape_keys)
    ]


def refused(message, **options):
    before = count_data_blocks()
    with pytest.raises(RuntimeError, match=message):
        correct(**options)
    assert count_data_blocks() == before


@pytest.fixture
def solve_error(monkeypatch):
    """The distance from the evaluated mesh to the last solved shape, relative to its size."""
    solved, real = [], pipeline.correct

    def spy(task, progress):
        found, pose = real(task, progress), task.candidates[0]
        solved.append(pose.posed + sum(pose.displacements(key.offsets) for key in found.keys))
        return found

    monkeypatch.setattr(pipeline, "correct", spy)

    def measure(obj, rig):
        to_rig = np.array(rig.matrix_world.inverted() @ obj.matrix_world)
        actual = evaluated(obj)[: len(obj.data.vertices)] @ to_rig[:3, :3].T + to_rig[:3, 3]
        expected = solved[-1][: len(actual)]
        return np.abs(actual - expected).max() / np.ptp(expected, axis=0).max()

    return measure


@pytest.mark.parametrize("pose", [{"bend": 120}, {"twist": 170}, {"sideways": 70, "twist": -60}])
def test_the_volume_comes_back_and_the_rest_pose_stays(pose, solve_error):
    obj, rig = limbs()
    rest = evaluated(obj)
    turn(rig, **pose)
    skinned, before = evaluated(obj), count_data_blocks()
    assert volume_ratio(obj) < 0.92
    correct(contact=False)
    assert volume_ratio(obj) == pytest.approx(1, abs=0.03)
    assert solve_error(obj, rig) < 1e-4
    assert key_values(obj) == pytest.approx([1], abs=1e-4)
    assert count_data_blocks() == [*before[:-1], 1]
    rigid = np.abs(rest[:, 2] - 2) >= 0.75
    np.testing.assert_allclose(evaluated(obj)[rigid], skinned[rigid], atol=1e-6)

    turn(rig, **{name: angle / 2 for name, angle in pose.items()})
    assert 0 < key_values(obj)[0] < 1
    half_way = volume_ratio(obj)
    obj.data.shape_keys.key_blocks[1].mute = True
    assert volume_ratio(obj) < half_way < 1.02  # better than no key, and no bulge
    obj.data.shape_keys.key_blocks[1].mute = False
    turn(rig, **{name: -angle / 2 for name, angle in pose.items()})
    assert key_values(obj) == [0]
    turn(rig)
    np.testing.assert_array_equal(evaluated(obj), rest)


def test_a_driver_follows_only_what_it_is_told_to():
    obj, rig = limbs()
    turn(rig, bend=60, twist=60)
    for driver in ("BEND", "TWIST", "NONE"):
        correct(driver=driver, resolution=4)
    turn(rig, bend=60)
    assert key_values(obj) == pytest.approx([1, 0, 1], abs=1e-4)
    refused("not twisted", driver="TWIST", resolution=4)
    turn(rig, twist=60)
    assert key_values(obj) == pytest.approx([0, 1, 1], abs=1e-4)


def test_a_hostile_bone_name_stays_text_and_the_file_needs_no_python(tmp_path):
    name = "前腕\"]; x='\\é"
    obj, rig = limbs([("Upper", name, 0)])
    turn(rig, name, bend=90)
    correct()
    corrected = evaluated(obj)
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "rig.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "rig.blend"), use_scripts=False)
    obj = bpy.data.objects["Limb"]
    driver = obj.data.shape_keys.animation_data.drivers[0].driver
    assert driver.is_simple_expression and driver.variables[0].targets[0].bone_target == name
    np.testing.assert_allclose(evaluated(obj), corrected, atol=1e-6)


def test_each_rotated_joint_gets_its_own_key(solve_error):
    obj, rig = limbs(BOTH_ARMS)
    turn(rig, "Lower.L", bend=100)
    turn(rig, "Lower.R", twist=120)
    turn(rig, "Upper.R", sideways=140)  # it moves the whole limb rigidly, so needs no key
    correct()
    assert key_values(obj) == pytest.approx([1, 1], abs=1e-4) and solve_error(obj, rig) < 1e-4
    turn(rig, "Lower.L")
    assert key_values(obj) == pytest.approx([0, 1], abs=1e-4)
    assert volume_ratio(obj) == pytest.approx(1, abs=0.02)


def test_mirror_gives_the_other_side_the_mirror_image():
    obj, rig = limbs(BOTH_ARMS)
    rest = evaluated(obj)
    turn(rig, "Lower.L", bend=80, twist=40, sideways=20)
    correct(mirror=True)
    left = evaluated(obj)
    assert key_values(obj) == pytest.approx([1, 0], abs=1e-4)
    turn(rig, "Lower.L")
    turn(rig, "Lower.R", bend=80, twist=-40, sideways=-20)
    assert key_values(obj) == pytest.approx([0, 1], abs=1e-4)
    images = np.linalg.norm(rest[:, None] - rest * [-1, 1, 1], axis=2).argmin(axis=1)
    np.testing.assert_allclose(evaluated(obj)[images] * [-1, 1, 1], left, atol=1e-4)


def test_the_artists_keys_weights_and_modifiers_are_used_and_left_alone(solve_error):
    obj, rig = limbs()
    obj.shape_key_add(name="Basis")
    fat = obj.shape_key_add(name="Fat")
    fat.points.foreach_set("co", (scene.positions(obj) * [1.3, 1.3, 1]).ravel())
    fat.value, obj.active_shape_key_index = 1, 1
    smooth = obj.modifiers.new("Smooth", "SUBSURF")
    obj.modifiers.move(1, 0)
    rest = evaluated(obj)
    turn(rig, bend=100)
    correct()
    assert [each.type for each in obj.modifiers] == ["SUBSURF", "ARMATURE"]
    assert obj.active_shape_key == fat and smooth.show_viewport
    smooth.show_viewport = False
    assert solve_error(obj, rig) < 1e-4
    assert volume_ratio(obj) == pytest.approx(1.3**2, rel=0.03)
    smooth.show_viewport = True
    turn(rig)
    np.testing.assert_array_equal(evaluated(obj), rest)


@pytest.mark.parametrize("skinning", ["linear", "preserve volume", "bendy", "parent"])
def test_any_skinning_under_any_transform(skinning, solve_error):
    obj, rig = limbs()
    obj.data.transform(np.diag([-2, 1, 0.5, 1]).tolist())
    obj.parent, obj.scale = rig, (-0.5, 1, 2)
    rig.location, rig.rotation_euler, rig.scale = (5, -3, 2), (1, 2, 3), (0.1, -0.2, 0.1)
    obj.modifiers[0].use_deform_preserve_volume = skinning == "preserve volume"
    rig.data.bones["Lower"].bbone_segments = 6 if skinning == "bendy" else 1
    if skinning == "parent":
        obj.modifiers.clear()
        obj.parent_type = "ARMATURE"
    turn(rig, bend=100)
    scene.select_only(rig)
    correct()
    assert solve_error(obj, rig) < 1e-4
    assert volume_ratio(obj) == pytest.approx(1, abs=0.03)


def test_a_pose_that_is_not_yet_keyed_is_the_one_corrected():
    obj, rig = limbs()
    rig.pose.bones["Lower"].keyframe_insert("rotation_quaternion")
    bpy.context.scene.frame_set(1)
    obj.keyframe_insert("location")
    turn(rig, bend=100)
    before = count_data_blocks()
    correct(resolution=4)
    assert key_values(obj) == pytest.approx([1], abs=1e-4) and count_data_blocks() == [
        *before[:-1],
        1,
    ]


def test_painted_stiffness_keeps_its_region_rigid():
    strains = []
    for painted in (False, True):
        scene.reset()
        obj, rig = limbs(blend=1.2)
        rest, edges = evaluated(obj), solids.edges_of(scene.triangles(obj))
        stiff = np.abs(rest[:, 2] - 2) < 0.4
        paint(obj, "Bone", stiff * 1.0)
        obj.flipfree_rig.stiffness_group = "Bone" if painted else ""
        turn(rig, twist=120)
        correct()
        a, b = edges[stiff[edges].all(axis=1)].T
        before, after = (
            np.linalg.norm(each[a] - each[b], axis=1) for each in (rest, evaluated(obj))
        )
        strains.append(np.abs(after / before - 1).mean())
    assert strains[1] < strains[0] / 5


def test_under_a_mirror_modifier_only_a_two_sided_pose_is_taken(solve_error):
    obj, rig = limbs(BOTH_ARMS)
    count = len(obj.data.vertices) // 2
    scene.select_only(obj)
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.select_all(action="SELECT")
    bpy.ops.mesh.bisect(plane_no=(1, 0, 0), clear_inner=True)
    bpy.ops.object.mode_set(mode="OBJECT")
    assert len(obj.data.vertices) == count
    obj.modifiers.new("Mirror", "MIRROR")
    obj.modifiers.move(1, 0)
    turn(rig, "Lower.R", bend=90)
    refused("Apply the modifier")
    turn(rig, "Lower.L", bend=90)
    correct()
    assert solve_error(obj, rig) < 1e-4


def test_what_cannot_be_corrected_is_refused_with_the_reason():
    obj, rig = limbs(along=16)
    refused("No bone .* is turned")
    turn(rig, twist=180)
    refused("collapses", resolution=4)
    turn(rig, bend=60)
    refused("no twin", mirror=True, resolution=4)
    refused('no bone "Elbow"', bone="Elbow")
    rig.data.pose_position = "REST"
    refused("Rest Position")
    rig.data.pose_position = "POSE"
    obj.vertex_groups.remove(obj.vertex_groups["Upper"])
    refused("Smooth the weights")
    obj.modifiers.clear()
    refused("No armature")
