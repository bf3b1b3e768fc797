"""glTF in the forms that its specification allows."""

import json
import sys

import bpy
import numpy as np
import pytest

from tests.support import files, meshes, readers
from tests.support.files import POINTS, TRIANGLES, GltfBuilder


def unwrapped(file, tmp_path, succeed, *options, name="a.gltf"):
    """The report and the new UVs, after checking that nothing else has changed."""
    (tmp_path / name).write_bytes(file.content(binary=name.endswith(".glb")))
    report = succeed("unwrap", name, "-o", "out", *options)
    uvs = readers.assert_only_uvs_differ(tmp_path / name, tmp_path / "out" / name)[1]
    assert (readers.areas(uvs) > 0).all()
    return report, uvs


@pytest.mark.parametrize("name", ["a.gltf", "a.glb"])
def test_shared_interleaved_quantised_and_sparse_accessors(name, blender, tmp_path, succeed):
    report, _ = unwrapped(files.awkward_gltf(), tmp_path, succeed, name=name)
    assert report["outputs"] == [str(tmp_path.joinpath("out", name).relative_to(tmp_path))]
    document, decode = readers.gltf(tmp_path / "out" / name)
    first, second, lines = document["meshes"][0]["primitives"]
    assert first["attributes"] == second["attributes"] != lines["attributes"]
    assert "sparse" in document["accessors"][first["targets"][0]["POSITION"]]
    for index in first["attributes"].values():
        accessor = document["accessors"][index]
        view = document["bufferViews"][accessor["bufferView"]]
        assert view["byteOffset"] % 4 == view["byteLength"] // accessor["count"] % 4 == 0
    position = document["accessors"][first["attributes"]["POSITION"]]
    assert position["max"] == decode(first["attributes"]["POSITION"]).max(axis=0).tolist()


def test_a_file_does_not_grow_with_each_pass(blender, tmp_path, succeed):
    unwrapped(files.awkward_gltf(), tmp_path, succeed, name="a.glb")
    size = (tmp_path / "out/a.glb").stat().st_size
    succeed("unwrap", "out/a.glb", "-o", "out", "--overwrite", "--margin", 0.1)
    assert (tmp_path / "out/a.glb").stat().st_size == size


@pytest.mark.parametrize(
    ("mode", "indices", "is_split"),
    [
        (5, [0, 1, 2, 3, 6, 7], False),
        (5, [0, 1, 2, 3, 6, 7, 4, 5, 0, 1], True),
        (6, [0, 1, 3, 2], False),
    ],
)
def test_strips_and_fans_stay_unless_a_seam_crosses(
    mode, indices, is_split, blender, tmp_path, succeed
):
    file = GltfBuilder()
    file.mesh(file.primitive(triangles=indices) | {"mode": mode})
    report, uvs = unwrapped(file, tmp_path, succeed)
    assert len(uvs) == len(indices) - 2 and bool(report["warnings"]) == is_split
    primitive = readers.gltf(tmp_path / "out/a.gltf")[0]["meshes"][0]["primitives"][0]
    assert primitive["mode"] == (4 if is_split else mode)


def test_indices_are_widened_and_a_soup_needs_none(blender, tmp_path, succeed):
    file = GltfBuilder()
    file.mesh(file.primitive(np.vstack([np.zeros((246, 3)), POINTS]), TRIANGLES + 246))
    file.mesh({"attributes": {"POSITION": file.accessor(POINTS[TRIANGLES.ravel()])}})
    unwrapped(file, tmp_path, succeed)
    document = readers.gltf(tmp_path / "out/a.gltf")[0]
    (wide,), (soup,) = (mesh["primitives"] for mesh in document["meshes"])
    assert document["accessors"][wide["indices"]]["componentType"] == 5123
    assert "indices" not in soup


def test_a_soup_draws_no_vertices_that_its_neighbour_adds(blender, tmp_path, succeed):
    file = GltfBuilder()
    box = file.primitive(np.vstack([POINTS, POINTS[:1] - 1]))
    file.mesh(box)
    file.mesh({"attributes": box["attributes"]})
    file.document["meshes"].reverse()
    assert len(unwrapped(file, tmp_path, succeed)[1]) == 12 + 3


def test_quantised_uvs_fill_the_image_through_their_transform(blender, tmp_path, succeed):
    file, (vertices, faces) = GltfBuilder(), meshes.grid(2, 2)
    primitive = file.primitive(vertices, faces) | {"material": 0}
    stored = (vertices[:, :2] * [4095, -4095] + [0, 4095]).astype("<u2")
    primitive["attributes"]["TEXCOORD_0"] = file.accessor(stored, normalized=True)
    file.mesh(primitive)
    transform = {"KHR_texture_transform": {"scale": [16, 16], "offset": [0.5, 0]}}
    file.add("materials", emissiveTexture={"index": file.add("textures"), "extensions": transform})
    file.document["extensionsUsed"] = ["KHR_mesh_quantization", "KHR_texture_transform"]
    uvs = unwrapped(file, tmp_path, succeed, "--margin", 0)[1].reshape(-1, 2)
    sampled = (uvs * [1, -1] + [0, 1]) * 16 + [0.5, 0]
    np.testing.assert_allclose(
        [sampled.min(axis=0), sampled.max(axis=0)], [[0, 0], [1, 1]], atol=1e-3
    )


