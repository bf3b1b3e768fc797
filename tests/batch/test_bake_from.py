"""`--bake-from`, and `flipfree compile`. Blender writes the inputs, and reads the outputs."""

import json
from pathlib import Path

import bpy
import numpy as np
import pytest
from PIL import Image

from flipfree.batch.command import main
from flipfree.solver.runtime import cache
from tests.support import meshes, readers, scene, textured

pytestmark = pytest.mark.usefixtures("blender")
SMALL = "--cuts", "auto", "--texture-size", 128
STRETCH = np.array([1.0, 0.7, 0.4])  # so that no two axes can be taken for each other


def export(name, **options):
    path, ops = str(Path(name).absolute()), bpy.ops
    if name.endswith(("glb", "gltf")):
        form = "GLB" if name.endswith("glb") else "GLTF_SEPARATE"
        ops.export_scene.gltf(filepath=path, export_format=form, export_vertex_color="ACTIVE")
    elif name.endswith("obj"):
        ops.wm.obj_export(filepath=path, export_colors=True, **options)
    else:
        others = {
            ".ply": ops.wm.ply_export,
            ".fbx": ops.export_scene.fbx,
            ".usda": ops.wm.usd_export,
        }
        others.get(Path(name).suffix, ops.wm.save_as_mainfile)(filepath=path, **options)
    return name


