"""Warm-up, on a copy of the runtime with one small kernel, named as Blender would name it."""

import importlib
import shutil
import sys
import time

import pytest

from tests.support import ROOT

KERNEL = """
from .runtime.kernels import kernel

@kernel
def twice(x: int) -> int:
    return 2 * x
"""


@pytest.fixture
def extension(tmp_path, monkeypatch):
    """A function that imports a module of the copy."""
    solver = tmp_path / "add ons é" / "repository" / "copy" / "solver"
    shutil.copytree(ROOT / "solver" / "runtime", solver / "runtime")
    for folder in (solver, solver.parent):
        (folder / "__init__.py").touch()
    shutil.copy(ROOT / "solver" / "arrays.py", solver)
    (solver / "small.py").write_text(KERNEL)
    monkeypatch.syspath_prepend(tmp_path / "add ons é")
    monkeypatch.setenv("FLIPFREE_CACHE", str(tmp_path / "cache"))
    yield lambda name: importlib.import_module(f"repository.copy.solver.{name}")
    for name in [name for name in sys.modules if name.split(".")[0] == "repository"]:
        del sys.modules[name]


def finished(extension, **options):
    """A warm-up that has ended, and the stages that a solve waiting for it would have shown."""
    stages = set()

    class Listening(extension("runtime.progress").Progress):
        def check(self):
            stages.add(self.stage)

    warmup = extension("runtime.warmup").Warmup(**options)
    warmup.wait(Listening())
    return warmup, stages - {""}


def test_children_compile_once_what_this_process_then_loads(extension, tmp_path):
    (tmp_path / "cache" / "stale").mkdir(parents=True)
    warmup, stages = finished(extension, prune=True)
    assert not warmup.failure
    assert "Compiling" in stages.pop()
    assert not (tmp_path / "cache" / "stale").exists()
    twice = extension("small").twice
    assert twice(21) == 42
    assert twice.load().stats.cache_hits and not twice.load().stats.cache_misses
    assert not finished(extension)[1]


def test_a_childs_error_is_kept_and_nothing_is_marked_ready(extension, tmp_path):
    next(tmp_path.rglob("small.py")).write_text("raise ImportError('a clashing wheel')")
    assert finished(extension)[0].failure.endswith("ImportError: a clashing wheel")
    assert not list((tmp_path / "cache").iterdir())


def test_a_cache_that_cannot_be_written_is_a_failure(extension, tmp_path):
    (tmp_path / "cache").write_text("a file in the way")
    assert "cache" in finished(extension)[0].failure


def test_stopping_ends_the_children(extension, tmp_path):
    beat = tmp_path / "beat"
    next(tmp_path.rglob("small.py")).write_text(
        f"import time\nwhile True:\n    open({str(beat)!a}, 'a').write('.')\n    time.sleep(0.01)"
    )
    warmup = extension("runtime.warmup").Warmup()
    while not beat.exists() and not warmup.done:
        time.sleep(0.01)
    warmup.stop()
    beats = beat.read_text()
    time.sleep(0.1)
    assert beat.read_text() == beats and not warmup.failure
