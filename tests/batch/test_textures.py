"""--keep-textures and --lightmap. Blender imports each file, and says what its surface shows."""

import base64
import io
import re
import sys
from operator import attrgetter

import bpy
import numpy as np
import pytest
from PIL import Image
from scipy.ndimage import map_coordinates

from flipfree.batch.formats import images
from tests.support import files, meshes, readers, scene, textured
from tests.support.models import obj_text

KEEP = "--keep-textures", "--texture-size", 128


def png(width=64, height=64):
    """A smooth image that repeats, and that has no symmetry."""
    u, v = np.meshgrid(*(2 * np.pi * (np.arange(n) + 0.5) / n for n in (width, height)))
    colours = 128 + 90 * np.dstack([np.sin(u + 1), np.sin(v + 2), np.cos(u + v)])
    Image.fromarray(colours.astype(np.uint8)).save(content := io.BytesIO(), "PNG")
    return content.getvalue()


def colours(path):
    """The image's colour at the centre of each triangle, through any Mapping node."""
    (obj,) = readers.load(path)
    nodes = obj.active_material.node_tree.nodes
    (image,) = (node.image for node in nodes if node.type == "TEX_IMAGE")
    corners = np.array([each.vector[:] for each in obj.data.uv_layers[0].uv])
    uvs = corners[[each.loops[:] for each in obj.data.loop_triangles]].mean(axis=1) @ [1, 1j]
    for node in (node for node in nodes if node.type == "MAPPING"):
        shift, turn, scale = (node.inputs[k].default_value for k in (1, 2, 3))
        uvs = (uvs.real * scale[0] + 1j * uvs.imag * scale[1]) * complex(
            np.cos(turn[2]), np.sin(turn[2])
        )
        uvs += complex(*shift[:2])
    pixels = np.reshape(image.pixels[:], (*image.size[:][::-1], 4))
    places = [uvs.imag * image.size[1] - 0.5, uvs.real * image.size[0] - 0.5]
    channels = [
        map_coordinates(pixels[..., k], places, order=1, mode="grid-wrap") for k in range(3)
    ]
    return 255 * np.array(channels), uvs


def assert_same_look(before, after):
    (old, old_uvs), (new, new_uvs) = colours(before), colours(after)
    assert np.abs(old_uvs - new_uvs).mean() > 0.05 and np.ptp(old) > 100
    np.testing.assert_allclose(new, old, atol=3)


def hill(folder, library="map_Kd map.png", **size):
    vertices, faces = meshes.bump(6)
    uvs = vertices[:, 1::-1] / np.ptp(vertices[:, 0]) * [0.7, 1.4]  # mirrored, and repeating
    folder.mkdir()
    (folder / "map.png").write_bytes(png(**size))
    (folder / "a.mtl").write_text(f"newmtl Moss\nKa 0.25 0.25 0.25\n{library}\n")
    (folder / "a.obj").write_text("mtllib a.mtl\n" + obj_text(vertices, faces, uvs, "usemtl Moss"))
    return folder / "a.obj"


EXPORTS = {
    "b.glb": ("export_scene.gltf", {}),
    "b.gltf": ("export_scene.gltf", {"export_format": "GLTF_SEPARATE"}),
    "b.fbx": ("export_scene.fbx", {"path_mode": "RELATIVE"}),
    "c.fbx": ("export_scene.fbx", {"path_mode": "COPY", "embed_textures": True}),
    "b.usda": ("wm.usd_export", {}),
    "b.usdz": ("wm.usd_export", {}),
    "b.blend": ("wm.save_as_mainfile", {"copy": True}),
    "a.obj": None,
}


@pytest.mark.parametrize("name", EXPORTS)
def test_a_model_keeps_its_look_in_every_format(name, blender, tmp_path, succeed):
    readers.load(hill(tmp_path / "in"))
    if EXPORTS[name]:
        module, operator = EXPORTS[name][0].split(".")
        export = getattr(getattr(bpy.ops, module), operator)
        export(filepath=str(tmp_path / "in" / name), **EXPORTS[name][1])
    inputs = {path: path.read_bytes() for path in tmp_path.glob("in/**/*.*")}
    report = succeed("unwrap", tmp_path / "in" / name, "-o", tmp_path / "out", *KEEP)
    assert inputs == {path: path.read_bytes() for path in inputs}
    assert (len(report["outputs"]) == 1) == (name in ("b.glb", "c.fbx", "b.usdz"))
    assert_same_look(tmp_path / "in" / name, tmp_path / "out" / name)


