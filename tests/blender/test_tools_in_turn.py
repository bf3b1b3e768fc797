"""Fit Clothes, Push Out and Correct Pose on each other's keys, and on keys that were changed."""

import bpy
import numpy as np
import pytest

from tests.support import rigs, scene, skinned
from tests.support.clothes import sleeve

pytestmark = pytest.mark.usefixtures("blender")


def dressed_limb():
    """A skinned limb, active; its sleeve, selected; and their armature."""
    body, rig = skinned.limbs(around=12, along=16)
    points, faces = sleeve(0.54, 0.5, 3.5, 12, 13)
    top = scene.add_object(points, faces, "Top")
    lower = np.clip((points[:, 2] - 2) / 1.5 + 0.5, 0, 1)
    skinned.paint(top, "Upper", 1 - lower)
    skinned.paint(top, "Lower", lower)
    top.modifiers.new("Armature", "ARMATURE").object = rig
    scene.select_only(body, top)
    return body, top, rig


def fitted_to_a_key():
    """The body's key, which is on and swells its upper half, and the fitted sleeve."""
    body, top, _ = dressed_limb()
    body.shape_key_add(name="Basis")
    key, rest = body.shape_key_add(name="Fat"), scene.positions(body)
    swollen = rest * np.where(rest[:, 2:] > 2.5, [1.3, 1.3, 1], 1)
    key.points.foreach_set("co", np.float32(swollen).ravel())
    key.value = 1
    bpy.ops.flipfree.fit_clothes()
    return key, top


def names(obj):
    return obj.data.shape_keys.key_blocks.keys()[1:]


def test_a_renamed_key_of_the_body_is_not_fitted_twice():
    key, top = fitted_to_a_key()
    before, key.name = rigs.evaluated(top), 'He"avy'
    bpy.ops.flipfree.fit_clothes()
    assert names(top) == ['He"avy'] and np.array_equal(rigs.evaluated(top), before)


def test_a_fitted_key_is_muted_with_the_bodys():
    key, top = fitted_to_a_key()
    fitted, key.mute = rigs.evaluated(top), True
    bpy.ops.flipfree.fit_clothes()
    np.testing.assert_allclose(rigs.evaluated(top), scene.positions(top), atol=1e-6)
    key.mute = False
    assert np.array_equal(rigs.evaluated(top), fitted) and fitted[:, 0].max() > 0.65


def test_a_small_edit_of_a_fitted_key_is_kept(capfd):
    _, top = fitted_to_a_key()
    top.data.shape_keys.key_blocks["Fat"].points[0].co.z += 0.002
    edited = rigs.evaluated(top)
    bpy.ops.flipfree.fit_clothes()
    assert np.array_equal(rigs.evaluated(top), edited)
    assert "nothing was changed" in capfd.readouterr().out


def test_a_garment_that_was_fitted_to_a_corrective_is_not_corrected_twice():
    body, top, rig = dressed_limb()
    skinned.turn(rig, bend=90)
    skinned.correct(resolution=4)
    direct = rigs.evaluated(top)
    for obj in body, top:
        obj.shape_key_clear()
    scene.select_only(body)
    skinned.correct(resolution=4)
    scene.select_only(body, top)
    bpy.ops.flipfree.fit_clothes()
    skinned.correct(resolution=4)
    assert names(top) == names(body) == ["Correct 90° Lower"]
    np.testing.assert_allclose(rigs.evaluated(top), direct, atol=1e-5)


def test_correctives_can_be_solved_again_after_push_out(capfd):
    _, _, rig = dressed_limb()
    skinned.turn(rig, bend=90)
    skinned.correct(resolution=4)
    bpy.ops.flipfree.push_out(clearance=0.07)
    skinned.correct(resolution=4)
    assert "replacing 2 made earlier" in capfd.readouterr().out
