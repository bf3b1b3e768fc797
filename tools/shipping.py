"""Compile the kernels that a zip ships, on its own Python and wheels, for a common processor."""

import os
import platform
import runpy
import shutil
import subprocess
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

from . import ROOT, ToolError, environment, targets, wheels, wine
from .targets import Target

FOLDER = ROOT / "build" / "shipped"

_COMMON_PROCESSORS = runpy.run_path(str(ROOT / "solver/runtime/cache.py"))["COMMON_PROCESSORS"]
_SCRIPT = "-m", "tools.shipping_child"


class CannotCompile(Exception):
    """This computer cannot run a target's Python. The message says why."""


def this_platform() -> str:
    """Blender's name for it, such as `linux-x64`."""
    system = {"win32": "windows", "darwin": "macos"}.get(sys.platform, sys.platform)
    return f"{system}-{'arm64' if platform.machine().lower() in ('arm64', 'aarch64') else 'x64'}"


def variables(system: str) -> dict[str, str]:
    """The environment in which numba compiles for every common computer of a platform."""
    processor = _COMMON_PROCESSORS["arm64" if system.endswith("arm64") else "x86_64"]
    return {"NUMBA_CPU_NAME": processor, "NUMBA_CPU_FEATURES": "", "NUMBA_DISABLE_INTEL_SVML": "1"}


def compile_kernels(target: Target) -> Path:
    """The folder of the target's kernels. Only those whose source has changed are compiled."""
    home = FOLDER / f"{target.platform}-py{target.python}"
    try:
        run = _python(target, home)
    except ToolError as error:
        raise CannotCompile(error) from error
    packages = [*map(str, wheels.fetch(target)), f"numpy=={targets.NUMPY[target.python]}"]
    libraries, stamp = home / "libraries", home / "recipe"
    if not (stamp.exists() and stamp.read_text() == repr(packages)):
        shutil.rmtree(libraries, ignore_errors=True)
        tags = targets.PLATFORMS[target.platform]
        environment.pip_install(libraries, target.python, tags, ["--no-deps", *packages])
        stamp.write_text(repr(packages))
    print(f"Compiling the kernels of {target.name}", flush=True)
    paths = {"PYTHONPATH": libraries, "FLIPFREE_CACHE": home / "cache"}
    if run(paths, variables(target.platform)):
        raise ToolError(f"The kernels of {target.name} do not compile; the reason is above.")
    return home / "kernels"


def _python(target: Target, home: Path) -> Callable[[dict[str, Path], dict[str, str]], int]:
    """A function that runs the script, given its environment's paths and other variables."""
    if target.platform == this_platform():
        return partial(_run, environment.find_python((target.python,))[1])
    if (target.platform, this_platform()) != ("windows-x64", "linux-x64"):
        raise ToolError(f"They must be compiled on {target.platform}.")
    python = home / "python"
    wine.install()
    if not (python / "python.exe").exists():
        wine.install_python(python, target.python)
    return lambda paths, others: wine.run_python(
        python, _SCRIPT, paths, others | wine.OWN_C_RUNTIME
    )


def _run(python: str, paths: dict[str, Path], others: dict[str, str]) -> int:
    named = {name: str(path) for name, path in paths.items()}
    return subprocess.call([python, *_SCRIPT], cwd=ROOT, env=os.environ | named | others)