def ball(around, is_painted=True):
    scene.reset()
    points, faces = meshes.sphere(around, around // 2)
    obj = scene.add_object(points * STRETCH, faces)
    obj.data.shade_smooth()
    layer = obj.data.color_attributes.new("Col", "FLOAT_COLOR", "POINT")
    colours = np.c_[points * STRETCH / 2 * is_painted + 0.5, np.ones(len(points))]
    layer.data.foreach_set("color", np.float32(colours).ravel())
    obj.data.color_attributes.active_color_index = obj.data.color_attributes.render_color_index = 0
    return obj


def colour_error(path):
    """In linear light, between the output's image and the position of each triangle's middle."""
    (obj,) = readers.load(Path(path).absolute())
    if path.endswith("ply"):
        name = Path(path).read_bytes().split(b"comment TextureFile ")[1].split(b"\n")[0].decode()
        pixels = np.asarray(Image.open(Path(path).parent / name))[::-1] / 255
    else:
        shader = obj.active_material.node_tree.nodes["Principled BSDF"]
        pixels = textured.pixels_of(shader.inputs["Base Color"].links[0].from_node.image)
    points, triangles, uvs = scene.uv_map(obj)
    columns, rows = (uvs[triangles].mean(axis=1) * len(pixels)).astype(int).T
    found = ((pixels[rows, columns, :3] + 0.055) / 1.055) ** 2.4
    return np.percentile(np.abs(found - points[triangles].mean(axis=1) / 2 - 0.5), 95)


@pytest.mark.parametrize("suffix", ["ply", "obj", "glb", "gltf"])
def test_a_file_is_baked_from_its_own_vertex_colours(succeed, suffix):
    ball(16)
    name = export(f"scan.{suffix}")
    for _ in range(2):
        report = succeed("unwrap", name, "-o", "out", *SMALL, "--bake-from", name)
    assert not report["warnings"] and colour_error(f"out/{name}") < 0.015
    assert len(list(Path("out").rglob("*.png"))) == (suffix != "glb")


@pytest.mark.parametrize(
    ("high", "low"),
    [("ply", "glb"), ("glb", "ply"), ("fbx", "obj"), ("usda", "gltf"), ("blend", "obj")],
)
def test_any_format_is_baked_onto_another_mesh(succeed, high, low):
    ball(32)
    source = export(f"high.{high}")
    textured.add_material(ball(16, False), textured.add_image(textured.smooth_pixels(8)))
    bpy.context.object.data.uv_layers.new()
    report = succeed("unwrap", export(f"low.{low}"), "-o", "out", *SMALL, "--bake-from", source)
    assert not report["stale_images"] and "found no source" not in str(report["warnings"])
    assert colour_error(f"out/low.{low}") < 0.02
    assert low == "glb" or list(Path("out").rglob("normal.png"))


def test_a_ply_with_y_up_is_turned_to_fit(succeed):
    ball(16)
    source = export("high.ply", up_axis="Y", forward_axis="NEGATIVE_Z")
    succeed("unwrap", export("low.obj"), "-o", "out", *SMALL, "--bake-from", source)
    assert colour_error("out/low.obj") < 0.015


@pytest.mark.parametrize("low", ["low.gltf", "low.obj"])
def test_images_factors_and_the_normal_map_look_the_same(succeed, low):
    dome = textured.add_dome()
    normals = textured.add_image(textured.normal_pixels(64), "Normals", "Non-Color")
    tree = textured.add_material(
        dome, textured.add_image(textured.smooth_pixels(64)), normals
    ).node_tree
    tree.nodes["Principled BSDF"].inputs["Roughness"].default_value = 0.25

    def looks(obj):
        world = scene.positions(obj) @ np.array(obj.matrix_world)[:3, :3].T
        probe = world[[loop.vertex_index for loop in obj.data.loops], :2] * 0.45 + 0.5
        turn = np.array(obj.matrix_world)[:3, :3].T
        return textured.look(obj, probe), textured.look(obj, probe, normals=True) @ turn

    before, source = looks(dome), export("high.glb")
    dome.data.materials.clear()
    options = "--texture-size", 256, "--ambient-occlusion", "--bake-from", source
    succeed("unwrap", export(low), "-o", "out", *options)
    (baked,) = readers.load(Path("out", low).absolute())
    if low.endswith("obj"):  # Blender's importer takes every image of an .mtl for sRGB
        bpy.data.images["normal.png"].colorspace_settings.name = "Non-Color"
    after = looks(baked)
    assert textured.colour_error(before[0], after[0]) < 2
    assert textured.normal_error(before[1], after[1]) < 3
    if low.endswith("gltf"):
        (material,) = json.loads(Path("out", low).read_text())["materials"]
        assert material["pbrMetallicRoughness"]["roughnessFactor"] == 0.25
        assert "occlusionTexture" in material


def test_what_cannot_be_baked_is_refused(command, refusal, capsys):
    ball(8)
    source, plain = export("high.ply"), "v 0 0 0\nv 1 0 0\nv 0 1 0\nvt 0 0\nf 1/1 2/1 3/1\n"
    assert "glTF, OBJ or PLY" in refusal("low.fbx", "x", "--bake-from", source)
    assert "no vertex colours" in refusal("low.obj", plain, "--bake-from", "low.obj")
    Path("lost.mtl").write_text("newmtl a\nmap_Kd gone.png\n")
    Path("lost.obj").write_text(f"mtllib lost.mtl\nusemtl a\n{plain}")
    assert "gone.png is missing" in refusal("low.obj", plain, "--bake-from", "lost.obj")
    before = Path("high.ply").read_bytes()
    assert command("unwrap", export("low.ply"), "-o", source, *SMALL, "--bake-from", source)[0] == 1
    assert Path("high.ply").read_bytes() == before
    for flags, words in (
        (["--bake-from", "none.ply"], "takes a model file"),
        (["--bake-from", source, "--per-object"], "takes no --per-object"),
        (["--ambient-occlusion"], "needs --bake-from"),
    ):
        with pytest.raises(SystemExit):
            command("unwrap", source, "-o", "out", *flags)
        assert words in capsys.readouterr().err


def test_compile_fills_the_cache_or_says_why_not(tmp_path, monkeypatch, capsys):
    def command(*words):
        return main(words)

    assert command("compile") == 0 and str(cache.folder()) in capsys.readouterr().out
    assert list(cache.folder().glob("ready-*")) and list(cache.folder().glob("*/*_splice*"))
    (tmp_path / "file").touch()
    monkeypatch.setenv(cache.VARIABLE, str(tmp_path / "file" / "kernels"))
    assert command("compile") == 1 and cache.VARIABLE in capsys.readouterr().err
