"""The source as a whole. import-linter, run by `tools/lint.py`, holds its layers."""

import ast
import re
import subprocess
import sys
from collections import Counter

import pytest

from tests.support import ROOT
from tools import zips

SOURCES = [ROOT / source for source in zips.sources() if str(source).endswith(".py")]


def test_no_two_classes_have_the_same_name():
    nodes = (node for path in SOURCES for node in ast.parse(path.read_text("utf-8")).body)
    names = Counter(node.name.lstrip("_") for node in nodes if isinstance(node, ast.ClassDef))
    assert "Problem" in names
    assert [name for name, count in names.items() if count > 1] == []


def test_the_architecture_page_names_only_files_that_exist():
    page = (ROOT / "docs" / "architecture.md").read_text("utf-8")
    named, paths = re.findall(r"`([\w/]+(?:\.py|/))`", page), [*SOURCES, *ROOT.glob("t*/*.py")]
    assert len(named) > 30
    assert [name for name in named if not any(f"/{name}" in p.as_posix() for p in paths)] == []


@pytest.mark.parametrize("first", ["solver.deform", "solver.Deformer", "solver.unwrap"])
def test_deform_is_the_function_though_a_package_has_its_name(first):
    script = (
        f"import tests.support; from flipfree import solver; {first}; print(type(solver.deform))"
    )
    found = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True)
    assert found.stdout.strip() == "<class 'function'>", found.stderr


def test_no_module_of_the_main_thread_loads_numba_or_scipy():
    """They take a second to import, so only a job's thread may do that."""
    parts = [path.relative_to(ROOT).with_suffix("").parts for path in SOURCES]
    names = [".".join(each) for each in parts if each[0] in ("bridge", "operators", "panels")]
    names = [name for name in names if not name.startswith("bridge.files")]  # the batch command's
    assert "bridge.uv.read" in names
    script = f"""
import importlib, os, sys, tests.support, bpy
for name in {names}:
    importlib.import_module("flipfree." + name.removesuffix(".__init__"))
    if {{"numba", "scipy"}} & set(sys.modules):
        break
else:
    name = "none"
print("loaded by", name, flush=True)
os._exit(0)
"""
    found = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True)
    assert "loaded by none" in found.stdout, found.stdout + found.stderr