def test_pack_follows_the_options_of_an_mtl_and_keeps_its_values(blender, tmp_path, succeed):
    source = hill(tmp_path / "in", "map_Kd -o 0.2 0.1 0 -s 1.2 0.8 1 map.png")
    report = succeed("pack", source, "-o", "out", *KEEP)
    assert_same_look(source, tmp_path / "out/a.obj")
    (library,) = (name for name in report["outputs"] if name.endswith(".mtl"))
    assert "Ka 0.25 0.25 0.25\nmap_Kd a.obj.textures/map.png" in (tmp_path / library).read_text()


def textured_gltf(image=None, slot="baseColorTexture", **info):
    file, (vertices, faces) = files.GltfBuilder(), meshes.grid(6, 6)
    uvs, up = vertices[:, 1::-1] * 0.9, np.tile([0, 0, 1], (len(vertices), 1))
    file.mesh(file.primitive(vertices, faces, TEXCOORD_0=uvs, NORMAL=up) | {"material": 0})
    uri = f"data:image/png;base64,{base64.b64encode(image or png()).decode()}"
    use = {slot: {"index": file.add("textures", source=file.add("images", uri=uri)), **info}}
    file.add("materials", **({"pbrMetallicRoughness": use} if "Color" in slot else use))
    return file


def test_a_gltf_texture_transform_is_followed(blender, tmp_path, succeed):
    transform = {"offset": [0.3, 0.1], "rotation": 0.5, "scale": [1.3, 0.7]}
    file = textured_gltf(extensions={"KHR_texture_transform": transform})
    (tmp_path / "a.gltf").write_bytes(file.content())
    succeed("unwrap", "a.gltf", "-o", "out.gltf", *KEEP)
    assert_same_look(tmp_path / "a.gltf", tmp_path / "out.gltf")


