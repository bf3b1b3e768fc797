"""Every format comes back as it went in, but for its UVs."""

import bpy
import numpy as np
import pytest

from flipfree.solver.geometry.triangulation import triangulate
from tests.support import meshes, models, readers, scene

NAME, MATERIAL = "Colline_é", "Mousse_ü"


def make_scene(folder):
    """A textured hill that is not symmetric about any axis, with no UVs worth keeping."""
    vertices, faces = meshes.bump(6, quads=True)
    obj = scene.add_object(vertices * [1, 2, 3] + [1, 2, 3], faces, NAME)
    obj.data.name = NAME
    image = bpy.data.images.new("moss", 4, 4)
    image.filepath_raw, image.file_format = str(folder / "moss map.png"), "PNG"
    image.save()
    material = bpy.data.materials.new(MATERIAL)
    if bpy.app.version < (5, 0):
        material.use_nodes = True
    tree = material.node_tree
    texture = tree.nodes.new("ShaderNodeTexImage")
    texture.image = image
    tree.links.new(texture.outputs["Color"], tree.nodes["Principled BSDF"].inputs["Base Color"])
    obj.data.materials.append(material)


def exporters():
    ops = bpy.ops
    y_up = {"convert_orientation": True, "allow_unicode": True}
    z_up = {"axis_up": "Z", "axis_forward": "Y", "apply_scale_options": "FBX_SCALE_ALL"}
    return {
        "a.obj": (ops.wm.obj_export, {}),
        "b.glb": (ops.export_scene.gltf, {}),
        "c.gltf": (ops.export_scene.gltf, {"export_format": "GLTF_SEPARATE"}),
        "d.fbx": (ops.export_scene.fbx, {}),
        "e.fbx": (ops.export_scene.fbx, z_up),
        "f.ply": (ops.wm.ply_export, {"export_normals": True}),
        "g.ply": (ops.wm.ply_export, {"ascii_format": True}),
        "h.stl": (ops.wm.stl_export, {}),
        "i.usda": (ops.wm.usd_export, y_up),
        "j.usdz": (ops.wm.usd_export, {"allow_unicode": True}),
        "k.blend": (ops.wm.save_as_mainfile, {"copy": True}),
        "l.stl": (ops.wm.stl_export, {"ascii_format": True}),
    }


def load(path, **options):
    (obj,) = readers.load(path, **options)
    return obj


def summary(obj):
    matrix = np.array(obj.matrix_world)
    world = scene.positions(obj) @ matrix[:3, :3].T + matrix[:3, 3]
    textures = [image.size[:] for image in bpy.data.images if image.type == "IMAGE"]
    names = obj.name, [slot.name for slot in obj.material_slots], textures
    return names, np.concatenate([world.min(axis=0), world.max(axis=0)])


@pytest.fixture
def folder(blender, tmp_path):
    (tmp_path / "in").mkdir()
    make_scene(tmp_path / "in")
    for name, (exporter, options) in exporters().items():
        exporter(filepath=str(tmp_path / "in" / name), **options)
    return tmp_path / "in"


def test_names_materials_and_axes_survive_and_the_uvs_are_one_clean_island(folder, real_command):
    before = {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}
    status, reports = real_command("unwrap", "in", "-o", "new/out", "--jobs", 2)
    assert {name: report["error"] for name, report in reports.items()} == dict.fromkeys(exporters())
    assert status == 0
    out = folder.parent / "new" / "out"
    for name, report in reports.items():
        assert report["figures"]["islands"] == 1, f"{name} was not welded"
        names, box = summary(load(folder / name))
        if name.endswith(".stl"):
            obj = load((out / name).with_suffix(".obj"), forward_axis="Y", up_axis="Z")
        else:
            obj = load(out / name)
        assert summary(obj)[0] == names, name
        np.testing.assert_allclose(summary(obj)[1], box, atol=1e-4, err_msg=name)
        assert (scene.uv_areas(obj) > 0).all(), name
    assert 'upAxis = "Y"' in (out / "i.usda").read_text("utf-8")
    assert b"format ascii" in (out / "g.ply").read_bytes()
    assert (out / "a.mtl").read_bytes() == (folder / "a.mtl").read_bytes()
    for name in "d.fbx", "e.fbx":  # read as they stand, their own axes and units show
        expected = np.array(load(folder / name, use_manual_orientation=True).matrix_world)
        found = np.array(load(out / name, use_manual_orientation=True).matrix_world)
        np.testing.assert_allclose(found, expected, atol=1e-5, err_msg=name)
    assert before == {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}
    assert not list(out.glob(".*"))


def test_a_usd_file_in_centimetres_gets_the_density_per_metre(blender, tmp_path, command):
    (tmp_path / "tile.usda").write_text("""#usda 1.0
        (metersPerUnit = 0.01)
        def Mesh "Tile" {
            int[] faceVertexCounts = [4]
            int[] faceVertexIndices = [0, 1, 2, 3]
            point3f[] points = [(0, 0, 0), (100, 0, 0), (100, 100, 0), (0, 100, 0)]
        }""")
    options = "--density", 512, "--texture-size", 2048, "--rotation", "none"
    assert command("unwrap", "tile.usda", "-o", "out", *options)[0] == 0
    uvs = readers.assert_only_uvs_differ(tmp_path / "tile.usda", tmp_path / "out" / "tile.usda")[1]
    assert readers.areas(uvs) / 2 == pytest.approx([(512 / 2048) ** 2], rel=1e-3)


