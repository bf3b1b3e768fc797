"""Each benchmark can start in a Python of its own."""

import subprocess
import sys

import pytest

from tests.support import ROOT

PEERS = ("igl", "xatlas", "spyrrow", "matplotlib")
NAMES = sorted(path.stem for path in (ROOT / "benchmarks").glob("[a-z]*.py"))


@pytest.mark.parametrize("name", NAMES)
def test_a_benchmark_finds_what_it_imports(name):
    program = f"import os, benchmarks.{name}; os._exit(0)"
    run = subprocess.run([sys.executable, "-c", program], cwd=ROOT, capture_output=True, text=True)
    if any(f"No module named '{peer}'" in run.stderr for peer in PEERS):
        pytest.skip("needs a peer that is installed only for benchmarks")
    assert run.returncode == 0, run.stderr
