"""On Linux, run a short solver test on an emulated Apple M1. Takes pytest's arguments.

qemu runs the machine code that LLVM generates for ARM, but with the host's memory ordering.
"""

import os
import shutil
import subprocess
import sys

from . import (
    ROOT,
    ToolError,
    environment,
    exit_on_help,
    pytest_arguments,
    shipping,
    targets,
    wheels,
)

BLENDER, PLATFORM = "4.5", "macos-arm64"
TESTS = ("tests/solver/test_short.py",)
FOLDER = ROOT / ".venv-arm"
PYTHON = FOLDER / "python"
PACKAGES = FOLDER / "packages"

_QEMU = "qemu-aarch64-static"
_TAGS = "manylinux_2_28_aarch64", "manylinux_2_27_aarch64", "manylinux2014_aarch64"


def main(arguments: list[str]) -> int:
    exit_on_help("arm", __doc__, arguments)
    prepare()
    variables = shipping.variables(PLATFORM)
    variables |= {"PYTHONPATH": str(PACKAGES), "OPENBLAS_CORETYPE": "ARMV8"}
    # An M1 has no SVE, and pointer authentication is slow to emulate.
    qemu = [_QEMU, "-cpu", "max,pauth=off,sve=off"]
    qemu += ["-L", str(PYTHON / "aarch64-conda-linux-gnu" / "sysroot")]
    pytest = [str(PYTHON / "bin" / "python"), *pytest_arguments(TESTS, arguments)]
    return subprocess.call([*qemu, *pytest], cwd=ROOT, env=os.environ | variables)


def prepare() -> None:
    """Install qemu, and conda-forge's Python for ARM with the libraries of the Mac's zip."""
    if sys.platform != "linux":
        raise ToolError("This needs Linux. On ARM itself, run: python tools/dev.py test")
    environment.apt_install([] if shutil.which(_QEMU) else ["qemu-user-static"])
    (target,) = targets.select(PLATFORM, targets.version(BLENDER))
    packages = wheels.requirements(target, (*wheels.BUNDLED, "hypothesis", "pytest"))
    packages.append(environment.numpy_requirement(BLENDER))
    stamp, recipe = FOLDER / "recipe", repr((target.python, packages))
    if stamp.exists() and stamp.read_text() == recipe:
        return
    print(f"Installing Python for ARM in {FOLDER.name}", flush=True)
    shutil.rmtree(FOLDER, ignore_errors=True)
    system = f"python={target.python}", "sysroot_linux-aarch64=2.28", "libstdcxx"
    environment.conda_install(PYTHON, "linux-aarch64", system)
    environment.pip_install(PACKAGES, target.python, _TAGS, packages)
    stamp.write_text(recipe)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
