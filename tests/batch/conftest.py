"""The command, run as its script would run it."""

import json
import os
from dataclasses import asdict
from pathlib import Path
from types import SimpleNamespace

import pytest

from flipfree.batch import pool, worker
from flipfree.batch.command import main
from flipfree.batch.task import FileTask
from flipfree.solver import Progress
from tests.support import ROOT


@pytest.fixture
def real_command(tmp_path, tmp_path_factory, monkeypatch, capsys):
    """Run `flipfree ARGUMENTS --json` in `tmp_path`; give its status, and reports by file name."""
    packages = tmp_path_factory.mktemp("packages")
    (packages / "flipfree.py").write_text(f"__path__ = [{str(ROOT)!a}]")  # Windows has no links
    monkeypatch.setenv("PYTHONPATH", str(packages), prepend=os.pathsep)
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        capsys.readouterr()
        status = main([*map(str, arguments), "--json"])
        printed = capsys.readouterr().out
        files = json.loads(printed[printed.index('{\n  "version"') :])["files"]
        return status, {Path(report["input"]).name: report for report in files}

    return run


@pytest.fixture
def command(real_command, monkeypatch):
    """The same without worker processes, each of which takes seconds to start."""

    def ask(request, _on_progress):
        fields, _folder, scratch, stage, _threads = request
        return asdict(worker.run_task(FileTask(**fields), Path(scratch), Path(stage), Progress()))

    monkeypatch.setattr(pool, "feed_all", lambda _, feed: feed(SimpleNamespace(ask=ask)))
    return real_command


@pytest.fixture
def succeed(command):
    """Run the command on one file, which must not fail, and give its report."""

    def run(*arguments):
        (report,) = command(*arguments)[1].values()
        assert report["ok"], report["error"]
        return report

    return run


@pytest.fixture
def refusal(command, tmp_path):
    """Unwrap a file with this name and content, which must fail cleanly, and give the error."""

    def run(name, content, *options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        status, reports = command("unwrap", name, "-o", "refused", *options)
        assert status == 1 and not list(tmp_path.glob("refused/*"))
        assert "Traceback" not in reports[name]["error"], reports[name]["error"]
        return reports[name]["error"]

    return run
