"""A deformation tool that is run again on its own result changes nothing."""

import bpy
import numpy as np
import pytest

from tests.support import rigs, scene, solids
from tests.support.skinned import correct, evaluated, key_values, limbs, turn

pytestmark = pytest.mark.usefixtures("blender")

ff = bpy.ops.flipfree
BOTH_ARMS = (("Upper.L", "Lower.L", 1.5), ("Upper.R", "Lower.R", -1.5))


def state():
    """The file's inventory, with every object's place, shape keys and drivers."""
    bpy.context.view_layer.update()
    found = [rigs.inventory(), [np.array(obj.matrix_world).tolist() for obj in bpy.data.objects]]
    for keys in bpy.data.shape_keys:
        found += [(key.value, rigs.key_positions(key).tolist()) for key in keys.key_blocks]
        curves = keys.animation_data.drivers if keys.animation_data else ()
        found.append({curve.data_path: curve.driver.expression for curve in curves})
    return found


def assert_only_the_first_click_acts(tool, **options):
    states = [state()]
    for _ in range(2):
        assert tool(**options) == {"FINISHED"}
        states.append(state())
    assert states[0] != states[1] == states[2]


def with_badge(body):
    scene.select_only(body, scene.add_object(*solids.ball((0.6, 0, 3.8), 0.2, 6), "Badge"))
    return body


def test_bind_and_restore_rest():
    obj = with_badge(rigs.limb())
    assert_only_the_first_click_acts(ff.bind, resolution=rigs.COARSE)
    token, before = obj.data["flipfree_binding"]["token"], state()
    ff.bind(resolution=rigs.COARSE, keep_rest=True)
    assert obj.data["flipfree_binding"]["token"] == token and state() == before
    rigs.set_positions(obj, 2 * scene.positions(obj))
    assert_only_the_first_click_acts(ff.restore_rest)


@pytest.mark.parametrize("options", [{}, {"new_key": True}, {"contact": True}], ids=str)
def test_deform(options):
    obj = with_badge(rigs.limb())
    bottom, top = rigs.ends(obj)
    rigs.add_group(obj, "Pins", bottom | top)
    ff.bind(resolution=rigs.COARSE)
    rigs.set_positions(obj, scene.positions(obj) + top[:, None] * [1.5, 0, -1])
    assert_only_the_first_click_acts(ff.deform, **options)
    rigs.add_group(obj, "Bone", scene.positions(obj)[:, 2] < 2)
    obj.flipfree_rig.stiffness_group = "Bone"
    assert_only_the_first_click_acts(ff.deform, **options)


def test_add_handle():
    obj = rigs.limb()
    ff.bind(resolution=rigs.COARSE)
    rigs.select(obj, rigs.ends(obj)[0])
    assert_only_the_first_click_acts(ff.add_handle)


@pytest.mark.parametrize("storage", ["SHAPE_KEYS", "MESH_CACHE"])
def test_bake(storage, tmp_path):
    _, _, top = rigs.rigged_limb(obj=with_badge(rigs.limb()))
    rigs.animate(top, 1, 3, (1, 0, -1), (0, 1, 0))
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "limb.blend"))
    assert_only_the_first_click_acts(ff.bake, storage=storage)
    assert len(list(tmp_path.glob("*.pc2"))) == 2 * (storage == "MESH_CACHE")


def test_map_volume_into_a_copy_in_the_same_place():
    vertices, faces = solids.cylinder(1, along=4)
    scene.add_object(vertices * [1, 1, 1.2], faces, "Tall")
    body, organ = scene.add_object(vertices, faces, "Body"), solids.ball((0, 0, 1), 0.4, 6)
    marker = bpy.data.objects.new("Marker", None)
    bpy.context.scene.collection.objects.link(marker)
    marker.location.z = 2
    scene.select_only(body, marker, scene.add_object(*organ, "Organ"))
    assert_only_the_first_click_acts(ff.map_volume, target="Tall", resolution=4)
    marker.location.z = 1
    assert_only_the_first_click_acts(ff.map_volume, target="Tall", resolution=4)
    assert marker.location.z == pytest.approx(1.2, abs=0.05)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"mirror": True, "bone": "Lower.L", "driver": "BEND"},
        {"mirror": True, "driver": "NONE"},
        {"scope": "RANGE"},
        {"scope": "ACTION"},
    ],
    ids=str,
)
def test_correct_pose(options):
    _, rig = limbs(BOTH_ARMS, around=8, along=12)
    for frame, bend in ((1, 0), (3, 80)):
        turn(rig, "Lower.L", bend=bend, twist=bend / 4)
        rig.pose.bones["Lower.L"].keyframe_insert("rotation_quaternion", frame=frame)
    assert_only_the_first_click_acts(ff.correct_pose, resolution=4, **options)


def test_correct_pose_with_other_options_gives_what_they_would_have_at_first():
    obj, rig = limbs(around=8, along=12)
    turn(rig, bend=100)
    correct(contact=False)
    expected = evaluated(obj)
    obj.shape_key_clear()
    correct(resolution=4, driver="NONE")
    assert np.abs(evaluated(obj) - expected).max() > 0.01
    correct(contact=False)
    assert len(key_values(obj)) == 1
    np.testing.assert_array_equal(evaluated(obj), expected)


@pytest.mark.parametrize("why", ["renamed", "built upon"])
def test_correct_pose_keeps_a_key_that_is(why):
    obj, rig = limbs(around=8, along=12)
    turn(rig, bend=100)
    correct(resolution=4)
    if why == "renamed":
        obj.data.shape_keys.key_blocks[1].name += " sculpted"
    else:
        turn(rig, bend=50)
        correct(resolution=4)
        turn(rig, bend=100)
    before = state()
    correct(resolution=5)
    assert state() == before
