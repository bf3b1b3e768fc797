"""Handles, and the mesh following them live."""

import bpy
import numpy as np
import pytest
from mathutils import Matrix

from flipfree.operators.deform import live
from tests.support import meshes, rigs, scene

pytestmark = pytest.mark.usefixtures("blender")


def add_armature(obj, names):
    """A chain of bones up the limb."""
    armature = bpy.data.objects.new("Rig", bpy.data.armatures.new("Rig"))
    bpy.context.scene.collection.objects.link(armature)
    bpy.context.view_layer.update()
    scene.select_only(armature)
    bpy.ops.object.mode_set(mode="EDIT")
    parent = None
    for index, name in enumerate(names):
        bone = armature.data.edit_bones.new(name)
        bone.head, bone.tail, bone.parent = (0, 0, 2 * index), (0, 0, 2 * index + 2), parent
        parent = bone
    bpy.ops.object.mode_set(mode="OBJECT")
    scene.select_only(obj)
    return armature


@pytest.mark.parametrize("scale", [(1, 1, 1), (-1, 2, 0.7)])
def test_a_handle_moves_and_rotates_its_region(scale):
    obj = rigs.limb()
    obj.parent = parent = bpy.data.objects.new("Parent", None)
    bpy.context.scene.collection.objects.link(parent)
    parent.location, parent.rotation_euler, obj.scale = (1, 2, 3), (0.5, 0, 0.2), scale
    rest, (bottom, top) = rigs.evaluated(obj), rigs.ends(obj)
    _, _, empty = rigs.rigged_limb(obj=obj)
    assert np.allclose(rigs.evaluated(obj), rest, atol=1e-4)
    assert np.allclose(empty.matrix_world.translation, rest[top].mean(axis=0), atol=1e-5)

    start = empty.matrix_world.copy()
    empty.location.x += 0.8
    empty.rotation_euler.y = 0.6
    now = rigs.evaluated(obj)
    motion = empty.matrix_world @ start.inverted()
    assert np.allclose(now[top], rigs.transformed(motion, rest[top]), atol=1e-4)
    assert np.allclose(now[bottom], rest[bottom], atol=1e-4)
    assert rigs.edge_stretch(obj, now, rest).max() < 1.6

    local = scene.positions(obj, evaluated=True)
    parent.location.z += 5
    assert np.allclose(scene.positions(obj, evaluated=True), local, atol=1e-3)

    parent.location.z -= 5
    empty.location = empty.rotation_euler = (0, 0, 0)  # as Alt+G and Alt+R do
    assert np.allclose(rigs.evaluated(obj), rest, atol=1e-2)
    assert np.allclose(empty.matrix_world.translation, start.translation, atol=1e-4)


def test_add_handle_binds_on_demand_and_stays_in_edit_mode():
    obj = rigs.limb()
    rest = rigs.evaluated(obj)
    top = rigs.ends(obj)[1]
    bpy.ops.object.mode_set(mode="EDIT")
    empty = rigs.add_handle(obj, top)
    assert bpy.context.edit_object == obj
    bpy.ops.object.mode_set(mode="OBJECT")
    empty.location.y += 2
    assert np.allclose(rigs.evaluated(obj) - rest, (0, 2, 0), atol=1e-3)


def test_a_handle_added_to_a_bent_mesh_keeps_its_shape():
    obj, _, top = rigs.rigged_limb()
    top.location.x += 1.5
    top.rotation_euler.y = 0.8
    bent = rigs.evaluated(obj)
    rigs.add_handle(obj, np.isclose(scene.positions(obj)[:, 2], 2))
    assert np.abs(rigs.evaluated(obj) - bent).max() < 0.1


def test_live_off_mute_and_remove():
    obj, _, top = rigs.rigged_limb()
    rig, rest = obj.flipfree_rig, scene.positions(obj)
    rig.live = False
    top.location.x += 1
    assert np.allclose(rigs.evaluated(obj), rest, atol=1e-4)
    rig.live = True
    assert np.allclose((rigs.evaluated(obj) - rest)[rigs.ends(obj)[1]], (1, 0, 0), atol=1e-5)
    rig.handles[1].mute = True
    assert np.allclose(rigs.evaluated(obj), rest, atol=1e-3)
    rig.handles[0].mute = True
    assert np.array_equal(rigs.evaluated(obj), rest)
    rig.handles[1].mute = False
    assert np.allclose(rigs.evaluated(obj) - rest, (1, 0, 0), atol=1e-3)

    bpy.ops.flipfree.remove_handle(index=1)
    assert np.array_equal(rigs.evaluated(obj), rest) and len(bpy.data.objects) == 2
    bpy.ops.flipfree.remove_handle()
    assert obj.data.shape_keys is None and len(bpy.data.objects) == 1


