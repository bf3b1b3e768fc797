"""Names in files: matched against the folder whatever their encoding, and harmless in a report."""

import unicodedata

import pytest
from PIL import Image

from flipfree.batch.command import main
from flipfree.batch.formats import links
from tests.support.files import GltfBuilder

QUAD = "v 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\nvt 0 0\nvt 1 0\nvt 1 1\nvt 0 1\nf 1/1 2/2 3/3 4/4\n"


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("matériau.png", "cp1252"),
        ("Größe/été.png", "mac_roman"),
        ("表/ソ表.png", "shift_jis"),  # each of these letters ends in the byte of a backslash
        ("../дерево/кора.png", "cp1251"),
        ("drewno_żółte.png", "cp1250"),
        ("木头.png", "gbk"),
    ],
)
def test_a_name_stands_for_the_file_that_it_spells(name, encoding, tmp_path):
    (folder := tmp_path / "model").mkdir()
    file = links.normalised(folder / name)
    file.parent.mkdir(exist_ok=True)
    file.with_name("草地.png").touch()
    stored = name.replace("/", "\\").encode(encoding)
    assert links.find(folder, stored) is None
    file.touch()
    assert links.find(folder, stored) == file
    assert links.find_relative(folder, stored) == folder / name


def test_a_decomposed_name_finds_its_composed_file(tmp_path):
    (tmp_path / "été.png").touch()
    assert links.find(tmp_path, unicodedata.normalize("NFD", "été.png")).samefile(
        tmp_path / "été.png"
    )


def test_a_name_that_spells_two_files_stands_for_neither(tmp_path):
    (tmp_path / "matériau.png").touch(), (tmp_path / "mat駻iau.png").touch()
    with pytest.warns(UserWarning, match='any of "matériau.png", "mat駻iau.png"'):
        assert links.find(tmp_path, "matériau.png".encode("cp1252")) is None


def test_a_resampled_image_is_named_after_its_file(tmp_path, command, succeed):
    (tmp_path / "a.obj").write_text(f"mtllib a.mtl\nusemtl A\n{QUAD}")
    (tmp_path / "a.mtl").write_bytes("newmtl A\nmap_Kd matériau.png\n".encode("cp1252"))
    arguments = "unwrap", "a.obj", "-o", "out", "--keep-textures", "--texture-size", 16
    assert r"mat\xe9riau.png is missing" in command(*arguments)[1]["a.obj"]["error"]
    Image.new("RGB", (4, 4)).save(tmp_path / "matériau.png")
    succeed(*arguments)
    assert (tmp_path / "out/a.obj.textures/matériau.png").exists()


def test_a_name_cannot_add_a_line_to_the_report(tmp_path, command, capsys):
    file = GltfBuilder()
    file.mesh(file.primitive())
    file.document["meshes"][0]["name"] = "木 x\nok     b.glb\r\x1b[31m\x85\u2028\u202e"
    (tmp_path / "a.gltf").write_bytes(file.content())
    assert main(["check", "a.gltf"]) == 1
    (line,) = capsys.readouterr().out.splitlines()
    assert r'"木 x\nok     b.glb\r\x1b[31m\x85\u2028\u202e" has no UV map' in line
