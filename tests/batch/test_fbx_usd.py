"""FBX's mapping modes and versions, and USD's composition."""

import base64
import struct
import zipfile

import bpy
import numpy as np
import pytest

from flipfree.batch.formats import open_model
from flipfree.batch.formats.fbx.ascii import AsciiFbx
from flipfree.batch.formats.fbx.binary import MAGIC, BinaryFbx
from flipfree.batch.formats.fbx.tree import FbxNode
from flipfree.solver.uv.textures.files import encoded
from tests.support import files, readers
from tests.support.files import QUADS, usd_mesh

TABLE = np.arange(48).reshape(24, 2) / 64
LAYER = 'Layer: 0 {\nLayerElement: {\nType: "LayerElementUV"\nTypedIndex: 0\n}\n}'


def uv_element(mapping, indices=None):
    text = f'LayerElementUV: 0 {{\nName: "map1"\nMappingInformationType: "{mapping}"\n'
    text += f'ReferenceInformationType: "{"Direct" if indices is None else "IndexToDirect"}"\n'
    text += f"<UV={','.join(map(str, TABLE.ravel()))}>\n"
    text += "" if indices is None else f"<UVIndex={','.join(map(str, indices))}>\n"
    return f"{text}}}\n{LAYER}"


MODES = {
    "none": ("", None),
    "corner": (uv_element("ByPolygonVertex"), TABLE),
    "indexed corner": (uv_element("ByPolygonVertex", range(23, -1, -1)), TABLE[::-1]),
    "vertex": (uv_element("ByVertice"), TABLE[QUADS.ravel()]),
    "indexed vertex": (uv_element("ByControlPoint", range(8, 16)), TABLE[8 + QUADS.ravel()]),
    "face": (uv_element("ByPolygon", range(6)), TABLE[:6].repeat(4, axis=0)),
    "corner called face": (uv_element("ByPolygon"), TABLE),
    "indexed corner called face": (uv_element("ByPolygon", range(23, -1, -1)), TABLE[::-1]),
    "all": (uv_element("AllSame", [5]), TABLE[[5] * 24]),
}


@pytest.mark.parametrize("version", [6100, 7400])
@pytest.mark.parametrize("mode", MODES)
def test_fbx_uvs_are_read_in_every_mapping_mode(mode, version, blender, tmp_path, succeed):
    elements, expected = MODES[mode]
    (tmp_path / "a.fbx").write_bytes(files.ascii_fbx(elements, version))
    np.testing.assert_equal(open_model(tmp_path / "a.fbx", tmp_path).meshes[0].uvs, expected)
    succeed("unwrap", "a.fbx", "-o", "out.fbx")
    assert (tmp_path / "out.fbx").read_bytes().startswith(files.ascii_fbx("", version)[:200])
    if bpy.app.version >= (4, 5):  # which has an importer for ASCII
        (old, _), (new, uvs) = (readers.imported(tmp_path / k, None) for k in ("a.fbx", "out.fbx"))
        np.testing.assert_equal(new, old)
        assert len(uvs) == 12 and (readers.areas(uvs) > 0).all()


def test_fbx_transforms_are_those_of_blender(blender, tmp_path):
    bpy.ops.object.empty_add(rotation=(0.3, 0.5, 0.7), location=(1, 2, 3))
    parent = bpy.context.object
    bpy.ops.mesh.primitive_cube_add(rotation=(1, 0, 2))
    parent.scale, bpy.context.object.parent = (1, 2, 3), parent
    bpy.context.view_layer.update()
    expected = np.array(bpy.context.object.matrix_world)
    for up, forward in ("Y", "-Z"), ("Z", "Y"), ("X", "Z"):
        bpy.ops.export_scene.fbx(filepath=str(tmp_path / "a.fbx"), axis_up=up, axis_forward=forward)
        found = open_model(tmp_path / "a.fbx", tmp_path).meshes[0].transform
        np.testing.assert_allclose(found, expected, atol=1e-5, err_msg=up)


