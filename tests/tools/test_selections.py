"""The shorter runs of tests/selections.py, judged by reading the tests' source."""

import ast
import re
from functools import cache

import pytest

from flipfree import solver
from tests import selections
from tests.support import ROOT
from tools import interface


@cache
def sources():
    """By file and name, the source of each test, after that of its file's helpers."""
    found = {}
    for path in ROOT.glob("tests/*/test_*.py"):
        file, nodes = f"{path.parent.name}/{path.name}", ast.parse(path.read_text("utf-8")).body
        tests = [node for node in nodes if getattr(node, "name", "").startswith("test_")]
        helpers = "\n".join(ast.unparse(node) for node in nodes if node not in tests)
        found |= {(file, test.name): f"{helpers}\n{ast.unparse(test)}" for test in tests}
    return found


def missing_from_quick(folder, pattern, names):
    """The names for which no quick test of this folder has a match of the pattern."""
    text = "\n".join(
        source
        for (file, test), source in sources().items()
        if file.startswith(folder) and selections.is_selected("quick", file, test)
    )
    assert names
    return [name for name in names if not re.search(pattern.format(name), text)]


@pytest.mark.parametrize("selection", selections.SELECTIONS)
def test_every_line_names_a_test(selection):
    for pattern, _ in selections.rules(selection):
        assert any(selections.matches(pattern, *test) for test in sources()), pattern


def test_the_quick_run_calls_every_operator(blender):
    missing = missing_from_quick("blender/", r"ops\.flipfree\.{}\b", dir(blender.ops.flipfree))
    assert missing == ["await_repeat"]  # it only waits for the events of a window


def test_the_quick_run_calls_every_subcommand():
    assert missing_from_quick("batch/", r"(command|succeed)\('{}'", interface._commands()) == []


def test_the_quick_run_calls_every_function_of_the_solver():
    functions = [name for name in solver.__all__ if name.islower()]
    assert (
        missing_from_quick("solver/", r"(?<![\w.])(solver\.)?{}\(", [*functions, "Deformer"]) == []
    )
