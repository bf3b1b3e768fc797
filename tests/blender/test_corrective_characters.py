"""Correct Pose on whole characters: their bones, their layers, and flesh that meets flesh."""

import bpy
import numpy as np
import pytest

from tests.support import characters, generated, meshes, scene, shared, solids
from tests.support.skinned import add_armature, correct, evaluated, limbs, paint, turn, volume_ratio

pytestmark = pytest.mark.usefixtures("blender")
humans = pytest.mark.parametrize("name", [None, "human.blend"], ids=["generated", "real"])


def load(name, *arguments, **options):
    return characters.load(name and shared.path(f"models/{name}"), *arguments, **options)


def walking():
    """A coarse generated figure, whose elbows, hips and knees swing for twelve frames."""
    figure = characters.Figure(generated.add_rigged_figure(levels=2))
    for frame, swing in (1, 0), (6, 1), (12, 0.2):
        for bone, degrees, axis in (
            ("thigh.L", -50, "X"),
            ("shin.L", 90, "X"),
            ("forearm.R", 80, "Z"),
        ):
            figure.rig.pose.bones[bone].matrix_basis.identity()
            figure.turn(bone, swing * degrees, axis)
            figure.rig.pose.bones[bone].keyframe_insert("rotation_quaternion", frame=frame)
    return figure


def skinned_like_a_limb(vertices, faces, rig, name):
    obj = scene.add_object(vertices, faces, name)
    ramp = np.clip((vertices[:, 2] - 2) / 1.5 + 0.5, 0, 1)
    paint(obj, "Upper", 1 - ramp)
    paint(obj, "Lower", ramp)
    obj.modifiers.new("Armature", "ARMATURE").object = rig
    return obj


def test_stray_weight_on_the_tip_does_not_undo_the_pose():
    obj, rig = limbs()
    tip = evaluated(obj)[:, 2] > 2.7
    obj.vertex_groups["Upper"].add(np.flatnonzero(tip).tolist(), 0.05, "ADD")
    turn(rig, bend=90)
    correct()
    tail = rig.pose.bones["Lower"].tail
    assert np.linalg.norm(evaluated(obj)[scene.positions(obj)[:, 2] == 4].mean(0) - tail) < 0.15


@pytest.mark.parametrize("mirrored", [False, True], ids=["outward", "inward normals"])
def test_a_deep_bend_is_pressed_and_not_passed_through(mirrored):
    counts = []
    for contact in (False, True):
        scene.reset()
        obj, rig = limbs(blend=0.4)
        if mirrored:
            obj.data.flip_normals()
        figure = characters.Figure(rig)
        turn(rig, bend=125)
        correct(contact=contact, resolution=10)
        counts.append(figure.new_crossings(figure.shown()))
    assert counts[0] > 20 and counts[1] == 0


def test_from_the_armature_a_sleeve_gets_keys_and_stays_outside():
    arm, rig = limbs()
    vertices, faces = meshes.tube(11, 9)
    sleeve = skinned_like_a_limb(vertices * (0.58, 0.58, 1) + (0, 0, 0.3), faces, rig, "Sleeve")
    ring = skinned_like_a_limb(*solids.ball((0, 0, 5), 0.2), rig, "Ring")
    figure = characters.Figure(rig)
    turn(rig, bend=70, twist=40)
    before = figure.new_crossings(figure.shown())
    scene.select_only(rig, arm)
    correct(resolution=8)
    assert sleeve.data.shape_keys.key_blocks.keys() == arm.data.shape_keys.key_blocks.keys()
    assert ring.data.shape_keys is None
    assert figure.new_crossings(figure.shown()) <= before
    assert volume_ratio(arm) == pytest.approx(1, abs=0.02)


def test_no_face_of_the_skin_comes_through_a_tight_sleeve():
    _, rig = limbs(blend=0.4)
    vertices, faces = meshes.tube(13, 14)
    sleeve = skinned_like_a_limb(vertices * (0.52, 0.52, 1) + (0, 0, 0.3), faces, rig, "Sleeve")
    figure = characters.Figure(rig)
    turn(rig, bend=120)
    skinned = figure.shown()
    scene.select_only(rig)
    correct(resolution=8)
    assert len(sleeve.data.shape_keys.key_blocks) == 2
    posed = figure.shown()
    assert abs(figure.volume_change(posed)) < abs(figure.volume_change(skinned)) / 5
    assert figure.through_layers(posed, skinned) == 0


@humans
def test_a_dressed_elbow_is_pressed_and_shows_no_more_skin(name):
    figure = load(name, dressed=True)
    figure.turn("forearm.R", 130, "Z")
    skinned = figure.shown()
    correct(resolution=12)
    assert figure.through_layers(figure.shown(), skinned) == 0
    assert figure.new_crossings(figure.shown()) < figure.new_crossings(skinned) / 3