def one_record(name, values=b"", count=0, depth=1):
    """A record with these values, within so many others."""
    size = 13 + len(name)
    end = 27 + depth * size + len(values)
    heads = [struct.pack("<IIIB", end, 0, 0, len(name)) + name] * (depth - 1)
    last = struct.pack("<IIIB", end, count, len(values), len(name)) + name + values
    return (
        b"Kaydara FBX Binary  \0\x1a\0"
        + struct.pack("<I", 7400)
        + b"".join([*heads, last, bytes(13)])
    )


def test_a_bad_fbx_is_refused_with_its_cause(refusal):
    assert "nested more than" in refusal("a.fbx", one_record(b"A", depth=5000))
    assert "nested more than" in refusal("a.fbx", "A: {\n" * 5000)
    assert "does not fit" in refusal("a.fbx", one_record(b"A", b"C1", 10**9))
    assert "no end" in refusal("a.fbx", files.ascii_fbx().replace(b"Shading: T", b'Shading: "'))
    assert "to no record" in refusal("a.fbx", files.ascii_fbx().replace(b"Shading", b"7 Shading"))
    assert "is not FBX" in refusal("a.fbx", "<html>Not found</html>")
    text = files.ascii_fbx().replace(b"Vertices: *24", b"Vertices: *999999999999")
    assert "24 values, not 999,999,999,999" in refusal("a.fbx", text)


def test_an_fbx_array_cannot_announce_more_than_it_holds(blender, tmp_path, refusal):
    bpy.ops.mesh.primitive_monkey_add()
    bpy.ops.export_scene.fbx(filepath=str(tmp_path / "a.fbx"))
    before, _, after = (tmp_path / "a.fbx").read_bytes().partition(b"Verticesd")
    assert "cannot hold" in refusal("a.fbx", before + b"Verticesd\xff\xff\xff\xff" + after[4:])


def write_layers(folder, layers):
    for name, text in layers.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(f"#usda 1.0\n{text}\n" if ".usd" in name else text)


def asset(folder, library="parts/box.usda"):
    """Instances of a referenced mesh, a point instancer, animation, a sublayer and a texture."""
    moving = "double3 xformOp:translate.timeSamples = {0: (0, 0, 0), 60: (5, 0, 0)}\n"
    moving += 'uniform token[] xformOpOrder = ["xformOp:translate"]\n'
    instance = f"(instanceable = true\nreferences = @{library}@</Part>) {{\n}}\n"
    root = f"""(defaultPrim = "Prop"\ntimeCodesPerSecond = 60\nsubLayers = [@./more.usda@])
        def Xform "Prop" (kind = "component") {{
            def Xform "One" {instance} def Xform "Two" {instance}
            {usd_mesh("Door", moving + 'uniform token orientation = "leftHanded"')}
        }}"""
    more = f'def PointInstancer "Many" {{\n{usd_mesh("Stone")}}}'
    part = f'def Xform "Part" {{\n{usd_mesh(more="asset map = @../parts/map.<UDIM>.png@")}}}'
    tile = f"{library.rpartition('/')[0]}/map.1001.png"
    write_layers(folder, {"a.usda": root, "more.usda": more, library: part, tile: "tile"})


