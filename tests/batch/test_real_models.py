"""The public files of ../shared/models, compared before and after by readers other than ours."""

import bpy
import numpy as np
import pytest

from tests.support import readers, shared

MODELS = """
    human.blend gltf/CesiumMan.glb gltf/Fox.glb gltf/Knight.glb gltf/FlightHelmet/FlightHelmet.gltf
    gltf/MorphStressTest/MorphStressTest.gltf obj/fuze/fuze.obj obj/regr01/regr01.obj
    ply/fuze/fuze.ply usd/BoxAnimated.usdz usd/CesiumMan.usdz
    fbx/blender_293_instancing_7400_binary.fbx fbx/maya_blend_inbetween_7500_binary.fbx
    fbx/maya_kenney_character_7700_binary.fbx fbx/maya_lod_group_7500_binary.fbx
    fbx/maya_slime_7500_binary.fbx fbx/maya_uv_and_color_sets_7500_ascii.fbx
    fbx/maya_uv_and_color_sets_7500_binary.fbx
""".split()  # noqa: SIM905


@pytest.mark.parametrize("name", MODELS)
def test_only_the_uvs_change_and_the_output_passes_check(name, blender, tmp_path, succeed):
    if "ascii" in name and bpy.app.version < (4, 5):
        pytest.skip("this Blender does not read ASCII FBX")
    if name.endswith(".blend") and bpy.app.version < (4, 5):
        pytest.skip("the file is from a newer Blender, and is refused")
    if name.endswith(".ply"):
        pytest.importorskip("trimesh")
    source = shared.path(f"models/{name}")
    report = succeed("unwrap", source, "-o", "out")
    old, new = readers.assert_only_uvs_differ(source, tmp_path / "out" / source.name)
    assert old is None or not np.array_equal(old, new)
    assert new.min() >= 0 and (readers.areas(new) > 0).mean() > 0.99  # but for degenerate ones
    checked = succeed("check", report["outputs"][0], "--strict")["figures"]
    assert checked.items() <= report["figures"].items()


def test_draco_is_decoded_as_blender_decodes_it(blender, tmp_path, succeed):
    pytest.importorskip("DracoPy")
    source = shared.path("models/gltf/EngineDraco/EngineDraco.gltf")
    report = succeed("unwrap", source, "-o", "out")
    assert "KHR_draco_mesh_compression is decoded" in report["warnings"][0]
    assert report["figures"]["overlapping"] == 0  # two islands fold at degenerate triangles
    try:
        before = readers.imported(source, None)[0]
    except RuntimeError:
        pytest.skip("this Blender cannot load its Draco library")
    after = readers.imported(tmp_path / "out" / source.name, None)[0]
    np.testing.assert_equal(after, before)


@pytest.mark.parametrize("name", [name for name in MODELS if name.startswith("fbx/")])
def test_an_fbx_that_is_parsed_and_encoded_keeps_every_byte(name, tmp_path):
    from flipfree.batch.formats import open_model
    from flipfree.batch.formats.output import Output

    source, output = shared.path(f"models/{name}"), Output(tmp_path, tmp_path / "out" / "same.fbx")
    open_model(source, tmp_path).save({}, output)
    assert output.path.read_bytes() == source.read_bytes()


def test_unflip_moves_few_uvs_and_keeps_the_bits_of_the_others(blender, tmp_path, succeed):
    source = shared.path("models/gltf/FlightHelmet/FlightHelmet.gltf")
    assert succeed("unflip", source, "-o", "out")["figures"]["repaired"] == 4
    old, new = readers.assert_only_uvs_differ(source, tmp_path / "out" / source.name)
    assert 0 < (old != new).any(axis=(1, 2)).mean() < 0.01
