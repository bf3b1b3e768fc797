"""The command on OBJ files: its exit status, its outputs, and what it refuses."""

import json
import sys
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image

from flipfree.batch import pool
from flipfree.batch.command import main
from flipfree.batch.task import FileTask, Report
from tests.support import files, layouts, meshes
from tests.support.models import obj_numbers, obj_text, obj_uv_areas


def folded():
    """A planar sheet whose UVs are right but for one vertex, pulled across its neighbours."""
    vertices, faces = meshes.grid(6, 6)
    uv = vertices[:, :2].copy()
    uv[24] += [0.25, 0.02]
    return vertices, faces, uv


def red_pixels(path):
    pixels = np.asarray(Image.open(path).convert("RGB")).astype(int)
    return int((pixels[..., 0] - pixels[..., 2] > 80).sum())


def test_check_fails_on_flips_self_overlap_and_missing_uvs(tmp_path, command):
    vertices, faces = meshes.grid(6, 6)
    uv = vertices[:, :2]
    strip, strip_faces = meshes.grid(24, 1)
    angle, radius = -7.5 * strip[:, 0], 1 + strip[:, 1] + 0.1 * strip[:, 0]
    twice = np.vstack([vertices, vertices + 2]), np.vstack([faces, faces + len(vertices)])
    texts = {
        "clean": obj_text(vertices, faces, uv),
        "mirrored": obj_text(vertices, faces, uv * [-1, 1]),
        "stacked": obj_text(*twice, np.vstack([uv, uv])),
        "folded": obj_text(*folded()),
        "coiled": obj_text(strip, strip_faces, (radius * [np.cos(angle), np.sin(angle)]).T),
        "bare": obj_text(vertices, faces),
    }
    for name, text in texts.items():
        (tmp_path / f"{name}.obj").write_text(text)

    status, reports = command("check", ".", "--picture", "-o", "pictures")
    assert status == 1
    passed = {name for name, report in reports.items() if report["ok"]}
    assert passed == {"clean.obj", "mirrored.obj", "stacked.obj"}
    assert reports["clean.obj"]["figures"]["distortion"] == pytest.approx(1)
    assert "2 faces flipped" in reports["folded.obj"]["error"]
    assert "overlaps itself" in reports["coiled.obj"]["error"]
    assert reports["coiled.obj"]["figures"]["flipped"] == 0
    assert "no UV map" in reports["bare.obj"]["error"]
    assert red_pixels(tmp_path / "pictures" / "folded.obj.uv.png") > 100
    assert red_pixels(tmp_path / "pictures" / "clean.obj.uv.png") == 0

    status, reports = command("check", *passed, "--strict")
    assert status == 1
    assert [name for name, report in reports.items() if report["ok"]] == ["clean.obj"]


def test_check_does_not_leave_out_the_folder_that_it_is_run_in(tmp_path, command, monkeypatch):
    vertices, faces = meshes.grid(2, 2)
    (tmp_path / "props").mkdir()
    (tmp_path / "clean.obj").write_text(obj_text(vertices, faces, vertices[:, :2]))
    (tmp_path / "props" / "folded.obj").write_text(obj_text(*folded()))
    assert list(command("check", ".", "-o", "props")[1]) == ["clean.obj"]
    monkeypatch.chdir(tmp_path / "props")
    status, reports = command("check", "..")
    assert status == 1 and "2 faces flipped" in reports["folded.obj"]["error"]


def test_unflip_repairs_in_place_only_when_asked(tmp_path, command):
    path = tmp_path / ("a &lt; b.obj" if sys.platform == "win32" else "a <&> b.obj")
    path.write_text(obj_text(*folded()))
    status, reports = command("unflip", path, "-o", tmp_path)
    assert status == 1
    assert "--overwrite" in reports[path.name]["error"]
    assert path.read_text() == obj_text(*folded())

    status, reports = command("unflip", path, "-o", path, "--overwrite", "--trace")
    assert status == 0
    assert reports[path.name]["figures"]["repaired"] == 2
    assert (obj_uv_areas(path) > 0).all()
    assert np.ptp(obj_numbers(path, "vt"), axis=0) == pytest.approx([1, 1], abs=1e-5)
    plot = ElementTree.parse(f"{path}.trace.svg")
    assert any(path.name in (node.text or "") for node in plot.iter())
    assert any(node.get("d") for node in plot.iter())