@pytest.mark.parametrize(
    ("library", "out"),
    [
        ("parts/box.usda", "x/out/a.usda"),
        ("../parts/box.usda", "x/out/a.usda"),
        ("parts/box.usda", "in/beside.usdc"),
        ("../parts/box.usda", "x/out/a.usdz"),
    ],
)
def test_usd_keeps_its_layers_and_instances(library, out, blender, tmp_path, succeed):
    asset(tmp_path / "in", library)
    inputs = {path: path.read_bytes() for path in tmp_path.rglob("*.*")}
    assert succeed("unwrap", "in/a.usda", "-o", out)["figures"]["objects"] == 3
    assert inputs == {path: path.read_bytes() for path in inputs}
    assert all(path.name == "out" for path in tmp_path.glob("x/*"))
    (old, _), (new, uvs) = (readers.contents(tmp_path / name) for name in ("in/a.usda", out))
    assert len(uvs) == 24 and (readers.areas(uvs) > 0).all()
    assert new == old and new["/Prop/One"][1]
    if out == "x/out/a.usda":
        stays = library == "parts/box.usda"
        assert (f"@{library}@" in (tmp_path / out).read_text()) == stays
        assert (tmp_path / "x/out/parts/map.1001.png").exists() == stays
    elif out.endswith(".usdz"):
        content, members = (tmp_path / out).read_bytes(), zipfile.ZipFile(tmp_path / out).infolist()
        assert members[0].filename == "a.usdc" and len(members) == 4
        for member in members:
            lengths = struct.unpack_from("<HH", content, member.header_offset + 26)
            assert (member.header_offset + 30 + sum(lengths)) % 64 == member.compress_type == 0


def test_layers_that_are_inputs_themselves_get_their_own_outputs(blender, tmp_path, command):
    asset(tmp_path / "in")
    status, reports = command("unwrap", "in", "-o", "out")
    written = [name for report in reports.values() for name in report["outputs"] if ".usd" in name]
    assert status == 0 and len(written) == len(set(written)) == 3
    assert command("check", "out/a.usda", "--strict")[0] == 0


def test_every_variant_is_unwrapped_within_itself(blender, tmp_path, succeed):
    def variants(name, first, second):
        cases = f'"a" {first}\n"b" {second}\n'
        head = f'(variants = {{string {name} = "a"}}\nvariantSets = "{name}")'
        return f'{head} {{\nvariantSet "{name}" = {{\n{cases}}}\n}}'

    inner = variants("wear", f"{{\n{usd_mesh(size=2)}}}", f"{{\n{usd_mesh(size=3)}}}")
    text = 'def Xform "Prop" ' + variants("lod", f"{{\n{usd_mesh()}}}", inner)
    write_layers(tmp_path, {"a.usda": text})
    assert succeed("unwrap", "a.usda", "-o", "out.usda")["figures"]["objects"] == 3
    readers.assert_only_uvs_differ(tmp_path / "a.usda", tmp_path / "out.usda")
    layer = readers.pxr().Sdf.Layer.FindOrOpen(str(tmp_path / "out.usda"))
    for path in "{lod=a}", "{lod=b}{wear=a}", "{lod=b}{wear=b}":
        assert layer.GetAttributeAtPath(f"/Prop{path}Box.primvars:st")


def test_indexed_and_time_sampled_primvars(blender, tmp_path, succeed):
    table = [tuple(row) for row in TABLE.tolist()]
    more = 'texCoord2h[] primvars:uvs (interpolation = "vertex")\n'
    more += f"texCoord2h[] primvars:uvs.timeSamples = {{1: {table}, 2: {table[::-1]}}}\n"
    more += f"int[] primvars:uvs:indices = {list(range(8, 16))}\n"
    more += 'float3[] primvars:tangents = [(0, 0, 0)] (interpolation = "constant")\n'
    changing = usd_mesh("Water", "int[] faceVertexIndices.timeSamples = {1: [0], 2: [1]}")
    write_layers(tmp_path, {"a.usda": usd_mesh(more=more) + changing})
    with pytest.warns(UserWarning, match='"Water" has faces that change over time'):
        (mesh,) = open_model(tmp_path / "a.usda", tmp_path).meshes
    assert (mesh.uvs == TABLE[8 + QUADS.ravel()]).all()
    assert "were animated" in succeed("unwrap", "a.usda", "-o", "out.usda")["warnings"][-1]
    assert (readers.areas(readers.contents(tmp_path / "out.usda", "uvs")[1]) > 0).all()
    stage = readers.pxr().Usd.Stage.Open(str(tmp_path / "out.usda"))
    tangents = np.array(stage.GetAttributeAtPath("/Box.primvars:tangents").Get())
    assert np.linalg.norm(tangents, axis=1) == pytest.approx(1, abs=1e-5)