def test_a_keyframed_handle_is_followed_on_each_frame():
    obj, _, top = rigs.rigged_limb()
    rest, region = scene.positions(obj), rigs.ends(obj)[1]
    rigs.animate(top, 1, 5, offset=(1, 0, 0))
    for frame, offset in (5, 1), (3, 0.5), (1, 0):
        assert np.allclose((rigs.evaluated(obj, frame) - rest)[region], (offset, 0, 0), atol=1e-4)


@pytest.mark.parametrize("skinned", [False, True])
def test_a_bone_moves_its_region_only_once(skinned):
    obj, name = rigs.limb(), 'twe"ak \\ 手'
    armature, (bottom, top) = add_armature(obj, ["Root", name]), rigs.ends(obj)
    if skinned:
        rigs.add_group(obj, "Root", np.ones(len(top)))
        obj.modifiers.new("Skin", "ARMATURE").object = armature
    rest = rigs.evaluated(obj)
    bpy.ops.flipfree.bind(resolution=rigs.COARSE)
    rigs.add_handle(obj, bottom, bone="Root")
    rigs.add_handle(obj, top, bone=name)
    armature.pose.bones["Root"].matrix_basis = Matrix.Rotation(0.5, 4, "Z")
    armature.pose.bones[name].matrix_basis = Matrix.Rotation(0.7, 4, "X")
    now = rigs.evaluated(obj)
    for bone, region in ("Root", bottom), (name, top):
        expected = rigs.transformed(armature.pose.bones[bone].matrix_channel, rest[region])
        assert np.allclose(now[region], expected, atol=1e-4)


def test_the_artists_keys_weights_and_modifiers_are_left_alone():
    obj = rigs.limb()
    rest, top = scene.positions(obj), rigs.ends(obj)[1]
    obj.shape_key_add(name="Basis")
    key = obj.shape_key_add(name="Flip-Free Live")  # theirs, whatever it is called
    rigs.set_positions(key, rest + np.array([0, 0.4, 0]))
    key.value, obj.active_shape_key_index = 0.5, 1
    rigs.add_group(obj, "Weights", top, 0.3)
    smooth = obj.modifiers.new("Smooth", "SUBSURF")
    smooth.levels, smooth.render_levels = 1, 3
    before, theirs = rigs.inventory(), rigs.key_positions(key)

    _, _, empty = rigs.rigged_limb(obj=obj)
    empty.location.x += 1
    assert rigs.evaluated(obj)[:, 0].max() > 1.3
    smooth.show_viewport = False
    assert np.allclose((rigs.evaluated(obj) - rest)[top], (1, 0.2, 0), atol=1e-5)
    assert obj.active_shape_key == key

    bpy.ops.flipfree.unbind()
    assert rigs.inventory() == before and np.array_equal(rigs.key_positions(key), theirs)
    assert key.value == 0.5 and obj.active_shape_key == key


def test_after_reopening_a_handle_gives_the_same_shape(tmp_path):
    obj, _, top = rigs.rigged_limb()
    for angle in np.linspace(0, 4, 9):  # past 180°, where the handle's matrix is ambiguous
        top.rotation_euler.z = angle
        saved = rigs.evaluated(obj)
    rest = scene.positions(obj)
    middle = np.isclose(rest[:, 2], rigs.LENGTH / 2)
    before, after = (points[middle] @ (1, 1j, 0) for points in (rest, saved))
    assert np.angle(after / before).mean() == pytest.approx(4 / 2, abs=0.3)
    path, name = str(tmp_path / "rig.blend"), top.name
    bpy.ops.wm.save_as_mainfile(filepath=path)
    top.location.x += 1
    expected = rigs.evaluated(obj)

    bpy.ops.wm.open_mainfile(filepath=path)
    obj = bpy.data.objects["Limb"]
    assert np.array_equal(rigs.evaluated(obj), saved)
    bpy.data.objects[name].location.x += 1
    assert np.abs(rigs.evaluated(obj) - expected).max() < 1e-4 * rigs.LENGTH


