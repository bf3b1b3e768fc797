"""OBJ, STL and PLY, in the forms that their rules allow and that people save."""

import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from flipfree.batch.formats.splicing import ByteRanges, Edit, spliced
from flipfree.batch.formats.words import Words
from tests.support import files, meshes, readers
from tests.support.models import obj_numbers, obj_text, obj_uv_areas

QUAD = "v 0 0 0\nv 1.5 0 0\nv 1.5 1.5 0\nv 0 1.5 0\n"


@given(st.lists(st.floats(-1e30, 1e30), min_size=1), st.sampled_from(["%r", "%.6f", "%+.12E"]))
def test_numbers_are_read_as_python_reads_them(values, pattern):
    texts = [pattern % value for value in values]
    for text in " ".join(texts), "\t\r\n".join(texts).replace(".", ","):
        found = Words(text.encode()).numbers(np.arange(len(texts)), "text")
        np.testing.assert_allclose(found, list(map(float, texts)), rtol=1e-14, atol=1e-280)


@given(st.lists(st.tuples(st.binary(max_size=4), st.binary(max_size=4), st.binary(max_size=4))))
def test_splicing_is_replacing(parts):
    stops = np.cumsum([len(kept + old) for kept, old, _ in parts], dtype=np.int64)
    starts = stops - np.array([len(old) for _, old, _ in parts], np.int64)
    edit = Edit(starts, stops, ByteRanges.of([new for _, _, new in parts]))
    content = b"".join(kept + old for kept, old, _ in parts) + b"end"
    assert spliced(content, [edit]) == b"".join(kept + new for kept, _, new in parts) + b"end"


def test_an_obj_keeps_every_byte_but_its_uvs(tmp_path, succeed):
    text = (
        "# georeferenced \\\r\no A\r\nv 512345.123 5412345.223 300 1 0 0\r\n"
        "v 512346.223 5412345.223 300"
        "\r\nv 512346.223 5412346.323 \\\r\n 300\r\nvt 0.25 0.75 0.5\r\nvn -nan(ind) 1.#QNAN 0\r\n"
        "usemtl Material #25\r\ns 1\r\nf -3//-1 -2//-1 \\\r\n -1//1 # note\r\n"
        "l 1/-1 2/1\r\nf 1 2\r\n"
        "o B\r\ng 表\r\n\tf 4 5 6 7\r\n" + QUAD.replace("\n", "\r\n")
    ).encode("shift_jis")
    (tmp_path / "a.obj").write_bytes(text)
    figures = succeed("unwrap", "a.obj", "-o", "out.obj")["figures"]
    assert (figures["objects"], figures["faces"], figures["distortion"]) == (2, 2, 1)
    found = (tmp_path / "out.obj").read_bytes()
    uvs = re.findall(rb"vt (.*)\r\n", found)
    assert uvs[int(re.search(rb"\nl 1/(\d+) 2/\1\r", found)[1]) - 1] == b"0.25 0.75 0.5"
    found, text = (re.sub(rb"vt .*\n|( -?\d+)/-?\d*", rb"\1", each) for each in (found, text))
    assert found == text


def test_unflip_keeps_the_text_of_the_uvs_that_stay(tmp_path, succeed):
    vertices, faces = meshes.grid(8, 8)
    lines = [
        f"vt {u + 0.2 * (k == 40):.15f} {v:.15f} 0" for k, (u, v, _) in enumerate(vertices / 3)
    ]
    text = obj_text(vertices, faces, vertices[:, :2])
    (tmp_path / "a.obj").write_text(re.sub(r"(vt .*\n)+", "\n".join(lines) + "\n", text))
    assert succeed("unflip", "a.obj", "-o", "out.obj")["figures"]["repaired"] > 0
    assert 50 < len(set(lines) & set((tmp_path / "out.obj").read_text().splitlines())) < 81
    assert (obj_uv_areas(tmp_path / "out.obj") > 0).all()


def test_decimal_commas_are_read_and_written_as_points(tmp_path, succeed):
    (tmp_path / "a.obj").write_text("# a, b\n" + QUAD.replace(".", ",") + "vt 0,5 0\nf 1 2 3 4")
    assert "commas" in succeed("unwrap", "a.obj", "-o", "out.obj")["warnings"][0]
    assert (tmp_path / "out.obj").read_text().startswith("# a, b\n" + QUAD)


def test_companions_are_copied_and_never_rewritten(tmp_path, succeed):
    library = "newmtl 草\nKd 1 0 0\nTr 0.7\nmap_Kd -s 2 2 1 maps\\草 地.png\n".encode("shift_jis")
    outside = b"newmtl A\nmap_Kd ../shared.png\n"
    for name, content in {
        "in/near.mtl": library,
        "in/maps/草 地.png": b"grass",
        "in/far.mtl": outside,
        "shared.png": b"shared",
        "in/a.obj": f"mtllib near.mtl far.mtl\n{QUAD}f 1 2 3 4\n".encode(),
        "taken/near.mtl": b"another model's",
    }.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_bytes(content)
    succeed("unwrap", "in/a.obj", "-o", "x/out")
    _, near, far = (tmp_path / "x/out/a.obj").read_text().splitlines()[0].split()
    assert near == "near.mtl" and (tmp_path / "x/out" / far).read_bytes() == outside
    assert (tmp_path / "x/out" / far).parents[1].joinpath("shared.png").read_bytes() == b"shared"
    assert (tmp_path / "x/out/near.mtl").read_bytes() == library
    assert (tmp_path / "x/out/maps/草 地.png").read_bytes() == b"grass"
    assert [path.name for path in (tmp_path / "x").iterdir()] == ["out"]
    succeed("unwrap", "in/a.obj", "-o", "taken")
    assert (tmp_path / "taken/a.obj").read_text().startswith("mtllib external/in/near.mtl ")
    assert (tmp_path / "taken/near.mtl").read_bytes() == b"another model's"


