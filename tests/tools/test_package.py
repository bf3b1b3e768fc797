"""The pip package, installed from a git URL and used outside the checkout."""

import shutil
import subprocess

from tests.support import ROOT, meshes
from tests.support.models import obj_text, obj_uv_areas
from tools import zips

FLATTEN = """
import importlib.util
from flipfree import solver
assert importlib.util.find_spec("bpy") is None
print(round(solver.parameterize([[0, 0, 0], [1, 0, 1], [0, 2, 0]], [[0, 1, 2]]).energy, 4))
"""


def run(folder, *command):
    return subprocess.run(command, cwd=folder, capture_output=True, text=True)


def test_the_package_works_without_blender(python_without, tmp_path):
    repository = tmp_path / "any name"
    extras = "pyproject.toml", "README.md", ".gitignore", zips.MANIFEST.name, "tests/conftest.py"
    for name in (*zips.sources(), *extras):
        (repository / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, repository / name)
    git = "git", "-c", "user.name=Test", "-c", "user.email=test@example.org"
    for step in ["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "Start"]:
        run(repository, *git, *step).check_returncode()

    python = python_without("bpy")
    installed = run(tmp_path, python, "-m", "pip", "install", f"git+{repository.as_uri()}")
    assert installed.returncode == 0, installed.stderr
    (package,) = python.parents[1].glob("**/site-packages/flipfree")
    modules = {path.relative_to(package) for path in package.rglob("*.py")}
    assert modules == {path for path in zips.sources() if path.suffix == ".py"}
    flattened = run(tmp_path, python, "-c", FLATTEN)
    assert flattened.stdout == "1.0\n", flattened.stderr

    (tmp_path / "hill.obj").write_text(obj_text(*meshes.bump(4)))
    unwrap = python.with_name("flipfree"), "unwrap", "hill.obj", "-o", "out"
    unwrapped = run(tmp_path, *unwrap)
    assert unwrapped.stdout.startswith("ok     hill.obj: islands 1, flipped 0"), unwrapped
    assert (obj_uv_areas(tmp_path / "out" / "hill.obj") > 0).all()
    (tmp_path / "rig.blend").write_bytes(b"BLENDER")
    assert "`blender` extra" in run(tmp_path, unwrap[0], "check", "rig.blend").stdout