def test_a_bad_usd_is_refused_with_its_cause(blender, tmp_path, refusal):
    remote = "#usda 1.0\n(subLayers = [@//example.invalid/share/a.usda@])\n"
    assert "not a file on this computer" in refusal("a.usda", remote)
    assert "do not add up" in refusal(
        "a.usda", "#usda 1.0\n" + usd_mesh().replace("[4, 4", "[2000000000, 4")
    )
    assert "byte-order mark" in refusal("a.usda", "\ufeff#usda 1.0\n" + usd_mesh())
    assert "not USD" in refusal("a.usda", b"#usda 1.0\ndef \xc1\xc1 {")
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("a.usda", "#usda 1.0\n" + usd_mesh())
        archive.writestr("../../escaped.txt", "")
    assert "would lie outside" in refusal("a.usdz", (tmp_path / "a.zip").read_bytes())


def test_an_unknown_index_record_is_not_taken_for_that_of_the_uvs(tmp_path, succeed):
    elements = uv_element("ByPolygonVertex").replace("<UV=", "<TextureIndex=0>\n<UV=")
    (tmp_path / "a.fbx").write_bytes(files.ascii_fbx(elements))
    assert succeed("unwrap", "a.fbx", "-o", "out.fbx")["figures"]["distortion"] < 1.01
    assert b"TextureIndex: *1 {\n a: 0\n}" in (tmp_path / "out.fbx").read_bytes()


def test_binary_fbx_6_lists_its_numbers_one_by_one(blender, tmp_path, succeed):
    def rebuilt(node):
        is_array = node.name in (b"Vertices", b"PolygonVertexIndex")
        values = [np.array(node.values)] if is_array else node.values
        if node.name == b"Model":
            values = [b"Box\0\1Model", b"Mesh"]
        return FbxNode.new(node.name, *values, children=list(map(rebuilt, node.children)))

    empty = BinaryFbx(MAGIC + b"\0" + struct.pack("<I", 6100) + bytes(13))
    tree = AsciiFbx(files.ascii_fbx(version=6100)).root
    (tmp_path / "a.fbx").write_bytes(empty.encode(rebuilt(tree)))
    assert succeed("unwrap", "a.fbx", "-o", "out.fbx")["figures"]["faces"] == 6
    records = readers.fbx_records(tmp_path / "out.fbx")
    assert len(records["/Objects[0]/Model[0]/LayerElementUV[0]/UVIndex[0]"]) == 24


@pytest.mark.skipif(bpy.app.version < (4, 5), reason="this Blender does not read ASCII FBX")
def test_an_image_in_an_ascii_fbx_stays_embedded(blender, tmp_path, succeed):
    content = base64.b64encode(encoded(np.full((4, 4, 4), 255, np.uint8))[1]).decode()
    name = 'RelativeFilename: "map.png"\n'
    objects = 'Material: 3, "Material::M", "" {\n}\n'
    objects += f'Texture: 4, "Texture::T", "" {{\n{name}}}\nVideo: 5, "Video::V", "Clip" {{\n{name}'
    objects += f'Content: ,\n "{content[:40]}",\n "{content[40:]}"\n}}\n}}\nConnections: {{\n'
    objects += 'C: "OO",3,2\nC: "OP",4,3, "DiffuseColor"\nC: "OO",5,4\n'
    text = files.ascii_fbx(uv_element("ByPolygonVertex"))
    (tmp_path / "a.fbx").write_bytes(text.replace(b"}\nConnections: {\n", objects.encode()))
    report = succeed("unwrap", "a.fbx", "-o", "out.fbx", "--keep-textures", "--texture-size", 32)
    assert report["outputs"] == ["out.fbx"]
    assert readers.imported(tmp_path / "out.fbx", None)[0]["images"] == [(32, 32)]