def test_an_object_on_a_bone_stays_in_its_socket_and_is_not_changed():
    moves = []
    for is_hidden in (True, False):
        scene.reset()
        obj, rig = limbs(blend=1.2)
        socket = np.linalg.norm(evaluated(obj) - (0.5, 0, 2.25), axis=1).argmin()
        eye = scene.add_object(*solids.ball((0.4, 0, 2.25), 0.12), "Eye")
        eye.parent, eye.parent_type, eye.parent_bone = rig, "BONE", "Upper"
        eye.location.y, eye.rotation_euler.x = -2, -np.pi / 2  # undoes the bone's tail and axes
        eye.hide_set(is_hidden)
        bpy.context.view_layer.update()
        assert np.array(eye.matrix_world) == pytest.approx(np.eye(4), abs=1e-5)
        turn(rig, bend=70)
        skinned = evaluated(obj)
        scene.select_only(rig)
        correct()
        moves.append(np.linalg.norm(evaluated(obj) - skinned, axis=1)[socket])
        assert eye.data.shape_keys is None and volume_ratio(obj) == pytest.approx(1, abs=0.01)
    assert moves[0] > 0.02 and moves[1] < 1e-6


@pytest.mark.parametrize("is_hidden", [True, False])
def test_a_limb_swells_through_a_ring_on_its_bone_only_if_that_is_hidden(is_hidden):
    obj, rig = limbs(blend=0.5)
    vertices, faces = meshes.tube(24, 4)
    ring = scene.add_object(vertices * (0.51, 0.51, 0.05) + (0, 0, 1.9), faces, "Ring")
    holder = bpy.data.objects.new("Holder", None)
    bpy.context.scene.collection.objects.link(holder)
    holder.parent, holder.parent_type, holder.parent_bone = rig, "BONE", "Upper"
    holder.location.y, holder.rotation_euler.x, ring.parent = -2, -np.pi / 2, holder
    ring.hide_set(is_hidden)
    under = np.isclose(evaluated(obj)[:, 2], 2)
    turn(rig, bend=100)
    scene.select_only(obj)
    correct()
    assert (np.abs(evaluated(obj)[under, 0]).max() > 0.51) == is_hidden


def test_a_stretched_bone_keeps_the_volume_that_it_is_given():
    obj, rig = limbs()
    rig.pose.bones["Upper"].scale = (1.3, 1.3, 1.3)
    turn(rig, bend=90)
    correct()
    assert volume_ratio(obj) == pytest.approx(1.3**3, rel=0.01)


def test_a_flat_mesh_with_loose_vertices_stays_in_its_plane():
    rig = add_armature([("Upper", "Lower", 0)])
    flat, faces = meshes.grid(4, 16, (1.0, 4.0))
    vertices = np.column_stack([0 * flat[:, 0], flat[:, 0] - 0.5, flat[:, 1]])
    obj = skinned_like_a_limb(np.vstack([vertices, [0, 0.7, 2]]), faces, rig, "Cutout")
    turn(rig, bend=90)
    middle = np.flatnonzero(np.isclose(vertices[:, 2], 2))[[0, -1]]
    correct()
    assert np.abs(evaluated(obj)[:, 0]).max() < 1e-3
    assert np.linalg.norm(np.diff(evaluated(obj)[middle], axis=0)) == pytest.approx(1, abs=0.17)


@pytest.mark.parametrize(
    "pose", [("forearm.L", -130, "Z"), ("shin.R", 130, "X"), ("upper_arm.R", -70, "Y")]
)
@humans
def test_a_human_joint_keeps_its_volume_and_stays_out_of_itself(name, pose):
    figure = load(name)
    figure.turn(*pose)
    skinned = figure.shown()
    correct(resolution=12)
    posed = figure.shown()
    assert figure.doubled_volume(posed) <= max(0.15 * figure.doubled_volume(skinned), 2e-6)
    assert abs(figure.volume_change(posed)) <= abs(figure.volume_change(skinned)) / 5
    assert figure.new_crossings(posed) <= figure.new_crossings(skinned)
    assert figure.drift(posed, skinned) <= 0.02


@pytest.mark.parametrize(
    ("name", "action", "frame"),
    [
        (None, None, 6),
        ("gltf/CesiumMan.glb", None, 12),
        ("gltf/Fox.glb", "Walk", 5),
        ("gltf/Knight.glb", "Walking_A", 9),
        ("fbx/maya_kenney_character_7700_binary.fbx", None, 9),
    ],
)
def test_an_animated_character_keeps_its_pose_and_gains_no_crossings(name, action, frame):
    figure = load(name, action) if name else walking()
    before = figure.over_action(figure.new_crossings)
    bpy.context.scene.frame_set(frame)
    skinned = figure.shown()
    correct()
    posed = figure.shown()
    if len(figure.objects) == 1:
        assert figure.doubled_volume(posed) <= figure.doubled_volume(skinned)
    assert 0 < figure.drift(posed, skinned) <= 0.02 and figure.cracks(posed) < 1e-6
    assert figure.new_crossings(posed) <= figure.new_crossings(skinned)
    assert (figure.over_action(figure.new_crossings) <= 1.1 * before).all()
    assert abs(figure.volume_change(posed)) <= abs(figure.volume_change(skinned)) / 2
    assert figure.through_layers(posed, skinned) == 0


@pytest.mark.parametrize("name", [None, "gltf/Fox.glb"])
def test_a_coarse_characters_action_comes_nearer_to_its_volume(name):
    figure = load(name, "Walk") if name else walking()
    before = np.abs(figure.over_action(figure.volume_change))
    correct(scope="ACTION")
    after = np.abs(figure.over_action(figure.volume_change))
    assert after.max() < before.max() and after.mean() < before.mean() / 2