def test_truncated_and_empty_files_are_named_with_the_cause(folder, command):
    for name in exporters():
        content = (folder / name).read_bytes()
        (folder / name).write_bytes(content[: len(content) * 3 // 5])
        (folder / f"empty-{name}").touch()
    (folder / "whole.obj").write_text(models.obj_text(*meshes.bump(4)))
    status, reports = command("unwrap", "in", "-o", "out")
    assert status == 1
    for name in exporters():
        assert "truncated" in reports[name]["error"], reports[name]
        assert "empty" in reports[f"empty-{name}"]["error"]
    assert [path.name for path in (folder.parent / "out").iterdir()] == ["whole.obj"]


def test_scripts_in_a_blend_file_never_run(blender, tmp_path, real_command):
    obj = scene.add_object(*meshes.bump(4))
    touch = "__import__('pathlib').Path({!r}).touch()".format
    text = bpy.data.texts.new("start.py")
    text.write(touch("script ran"))
    text.use_module = True
    obj.driver_add("location", 0).driver.expression = f"{touch('driver ran')} or 0"
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "rig.blend"), copy=True)
    scene.reset()
    status, _ = real_command("unwrap", "rig.blend", "-o", "out")
    assert status == 0
    assert not list(tmp_path.rglob("* ran"))
    load(tmp_path / "out" / "rig.blend", use_scripts=True)  # it is kept, and would have run
    assert (tmp_path / "script ran").exists()
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "rig.blend"), use_scripts=False)


def test_a_file_that_needs_no_repair_is_copied(folder, command):
    command("unwrap", "in", "-o", "clean")
    status, reports = command("unflip", "clean", "-o", "again")
    assert status == 0
    written = [name for report in reports.values() for name in report["outputs"]]
    assert len(written) > len(exporters())
    for name in written:
        if not name.endswith(".blend"):  # whose relative paths must change
            content = (folder.parent / name).read_bytes()
            assert content == (folder.parent / name.replace("again", "clean", 1)).read_bytes(), name


@pytest.mark.parametrize("name", ["b.glb", "d.fbx", "i.usda", "k.blend"])
def test_a_named_map_is_made_once_and_leaves_the_first_alone(name, folder, command, succeed):
    succeed("unwrap", folder / name, "-o", "one", "--margin", 0.1)
    assert '"Light"' in command("check", f"one/{name}", "--uv-map", "Light")[1][name]["error"]
    succeed("unwrap", f"one/{name}", "-o", "two", "--uv-map", "Light", "--margin", 0.2)
    succeed("pack", f"two/{name}", "-o", "three", "--uv-map", "Light", "--margin", 0.01)
    first = scene.corner_uvs(load(folder.parent / "one" / name))
    layers = load(folder.parent / "three" / name).data.uv_layers
    maps = [np.array([each.vector[:] for each in layer.uv]) for layer in layers]
    maps = maps[::-1] if layers[0].name == "Light" else maps  # USD sorts its primvars
    assert len(maps) == 2 and np.array_equal(maps[0], first)
    assert maps[1].min() == pytest.approx(0.01, abs=1e-3)
    assert name != "k.blend" or layers.active_index == 0


def test_tangents_are_those_that_blender_computes_for_the_new_uvs(blender, tmp_path, succeed):
    bpy.ops.mesh.primitive_uv_sphere_add(segments=10, ring_count=6)
    bpy.ops.object.shade_smooth()
    bpy.context.object.modifiers.new("Triangles", "TRIANGULATE")
    bpy.ops.object.modifier_apply(modifier="Triangles")
    bpy.ops.export_scene.gltf(filepath=str(tmp_path / "ball.glb"), export_tangents=True)
    bpy.ops.export_scene.fbx(filepath=str(tmp_path / "ball.fbx"), use_tspace=True)
    for name in "ball.glb", "ball.fbx":
        succeed("unwrap", name, "-o", "out", "--cuts", "auto")
        if name == "ball.glb":
            document, decode = readers.gltf(tmp_path / "out" / name)
            primitive = document["meshes"][0]["primitives"][0]
            found = decode(primitive["attributes"]["TANGENT"])[decode(primitive["indices"])[:, 0]]
            assert (found[:, 3] == 1).all()
            found = found[:, [0, 2, 1]] * [1, -1, 1]
        else:
            records = readers.fbx_records(tmp_path / "out" / name)
            (found,) = (v[0] for key, v in records.items() if key.endswith("/Tangents[0]"))
        mesh = load(
            tmp_path / "out" / name, **{"merge_vertices": True} if name == "ball.glb" else {}
        ).data
        mesh.calc_tangents()
        expected = [loop.tangent[:] for loop in mesh.loops]
        np.testing.assert_allclose(np.reshape(found, (-1, 3)), expected, atol=2e-3, err_msg=name)


def test_polygons_are_split_into_the_triangles_that_blender_makes(blender):
    chance, sizes = np.random.default_rng(0), np.tile(np.arange(3, 13), 20)
    polygons = []
    for size in sizes:
        angles = 2 * np.pi * np.sort(chance.random(size))
        points = chance.uniform(0.3, 1, size) * [np.cos(angles), np.sin(angles)]
        frame = np.linalg.qr(chance.normal(size=(3, 3)))[0][:2]
        polygons.append((points.T @ frame).astype(np.float32))
    points = np.vstack(polygons).astype(float)
    faces = np.split(np.arange(len(points)), sizes.cumsum()[:-1])
    mesh = scene.add_object(points, [face.tolist() for face in faces]).data
    expected = [triangle.loops[:] for triangle in mesh.loop_triangles]
    np.testing.assert_equal(np.sort(triangulate(points, sizes.astype(np.int64))), np.sort(expected))
