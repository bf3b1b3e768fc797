"""Fixtures for all tests. What benchmarks use too is in tests/support."""

import atexit
import os
import sys

import pytest
from hypothesis import HealthCheck, settings

from tests import selections
from tests.support import ROOT, maps

# The same examples on every run, and no deadline: the first may wait for a kernel to compile.
settings.register_profile(
    "flipfree",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=25,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("flipfree")


def pytest_addoption(parser):
    alias = {"action": "store_const", "dest": "markexpr", "const": "quick", "default": ""}
    parser.addoption("--quick", help="the same as -m quick: every tool, in three minutes", **alias)


def pytest_itemcollected(item):
    file = item.path.resolve().relative_to(ROOT / "tests").as_posix()
    for selection in selections.SELECTIONS:
        if selections.is_selected(selection, file, item.originalname):
            item.add_marker(selection)


@pytest.hookimpl(wrapper=True)
def pytest_cmdline_main():
    """End without freeing `bpy`, which hangs if a test's traceback or a cache still holds it."""
    status = yield
    if "bpy" in sys.modules:
        atexit._run_exitfuncs()
        sys.stdout.flush()
        os._exit(status)
    return status


@pytest.fixture(scope="session")
def score():
    """Measures of a map that are independent of the solver."""
    return maps


@pytest.fixture(scope="session")
def _addon():
    import flipfree

    flipfree.register()
    yield
    flipfree.unregister()


@pytest.fixture
def blender(_addon):
    """`bpy`, with the add-on registered and an empty scene."""
    import bpy

    from tests.support import scene

    scene.reset()
    yield bpy
    # On Blender 4.2, reading `bpy.context.tool_settings` makes the scene the context's owner. That
    # pointer outlives the file, and crashes a later export. `scene.tool_settings` is safe.
    assert bpy.context.id_data is None
