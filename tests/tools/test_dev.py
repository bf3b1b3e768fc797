"""What the development commands pass on to pytest."""

import subprocess
import sys

import pytest

from tools import pytest_arguments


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
