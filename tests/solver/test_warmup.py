"""Warm-up, on a copy of the runtime with one small kernel, named as Blender would name it."""

import importlib
import os
import shutil
import subprocess
import sys
import time
import tomllib
from functools import partial
from pathlib import Path

import llvmlite
import numba
import numpy as np
import pytest
from packaging.requirements import Requirement

from tests.support import ROOT
from tools import shipping

KERNEL = """
from .runtime.kernels import kernel
from .settings import FACTOR

@kernel
def twice(x: int) -> int:
    return FACTOR * x
"""
WITH_SUBROUTINE = """
from .runtime.kernels import kernel, subroutine
from .settings import FACTOR

@subroutine
def product(x):  # recursive, so that LLVM keeps it
    return FACTOR * x if x < 2 else product(x // 2) + product(x - x // 2)

@kernel
def twice(x: int) -> int:
    return product(x)
"""
ENDLESS = """
import time
from .runtime import cache
from .runtime.kernels import kernel

@kernel
def endless(x: int) -> int:
    return x

endless.load = lambda: time.sleep(1000)
while not (cache.folder().parent / "called").exists():
    time.sleep(0.01)
"""


@pytest.fixture
def extension(tmp_path, monkeypatch):
    """A function that imports a module of the copy."""
    solver = tmp_path / "add ons é" / "repository" / "copy" / "solver"
    shutil.copytree(ROOT / "solver" / "runtime", solver / "runtime")
    for folder in (solver, solver.parent):
        (folder / "__init__.py").touch()
    for name in ("arrays.py", "errors.py"):
        shutil.copy(ROOT / "solver" / name, solver)
    (solver / "small.py").write_text(KERNEL)
    (solver / "settings.py").write_text("from .numbers import FACTOR")
    (solver / "numbers.py").write_text("FACTOR = 2")
    monkeypatch.syspath_prepend(tmp_path / "add ons é")
    monkeypatch.setenv("FLIPFREE_CACHE", str(tmp_path / "cache"))
    yield lambda name: importlib.import_module(f"repository.copy.solver.{name}")
    unload()


def unload():
    for name in [name for name in sys.modules if name.split(".")[0] == "repository"]:
        del sys.modules[name]


def run_warmup(extension, **options):
    """A warm-up that has ended."""
    warmup = extension("runtime.warmup").Warmup(**options)
    warmup.wait()
    return warmup


def test_children_compile_once_what_this_process_then_loads(extension, tmp_path):
    (tmp_path / "cache" / "stale").mkdir(parents=True)
    warmup = run_warmup(extension, prune=True)
    assert not warmup.failure and warmup.fraction == 1
    assert not (tmp_path / "cache" / "stale").exists()
    twice = extension("small").twice
    assert twice(21) == 42
    assert twice.file
    assert run_warmup(extension).fraction == 0


def test_a_call_waits_for_its_own_kernel_alone(extension, tmp_path):
    """The other kernel, which is smaller and would come first, never finishes compiling."""
    (next(tmp_path.rglob("small.py")).parent / "endless.py").write_text(ENDLESS)
    extension("runtime.threads").set_thread_count(1)
    twice, warmup = extension("small").twice, extension("runtime.warmup").Warmup()

    def on_miss(name, imported):
        warmup.wait_for_kernel(name, imported, (tmp_path / "called").touch)

    extension("runtime.cache").on_miss = on_miss
    try:
        assert twice(21) == 42 and not warmup.done
    finally:
        warmup.stop()
    assert twice.file


def test_kernels_are_ordered_by_how_soon_the_tool_is_likely_to_call_them(extension):
    schedule = extension("runtime.schedule").Schedule()
    sizes = {"a.m.called": 5, "a.m.small": 2, "a.n.large": 9, "a.o.unused": 1, "b.m.small": 3}
    sizes |= {"b.m.large": 8, "c.m.expected": 7, "a.m.stored": 4}
    schedule.fill(sizes, ["c.m.expected"], {"a.m.stored": "folder"})
    assert schedule.take() == "c.m.expected"
    schedule.prioritise("a.m.called", sizes.keys() - {"a.o.unused"})
    assert list(iter(schedule.take, None)) == [
        *("a.m.called", "a.n.large", "a.m.small"),
        *("b.m.small", "b.m.large", "a.o.unused"),
    ]


def test_the_folder_can_be_set_and_restored(extension, tmp_path, monkeypatch):
    monkeypatch.delenv("FLIPFREE_CACHE")
    cache = extension("runtime.cache")
    default = cache.folder()
    cache.set_folder(tmp_path)
    assert cache.folder() == tmp_path
    cache.set_folder(None)
    assert cache.folder() == default


