"""The options that spend texels, through the operators."""

import bpy
import numpy as np
import pytest

from flipfree.bridge.uv.options import solver_settings
from tests.support import meshes, scene, textured

pytestmark = pytest.mark.usefixtures("blender")
ff = bpy.ops.flipfree
MERGE = {"keep_textures": True, "merge_textures": True, "texture_size": 128}


def add_panel(size, pixels):
    bpy.ops.mesh.primitive_plane_add(size=size, location=(3 * len(bpy.data.objects), 0, 0))
    obj = bpy.context.object
    textured.add_material(obj, textured.add_image(textured.smooth_pixels(pixels), f"P{pixels}"))
    return obj


def width(obj):
    return np.sqrt(np.abs(scene.uv_areas(obj)).sum())


def test_mirror_spares_a_vertex_group():
    bpy.ops.mesh.primitive_monkey_add()
    obj = bpy.context.object
    ear = [each.index for each in obj.data.vertices if each.co.x > 0.95]
    obj.vertex_groups.new(name="Logo").add(ear, 1.0, "REPLACE")
    ff.unwrap(cuts="AUTO", stacks="MIRROR", unmirrored="Logo")
    x = scene.positions(obj)[scene.triangles(obj), 0]
    is_copy = scene.uv_areas(obj) < 0
    assert not is_copy[(np.abs(x) > 0.95).all(axis=1)].any()
    assert is_copy[(np.abs(x) < 0.9).all(axis=1)].mean() == pytest.approx(0.5, abs=0.01)


@pytest.mark.parametrize("tool", ["unwrap", "pack"])
def test_keep_detail_goes_by_the_images_pixels(tool, capfd):
    scene.select_only(*(panels := [add_panel(2, 32), add_panel(0.1, 64)]))
    getattr(ff, tool)(**MERGE, keep_detail=True)
    assert width(panels[1]) / width(panels[0]) == pytest.approx(2, rel=1e-3)
    assert 128 * width(panels[1]) > 64 and "blurrier" not in capfd.readouterr().out


def test_what_became_blurrier_is_named_with_a_size_that_avoids_it(capfd):
    scene.select_only(*(panels := [add_panel(2, 32), add_panel(0.5, 64)]))
    ff.unwrap(**MERGE)
    said = capfd.readouterr().out
    assert '"P64"' in said and '"P32"' not in said
    needed = int(said.partition("texture size of ")[2].split()[0])
    assert (needed - 64) * width(panels[1]) < 64 <= needed * width(panels[1])


def test_the_panel_keeps_detail_with_keep_textures():
    panel = bpy.context.scene.flipfree_unwrap
    assert not solver_settings(bpy.context, panel).keep_detail
    panel.keep_textures = True
    assert solver_settings(bpy.context, panel).keep_detail


@pytest.mark.parametrize(("roughness", "count"), [(0.5, 1), (0.9, 2)])
def test_materials_that_differ_in_nothing_become_one_with_no_seam(roughness, count):
    points, faces = meshes.grid(3, 3, quads=True)
    obj = scene.add_object(points, faces, uv=points[:, :2])
    for k in range(3):
        material = textured.add_material(obj, textured.add_image(textured.smooth_pixels(16, k)))
    material.node_tree.nodes["Principled BSDF"].inputs["Roughness"].default_value = roughness
    obj.data.polygons.foreach_set("material_index", [0, 1, 2] * 3)
    ff.unwrap(cuts="AUTO", mark_seams=True, merge_materials=True, **MERGE)
    assert len({obj.data.materials[each.material_index] for each in obj.data.polygons}) == count
    assert len({each.material_index for each in obj.data.polygons}) == count
    assert sum(each.use_seam for each in obj.data.edges) == 3 * (count - 1)
    assert count > 1 or len(obj.data.materials) == 1


def test_one_object_hides_another_where_it_stands():
    cubes = []
    for size, x in (2, 5), (1, 5), (1, 0):
        bpy.ops.mesh.primitive_cube_add(size=size, location=(x, 0, 0))
        cubes.append(bpy.context.object)
    scene.select_only(*cubes)
    ff.unwrap(hidden_density=0.5, together="OBJECT")
    assert width(cubes[1]) / width(cubes[2]) == pytest.approx(0.5, rel=1e-3)


def test_a_scenes_lightmap_has_its_density_and_names_instances(capfd):
    for size in 1, 3:
        bpy.ops.mesh.primitive_cube_add(size=size, calc_uvs=False)
    cubes = list(bpy.data.objects)
    bpy.context.collection.objects.link(bpy.data.objects.new("Twin", cubes[0].data))
    bpy.data.collections.new("Prop").objects.link(cubes[1])
    bpy.ops.object.collection_instance_add(collection="Prop")
    scene.select_only(*cubes)
    ff.lightmap(resolution=128, density=10)
    assert [128 * width(each) / 6**0.5 for each in cubes] == pytest.approx([10, 30], rel=1e-3)
    assert '"Twin", "Prop"' in capfd.readouterr().out
    ff.lightmap("INVOKE_DEFAULT", resolution=64)  # the panel's Pixels/m is another option
    assert width(cubes[0]) == pytest.approx(width(cubes[1]), rel=0.05)