def test_triangles_thinner_than_six_decimals_are_not_flipped_in_the_file(tmp_path, command):
    # A sheet with a band of slivers, which fifty larger sheets squeeze into a corner of the tile.
    vertices, faces = meshes.grid(12, 12)
    vertices[:, 0] = np.tile([0, *(5 + 4e-5 * np.arange(11)), 10], 13)
    vertices[:, 1] *= 10
    square, halves = meshes.grid(1, 1, (12, 12))
    for layer in range(50):
        faces = np.vstack([faces, halves + len(vertices)])
        vertices = np.vstack([vertices, square + np.array([0, 0, 0.01 * (layer + 1)])])
    (tmp_path / "thin.obj").write_text(obj_text(vertices, faces))
    status, _ = command("unwrap", "thin.obj", "-o", "out")
    assert status == 0
    assert (obj_uv_areas(tmp_path / "out" / "thin.obj") > 0).all()


def test_an_obj_gives_the_same_result_however_it_was_saved(tmp_path, command):
    text = "mtllib côte d'or.mtl\n" + obj_text(*meshes.bump(4), head="o Côte\nusemtl Doré")
    text = text.replace("\no Côte", "").replace("\nv ", "\no Côte\nv ", 1)
    library = "newmtl Doré\nKd 0.5 0.25 0\n"
    forms = {
        "clean.obj": lambda text: text.encode(),
        "bom.obj": lambda text: text.encode("utf-8-sig"),
        "crlf.obj": lambda text: text.replace("\n", "\r\n").encode(),
        "utf16.obj": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        "utf16be.obj": lambda text: text.encode("utf-16-be"),
        "latin.obj": lambda text: text.encode("cp1252"),
        "unended.obj": lambda text: text.rstrip().encode(),
        "CAPITALS.OBJ": lambda text: text.encode(),
        "à l'été.obj": lambda text: text.encode(),
        "no-mtl.obj": lambda text: text.encode(),
    }
    for name, encode in forms.items():
        folder = tmp_path / "mes modèles" / name.partition(".")[0]
        folder.mkdir(parents=True)
        (folder / name).write_bytes(encode(text))
        if name != "no-mtl.obj":
            (folder / "côte d'or.mtl").write_bytes(encode(library))
    status, reports = command("unwrap", "mes modèles", "-o", "sortie é")
    assert status == 0

    def body(name):
        path = tmp_path / reports[name]["outputs"][0]
        assert path.name == name
        copy = path.with_name("côte d'or.mtl")
        assert name == "no-mtl.obj" or copy.read_bytes() == forms[name](library)
        return (
            path.read_text("cp1252" if name == "latin.obj" else "utf-8")
            .partition("\no ")[2]
            .strip()
        )

    assert body("clean.obj").startswith("Côte\n")
    assert "usemtl Doré" in body("clean.obj")
    assert [name for name in forms if body(name) != body("clean.obj")] == []
    assert "côte d'or.mtl is missing" in reports["no-mtl.obj"]["warnings"][0]


def test_old_uv_islands_become_seams_unless_ignored(tmp_path, command):
    vertices, faces = meshes.grid(2, 1, quads=True)
    corners = "".join(f"vt {u} {v}\n" for u in (0, 1, 2, 3) for v in (0, 1))
    text = obj_text(vertices, []) + corners + "f 1/1 2/3 5/4 4/2\nf 2/5 3/7 6/8 5/6\n"
    assert faces.tolist() == [[0, 1, 4, 3], [1, 2, 5, 4]]
    (tmp_path / "two.obj").write_text(text)
    for options, islands in ((), 2), (("--ignore-uv-seams",), 1):
        _, reports = command("unwrap", "two.obj", "-o", "out", *options)
        assert reports["two.obj"]["figures"]["islands"] == islands


def test_unwrap_packs_into_tiles_and_reports_the_coverage(tmp_path, command):
    vertices, faces = layouts.mesh(layouts.spread([layouts.rectangle()] * 8))
    (tmp_path / "squares.obj").write_text(obj_text(vertices, faces))
    options = "--tiles", "2", "--margin", "0.01", "--effort", "thorough"
    _, reports = command("unwrap", "squares.obj", "-o", "out", *options)
    assert reports["squares.obj"]["figures"]["coverage"] == pytest.approx(0.96**2, abs=1e-3)


def test_the_scores_are_reported_and_check_leaves_out_the_slow_ones(tmp_path, command):
    vertices, faces = meshes.grid(2, 2)
    (tmp_path / "wide.obj").write_text(obj_text(vertices, faces, vertices[:, :2] * [1, 0.5]))
    report = command("check", "wide.obj")[1]["wide.obj"]
    scores = {"resolution": 0.5, "shards": 0, "seam_length": 0}
    assert report["figures"].items() >= scores.items() and "symmetry" not in report["figures"]
    assert "coverage 50%, resolution 50%" in Report(**report).line()
    figures = command("unflip", "wide.obj", "-o", "out")[1]["wide.obj"]["figures"]
    assert figures.items() >= (scores | {"visible_seam_length": 0, "symmetry": 1}).items()


