"""A generated character with a skin, an action, a shape key and two UV maps, in each format."""

import bpy
import numpy as np
import pytest

from flipfree.batch.formats import open_model
from flipfree.batch.formats.output import Output
from tests.support import files, generated, meshes, readers, scene, solids, textured

NAMES = "figure.blend", "figure.glb", "figure.fbx", "figure.usdz", "figure.obj"


@pytest.fixture(scope="module")
def exported(_addon, tmp_path_factory):
    """The folder of the files, and the number of UV islands in each."""
    folder = tmp_path_factory.mktemp("character")
    scene.reset()
    rig = generated.add_rigged_figure(levels=1)
    for frame, angle in (1, 0), (4, 0.5):
        rig.pose.bones["shin.L"].rotation_quaternion.x = angle
        rig.pose.bones["shin.L"].keyframe_insert("rotation_quaternion", frame=frame)
    bpy.context.scene.frame_end = 4
    scene.select_only(body := rig.children[0])
    bpy.ops.flipfree.unwrap(cuts="AUTO")
    _, faces, uv = scene.uv_map(body)
    islands = len(uv) - len(solids.edges_of(faces)) + len(faces)  # each is a disc
    uvs = body.data.uv_layers.active.uv
    uvs.foreach_set("vector", (scene.corner_uvs(body) * np.float32([1, 0.5])).ravel())
    body.data.uv_layers.new(name="Second")
    textured.add_material(body, textured.add_image(textured.smooth_pixels(4)))
    body.shape_key_add()
    body.shape_key_add(name="Dent").data[0].co.y += 0.02
    bpy.ops.wm.save_as_mainfile(filepath=str(folder / "figure.blend"), copy=True)
    bpy.ops.export_scene.gltf(filepath=str(folder / "figure.glb"))
    bpy.ops.export_scene.fbx(filepath=str(folder / "figure.fbx"))
    bpy.ops.wm.usd_export(filepath=str(folder / "figure.usdz"), export_animation=True)
    bpy.ops.wm.obj_export(filepath=str(folder / "figure.obj"))
    return folder, islands


@pytest.mark.parametrize("name", NAMES)
def test_only_the_uvs_change_and_the_output_passes_check(
    name, exported, blender, tmp_path, succeed
):
    folder, islands = exported
    assert succeed("check", folder / name)["figures"]["islands"] == islands
    report = succeed("unwrap", folder / name, "-o", "out")
    old, new = readers.assert_only_uvs_differ(folder / name, tmp_path / "out" / name)
    assert not np.array_equal(old, new)
    assert new.min() >= 0 and (readers.areas(new) > 0).all()
    checked = succeed("check", report["outputs"][0], "--strict")["figures"]
    assert checked.items() <= report["figures"].items()


def test_an_fbx_that_is_parsed_and_encoded_keeps_every_byte(exported, tmp_path):
    (tmp_path / "text.fbx").write_bytes(files.ascii_fbx())
    for source in exported[0] / "figure.fbx", tmp_path / "text.fbx":
        output = Output(tmp_path, tmp_path / "out" / f"same-{source.name}")
        open_model(source, tmp_path).save({}, output)
        assert output.path.read_bytes() == source.read_bytes()


def test_unflip_moves_few_uvs_and_keeps_the_bits_of_the_others(blender, tmp_path, succeed):
    vertices, faces = meshes.bump(40)
    uv = 0.9 * vertices[:, :2]
    uv[840, 0] += 0.03  # past its neighbour
    scene.add_object(vertices, faces, uv=uv)
    bpy.ops.export_scene.gltf(filepath=str(tmp_path / "hill.glb"))
    assert succeed("unflip", "hill.glb", "-o", "out")["figures"]["repaired"] == 2
    old, new = readers.assert_only_uvs_differ(tmp_path / "hill.glb", tmp_path / "out" / "hill.glb")
    assert (readers.areas(new) > 0).all()
    assert 0 < (old != new).any(axis=(1, 2)).mean() < 0.03