def test_a_morph_target_gets_tangents_for_its_own_shape(blender, tmp_path, succeed):
    file, (vertices, faces) = GltfBuilder(), meshes.grid(2, 2)
    up, along = np.tile([0, 0, 1], (9, 1)), np.tile([1, 0, 0, -1], (9, 1))
    turn = np.array([[0, 1, 0], [-1, 0, 0], [0, 0, 1]])
    steps = {"POSITION": vertices @ turn - vertices, "TANGENT": 0 * vertices}
    targets = [{name: file.accessor(each.astype("<f4")) for name, each in steps.items()}]
    file.mesh(file.primitive(vertices, faces, NORMAL=up, TANGENT=along) | {"targets": targets})
    unwrapped(file, tmp_path, succeed)
    document, decode = readers.gltf(tmp_path / "out/a.gltf")
    (primitive,) = document["meshes"][0]["primitives"]
    base, step = (
        decode(k["TANGENT"])[:, :3] for k in (primitive["attributes"], *primitive["targets"])
    )
    np.testing.assert_allclose(base + step, base @ turn, atol=1e-5)


def test_the_values_that_exporters_write_for_nothing_are_accepted(tmp_path, succeed):
    file = GltfBuilder()
    file.mesh(file.primitive() | {"material": 0, "targets": None}, skin=-1)
    file.add("materials", emissiveTexture={"index": file.add("textures"), "texCoord": -1})
    (tmp_path / "a.gltf").write_bytes(file.content())
    succeed("unwrap", "a.gltf", "-o", "out.gltf")
    assert (
        json.loads((tmp_path / "out.gltf").read_bytes())["materials"] == file.document["materials"]
    )


def test_a_numbered_set_leaves_no_gap(blender, tmp_path, succeed):
    file = GltfBuilder()
    file.mesh(file.primitive())
    (tmp_path / "a.gltf").write_bytes(b"\xef\xbb\xbf" + file.content())
    succeed("unwrap", "a.gltf", "-o", "out.glb", "--uv-map", "TEXCOORD_1")
    attributes = readers.gltf(tmp_path / "out.glb")[0]["meshes"][0]["primitives"][0]["attributes"]
    assert sorted(attributes) == ["POSITION", "TEXCOORD_0", "TEXCOORD_1"]


def test_no_path_in_a_file_leads_out_of_the_output(blender, tmp_path, succeed):
    file, png = GltfBuilder(), b"\x89PNG and so on"
    file.mesh(file.primitive())
    uris = ["my%20map.png", "../maps/up.png", "https://example.invalid/a.png", "gone.png"]
    file.document["images"] = [{"uri": uri} for uri in uris]
    (tmp_path / "in").mkdir(), (tmp_path / "maps").mkdir()
    for name, content in ("a.gltf", file.content()), ("my map.png", png), (uris[1], png):
        (tmp_path / "in" / name).write_bytes(content)
    succeed("unwrap", "in", "-o", "x/out")
    images = json.loads((tmp_path / "x/out/a.gltf").read_bytes())["images"]
    assert [image["uri"] for image in images] == [uris[0], "external/maps/up.png", *uris[2:]]
    assert len(list(tmp_path.glob("x/**/*.*"))) == len(list(tmp_path.glob("x/out/**/*.*"))) == 3
    succeed("unwrap", "in/a.gltf", "-o", "y/a.glb")
    assert (tmp_path / "y/a.glb").read_bytes().count(png) == 2


def test_meshopt_is_decoded_and_the_report_says_so(blender, tmp_path, succeed):
    meshopt, name = pytest.importorskip("meshopt"), "EXT_meshopt_compression"
    file, accessors = GltfBuilder(), []
    for values, mode in (POINTS, "ATTRIBUTES"), (TRIANGLES.ravel().astype("<u4"), "TRIANGLES"):
        view = file.view(meshopt.encode_gltf_buffer(values, mode))
        stream = {"count": len(values), "byteStride": values[0].nbytes, "mode": mode}
        extensions = {name: file.document["bufferViews"][view] | stream}
        file.document["bufferViews"][view] = {
            "buffer": 1,
            "byteLength": values.nbytes,
            "extensions": extensions,
        }
        accessors.append(file.accessor(values, bufferView=view))
    file.mesh({"attributes": {"POSITION": accessors[0]}, "indices": accessors[1]})
    file.add("buffers", byteLength=1000, extensions={name: {"fallback": True}})
    file.document |= {"extensionsUsed": [name], "extensionsRequired": [name]}
    (tmp_path / "a.glb").write_bytes(file.content(binary=True))
    assert f"{name} is decoded" in succeed("unwrap", "a.glb", "-o", "out.glb")["warnings"][0]
    assert b"meshopt" not in (tmp_path / "out.glb").read_bytes()
    corners = readers.contents(tmp_path / "out.glb")[0][0, 0, 0, "POSITION"].reshape(-1, 3, 3)
    assert (corners.sum(axis=1) == POINTS[TRIANGLES].sum(axis=1)).all()  # the codec rotates them


