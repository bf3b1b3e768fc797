"""A program written against a release keeps working.

The differences that are listed here are those between the releases themselves. Where two give an
argument different defaults, the later one stands.
"""

from dataclasses import astuple

import numpy as np
import pytest

from flipfree.solver import Progress
from tests.support.releases import breaks
from tools import interface


def test_the_solver():
    assert breaks(interface.solver_entries(), "solver.") == [
        "bd59659: solver.UVSettings distortion_limit was 1.04, and is 1.0672",
        "de652c4: solver.Progress takes other arguments by position",  # and the old ones: see below
        "de652c4: solver.UVSettings distortion_limit was 1.08, and is 1.0672",
    ]


def test_the_operators(blender):
    assert breaks(interface.operator_entries(), "ops.") == [
        "bd59659: ops.suggest_seams.distortion_limit default was 1.04, and is 1.0672",
        "bd59659: ops.unwrap.distortion_limit default was 1.04, and is 1.0672",
        "de652c4: ops.unwrap.distortion_limit default was 1.08, and is 1.0672",
        "de652c4: ops.unwrap.pack_shape default was BOX, and is EXACT",
    ]


def test_the_flags():
    assert breaks(interface.flag_entries(), "flipfree ") == [
        "bd59659: flipfree unwrap --distortion-limit default was 1.04, and is 1.0672",
        "de652c4: flipfree unwrap --distortion-limit default was 1.08, and is 1.0672",
    ]


@pytest.mark.parametrize("flag", [bool, np.bool_])
@pytest.mark.parametrize("cancelled", [False, True])
@pytest.mark.parametrize("accepted", [False, True])
def test_progress_takes_the_positions_of_both_releases(flag, cancelled, accepted):
    first, flags = ("Packing", 0.5, 3, 1.2), (flag(cancelled), flag(accepted))
    for coverage in [(), (None,), (0.7,), (np.float32(1),), (0,)]:
        expected = (*first, *(coverage or [None]), *flags)
        assert astuple(Progress(*first, *coverage, *flags)) == expected
        assert astuple(Progress(*first, *coverage, flags[0], accepted=flags[1])) == expected
        assert astuple(Progress(*first, *coverage, flags[0])) == (*expected[:-1], False)


@pytest.mark.parametrize(
    ("before", "after", "problem"),
    [
        ({"call": "(a, b=1)"}, {"call": "(a, b=1, *, c=2)"}, None),
        ({"call": "(a, b=1)"}, {"call": "(a, b=1, c=2)"}, "c must be keyword-only"),
        ({"call": "(a, b=1)"}, {"call": "(a, b=1, *, c)"}, "c needs a default"),
        ({"call": "(a, b=1)"}, {"call": "(a, *, b=1)"}, "takes other arguments by position"),
        ({"call": "(a, b=1)"}, {"call": "(a, b=2)"}, "b was 1, and is 2"),
        ({"call": "(*, a, b=1)"}, {"call": "(*, a)"}, "has lost b"),
        ({"call": "(**more)"}, {"call": "()"}, "has lost **"),
        ({"tuple": ["a"]}, {"tuple": ["a", "b"]}, "tuple was ['a'], and is ['a', 'b']"),
        ({"choices": ["A"], "max": 2}, {"choices": ["B", "A"], "max": 3}, None),
        ({"choices": ["A"]}, {"choices": ["B"]}, "has lost A"),
        ({"min": 0}, {"min": 1}, "min was 0, and is 1"),
    ],
)
def test_what_counts_as_a_break(before, after, problem):
    found = breaks({"f": after}, "f", {"1.0": {"f": before}})
    assert found == ([f"1.0: f {problem}"] if problem else [])
