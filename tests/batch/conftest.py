"""The command, run as its script would run it, with real worker processes."""

import json
from pathlib import Path

import pytest

from flipfree.batch.command import main
from tests.support import ROOT


@pytest.fixture
def command(tmp_path, tmp_path_factory, monkeypatch, capsys):
    """Run `flipfree ARGUMENTS --json` in `tmp_path`; give its status, and reports by file name."""
    packages = tmp_path_factory.mktemp("packages")
    (packages / "flipfree").symlink_to(ROOT)
    monkeypatch.setenv("PYTHONPATH", str(packages))
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        capsys.readouterr()
        status = main([*map(str, arguments), "--json"])
        files = json.loads(capsys.readouterr().out)["files"]
        return status, {Path(report["input"]).name: report for report in files}

    return run
