"""Every format comes back as it went in, but for its UVs."""

import bpy
import numpy as np
import pytest

from tests.support import meshes, models, scene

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
    """The file's one mesh object, by Blender's importer with its defaults."""
    ops = bpy.ops
    importer = {
        "obj": ops.wm.obj_import,
        "glb": ops.import_scene.gltf,
        "glt": ops.import_scene.gltf,
        "fbx": ops.import_scene.fbx,
        "ply": ops.wm.ply_import,
        "stl": ops.wm.stl_import,
        "usd": ops.wm.usd_import,
        "ble": ops.wm.open_mainfile,
    }[path.suffix[1:4]]
    scene.reset()
    importer(filepath=str(path), **options)
    bpy.context.view_layer.update()
    (obj,) = (obj for obj in bpy.data.objects if obj.type == "MESH")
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


def test_names_materials_and_axes_survive_and_the_uvs_are_one_clean_island(folder, command):
    before = {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}
    status, reports = command("unwrap", "in", "-o", "new/out", "--jobs", 2)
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
    assert "map_Kd ../../in/moss map.png" in (out / "a.mtl").read_text("utf-8")
    for name in "d.fbx", "e.fbx":  # read as they stand, their own axes and units show
        expected = np.array(load(folder / name, use_manual_orientation=True).matrix_world)
        found = np.array(load(out / name, use_manual_orientation=True).matrix_world)
        np.testing.assert_allclose(found, expected, atol=1e-5, err_msg=name)
    assert before == {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}
    assert not list(out.glob(".*"))


def test_a_usd_file_in_centimetres_keeps_its_size_or_is_refused(blender, tmp_path, command):
    (tmp_path / "tile.usda").write_text("""#usda 1.0
        (metersPerUnit = 0.01)
        def Mesh "Tile" {
            int[] faceVertexCounts = [4]
            int[] faceVertexIndices = [0, 1, 2, 3]
            point3f[] points = [(0, 0, 0), (100, 0, 0), (100, 100, 0), (0, 100, 0)]
        }""")
    status, reports = command("unwrap", "tile.usda", "-o", "out")
    written = tmp_path / "out" / "tile.usda"
    if bpy.app.version < (4, 4):
        assert "only in metres" in reports["tile.usda"]["error"] and not written.exists()
    else:
        assert status == 0
        assert max(load(written).dimensions) == pytest.approx(1)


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


def test_scripts_in_a_blend_file_never_run(blender, tmp_path, command):
    obj = scene.add_object(*meshes.bump(4))
    touch = "__import__('pathlib').Path({!r}).touch()".format
    text = bpy.data.texts.new("start.py")
    text.write(touch("script ran"))
    text.use_module = True
    obj.driver_add("location", 0).driver.expression = f"{touch('driver ran')} or 0"
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "rig.blend"), copy=True)
    scene.reset()
    status, _ = command("unwrap", "rig.blend", "-o", "out")
    assert status == 0
    assert not list(tmp_path.rglob("* ran"))
    load(tmp_path / "out" / "rig.blend", use_scripts=True)  # it is kept, and would have run
    assert (tmp_path / "script ran").exists()
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "rig.blend"), use_scripts=False)