def test_handles_survive_a_topology_change():
    obj, _, top = rigs.rigged_limb()
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.select_all(action="SELECT")
    bpy.ops.mesh.subdivide()
    bpy.ops.object.mode_set(mode="OBJECT")
    rest = scene.positions(obj)
    top.location.x += 1
    assert np.allclose(rigs.evaluated(obj), rest, atol=1e-4) and "Rebind" in live.last_error(obj)
    bpy.ops.flipfree.bind(resolution=rigs.COARSE)
    assert np.allclose((rigs.evaluated(obj) - rest)[rigs.ends(obj)[1]], (1, 0, 0), atol=1e-5)
    assert not live.last_error(obj)


def test_a_duplicate_with_its_empties_is_a_rig_of_its_own():
    obj, bottom, top = rigs.rigged_limb()
    rest = rigs.evaluated(obj)
    scene.select_only(obj, bottom, top)
    bpy.ops.object.duplicate()
    copy = bpy.context.object
    copy.flipfree_rig.handles[1].target.location.x += 1
    assert np.allclose((rigs.evaluated(copy) - rest)[rigs.ends(obj)[1]], (1, 0, 0), atol=1e-5)
    assert np.allclose(rigs.evaluated(obj), rest, atol=1e-4)


def test_a_duplicate_without_its_empties_takes_the_same_pose_and_cannot_delete_them():
    obj, _, top = rigs.rigged_limb()
    scene.select_only(obj)
    bpy.ops.object.duplicate()
    copy = bpy.context.object
    copy.location.y += 9
    top.location.x += 1
    moved = (rigs.evaluated(copy) - scene.positions(obj))[rigs.ends(obj)[1]]
    assert np.allclose(moved, (1, 9, 0), atol=1e-5)
    assert np.allclose(rigs.evaluated(copy) - rigs.evaluated(obj), (0, 9, 0), atol=1e-2)
    bpy.ops.flipfree.unbind()
    assert len(bpy.data.objects) == 4


def test_an_infeasible_handle_keeps_the_last_flip_free_shape():
    vertices, faces = meshes.grid(6, 6)
    obj = scene.add_object(vertices, faces)
    rigs.add_handle(obj, (np.abs(vertices[:, :2] - 0.5) > 0.49).any(axis=1))
    centre = rigs.add_handle(obj, np.arange(49) == 24)
    centre.location.x += 0.2
    good = rigs.evaluated(obj)
    centre.location.x += 2
    assert np.array_equal(rigs.evaluated(obj), good) and good[24, 0] == pytest.approx(0.7)
    assert (rigs.signed_areas(good, faces) > 0).all()
    assert "No flip-free shape" in live.last_error(obj)
    centre.location.x -= 2
    assert np.allclose(rigs.evaluated(obj), good, atol=5e-3) and not live.last_error(obj)


def test_deleting_an_empty_unpins_its_region():
    obj, _, top = rigs.rigged_limb()
    top.location.x += 1
    assert rigs.evaluated(obj)[:, 0].max() > 1.4
    scene.select_only(top)
    bpy.ops.object.delete()
    assert np.allclose(rigs.evaluated(obj), scene.positions(obj), atol=1e-3)


@pytest.mark.parametrize(
    ("case", "message"),
    [
        ("no selection", "No vertex .* is selected"),
        ("no bone", 'no bone "Tail"'),
        ("mirror", "Apply the modifier"),
        ("newer", "newer version"),
    ],
)
def test_a_refused_handle_leaves_nothing(case, message):
    obj = rigs.limb()
    add_armature(obj, ["Arm.L"])
    rigs.select(obj, rigs.ends(obj)[1] & (case != "no selection"))
    obj.modifiers.new("Mirror", "MIRROR")
    obj.flipfree_rig.format = 4 if case == "newer" else 1
    before = rigs.inventory()
    with pytest.raises(RuntimeError, match=message):
        bpy.ops.flipfree.add_handle(bone={"no bone": "Tail", "mirror": "Arm.L"}.get(case, ""))
    assert rigs.inventory() == before