STL_FORMS = {
    "upper": bytes.upper,
    "marked": lambda text: b"\xef\xbb\xbf" + text,
    "utf16": lambda text: text.decode().encode("utf-16"),
    "spaced": lambda text: text.replace(b"endsolid", b"end solid").replace(b"endf", b"end f"),
    "commas": lambda text: text.replace(b".", b","),
    "unended": lambda text: text.rstrip().replace(b"\n", b"\r"),
    "nan": lambda text: text.replace(b"normal 0 0", b"normal -nan(ind) 1.#QNAN"),
    "binary": lambda _: files.stl(binary=True),
    "padded": lambda _: files.stl(binary=True) + bytes(7),
}


@pytest.mark.parametrize("form", STL_FORMS)
def test_an_stl_reads_alike_however_it_was_saved(form, tmp_path, succeed):
    (tmp_path / "a.stl").write_bytes(STL_FORMS[form](files.stl()))
    succeed("unwrap", "a.stl", "-o", "out")
    text, points = (tmp_path / "out/a.obj").read_text(), obj_numbers(tmp_path / "out/a.obj", "v")
    corners = points[np.array(re.findall(r" (\d+)/", text), int) - 1]
    scale = 1 if form in ("binary", "padded") else 0.5
    assert len(points) == 8 and (corners == scale * files.POINTS[files.TRIANGLES.ravel()]).all()


@pytest.mark.parametrize("uvs", ["", "vertex", "face"])
@pytest.mark.parametrize("form", ["ascii", "binary_little_endian", "binary_big_endian"])
def test_a_ply_keeps_its_properties_and_precision(form, uvs, tmp_path, succeed):
    pytest.importorskip("trimesh")
    (tmp_path / "a.ply").write_bytes(files.ply(form, uvs))
    succeed("unwrap", "a.ply", "-o", "out.ply")
    new = readers.assert_only_uvs_differ(tmp_path / "a.ply", tmp_path / "out.ply")[1]
    assert (readers.areas(new) > 0).all()
    assert (b"element vertex 8\n" in (tmp_path / "out.ply").read_bytes()) == (uvs == "face")


def test_a_ply_gets_wider_indices_if_its_split_vertices_need_them(tmp_path, succeed):
    pytest.importorskip("trimesh")
    points = np.vstack([np.zeros((248, 3)), files.POINTS])
    content = files.ply("binary_big_endian", "", points, files.TRIANGLES + 248, "uchar")
    (tmp_path / "a.ply").write_bytes(content)
    succeed("unwrap", "a.ply", "-o", "out.ply")
    readers.assert_only_uvs_differ(tmp_path / "a.ply", tmp_path / "out.ply")


def test_triangle_strips_are_converted_with_a_warning(blender, tmp_path, succeed):
    header = "ply\nformat ascii 1.0\nelement vertex 4\nproperty float x\nproperty float y\n"
    header += "property float z\nelement tristrips 1\nproperty list int int vertex_indices\n"
    (tmp_path / "a.ply").write_text(f"{header}end_header\n{QUAD.replace('v ', '')}4 0 1 3 2\n")
    report = succeed("unwrap", "a.ply", "-o", "out.ply")
    assert "Blender has converted it. That loses its comments" in report["warnings"][0]
    assert (readers.areas(readers.imported(tmp_path / "out.ply", None)[1]) > 0).sum() == 2


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.obj", QUAD + "v 1, 2, 3\nf 1 2 3\n", "Line 5 is not valid OBJ: 'v 1, 2, 3'"),
        ("a.obj", QUAD + "f 1 2 99999999999999999999999\n", "Line 5 refers to a vertex"),
        ("a.obj", QUAD + "f 1 2 -5\n", "Line 5 refers to a vertex"),
        ("a.obj", QUAD + "vt 0 0\nf 1/1 2/1 3", "truncated: its last line, 6,"),
        ("a.obj", QUAD + "f" + " 1 2 3 4" * 2501, "over 10,000 corners"),
        ("a.obj", QUAD.replace("1.5 0 0", "nan 0 0") + "f 1 2 3\n", "not finite"),
        ("a.obj", QUAD.replace("1.5 0 0", "1e999 0 0") + "f 1 2 3\n", "not finite"),
        ("a.stl", "<html>Not found</html>" * 9, "text, but not STL"),
        ("a.ply", files.ply().replace(b"element face", b"element\xa0face"), "line of the header"),
        ("a.stl", bytes(80) + b"\xff" * 54, "of the 214,748,364,834 bytes"),
        ("a.stl", files.stl().replace(b"vertex 0.0 0.0 0.0", b"vertex 0 0", 1), "three vertices"),
        ("a.ply", files.ply().replace(b"vertex 8", b"vertex 99999999999999"), "holds less than"),
        ("a.ply", files.ply().replace(b"\n3 0 1 3", b"\n99999999999 0 1 3"), "holds less than"),
        ("a.ply", files.ply().replace(b"\n3 0 1 3", b"\n3 0 1 8"), "vertex that is not there"),
        ("a.ply", files.ply().replace(b"double y", b"real y"), "'property real y'"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 40 else "",
)
def test_a_bad_file_is_refused_with_its_cause(name, content, cause, refusal):
    assert cause in refusal(name, content)


def test_a_format_with_one_map_refuses_a_second(refusal):
    assert "hold one UV map" in refusal("a.obj", QUAD + "f 1 2 3\n", "--uv-map", "Lightmap")
