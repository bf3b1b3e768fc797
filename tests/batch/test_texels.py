"""The flags that spend texels."""

from functools import partial

import bpy
import numpy as np
import pytest

from tests.support import meshes, readers, scene, textured

MERGE = "--keep-textures", "--merge-textures", "--texture-size", 64


def save(path):
    ops = bpy.ops
    exporters = {".obj": ops.wm.obj_export, ".glb": ops.export_scene.gltf}
    exporters |= {".blend": ops.wm.save_as_mainfile, ".fbx": ops.export_scene.fbx}
    exporters[".usda"] = partial(ops.wm.usd_export, use_instancing=True)
    exporters[path.suffix](filepath=str(path))
    return path


def add_pages(folder, sizes):
    """A sheet with a column on each page."""
    points, faces = meshes.grid(3, 3, quads=True)
    obj = scene.add_object(points, faces, uv=points[:, :2])
    for k, size in enumerate(sizes):
        image = bpy.data.images.new(f"page{k}", size, size)
        image.pixels = textured.smooth_pixels(size, k).ravel()
        image.filepath_raw = str(folder / f"page{k}.png")
        image.save()
        textured.add_material(obj, image)
    obj.data.polygons.foreach_set("material_index", [0, 1, 2] * 3)


@pytest.mark.parametrize("suffix", ["obj", "glb", "blend", "fbx"])
def test_a_scans_pages_become_one_island_in_one_material(blender, succeed, tmp_path, suffix):
    add_pages(tmp_path, [16] * 3)
    flags = "--cuts", "auto", "--ignore-uv-seams", "--merge-materials", *MERGE
    report = succeed("unwrap", save(tmp_path / f"scan.{suffix}"), "-o", "out", *flags)
    (obj,) = readers.load(tmp_path / "out" / f"scan.{suffix}")
    used = {obj.data.materials[face.material_index] for face in obj.data.polygons}
    is_named = any("materials stay apart" in each for each in report["warnings"])
    assert is_named == (suffix == "fbx")
    assert len(used) == report["figures"]["islands"] == (3 if is_named else 1)


@pytest.mark.parametrize("suffix", ["glb", "blend"])
def test_keep_detail_goes_by_the_pages_sizes(blender, succeed, tmp_path, suffix):
    add_pages(tmp_path, [32, 32, 128])
    flags = "--cuts", "auto", "--keep-detail", *MERGE
    report = succeed("unwrap", save(tmp_path / f"scan.{suffix}"), "-o", "out", *flags)
    (obj,) = readers.load(tmp_path / "out" / f"scan.{suffix}")
    pages = [each.material_index for each in obj.data.loop_triangles]
    areas = np.sort(np.bincount(pages, np.abs(scene.uv_areas(obj))))
    assert areas / areas[0] == pytest.approx([1, 1, 16], rel=1e-3)
    assert any("blurrier" in each and "page2" in each for each in report["warnings"])


def test_mirror_hidden_together_and_a_rectangle_pass_the_check(blender, succeed, tmp_path):
    bpy.ops.mesh.primitive_monkey_add()
    flags = "--cuts auto --stacks mirror --hidden-density 0.5 --together part --region-top 0.5"
    figures = succeed("unwrap", save(tmp_path / "a.glb"), "-o", "out", *flags.split())["figures"]
    assert figures["stacked"] > 0.95 * figures["faces"] and not figures["flipped"]
    assert scene.corner_uvs(*readers.load(tmp_path / "out" / "a.glb"))[:, 1].max() < 0.5
    succeed("check", "out/a.glb")


def test_a_lightmap_with_a_density_is_shared(blender, succeed, tmp_path):
    for size in 1, 3:
        bpy.ops.mesh.primitive_cube_add(size=size)
    bpy.context.collection.objects.link(bpy.data.objects.new("Twin", bpy.context.object.data))
    flags = "--lightmap", "--density", 10, "--align", "blocks"
    report = succeed("unwrap", save(tmp_path / "a.glb"), "-o", "out", *flags)
    assert report["figures"]["coverage"] == pytest.approx(6000 / 128**2, rel=0.02)
    assert not report["figures"]["stacked"] and "instances" in report["warnings"][0]


@pytest.mark.parametrize("suffix", ["fbx", "usda", "blend"])
def test_a_lightmaps_instances_are_named(blender, succeed, tmp_path, suffix):
    bpy.ops.mesh.primitive_cube_add()
    bpy.ops.mesh.primitive_plane_add()
    prop = bpy.data.collections.new("Prop")
    prop.objects.link(bpy.context.object)
    bpy.ops.object.collection_instance_add(collection="Prop")
    bpy.ops.object.collection_instance_add(collection="Prop")
    path = save(tmp_path / f"a.{suffix}")
    report = succeed("unwrap", path, "-o", "out", "--lightmap", "--density", 10)
    (warning,) = (each for each in report["warnings"] if "instances" in each)
    assert "Plane" in warning and "Cube" not in warning