def test_a_childs_error_is_kept_and_nothing_is_marked_ready(extension, tmp_path):
    next(tmp_path.rglob("small.py")).write_text("raise ImportError('a clashing wheel')")
    assert run_warmup(extension).failure.endswith("ImportError: a clashing wheel")
    assert not list((tmp_path / "cache").iterdir())


def call_as_a_tool(extension, warmup, expected=42):
    """Whether the kernel worked, and was loaded and not compiled by this process."""
    extension("runtime.cache").on_miss = partial(warmup.wait_for_kernel, check=lambda: None)
    twice = extension("small").twice
    try:
        return twice(21) == expected and twice.file is not None
    finally:
        warmup.stop()


def test_a_cache_that_cannot_be_written_does_not_stop_the_work(extension, tmp_path):
    (tmp_path / "cache").write_text("a file in the way")
    assert extension("small").twice(21) == 42
    unload()
    warmup, cache = run_warmup(extension), extension("runtime.cache")
    assert not warmup.failure and call_as_a_tool(extension, warmup)
    temporary = cache.folder()
    cache.set_folder(None)
    assert not temporary.exists()


DAMAGES = {
    "emptied": lambda content: b"",
    "truncated": lambda content: content[: len(content) // 2],
    "zeroed": lambda content: bytes(len(content)),
    "altered": lambda content: content.replace(b"twice", b"twine"),
}


@pytest.mark.parametrize("damage", DAMAGES)
def test_a_damaged_file_is_compiled_again_once(damage, extension, tmp_path):
    extension("small").twice(0)
    (file,) = (tmp_path / "cache").glob("*/*.kernel")
    file.write_bytes(DAMAGES[damage](file.read_bytes()))
    for compiles in True, False:
        unload()
        twice = extension("small").twice
        assert twice(21) == 42 and (twice.file is None) == compiles


def test_a_kernel_that_a_warm_cache_lacks_is_compiled_by_a_child(extension, tmp_path):
    """As after damage, or on a processor that the marker could not tell from the last."""
    run_warmup(extension)
    next((tmp_path / "cache").glob("*/*.kernel")).write_bytes(b"")
    warmup = run_warmup(extension)
    assert warmup.fraction == 0 and call_as_a_tool(extension, warmup)


def test_machines_that_share_a_cache_keep_each_others_kernels(extension, tmp_path, monkeypatch):
    run_warmup(extension, prune=True)
    first = set((tmp_path / "cache").iterdir())
    with monkeypatch.context() as other:
        other.setenv("NUMBA_CPU_NAME", "generic")
        assert run_warmup(extension, prune=True).fraction == 1
    both = set((tmp_path / "cache").iterdir())
    assert first < both and len(both) == 4 and run_warmup(extension, prune=True).fraction == 0
    next(tmp_path.rglob("numbers.py")).write_text("FACTOR = 3")
    run_warmup(extension, prune=True)
    left = both & set((tmp_path / "cache").iterdir())
    assert left == {path for path in both - first if not path.name.startswith("ready")}


def test_stopping_ends_the_children(extension, tmp_path):
    beat = tmp_path / "beat"
    next(tmp_path.rglob("small.py")).write_text(
        f"import time\nwhile True:\n    open({str(beat)!a}, 'a').write('.')\n    time.sleep(0.01)"
    )
    warmup = extension("runtime.warmup").Warmup()
    while not beat.exists() and not warmup.done:
        time.sleep(0.01)
    assert not warmup.done
    warmup.stop()
    beats = beat.read_text()
    time.sleep(0.1)
    assert beat.read_text() == beats and not warmup.failure


def test_a_constant_from_another_module_is_never_stale(extension, tmp_path):
    assert extension("small").twice(21) == 42
    next(tmp_path.rglob("numbers.py")).write_text("FACTOR = 1 + 2")
    unload()
    assert extension("small").twice(21) == 63


def test_a_module_that_no_kernel_imports_costs_no_compiling(extension, tmp_path):
    extension("small").twice(0)
    next(tmp_path.rglob("errors.py")).write_text("changed = True")
    unload()
    twice = extension("small").twice
    assert twice(21) == 42 and twice.file


def ship(tmp_path):
    """Compile the kernel as `build` does, under another name, and put it where a zip has it."""
    package, built = next(tmp_path.rglob("small.py")).parents[1], tmp_path / "built"
    script = "import importlib; importlib.import_module('other.solver.small').twice(0)"
    shutil.copytree(package, built / "other", dirs_exist_ok=True)
    variables = shipping.variables(shipping.this_platform())
    variables["FLIPFREE_CACHE"] = str(package / "kernels")
    subprocess.run(
        [sys.executable, "-Bc", script], cwd=built, env=os.environ | variables, check=True
    )
    shutil.rmtree(built)
    return package / "kernels"


def test_a_shipped_kernel_is_loaded_only_where_it_fits(extension, tmp_path, monkeypatch):
    shipped, code = ship(tmp_path), extension("runtime.machine_code")
    if code._common_processor() is None:
        pytest.skip("this processor is older than the common one")
    warmup = run_warmup(extension)
    assert warmup.fraction == 1 and not list((tmp_path / "cache").glob("*/*"))
    assert run_warmup(extension).fraction == 0
    twice = extension("small").twice
    assert twice(21) == 42 and twice.file.is_relative_to(shipped)

    name, features = code._processor()
    misfits = [
        (numba, "__version__", "0.65.99"),
        (llvmlite, "__version__", "0.1.0"),
        (np, "__version__", "9.0.0"),
        (sys.implementation, "cache_tag", "cpython-399"),
        (sys, "platform", "freebsd"),
    ]
    if "+avx2" in features:
        misfits.append((code, "_processor", lambda: (name, features.replace("+fma", "-fma"))))
    for misfit in *misfits, None:
        with monkeypatch.context() as other:
            other.setattr(*(misfit or (np, "__version__", f"{np.__version__[0]}.99.0")))
            code._target.cache_clear(), code._common_processor.cache_clear()
            assert bool(code.find(twice.function)) == (misfit is None), misfit

    next(tmp_path.rglob("numbers.py")).write_text("FACTOR = 1 + 2")
    unload()
    assert call_as_a_tool(extension, extension("runtime.warmup").Warmup(), expected=63)


def test_an_update_in_the_same_session_runs_the_new_subroutines(extension, tmp_path):
    """Each version is the first that its process compiles, so numba numbers their symbols alike."""
    next(tmp_path.rglob("small.py")).write_text(WITH_SUBROUTINE)
    for factor in "2", "1 + 2":
        next(tmp_path.rglob("numbers.py")).write_text(f"FACTOR = {factor}")
        unload()
        extension("runtime.threads").set_thread_count(1)
        assert call_as_a_tool(extension, run_warmup(extension), expected=21 * eval(factor))


@pytest.mark.parametrize("version", ["0.61.2", "0.69.0rc1", "1.0.0"])
def test_an_incompatible_numba_is_named_in_the_error(extension, monkeypatch, version):
    monkeypatch.setattr(numba, "__version__", version)
    with pytest.raises(ImportError, match=f"needs numba 0.62 to 0.68, but numba {version} is"):
        extension("small")


def test_pip_installs_only_a_compatible_numba(extension):
    (a, b), (c, d) = extension("runtime.machine_code").NUMBA
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    assert f"numba>={a}.{b},<{c}.{d + 1}" in project["dependencies"]


def test_pip_installs_the_last_numba_with_wheels_on_an_intel_mac():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    mac = {"sys_platform": "darwin", "platform_machine": "x86_64"}
    allowed = {"0.62.1", "0.63.0", "0.68.1"}
    for each in map(Requirement, project["dependencies"]):
        if each.name == "numba" and (not each.marker or each.marker.evaluate(mac)):
            allowed = set(each.specifier.filter(allowed))
    assert allowed == {"0.62.1"}


@pytest.mark.skipif(sys.platform != "win32", reason="only Blender for Windows has blender.crt")
def test_children_start_on_the_c_runtime_that_blender_brings(extension, tmp_path, monkeypatch):
    if Path(os.environ["SYSTEMROOT"], "system32", "vcruntime140.dll").exists():
        pytest.skip("needs a system without the Visual C++ redistributable")
    home, runtime = tmp_path / "Blender/4.5/python/bin", tmp_path / "Blender/blender.crt"
    ignored = shutil.ignore_patterns("site-packages", "__pycache__", "*.pdb")
    shutil.copytree(Path(sys.executable).parent, home, ignore=ignored)
    runtime.mkdir()
    for library in [*home.glob("vcruntime*.dll"), *home.glob("msvcp*.dll")]:
        library.rename(runtime / library.name)
    monkeypatch.setattr(sys, "executable", str(home / "python.exe"))

    runtime.rename(tmp_path / "elsewhere")
    assert "crashed" in run_warmup(extension).failure
    (tmp_path / "elsewhere").rename(runtime)
    assert not run_warmup(extension).failure
