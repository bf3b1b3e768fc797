"""USD assets of several layers, alone and in folders that share them."""

import zipfile

import numpy as np
import pytest
from PIL import Image

from tests.support import readers
from tests.support.files import usd_mesh

GEOMETRY = f'def Xform "Crate" {{\n{usd_mesh()}}}'
LOOK = 'over "Crate" {\ndef Material "Paint" {\nasset map = @./maps/paint.png@\n}\n}'
ASSET = {
    "asset/geo.usda": GEOMETRY,
    "asset/look.usda": LOOK,
    "asset/crate.usda": '(defaultPrim = "Crate"\nsubLayers = [@./look.usda@, @./geo.usda@])',
    "asset/maps/paint.png": "red",
}
MATERIALX = """<?xml version="1.0"?>
<materialx version="1.38">
  <xi:include href="more.mtlx"/>
  <nodegraph name="graph" fileprefix="../maps/">
    <image name="paint" type="color3">
      <input name="file" type="filename" value="a.<UDIM>.png"/>
    </image>
    <output name="colour" type="color3" nodename="paint"/>
  </nodegraph>
  <standard_surface name="surface" type="surfaceshader">
    <input name="base_color" type="color3" nodegraph="graph" output="colour"/>
  </standard_surface>
  <surfacematerial name="Paint" type="material">
    <input name="surfaceshader" type="surfaceshader" nodename="surface"/>
  </surfacematerial>
</materialx>"""


@pytest.fixture
def write(tmp_path):
    def write(layers):
        for name, text in layers.items():
            (path := tmp_path / "in" / name).parent.mkdir(parents=True, exist_ok=True)
            path.write_text(f"#usda 1.0\n{text}\n" if ".usd" in name else text, "utf-8")

    return write


def shot(size):
    return 'def "Crate" (references = @../asset/crate.usda@) {}\n' + usd_mesh("Floor", size=size)


def tree(folder):
    return sorted(path.relative_to(folder) for path in folder.rglob("*") if path.is_file())


@pytest.mark.parametrize("out", [("out",), ("in", "--overwrite")])
def test_a_folder_that_shares_layers_keeps_its_tree(out, write, tmp_path, command):
    write(ASSET | {"shots/a.usda": shot(1), "shots/b.usda": shot(2), "shots/lens.usda": ""})
    names = tree(tmp_path / "in")
    for margin in 0.01, 0.02:
        status, reports = command("unwrap", "in", "-o", *out, "--margin", margin)
        assert status == 0 and tree(tmp_path / out[0]) == names
        for name, report in reports.items():
            assert [k.endswith(name) for k in report["outputs"] if ".usd" in k] == [True]
    assert "made with another model" in reports["b.usda"]["warnings"][0]
    assert reports["look.usda"]["figures"]["faces"] == 0
    assert command("check", out[0], "--min-coverage", 0.1)[0] == 0
    assert command("check", f"{out[0]}/shots/a.usda", "--strict")[0] == 0
    assert command("unflip", out[0], "-o", "again")[0] == 0 and tree(tmp_path / "again") == names


def test_shots_share_one_copy_of_an_asset_from_outside(write, tmp_path, command):
    write(ASSET | {"shots/a.usda": shot(1), "shots/b.usda": shot(2)})
    assert command("unwrap", "in/shots", "-o", "out")[0] == 0
    assert len(tree(tmp_path / "out")) == 6
    (tmp_path / "in").rename(tmp_path / "gone")
    _, reports = command("check", "out/a.usda", "out/b.usda")
    assert [(each["ok"], each["figures"]["objects"]) for each in reports.values()] == [
        (True, 2)
    ] * 2


def test_a_layer_gets_the_meshes_that_its_first_user_did_not_reach(write, tmp_path, command):
    kit = "".join(f'def "{name}" {{\n{usd_mesh()}}}\n' for name in "ABC")
    users = {f"{k}.usda": f'def "X" (references = @./kit.usda@</{k}>) {{}}' for k in "AB"}
    write({"kit.usda": kit, **users})
    assert command("unwrap", "in", "-o", "out")[0] == 0
    status, reports = command("check", "out")
    assert status == 0 and len(reports) == 3 and reports["kit.usda"]["figures"]["objects"] == 3


def test_a_file_with_no_mesh_fails_alone(write, command):
    write(ASSET)
    assert "no mesh" in command("check", "in/asset/look.usda")[1]["look.usda"]["error"]