def test_no_output_replaces_an_input_or_another_output(tmp_path, command):
    text = obj_text(*meshes.bump(4), head="usemtl Paint")
    for name in "a/same.obj", "b/same.obj", "out/part.obj", "part.stl":
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    _, reports = command("unwrap", "a", "b", "part.stl", "out/part.obj", "gone.obj", "-o", "out")
    assert "is also that of" in reports["same.obj"]["error"]
    assert "another input" in reports["part.stl"]["error"]
    assert "no such file" in reports["gone.obj"]["error"]

    file = files.awkward_gltf()
    document = file.document | {"buffers": [{"uri": "new.bin", "byteLength": len(file.data)}]}
    (tmp_path / "old.gltf").write_text(json.dumps(document))
    (tmp_path / "new.bin").write_bytes(file.data)
    _, reports = command("unwrap", "old.gltf", "-o", "new.gltf")
    assert "part of the input" in reports["old.gltf"]["error"]
    assert (tmp_path / "new.bin").read_bytes() == file.data
    assert not (tmp_path / "new.gltf").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("unwrap a.obj -o b.fbx", "keeps the input's format"),
        ("unwrap a.obj a.obj -o b.obj", "must be a folder"),
        ("unwrap a.obj -o out --jobs 0", "1 or more"),
        ("unwrap a.obj", "-o/--output"),
        ("pack a.obj -o out --margin 0.1 --margin-px 4", "not allowed with"),
        ("pack a.obj -o out --margin-px 40 --texture-size 64", "margin must be from"),
        ("pack a.obj -o out --tiles needed", "takes a density"),
        ("check a.obj --max-flipped 101%", "or to 100%"),
    ],
)
def test_an_invalid_command_line_is_explained(tmp_path, monkeypatch, capsys, arguments, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.obj").touch()
    with pytest.raises(SystemExit, match=r"^2$"):
        main(arguments.split())
    assert message in capsys.readouterr().err


def test_a_crashed_worker_is_replaced_and_leaves_nothing(tmp_path):
    dying = [sys.executable, "-c", "input(); print('last words'); raise SystemExit(11)"]
    tasks = [FileTask(command="unwrap", source=name, target=str(tmp_path / name)) for name in "ab"]
    reports = []
    pool.run(tasks, dying, 1, lambda *_: None, reports.append)
    assert [report.error for report in reports] == [
        "The process that read it crashed (11): last words"
    ] * 2
    assert not list(tmp_path.iterdir())


def test_deliberate_uvs_pass_check_and_are_remade_only_on_request(tmp_path, command):
    ball, shell = meshes.sphere()
    sheet, faces = meshes.grid(6, 6)
    images = np.arange(len(sheet)) + len(sheet) * (sheet[:, 0] > 0)
    both = np.vstack([sheet, sheet * [-1, 1, 1]])
    halves = np.vstack([faces, images[faces[:, ::-1]]])
    texts = {
        "halves": obj_text(both, halves, np.abs(both[:, :2])),
        "palette": obj_text(sheet, faces, np.full((len(sheet), 2), 0.3)),
        "projected": obj_text(ball, shell, ball @ [[0.4, 0], [0.1, 0.3], [0.2, 0.2]]),
    }
    (tmp_path / "in").mkdir()
    for name, text in texts.items():
        (tmp_path / "in" / f"{name}.obj").write_text(text)
    assert command("check", "in")[0] == 0
    _, reports = command("check", "in", "--strict")
    assert [report["ok"] for report in reports.values()] == [False] * 3

    status, reports = command("unflip", "in", "-o", "kept")
    warnings = {name: report["warnings"][-1:] for name, report in reports.items()}
    assert status == 0 and warnings == {
        "halves.obj": ["Kept as deliberate: 72 mirrored faces"],
        "palette.obj": ["Kept as deliberate: 72 collapsed faces"],
        "projected.obj": [f"Kept as deliberate: {len(shell)} two-sided faces"],
    }
    for name in reports:
        areas = [obj_uv_areas(tmp_path / folder / name) for folder in ("in", "kept")]
        assert areas[1] == pytest.approx(areas[0], abs=1e-6)
    assert command("unflip", "in", "-o", "remade", "--remake")[0] == 0
    for name in "palette", "projected":
        assert abs(np.sign(obj_uv_areas(tmp_path / "remade" / f"{name}.obj")).mean()) == 1


def test_the_staging_folder_has_ordinary_permissions_and_is_removed(tmp_path):
    (tmp_path / "ordinary").mkdir()
    with pool.staging_folder(tmp_path / "new") as folder:
        assert Path(folder).stat().st_mode == (tmp_path / "ordinary").stat().st_mode
        Path(folder, "left over").touch()
    assert not list((tmp_path / "new").iterdir())


@pytest.mark.parametrize("fault", ["geometry", "uvs"])
def test_an_output_that_reads_back_wrong_is_not_written(fault, refusal, monkeypatch):
    from flipfree.batch.formats.obj.model import Obj

    def save(model, uvs, output, original=Obj.save):
        original(model, uvs, output)
        old, new = (b"# note", b"# nose") if fault == "geometry" else (b"vt 0.", b"vt 1.")
        output.path.write_bytes(output.path.read_bytes().replace(old, new, 1))

    monkeypatch.setattr(Obj, "save", save)
    assert "did not read back" in refusal("a.obj", obj_text(*meshes.bump(4), head="# note"))


def test_pack_takes_margins_in_pixels_and_check_measures_them(tmp_path, command, succeed):
    vertices, faces = layouts.mesh(layouts.spread([layouts.rectangle()] * 4))
    (tmp_path / "squares.obj").write_text(obj_text(vertices, faces, vertices[:, :2]))
    size = "--texture-size", 256
    report = succeed("pack", "squares.obj", "-o", "out.obj", "--margin-px", 4, *size)
    assert report["figures"]["coverage"] == pytest.approx((240 / 256) ** 2, abs=2e-3)
    padding = succeed("check", "out.obj", "--min-padding", 8, *size)["figures"]["padding"]
    assert padding == pytest.approx(8, abs=0.1)
    _, reports = command("check", "out.obj", "--min-padding", 9, "--min-coverage", "90%", *size)
    assert "under 90.0%; islands 8" in reports["out.obj"]["error"]
    succeed("check", "out.obj", "--min-coverage", 0.85)


@pytest.mark.parametrize(("shift", "gap"), [(0, 25), (0.07, 18), (0.2, 0), (0.225, 2.5)])
def test_padding_is_between_islands_that_are_not_stacked(shift, gap, tmp_path, command):
    square, halves = meshes.grid(1, 1)
    vertices = np.vstack([np.add(square, [0, 0, k]) for k in range(3)])
    faces = np.vstack([halves + 4 * k for k in range(3)])
    # The second lies on the first, or touches it, or is beside it. The third is apart.
    offsets = [0, 0], [shift, shift / 10 * (gap == 18)], [0.45, 0]
    uv = np.vstack([square[:, :2] * 0.2 + offset for offset in offsets])
    (tmp_path / "a.obj").write_text(obj_text(vertices, faces, uv))
    _, reports = command("check", "a.obj", "--min-padding", 20, "--texture-size", 100)
    assert reports["a.obj"]["figures"]["padding"] == pytest.approx(gap, abs=0.01)
    assert reports["a.obj"]["ok"] == (gap >= 20)


def test_check_takes_thresholds_on_the_area_of_faults(tmp_path, command, succeed):
    (tmp_path / "a.obj").write_text(obj_text(*folded()))
    figures = succeed("check", "a.obj", "--max-flipped", "3%", "--max-overlap", 0.2)["figures"]
    assert figures["flipped_area"] == pytest.approx(2 / 72, rel=1e-5)
    assert figures["overlapping_area"] == pytest.approx(figures["overlapping"] / 72, rel=1e-5)
    error = command("check", "a.obj", "--max-flipped", "2%", "--max-overlap", 1)[1]["a.obj"][
        "error"
    ]
    assert error == "2 faces flipped (2.78% of the area)"
    assert "overlaps" in command("check", "a.obj", "--max-flipped", 1)[1]["a.obj"]["error"]


def test_pack_keeps_flips_that_it_finds_and_says_so(tmp_path, succeed):
    (tmp_path / "a.obj").write_text(obj_text(*folded()))
    report = succeed("pack", "a.obj", "-o", "out")
    assert report["figures"]["flipped"] == 2 and "use `unflip`" in report["warnings"][0]


def test_split_vertices_are_welded_where_uvs_agree_and_with_auto_everywhere(tmp_path, succeed):
    vertices, faces = meshes.grid(4, 4)
    soup, corners = vertices[faces.ravel()], np.arange(faces.size).reshape(-1, 3)
    halves = soup[:, :2] + np.repeat(soup[corners, 0].mean(axis=1) > 0.5, 3)[:, None]
    (tmp_path / "a.obj").write_text(obj_text(soup, corners, halves))
    for options, islands in ((), 2), (("--cuts", "auto"), 1), (("--ignore-uv-seams",), 1):
        assert succeed("unwrap", "a.obj", "-o", "out", *options)["figures"]["islands"] == islands


def test_the_backs_of_two_sided_faces_are_one_island(tmp_path, succeed):
    vertices, faces = meshes.bump(4)
    (tmp_path / "a.obj").write_text(obj_text(vertices, np.vstack([faces, faces[:, ::-1]])))
    figures = succeed("unwrap", "a.obj", "-o", "out")["figures"]
    assert (figures["faces"], figures["islands"]) == (2 * len(faces), 2)
