"""This system's zip, in a `bpy` that has no SciPy or numba of its own."""

import os
import subprocess
import zipfile

import bpy

from tests.support import ROOT
from tools import shipping, targets, zips


def stub_zip(target, folder):
    """Another target's zip without its wheels, which would only take time to download."""
    with zipfile.ZipFile(folder / f"{target.name}.zip", "w") as archive:
        archive.writestr(zips.MANIFEST.name, zips.manifest(target, []))
        archive.writestr("__init__.py", "def register(): pass\ndef unregister(): pass\n")
    return archive.filename


def test_only_the_right_zip_installs_and_it_works_and_leaves_nothing(python_without, tmp_path):
    (right,) = targets.select(shipping.this_platform(), bpy.app.version[:2])
    wrong = [stub_zip(target, tmp_path) for target in targets.TARGETS if target != right]
    python = python_without("scipy", "numba", "llvmlite")
    # Building one with kernels would take a minute or two.
    archive = os.environ.get("FLIPFREE_ZIP") or zips.build(right, tmp_path)
    # Loading test support before bpy gives that Blender a new, empty folder of preferences.
    lifecycle = [python, "-m", "tests.support.lifecycle", archive, *wrong]
    done = subprocess.run(lifecycle, cwd=ROOT, capture_output=True, text=True, timeout=900)
    output = done.stdout + done.stderr
    assert "The whole life went well." in output, output
    assert "Traceback" not in output, output