@pytest.mark.parametrize("looks", [1, 2])
def test_each_look_keeps_its_textures(looks, write, tmp_path, command):
    uvs = [(x / 4, y / 4) for x in (0, 1) for y in (0, 1) for _ in (0, 1)]
    more = f'texCoord2f[] primvars:st = {uvs} (interpolation = "vertex")'
    write({"geo.usda": usd_mesh(more=more)})
    for k in range(looks):
        look = f"""(subLayers = [@./geo.usda@])
            over "Box" (apiSchemas = ["MaterialBindingAPI"]) {{\nrel material:binding = </M>\n}}
            def Material "M" {{\ndef Shader "T" {{
                uniform token info:id = "UsdUVTexture"\nasset inputs:file = @./{k}.png@\n}}\n}}"""
        write({f"{k}.usda": look})
        Image.new("RGB", (4, 4), (200 * k, 9, 9)).save(tmp_path / f"in/{k}.png")
    options = "--keep-textures", "--texture-size", 64
    assert command("unwrap", "in", "-o", "out", *options)[0] == 0
    assert len(list(tmp_path.glob("out/**/geo.usda"))) == (1 if looks == 1 else 3)
    for k in range(looks):
        assert (
            Image.open(tmp_path / f"out/{k}.usda.textures/{k}.png").getpixel((32, 32))[0] == 200 * k
        )
        assert (readers.areas(readers.contents(tmp_path / f"out/{k}.usda")[1]) > 0).all()


@pytest.mark.parametrize("out", ["out/shot.usda", "out/shot.usdz"])
def test_a_materialx_look_goes_along_with_all_that_it_names(out, write, tmp_path, succeed):
    more = '<materialx version="1.38"><image name="wear" type="float">'
    more += '<input name="file" type="filename" value="wear.png"/></image></materialx>'
    looks = 'def Scope "Looks" (references = @../asset/looks/look.mtlx@</MaterialX/Materials>) {}\n'
    images = "maps/a.1001.png", "maps/a.1002.png", "looks/wear.png"
    write({f"asset/{name}": "" for name in images} | {"shot/shot.usda": looks + usd_mesh()})
    write({"asset/looks/look.mtlx": MATERIALX, "asset/looks/more.mtlx": more})
    assert succeed("unwrap", "in/shot/shot.usda", "-o", out)["warnings"] == []
    if out.endswith("z"):
        zipfile.ZipFile(tmp_path / out).extractall(tmp_path / "out")
    assert tree(tmp_path / "out/external/asset") == tree(tmp_path / "in/asset")
    assert (tmp_path / "out/external/asset/looks/look.mtlx").read_text() == MATERIALX
    layer = readers.pxr().Sdf.Layer.FindOrOpen(str(tmp_path / out))
    assert layer.GetCompositionAssetDependencies() == ["external/asset/looks/look.mtlx"]


def test_names_in_a_package_are_utf8_without_the_flag(write, tmp_path, succeed):
    with zipfile.ZipFile(tmp_path / "a.usdz", "w") as archive:
        archive.writestr("a.usda", "#usda 1.0\n" + usd_mesh(more="asset map = @./木.png@"))
        archive.writestr("XXX.png", "wood")
    content = (tmp_path / "a.usdz").read_bytes()
    (tmp_path / "a.usdz").write_bytes(content.replace(b"XXX", "木".encode()))
    succeed("unwrap", "a.usdz", "-o", "out.usdz")
    assert zipfile.ZipFile(tmp_path / "out.usdz").read("木.png") == b"wood"


def test_deep_nesting_is_refused_in_every_form(write, tmp_path, refusal, succeed):
    nested = 'def "A" {\n' * 50_000 + usd_mesh() + "}" * 50_000
    assert "nested more than" in refusal("a.usda", f"#usda 1.0\n{nested}")
    sdf = readers.pxr().Sdf
    layer = sdf.Layer.CreateAnonymous(".usdc")
    sdf.CreatePrimInLayer(layer, "/A" * 300)
    layer.Export(str(tmp_path / "deep.usdc"))
    assert "nested more than" in refusal("a.usdc", (tmp_path / "deep.usdc").read_bytes())
    for arc in "references", "inherits":
        chain = (f'def "P{k}" {{\ndef "A" ({arc} = </P{k + 1}>) {{}}\n}}\n' for k in range(1000))
        assert "nested more than" in refusal("a.usda", "#usda 1.0\n" + "".join(chain))
    write({f"{k}.usda": f"(subLayers = [@./{k + 1}.usda@])" for k in range(210)})
    assert "nested more than" in refusal("a.usda", "#usda 1.0\n(subLayers = [@./in/0.usda@])")
    write({"a.usda": usd_mesh(more=f'string note = "{"(" * 300}" # {"{" * 300}')})
    assert np.isfinite(succeed("unwrap", "in/a.usda", "-o", "out")["figures"]["distortion"])
