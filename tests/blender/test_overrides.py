"""Handles on a linked character with a library override."""

import bpy
import numpy as np
import pytest

from tests.support import rigs, scene, skinned, solids

pytestmark = pytest.mark.usefixtures("blender")

SHIFT = np.array([0.2, 0, 0.05])
SIDE = 0.5, 0, 3


def link_character(folder, prepare=lambda: None, is_editable=True):
    """Write a skinned limb and a stud to a library, and override them in an empty file."""
    scene.reset()
    scene.add_object(*solids.ball((0.55, 0, 3.1), 0.1, 8), "Stud")
    skinned.limbs()
    prepare()
    collection = bpy.data.collections.new("Character")
    for each in bpy.data.objects:
        collection.objects.link(each)
    bpy.data.libraries.write(path := str(folder / "asset.blend"), {collection})
    scene.reset()
    with bpy.data.libraries.load(path, link=True) as (_, linked):
        linked.collections = ["Character"]
    (character,), shot = linked.collections, bpy.context.scene
    shot.collection.children.link(character)  # Blender 5.3 overrides only what a scene uses
    character.override_hierarchy_create(shot, bpy.context.view_layer, do_fully_editable=is_editable)
    shot.collection.children.unlink(character)
    bpy.context.view_layer.update()
    scene.select_only(local("Limb"))


def local(name):
    return bpy.data.objects[name, None]


def bind_both():
    scene.select_only(local("Limb"), local("Stud"))
    assert bpy.ops.flipfree.bind(resolution=4) == {"FINISHED"}


def add_tweak():
    bpy.context.scene.cursor.location = SIDE
    assert bpy.ops.flipfree.add_handle(reach=0.8, at_cursor=True) == {"FINISHED"}


def reopen(folder):
    """Twice, as Blender works out anew what is overridden each time that it opens a file."""
    for _ in range(2):
        bpy.ops.wm.save_as_mainfile(filepath=str(folder / "shot.blend"))
        bpy.ops.wm.open_mainfile(filepath=str(folder / "shot.blend"))


def shapes(frame):
    bpy.context.scene.frame_set(frame)
    return [rigs.evaluated(local(name)) for name in ("Limb", "Stud")]


@pytest.mark.parametrize("storage", ["SHAPE_KEYS", "MESH_CACHE"])
@pytest.mark.parametrize("is_bound", [False, True])
def test_a_tweak_is_live_bakes_and_survives_reopening(storage, is_bound, tmp_path):
    link_character(tmp_path, bind_both if is_bound else lambda: None)
    limb, stud = shapes(1)
    vertex, objects = np.linalg.norm(limb - SIDE, axis=1).argmin(), len(bpy.data.objects)
    if not is_bound:
        bind_both()
    add_tweak()
    rigs.animate(local("Limb").flipfree_rig.handles[0].target, 1, 3, SHIFT)

    def check():
        np.testing.assert_allclose(shapes(1)[0], limb, atol=1e-6)
        moved, carried = shapes(3)[0] - limb, shapes(3)[1] - stud
        np.testing.assert_allclose(moved[vertex], SHIFT, atol=1e-4)
        np.testing.assert_allclose(carried.mean(axis=0), SHIFT, atol=0.05)
        assert not moved[limb[:, 2] < 2].any()

    check()
    reopen(tmp_path)
    for _ in range(2):
        bpy.data.libraries[0].reload()
        check()
    bpy.ops.flipfree.bake(storage=storage, filepath=str(tmp_path / "limb.pc2"))
    reopen(tmp_path)
    settings = local("Limb").flipfree_rig
    assert not settings.live and settings.handles[0].reach == pytest.approx(0.8)
    assert local("Limb").data.library and local("Limb").modifiers[-1].type == "ARMATURE"
    check()
    bpy.ops.flipfree.clear_bake()
    check()
    bpy.ops.flipfree.unbind()
    assert len(bpy.data.objects) == objects and not bpy.data.node_groups
    assert local("Limb").modifiers.keys() == ["Armature"] and np.array_equal(shapes(3)[0], limb)


def test_a_handle_of_the_linked_file_moves_in_the_shot(tmp_path):
    link_character(tmp_path, add_tweak)
    limb, _ = shapes(1)
    assert local("Limb").flipfree_rig.stand_in is None
    local("Limb").flipfree_rig.handles[0].target.location.x += 0.2
    bpy.context.view_layer.update()
    reopen(tmp_path)
    assert (shapes(1)[0] - limb)[:, 0].max() == pytest.approx(0.2, abs=0.01)
    with pytest.raises(RuntimeError, match="from the linked file"):
        bpy.ops.flipfree.remove_handle()


def test_what_cannot_be_saved_is_refused(tmp_path):
    link_character(tmp_path, is_editable=False)
    with pytest.raises(RuntimeError, match="cannot be edited yet"):
        add_tweak()
    local("Limb").override_library.is_system_override = False
    add_tweak()
    with pytest.raises(RuntimeError, match="linked from another file"):
        bpy.ops.flipfree.deform()


def test_a_linked_mesh_that_has_gained_vertices_is_left_alone_until_it_is_bound_again(tmp_path):
    link_character(tmp_path)
    add_tweak()
    local("Limb").flipfree_rig.handles[0].target.location.x += 0.2
    bpy.context.view_layer.update()
    reopen(tmp_path)
    link_character(tmp_path, lambda: local("Limb").data.vertices.add(1))
    limb, _ = shapes(1)
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "shot.blend"))
    assert np.array_equal(shapes(1)[0], limb)
    with pytest.raises(RuntimeError, match="Rebind"):
        add_tweak()
    bpy.ops.flipfree.bind(resolution=4)
    add_tweak()
    local("Limb").flipfree_rig.handles[1].target.location.x += 0.1
    bpy.context.view_layer.update()
    assert (shapes(1)[0] - limb)[:, 0].max() == pytest.approx(0.1, abs=0.01)
