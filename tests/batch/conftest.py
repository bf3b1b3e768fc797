"""The command, run as its script would run it, with real worker processes."""

import json
import os
from pathlib import Path

import pytest

from flipfree.batch.command import main
from tests.support import ROOT


@pytest.fixture
def command(tmp_path, tmp_path_factory, monkeypatch, capsys):
    """Run `flipfree ARGUMENTS --json` in `tmp_path`; give its status, and reports by file name."""
    packages = tmp_path_factory.mktemp("packages")
    (packages / "flipfree.py").write_text(f"__path__ = [{str(ROOT)!a}]")  # Windows has no links
    monkeypatch.setenv("PYTHONPATH", str(packages), prepend=os.pathsep)
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        capsys.readouterr()
        status = main([*map(str, arguments), "--json"])
        files = json.loads(capsys.readouterr().out)["files"]
        return status, {Path(report["input"]).name: report for report in files}

    return run