def test_a_normal_map_is_turned_with_its_tangents(blender, tmp_path, succeed):
    def normal(path):
        (obj,) = readers.load(path)
        obj.data.calc_tangents()
        loop, colour = obj.data.loops[0], np.array(bpy.data.images[0].pixels[:]).reshape(-1, 4)
        frame = [loop.tangent[:], loop.bitangent[:], loop.normal[:]]
        return (2 * colour[len(colour) // 2 + 64, :3] - 1) @ np.array(frame), colour[0]

    Image.new("RGB", (16, 16), (190, 150, 235)).save(content := io.BytesIO(), "PNG")
    (tmp_path / "a.gltf").write_bytes(textured_gltf(content.getvalue(), "normalTexture").content())
    succeed("unwrap", "a.gltf", "-o", "out.gltf", *KEEP)
    (old, old_colour), (new, new_colour) = (normal(tmp_path / k) for k in ("a.gltf", "out.gltf"))
    assert np.abs(old_colour - new_colour).max() > 0.05
    np.testing.assert_allclose(new, old, atol=0.02)


def test_a_ply_names_its_new_image(tmp_path, succeed):
    content = files.ply(uvs="face").replace(b"comment by", b"comment TextureFile m.jpg\ncomment by")
    (tmp_path / "a.ply").write_bytes(content)
    Image.new("RGB", (8, 8), (200, 0, 0)).save(tmp_path / "m.jpg")
    succeed("unwrap", "a.ply", "-o", "out.ply", *KEEP)
    assert b"TextureFile out.ply.textures/m.png\n" in (tmp_path / "out.ply").read_bytes()
    pixels = np.asarray(Image.open(tmp_path / "out.ply.textures/m.png"))
    assert pixels.shape == (128, 128, 3) and np.abs(pixels - [200, 0, 0]).max() < 4


def test_what_cannot_be_followed_is_named_and_nothing_is_written(tmp_path, refusal):
    file = textured_gltf()
    file.document["materials"][0]["occlusionTexture"] = {"index": 0, "texCoord": 1}
    assert "image 0 is also read through other" in refusal("a.gltf", file.content(), *KEEP)
    file = textured_gltf()
    file.mesh(*file.document["meshes"][0]["primitives"])
    assert "--per-object would" in refusal("a.gltf", file.content(), *KEEP, "--per-object")
    assert "one tile" in refusal("a.gltf", file.content(), *KEEP, "--tiles", 2)
    assert "of memory" in refusal("a.gltf", file.content(), KEEP[0], "--texture-size", 10**6)
    file.document["images"] = [{"uri": "gone.png"}]
    assert "gone.png is missing" in refusal("a.gltf", file.content(), *KEEP)
    assert "is damaged" in refusal("a.gltf", textured_gltf(png()[:200]).content(), *KEEP)


@pytest.mark.parametrize("has_pillow", [True, False])
def test_images_keep_their_depth_and_alpha(has_pillow, blender, tmp_path, monkeypatch):
    from flipfree.solver.uv.textures.files import encoded

    if not has_pillow:
        monkeypatch.setitem(sys.modules, "PIL", None)
    for dtype in np.uint8, np.uint16:
        pixels = np.random.default_rng(0).integers(np.iinfo(dtype).max, size=(3, 6, 4), dtype=dtype)
        content = encoded(pixels)[1]
        np.testing.assert_array_equal(images.pixels(content, "a", 4, tmp_path), pixels)
        assert images.aspect(content, tmp_path) == 2


def test_uvs_are_made_for_the_aspect_of_the_image(blender, tmp_path, succeed):
    source = hill(tmp_path / "in", width=64, height=32)
    succeed("unwrap", source, "-o", "out")
    uvs = readers.contents(tmp_path / "out/a.obj")[1].reshape(-1, 2)
    assert np.ptp(uvs, axis=0) == pytest.approx([0.5, 1], abs=0.02)


@pytest.mark.parametrize("name", ["a.glb", "a.blend"])
def test_a_lightmap_is_a_second_map_with_padding_in_texels(name, blender, tmp_path, succeed):
    bpy.ops.mesh.primitive_cylinder_add(vertices=24)
    bpy.ops.mesh.primitive_cube_add()
    bpy.ops.export_scene.gltf(filepath=str(tmp_path / "a.glb"))
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"), copy=True)
    size = "--texture-size", 64
    report = succeed("unwrap", name, "-o", "out", "--lightmap", "--margin-px", 1.5, *size)
    assert report["figures"]["islands"] >= 3 + 6  # cut at the hard edges
    gate = "--uv-map", "Lightmap", "--strict", "--per-object", "--min-padding", 3, *size
    succeed("check", f"out/{name}", *gate)
    old = [scene.corner_uvs(obj) for obj in readers.load(tmp_path / name)]
    objects = readers.load(tmp_path / "out" / name)
    np.testing.assert_equal([scene.corner_uvs(obj) for obj in objects], old)
    assert all(len(obj.data.uv_layers) == 2 for obj in objects)
    assert not any(edge.use_seam for obj in objects for edge in obj.data.edges)


def test_a_blend_lists_its_stale_images_and_takes_leave_the_rest(blender, tmp_path, command):
    (obj,) = readers.load(hill(tmp_path / "in"))
    obj.modifiers.new("Warp", "UV_WARP")
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"), copy=True)

    def report(*options):
        return command("unwrap", "a.blend", "-o", "out", *options)[1]["a.blend"]

    plain, left = report(), report(*KEEP, "--leave-the-rest")
    assert plain["stale_images"] == ["map.png"] and '"Warp"' in plain["warnings"][1]
    assert '"Warp"' in report(*KEEP)["error"]
    assert left["ok"] and not left["stale_images"] and "Left on the old" in left["warnings"][0]


MERGE = *KEEP, "--merge-textures"


def domes(folder, name):
    """Two with the same UVs, each with its own colours and normal map."""
    folder.mkdir()
    for k in range(2):
        own = []
        for role, pixels in ("colour", textured.smooth_pixels), ("normal", textured.normal_pixels):
            Image.fromarray(np.uint8(255 * pixels(64, k)[..., :3])).save(folder / f"{role}{k}.png")
            own.append(bpy.data.images.load(str(folder / f"{role}{k}.png")))
        own[1].colorspace_settings.name = "Non-Color"
        textured.add_material(obj := textured.add_dome(f"Dome{k}"), *own, name=f"Paint{k}")
        obj.location.x = 3 * k
    operator, options = EXPORTS[name] or ("wm.obj_export", {})
    attrgetter(operator)(bpy.ops)(filepath=str(folder / name), **options)
    return folder / name


def baked(path):
    """The colours and normals that Cycles bakes, and the counts of images and materials."""
    objects, colours, normals = sorted(readers.load(path), key=lambda k: k.name), [], []
    for image in (
        k for k in bpy.data.images if path.suffix == ".obj" and re.match("norm|bump", k.name)
    ):
        image.colorspace_settings.name = "Non-Color"  # the OBJ importer leaves them as sRGB
    for obj in objects:
        points = np.array(
            [obj.matrix_world @ obj.data.vertices[k.vertex_index].co for k in obj.data.loops]
        )
        probe = (points - points.min(axis=0))[:, :2] / 2
        colours.append(textured.look(obj, probe, 24))
        normals.append(textured.look(obj, probe, 24, normals=True))
    materials = {obj.active_material for obj in objects}
    shown = {k.image for each in materials for k in each.node_tree.nodes if k.type == "TEX_IMAGE"}
    return np.vstack(colours), np.vstack(normals), (len(shown), len(materials))


@pytest.mark.parametrize("name", EXPORTS)
def test_merged_images_are_stored_once_and_keep_the_look(name, blender, tmp_path, succeed):
    source = domes(tmp_path / "in", name)
    report = succeed("unwrap", source, "-o", tmp_path / "out", *MERGE)
    old, new = baked(source), baked(tmp_path / "out" / name)
    assert (old[2], new[2]) == ((4, 2), (2, 2)) and not report["warnings"]
    assert textured.colour_error(old[0], new[0]) < 6 and textured.normal_error(old[1], new[1]) < 3
    if name != "b.blend":  # which keeps the old ones
        assert (
            sum(
                k.read_bytes().count(b"\x89PNG") for k in tmp_path.glob("out/**/*.*") if k.is_file()
            )
            == 2
        )


def test_a_ply_merges_its_images_and_names_one_that_differs(tmp_path, succeed):
    header = "ply\nformat ascii 1.0\n" + "".join(f"comment TextureFile {k}.png\n" for k in range(3))
    header += "element vertex 9\n" + "".join(f"property float {k}\n" for k in "xyzst")
    header += "element face 3\nproperty list uchar int vertex_indices\nproperty int texnumber\n"
    points = [f"{x + 2 * k} {y} 0 {x} {y}" for k in range(3) for x, y in ((0, 0), (1, 0), (0, 1))]
    faces = [f"3 {3 * k} {3 * k + 1} {3 * k + 2} {k}" for k in range(3)]
    (tmp_path / "a.ply").write_text("\n".join([f"{header}end_header", *points, *faces, ""]))
    for k, (mode, colour) in enumerate([("RGB", "red"), ("RGB", "blue"), ("L", 99)]):
        Image.new(mode, (4, 4), colour).save(tmp_path / f"{k}.png")
    (warning,) = succeed("pack", "a.ply", "-o", "b.ply", *MERGE, "--stacks", "separate")["warnings"]
    assert warning.startswith("Not merged") and warning.endswith(": 2.png")
    text, image = (
        (tmp_path / "b.ply").read_text(),
        Image.open(tmp_path / "b.ply.textures/texture.png"),
    )
    centres = np.loadtxt(text.splitlines()[-12:-6])[:, 3:].reshape(2, 3, 2).mean(axis=1)
    assert text.count("textures/texture.png") == 2
    found = [image.getpixel((int(128 * u), int(128 * (1 - v)))) for u, v in centres]
    assert found == [(255, 0, 0), (0, 0, 255)]


@pytest.mark.parametrize("name", ["b.glb", "b.blend"])
def test_unflip_keeps_textures_but_cannot_merge_overlapping_ones(name, blender, tmp_path, command):
    obj = readers.load(domes(tmp_path / "in", "b.blend"))[0]
    for loop in (k for k in obj.data.loops if k.vertex_index == 66):
        obj.data.uv_layers[0].uv[loop.index].vector.x += 0.08
    attrgetter(EXPORTS[name][0])(bpy.ops)(filepath=str(source := tmp_path / name))
    assert "overlap in the new" in command("unflip", source, "-o", "out", *MERGE)[1][name]["error"]
    assert command("unflip", source, "-o", "out", *KEEP)[1][name]["figures"]["repaired"]
    assert textured.colour_error(baked(source)[0], baked(tmp_path / "out" / name)[0]) < 4


@pytest.mark.parametrize("options", [(), (*KEEP, "--per-object"), (*KEEP, "--per-material")])
def test_merging_needs_kept_textures_in_one_layout(options, command, tmp_path, capsys):
    with pytest.raises(SystemExit, match="2"):
        command("pack", hill(tmp_path / "in"), "-o", "out", "--merge-textures", *options)
    assert "--merge-textures needs" in capsys.readouterr().err


@pytest.mark.parametrize("name", ["a.obj", "b.gltf", "b.fbx", "b.usda", "b.blend"])
def test_an_image_that_is_not_found_is_named(name, blender, tmp_path, succeed):
    source = domes(tmp_path / "in", name)
    for path in tmp_path.glob("in/**/colour1.png"):
        path.unlink()
    report = succeed("pack", source, "-o", "out", "--leave-the-rest", "--directx-normals")
    assert "Not found, so not in the output: colour1.png" in report["warnings"]


def test_a_usd_file_that_is_a_string_is_named(blender, tmp_path, succeed, refusal):
    text = domes(tmp_path / "in", "b.usda").read_text()
    text = re.sub("asset (inputs:file = )@(.*colour0.png)@", r'string \1"\2"', text)
    assert "colour0.png is named by a string" in refusal("b.usda", text, *KEEP)
    assert "named by a string" in succeed("pack", "b.usda", "-o", "out")["warnings"][-1]


def test_a_blend_names_the_images_that_are_not_merged(blender, tmp_path, succeed):
    readers.load(domes(tmp_path / "in", "b.blend"))
    bpy.data.images["colour1.png"].colorspace_settings.name = "Non-Color"
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"), copy=True)
    (warning,) = succeed("unwrap", "a.blend", "-o", "out", *MERGE)["warnings"]
    assert warning.startswith("Not merged") and warning.endswith(": colour1.png")