@pytest.mark.parametrize("has_decoder", [True, False])
def test_draco_is_decoded_or_else_converted(has_decoder, blender, tmp_path, succeed, monkeypatch):
    if has_decoder:
        pytest.importorskip("DracoPy")
    else:
        monkeypatch.setitem(sys.modules, "DracoPy", None)
    bpy.ops.mesh.primitive_monkey_add()
    bpy.context.object.data.color_attributes.new("Paint", "BYTE_COLOR", "POINT")
    options = {"export_draco_mesh_compression_enable": True, "export_copyright": "Zoe"}
    bpy.ops.export_scene.gltf(filepath=str(tmp_path / "a.glb"), **options)
    if b"KHR_draco" not in (tmp_path / "a.glb").read_bytes():
        pytest.skip("this Blender cannot load its Draco library")
    warning = succeed("unwrap", "a.glb", "-o", "out.glb")["warnings"][0]
    assert ("is decoded" if has_decoder else "That loses its copyright") in warning
    assert (b"Zoe" in (tmp_path / "out.glb").read_bytes()) == has_decoder
    old, new = (readers.imported(tmp_path / name, None) for name in ("a.glb", "out.glb"))
    np.testing.assert_equal(new[0], old[0])
    assert (readers.areas(new[1]) > 0).all()


@pytest.mark.parametrize(
    ("path", "value", "cause"),
    [
        ("accessors/0/count", 10**12, "cannot hold the 1,000,000,000,000 values"),
        ("accessors/0/count", -1, "accessors[0].count is -1"),
        ("accessors/0", {"componentType": 5126, "type": "VEC3", "count": 10**13}, "of memory"),
        ("accessors/0", {"componentType": 5126, "type": "VEC3", "count": 10**6}, "not their data"),
        ("accessors/1", {"componentType": 5125, "type": "SCALAR", "count": 10**6}, "their data"),
        ("nodes/0/mesh", 0.5, "nodes[0].mesh is 0.5"),
        ("bufferViews/0/byteOffset", 10**9, "past the end of its buffer"),
        ("buffers/0/uri", "https://example.invalid/a.bin", "is on a network"),
        ("buffers/0/uri", "%2F%2Fexample.invalid/a.bin", "a.bin is missing"),
        ("meshes/0/primitives/0/indices", 7, "meshes[0].primitives[0].indices is 7"),
        ("nodes/0/children", [0], "its own ancestor"),
        ("nodes/0/extras", json.loads("[" * 300 + "]" * 300), "nested more than 200 deep"),
        ("asset/version", "1.0", "glTF 1.0"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_document_is_refused_with_its_cause(path, value, cause, refusal):
    file = GltfBuilder()
    file.mesh(file.primitive())
    part = document = json.loads(file.content())
    *keys, last = (int(key) if key.isdigit() else key for key in path.split("/"))
    for key in keys:
        part = part[key]
    part[last] = value
    assert cause in refusal("a.gltf", json.dumps(document))


def test_every_integer_may_have_a_decimal_point(tmp_path, succeed):
    file = files.awkward_gltf()
    file.document["meshes"][0]["primitives"][0]["material"] = file.add(
        "materials", emissiveTexture={"index": 0, "texCoord": 0}
    )
    file.add("textures", source=file.add("images", uri="gone.png"))
    file.add("nodes", children=[1], extras={"weight": 2.0})
    (tmp_path / "a.gltf").write_bytes(file.content())
    (tmp_path / "b.gltf").write_text(json.dumps(json.loads(file.content(), parse_int=float)))
    for name in "a.gltf", "b.gltf":
        succeed("unwrap", name, "-o", "out")
    clean, found = (json.loads((tmp_path / "out" / k).read_bytes()) for k in ("a.gltf", "b.gltf"))
    assert found == clean and type(found["nodes"][-1]["extras"]["weight"]) is float


def test_endless_nesting_is_refused(refusal):
    assert "nested more than" in refusal("a.gltf", '{"a":' * 100_000)


def test_a_buffer_that_two_models_share_is_not_replaced(blender, tmp_path, succeed):
    file = files.awkward_gltf()
    document = file.document | {"buffers": [{"uri": "a.bin", "byteLength": len(file.data)}]}
    (tmp_path / "a.bin").write_bytes(file.data)
    for name in "a.gltf", "b.gltf":
        (tmp_path / name).write_text(json.dumps(document))
    succeed("unwrap", "a.gltf", "-o", ".", "--overwrite")
    assert (tmp_path / "a.bin").read_bytes() == file.data
    assert readers.assert_only_uvs_differ(tmp_path / "b.gltf", tmp_path / "a.gltf")[1] is not None
