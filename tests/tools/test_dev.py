"""The arguments of the development commands."""

import subprocess
import sys

import pytest

from tools import exit_on_help, pytest_arguments, require_no_arguments


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [([], "ab"), (["--durations", "5"], "ab"), (["-k", "test_b"], "b"), (["c"], "c")],
)
def test_a_flag_keeps_the_default_tests_and_a_path_replaces_them(tmp_path, arguments, expected):
    (tmp_path / "pytest.ini").write_text("[pytest]\ntestpaths = .")
    for name in "abc":
        (tmp_path / name).mkdir()
        (tmp_path / name / f"test_{name}.py").write_text("def test(): ...")
    command = [sys.executable, *pytest_arguments(["a", "b"], arguments), "--collect-only", "-q"]
    lines = subprocess.check_output(command, cwd=tmp_path, text=True).splitlines()
    assert "".join(line[0] for line in lines if "::" in line) == expected


@pytest.mark.parametrize(("argument", "status"), [("--help", 0), ("sid", 2)])
def test_a_command_with_no_arguments_stops_at_any(argument, status, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["tool", argument])
    with pytest.raises(SystemExit, match=f"^{status}$"):
        require_no_arguments("tool", "What it does.")
    assert "usage: dev.py tool" in "".join(capsys.readouterr())


def test_a_command_that_runs_pytest_stops_only_for_help(capsys):
    exit_on_help("tool", "What it does.", ["-k", "help", "--durations", "5", "tests/batch"])
    with pytest.raises(SystemExit, match=r"^0$"):
        exit_on_help("tool", "What it does.", ["-x", "--help"])
    assert capsys.readouterr().out.count("What it does.") == 1
