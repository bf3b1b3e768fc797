"""`flipfree.pack` on Blender's data, and the packing options that it shares with Unwrap."""

import bpy
import numpy as np
import pytest

from tests.support import layouts, meshes, scene
from tests.support.uv_editing import edit, pin, stretches

pytestmark = pytest.mark.usefixtures("blender")


def square(name="Square", at=(3.0, 3.0), size=0.25):
    vertices, faces = meshes.grid(1, 1, quads=True)
    return scene.add_object(vertices, faces, name, uv=vertices[:, :2] * size + at)


def triangles(*objects):
    """The objects' UV triangles (m, 3), and the object of each."""
    maps = [(uv @ [1, 1j])[faces] for _, faces, uv in map(scene.uv_map, objects)]
    return np.concatenate(maps), np.repeat(np.arange(len(maps)), [len(each) for each in maps])


def textured(name, width=64, height=64):
    material = bpy.data.materials.new(name)
    material.use_nodes = True
    node = material.node_tree.nodes.new("ShaderNodeTexImage")
    node.image = bpy.data.images.new(name, width, height)
    return material


def test_blenders_own_islands_are_packed_tighter_than_it_packs_them(capfd):
    bpy.ops.mesh.primitive_monkey_add()
    monkey = bpy.context.object
    edit(monkey, range(500))
    bpy.ops.uv.select_all(action="SELECT")
    bpy.ops.uv.pack_islands(shape_method="AABB", margin_method="FRACTION", margin=0.001)
    before = np.abs(scene.uv_areas(monkey)).sum()
    assert bpy.ops.flipfree.pack() == {"FINISHED"} and monkey.mode == "EDIT"
    after = np.abs(scene.uv_areas(monkey)).sum()
    assert after > before and f"coverage {after:.1%}" in capfd.readouterr().out
    assert layouts.border(triangles(monkey)[0]) >= 0.001


def test_the_margin_rotation_and_tiles_reach_the_solver():
    objects = [square(at=(3 + k, 3)) for k in range(8)]
    bpy.ops.flipfree.pack(margin=0.02, rotation="NONE", tile_count=2, effort="THOROUGH")
    corners, owners = triangles(*objects)
    assert np.bincount(layouts.udims(corners) - 1001).tolist() == [8, 8]
    assert layouts.least_gap(corners, owners) == pytest.approx(0.04, abs=1e-4)
    assert np.abs(np.angle(corners[::2, 1] - corners[::2, 0])).max() < 1e-6


def test_tiles_by_density_are_in_pixels_per_metre():
    objects = [square(at=(3 + k, 3)) for k in range(5)]
    bpy.ops.flipfree.pack(tiles="NEEDED", density=450, texture_size=1000)
    assert set(layouts.udims(triangles(*objects)[0])) == {1001, 1002}
    assert stretches(objects[4]) == pytest.approx(0.45, rel=1e-4)


@pytest.mark.parametrize("tool", ["pack", "unwrap"])
def test_materials_with_their_own_images_get_a_hint_and_then_an_image_each(tool, capfd):
    run, objects = getattr(bpy.ops.flipfree, tool), [square(at=(3 + k, 3)) for k in range(3)]
    shared, wide = textured("Shared"), textured("Wide", 128, 64)
    for obj, material in zip(objects, (shared, wide, shared), strict=True):
        obj.data.materials.append(material)
    run()
    assert "set Images to Per Material" in capfd.readouterr().out
    run(group="MATERIAL")
    assert "Per Material" not in capfd.readouterr().out
    assert layouts.least_gap(*triangles(objects[0], objects[2])) >= 0.002
    assert np.ptp(scene.corner_uvs(objects[1]), axis=0).max() > 0.99
    scene.select_only(objects[0], objects[2])
    run()
    assert "Per Material" not in capfd.readouterr().out


def test_each_material_of_one_object_is_unwrapped_for_its_own_image():
    obj = scene.add_object(*meshes.grid(2, 1, (2, 1), quads=True))
    for material in (textured("Square"), textured("Wide", 128, 64)):
        obj.data.materials.append(material)
    obj.data.polygons[1].material_index = 1
    bpy.ops.flipfree.unwrap(group="MATERIAL", margin=0)
    sizes = np.ptp(scene.corner_uvs(obj).reshape(2, 4, 2), axis=1)
    assert sizes == pytest.approx(np.array([[1, 1], [0.5, 1]]), abs=1e-4)


@pytest.mark.parametrize("tool", ["pack", "unwrap"])
@pytest.mark.parametrize("sync", [False, True])
def test_unselected_faces_are_avoided_if_the_uv_editor_shows_them(tool, sync):
    still, moving = square("Still", (0.0, 0.0), 0.4), square("Moving")
    bpy.context.scene.tool_settings.use_uv_select_sync = sync
    edit(moving, [0])
    getattr(bpy.ops.flipfree, tool)()
    assert scene.corner_uvs(still).max() == np.float32(0.4)
    assert np.ptp(scene.corner_uvs(moving)[:, 0]) == pytest.approx(
        0.597 if sync else 0.998, abs=1e-3
    )


def test_a_pinned_island_stays_and_sets_the_density(capfd):
    pinned, free = square("Pinned", (0.0, 0.0), 0.4), square("Free")
    pin(pinned, {0: (0.0, 0.0)})
    before = scene.corner_uvs(pinned)
    bpy.ops.flipfree.pack()
    assert (scene.corner_uvs(pinned) == before).all()
    assert stretches(free) == pytest.approx(0.4, rel=1e-4)
    assert layouts.least_gap(*triangles(pinned, free)) >= 0.002
    scene.select_only(pinned)
    bpy.ops.flipfree.pack()
    assert "all pinned, so nothing was moved" in capfd.readouterr().out


def test_a_mesh_without_uvs_is_refused():
    scene.add_object(*meshes.grid(1, 1), "Bare")
    with pytest.raises(RuntimeError, match='"Bare" has no UV map'):
        bpy.ops.flipfree.pack()


def test_the_margin_is_typed_in_pixels():
    settings = bpy.context.scene.flipfree_unwrap
    settings.margin, settings.texture_size = 0.004, 1000
    assert settings.margin_pixels == pytest.approx(4)
    settings.margin_pixels = 10
    assert settings.margin == pytest.approx(0.01) and "margin_pixels" not in settings.keys()  # noqa: SIM118
    vertices, faces = meshes.grid(1, 1)
    obj = scene.add_object(vertices, faces, uv=vertices[:, :2])
    bpy.ops.flipfree.pack(margin_pixels=16, texture_size=256)
    assert scene.corner_uvs(obj).min() == pytest.approx(1 / 16, abs=1e-4)
