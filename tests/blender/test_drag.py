"""What a drag writes, without the mouse: New Shape Key, and posed meshes."""

import bpy
import numpy as np
import pytest

from flipfree.bridge.deform.drag import DragEdit
from flipfree.solver import InputError, Progress
from flipfree.solver.deform.posing.solver import Pins
from tests.support import rigs, scene, solids
from tests.support.interruptions import interrupted
from tests.support.skinned import correct, evaluated, limbs, paint, turn

pytestmark = pytest.mark.usefixtures("blender")

SHIFT = np.array([0.3, 0.2, 0.5])


def pull(obj, shifts, keep=True):
    """Move each of these vertices by its shift. Returns what the mesh looked like meanwhile."""
    edit, pins = DragEdit(bpy.context, obj), np.array(list(shifts))
    targets = edit.positions[pins] + [np.zeros(3) + each for each in shifts.values()]
    shape = edit.solver.pose(Pins(pins, targets), Progress())
    edit.show(obj, shape)
    shown = evaluated(obj)
    np.testing.assert_allclose(shown[: len(shape.positions)], shape.positions, atol=1e-4)
    if keep:
        edit.commit(pins, shape)
    else:
        edit.restore()
    return shown


def bound_arm(new_key=True, bend=90):
    """A limb, its armature, and a vertex at each end."""
    obj, rig = limbs(around=8, along=12)
    bpy.ops.flipfree.bind(resolution=rigs.COARSE)
    obj.flipfree_rig.new_key = new_key
    turn(rig, bend=bend)
    return obj, rig, len(obj.data.vertices) - 2, len(obj.data.vertices) - 1


def names(obj):
    return obj.data.shape_keys.key_blocks.keys()


@pytest.mark.parametrize("bend", [0, 90])
def test_new_shape_key_leaves_the_basis_and_takes_every_pull(bend):
    obj, _, root, tip = bound_arm(bend=bend)
    rest, before, inventory = scene.positions(obj), evaluated(obj), rigs.inventory()
    pull(obj, {root: 0, tip: SHIFT}, keep=False)
    DragEdit(bpy.context, obj).commit(np.array([root]), None)
    assert rigs.inventory() == inventory and obj.active_shape_key_index == 0

    for count in (1, 2):
        shown = pull(obj, {root: 0, tip: SHIFT})
        assert names(obj) == ["Basis", "Drag"] and np.array_equal(scene.positions(obj), rest)
        np.testing.assert_array_equal(evaluated(obj), shown)
        np.testing.assert_allclose(shown[tip] - before[tip], count * SHIFT, atol=1e-4)
    # With one pin left, the limb springs back to its shape before both pulls.
    stretch = rigs.edge_stretch(obj, pull(obj, {root: 0}), before)
    np.testing.assert_allclose(stretch, 1, atol=1e-3)

    obj.active_shape_key_index, before = 0, evaluated(obj)
    np.testing.assert_allclose(pull(obj, {tip: SHIFT}), before + SHIFT, atol=1e-4)
    assert names(obj) == ["Basis", "Drag", "Drag.001"]


@pytest.mark.parametrize("skinning", ["linear", "preserve volume", "parent", "corrected"])
@pytest.mark.parametrize("new_key", [False, True])
def test_one_pin_moves_the_posed_shape_as_a_whole(skinning, new_key):
    obj, rig, _, tip = bound_arm(new_key)
    rig.location.x, obj.modifiers[0].use_deform_preserve_volume = 0.2, skinning == "preserve volume"
    if skinning == "parent":
        obj.modifiers.clear()
        obj.parent, obj.parent_type = rig, "ARMATURE"
    if skinning == "corrected":
        correct(resolution=4)
    before = evaluated(obj)
    np.testing.assert_allclose(pull(obj, {tip: SHIFT}), before + SHIFT, atol=1e-4)


@pytest.mark.parametrize("new_key", [False, True])
def test_a_drag_at_rest_keeps_what_one_in_a_pose_has_made(new_key):
    obj, rig, root, tip = bound_arm(new_key)
    pull(obj, {root: 0, tip: SHIFT})
    turn(rig)
    before = evaluated(obj)
    np.testing.assert_allclose(pull(obj, {root: 0, tip: 0}), before, atol=0.03)


def test_the_first_solve_on_a_posed_mesh_goes_on_after_an_interruption():
    obj, _, root, tip = bound_arm()
    obj.flipfree_rig.resolution, before = 2, evaluated(obj)
    pins = Pins(np.array([root, tip]), before[[root, tip]] + SHIFT)

    def start():
        (edit := DragEdit(bpy.context, obj)).restore()
        return edit.solver

    for solver in interrupted(start, lambda each, progress: each.pose(pins, progress)):
        shape = solver.pose(pins, Progress())
        np.testing.assert_allclose(shape.positions, before + SHIFT, atol=1e-4)


def test_a_follower_goes_along_in_the_pose_and_a_cancel_restores_it():
    obj, rig, _, tip = bound_arm(bend=0)
    badge = scene.add_object(*solids.ball((0.6, 0, 3.5), 0.2, 6), "Badge")
    paint(badge, "Lower", np.ones(len(badge.data.vertices)))
    badge.modifiers.new("Armature", "ARMATURE").object = rig
    scene.select_only(obj, badge)
    bpy.ops.flipfree.bind(resolution=rigs.COARSE)
    turn(rig, bend=90)
    before, inventory = evaluated(badge), rigs.inventory()
    pull(obj, {tip: SHIFT}, keep=False)
    assert rigs.inventory() == inventory
    for count in (1, 2):
        pull(obj, {tip: SHIFT})
        np.testing.assert_allclose(evaluated(badge), before + count * SHIFT, atol=1e-3)
    assert names(badge) == ["Basis", "Drag"]


@pytest.mark.parametrize("shows_pose", [False, True])
def test_edit_mode_shows_the_pose_only_if_the_modifier_does(shows_pose):
    obj, *_ = bound_arm()
    obj.modifiers[0].show_in_editmode = shows_pose
    expected = evaluated(obj) if shows_pose else scene.positions(obj)
    bpy.ops.object.mode_set(mode="EDIT")
    edit = DragEdit(bpy.context, obj)
    np.testing.assert_allclose([edit.positions, evaluated(obj)], [expected] * 2, atol=1e-6)
    edit.restore()
    assert obj.mode == "EDIT" and obj.modifiers[0].show_viewport and not obj.data.shape_keys


def test_under_a_mirror_modifier_the_seam_stays_closed_or_the_pose_is_refused():
    obj, rig = limbs(around=8, along=12)
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.select_all(action="SELECT")
    bpy.ops.mesh.bisect(plane_no=(1, 0, 0), clear_inner=True)
    bpy.ops.object.mode_set(mode="OBJECT")
    obj.modifiers.new("Mirror", "MIRROR")
    obj.modifiers.move(1, 0)
    bpy.ops.flipfree.bind(resolution=rigs.COARSE)
    obj.flipfree_rig.new_key, rest = True, scene.positions(obj)
    turn(rig, sideways=40)
    inventory = rigs.inventory()
    with pytest.raises(InputError, match="off its mirror plane"):
        DragEdit(bpy.context, obj)
    assert rigs.inventory() == inventory
    turn(rig, bend=60)
    side, count = int((rest @ [1, 0, 1]).argmax()), len(evaluated(obj))
    assert len(pull(obj, {int(rest[:, 2].argmin()): 0, side: SHIFT})) == count
