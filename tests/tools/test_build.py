"""The zips of all platforms, as far as they can be checked from one."""

import ast
import hashlib
import json
import zipfile
from dataclasses import replace

import pytest

from tests.support import ROOT
from tools import ToolError, build, shipping, targets, wheel_compatibility, wheels, zips


def test_build_writes_every_zip_and_an_index_with_one_for_each_blender(tmp_path):
    build.main(["--no-kernels", "--output", str(tmp_path)])
    entries = json.loads((tmp_path / "index.json").read_text())["data"]
    pinned = json.loads(wheels.LOCK.read_text())
    for platform in targets.PLATFORMS:
        for blender, python in {"4.2": "3.11", "5.0": "3.11", "5.1": "3.13", "5.2": "3.13"}.items():
            offered = [
                entry["archive_url"]
                for entry in entries
                if entry["platforms"] == [platform]
                and entry["blender_version_min"] <= f"{blender}.0"
                and entry.get("blender_version_max", "9") > f"{blender}.0"
            ]
            assert len(offered) == ((platform, python) != ("macos-x64", "3.13"))
            for name in offered:
                assert name.endswith(f"py{python}-{platform}.zip")
                check_contents(tmp_path / name, pinned[f"{platform} {python}"])


def check_contents(path, pinned):
    with zipfile.ZipFile(path) as archive:
        names = archive.namelist()
        bundled = {
            name.removeprefix("wheels/"): hashlib.sha256(archive.read(name)).hexdigest()
            for name in names
            if name.endswith(".whl")
        }
    assert bundled == pinned
    assert {"__init__.py", "LICENSE", "solver/runtime/kernels.py"} <= set(names)
    assert not [name for name in names if name.startswith(("tests", "tools", "benchmarks", "."))]
    assert not [name for name in names if "numpy" in name]


def test_a_zip_gets_the_kernels_that_can_be_compiled_here(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(shipping, "this_platform", lambda: "linux-x64")
    build.main(["--platform=macos-x64", "--output", str(tmp_path)])
    assert "gets no kernels" in capsys.readouterr().out
    (tmp_path / "compiled" / "key").mkdir(parents=True)
    (tmp_path / "compiled" / "key" / "a.kernel").write_bytes(b"code")
    with zipfile.ZipFile(zips.build(targets.TARGETS[0], tmp_path, tmp_path / "compiled")) as built:
        assert built.read("kernels/key/a.kernel") == b"code"
        assert b"<h1" in built.read("docs/first-steps.html")


def test_incompatible_wheels_are_caught(monkeypatch):
    (old,), (new,) = targets.select("linux-x64", (4, 5)), targets.select("linux-x64", (5, 2))
    bundled = wheels.fetch(old)
    assert len(wheel_compatibility.errors(replace(old, platform="windows-x64"), bundled)) == 3
    assert len(wheel_compatibility.errors(new, bundled)) == 3
    assert "needs llvmlite" in wheel_compatibility.errors(old, bundled[1:])[0]
    monkeypatch.setitem(targets.NUMPY, "3.11", "1.20.0")
    assert "needs numpy" in wheel_compatibility.errors(old, bundled)[0]


def test_mac_binaries_that_will_not_load_are_caught(monkeypatch, tmp_path):
    (target,) = targets.select("macos-arm64", (4, 5))
    bundled = wheels.fetch(target)
    monkeypatch.setattr(wheels, "FOLDER", tmp_path)
    (error,) = wheel_compatibility.errors(target, wheels._download(target, ["scipy==1.15.3"]))
    assert "macOS 27" in error
    monkeypatch.setitem(targets.MACOS, "macos-arm64", (12, 0))
    (error,) = wheel_compatibility.errors(target, bundled)
    assert error.startswith("scipy") and "newer macOS" in error


def test_a_wheel_with_another_hash_is_refused(monkeypatch, tmp_path):
    target = targets.TARGETS[0]
    for name in json.loads(wheels.LOCK.read_text())["linux-x64 3.11"]:
        (tmp_path / name).write_bytes(b"something else")
    monkeypatch.setattr(wheels, "FOLDER", tmp_path)
    monkeypatch.setattr(wheels, "_download", lambda *_: [])
    with pytest.raises(ToolError, match="hash"):
        wheels.fetch(target)


def test_a_blender_that_does_not_exist_has_no_zip():
    with pytest.raises(ToolError, match="No zip fits"):
        targets.select("macos-x64", (5, 1))
    (debian,) = targets.select(None, (4, 3), "3.13")
    assert debian.name == "blender-4.2-to-5.0-py3.13-linux-x64"


def test_the_add_on_assumes_no_fork_and_no_posix():
    modules = {"fcntl", "multiprocessing", "pty", "pwd", "resource", "termios"}
    names = {"fork", "getuid", "killpg", "setsid", "SIGKILL", "preexec_fn", "pass_fds"}
    sources = [path for path in zips.sources() if path.suffix == ".py"]
    assert sources
    found = []
    for source in sources:
        for node in ast.walk(ast.parse((ROOT / source).read_text("utf-8"))):
            match node:
                case ast.alias(name=name) | ast.ImportFrom(module=name) if name in modules:
                    found.append((source, name))
                case ast.Attribute(attr=name) | ast.keyword(arg=name) if name in names:
                    found.append((source, name))
                case ast.Constant(value=str(text)) if text.startswith(("/tmp", "/usr", "/dev")):
                    found.append((source, text))
    # That one is imported only after the branch for Windows has returned.
    assert [(path.name, name) for path, name in found] == [("memory.py", "resource")]
