"""The benchmarks start with nothing but the checkout, and read any model file."""

import json
import subprocess
import sys

import numpy as np
import pytest

from benchmarks import inputs
from tests.support import ROOT, maps, meshes, models, scene, solids

HELPERS = "inputs", "libigl", "report", "sheet", "slitting"
SCRIPTS = sorted(p for p in (ROOT / "benchmarks").glob("[a-z]*.py") if p.stem not in HELPERS)


def run(name, *arguments):
    command = [sys.executable, "-m", f"benchmarks.{name}", *arguments]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stderr
    return done.stdout


def read(*words):
    parsed = inputs.parser("", inputs.DISCS).parse_args([str(word) for word in words])
    return list(inputs.models(parsed.models, inputs.DISCS))


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda script: script.stem)
def test_a_benchmark_starts_without_its_peers_or_the_shared_folder(script):
    assert "usage:" in run(script.stem, "--help")
    assert "shared" not in script.read_text("utf-8")


def test_a_benchmark_runs_on_a_generated_model_and_on_a_closed_one_from_a_folder(tmp_path):
    (tmp_path / "ball.obj").write_text(models.obj_text(*meshes.sphere()))
    rows = [line.split(" | ") for line in run("unwrap", "100-faces", tmp_path).splitlines()]
    flips = {row[0]: row[5] for row in rows if len(row) > 5}
    assert flips == {"| mesh": "flips", "| 100-faces": "0", "| ball": "0"}


def test_every_format_gives_the_same_welded_model_with_z_up(blender, tmp_path):
    vertices, faces = solids.cylinder(around=8, along=3)
    scene.add_object(vertices, faces).location.z = 1
    ops = blender.ops
    exporters = {
        "obj": ops.wm.obj_export,
        "glb": ops.export_scene.gltf,
        "fbx": ops.export_scene.fbx,
        "ply": ops.wm.ply_export,
        "stl": ops.wm.stl_export,
        "usdc": ops.wm.usd_export,
        "blend": ops.wm.save_as_mainfile,
    }
    for suffix, export in exporters.items():
        export(filepath=str(tmp_path / f"{suffix}.{suffix}"))
    found = read(tmp_path)
    assert [model.name for model in found] == sorted(exporters)
    for model in found:
        assert len(model.vertices) == len(vertices) and not len(maps.boundary(model.triangles()))
        assert np.ptp(model.vertices, axis=0) == pytest.approx([1, 1, 4], abs=1e-5), model.name


def test_arrays_give_polygons_or_poses_with_their_references(tmp_path):
    (folder := tmp_path / "set").mkdir()
    (tmp_path / "reference.json").write_text(json.dumps({"set": {"bar-1": {"gradient": 1.5}}}))
    points, tets = meshes.bar()
    np.savez(folder / "bar", vertices=points, elements=tets, pins=[0], targets=np.ones((2, 1, 3)))
    np.savez(folder / "two", vertices=points, face_sizes=[3, 4], corners=np.arange(7))
    first, second, polygons = read(folder)
    assert (first.name, first.best, second.best) == ("bar-0", {}, {"gradient": 1.5})
    assert second.is_volume_map and second.solid().targets.shape == (1, 3)
    assert [list(face) for face in polygons.faces] == [[0, 1, 2], [3, 4, 5, 6]]


def test_a_surface_becomes_one_open_island_or_a_solid_with_pins():
    model = inputs.Model("", *solids.joined(solids.cylinder(), solids.ball((3, 0, 0), 0.2, 6)))
    island = model.island()
    assert len(maps.boundary(island.faces)) and island.vertices[:, 0].max() < 1
    for surface, width in (
        (inputs.Model("", *solids.cylinder()), 3),
        (inputs.Model("", *meshes.grid()), 2),
    ):
        solid = surface.solid()
        assert solid.faces.shape[1] - 1 == solid.targets.shape[1] == width
        assert 0.3 < (solid.targets != solid.vertices[solid.pins]).any(axis=1).mean() < 0.7


def test_what_is_no_model_is_refused_by_name(tmp_path, capsys):
    with pytest.raises(SystemExit):
        read(tmp_path)
    assert "is not a model file, a folder that has any, or one of: hill" in capsys.readouterr().err
    (tmp_path / "empty.obj").touch()
    with pytest.raises(SystemExit, match=r"empty\.obj: The file is empty"):
        read(tmp_path)
