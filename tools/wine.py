"""Run tests on Windows Python and the Windows build of `bpy`, under Wine. Takes pytest's arguments.

Wine is not Windows, but the binaries are those that an artist runs, with their 32-bit C long.
"""

import os
import select
import shutil
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from . import ROOT, ToolError, environment, exit_on_help, pytest_arguments, targets, wheels

BLENDER = "4.5"
TESTS = "tests/solver", "tests/blender", "tests/batch", "tests/tools/test_install.py"
FOLDER = ROOT / ".venv-wine"
PYTHON = FOLDER / "python"
BUNDLED = FOLDER / "bundled"  # apart from the rest, so that the zip can be installed without them
POLL_SECONDS = 0.1
_OVERRIDES = "mscoree,mshtml,winedbg.exe="  # no Mono, no Gecko, no debugger
# Use the C runtime that comes with the Python: Wine 8's lacks functions that NumPy 2 calls.
OWN_C_RUNTIME = {"WINEDLLOVERRIDES": f"{_OVERRIDES};ucrtbase=n,b"}

# pip evaluates markers for this system, and so leaves out the colorama that pytest wants there.
_TEST_TOOLS = "hypothesis", "packaging", "pillow", "pytest", "DracoPy", "trimesh"
_ZIP_TOOLS = "markdown-it-py", "mdit-py-plugins"


def main(arguments: list[str]) -> int:
    exit_on_help("wine", __doc__, arguments)
    prepare()
    return run(*pytest_arguments(TESTS, arguments))


def prepare() -> None:
    """Install Wine, and a Windows Python with `bpy` and the wheels of the Windows zip."""
    if sys.platform != "linux":
        raise ToolError("This needs Linux. On Windows itself, run: python tools/dev.py test")
    install()
    (target,) = targets.select("windows-x64", targets.version(BLENDER))
    bundled = wheels.fetch(target)
    packages = environment.blender_requirements(BLENDER)
    packages += [*wheels.requirements(target, _TEST_TOOLS + _ZIP_TOOLS), "colorama"]
    stamp, recipe = FOLDER / "recipe", repr((target.python, packages, [w.name for w in bundled]))
    if stamp.exists() and stamp.read_text() == recipe:
        return
    print(f"Installing Windows Python and Blender in {FOLDER.name} (2.5 GB)", flush=True)
    shutil.rmtree(FOLDER, ignore_errors=True)
    install_python(PYTHON, target.python)
    tags = targets.PLATFORMS[target.platform]
    environment.pip_install(PYTHON / "Lib" / "site-packages", target.python, tags, packages)
    environment.pip_install(BUNDLED, target.python, tags, ["--no-deps", *bundled])
    if run("-c", "import bpy, numba, os; os._exit(0)"):
        raise ToolError("Wine cannot load Blender's Windows build; its reason is above.")
    # As on a Windows without the Visual C++ redistributable. Python has its own copy.
    for library in (FOLDER / "prefix/drive_c/windows/system32").glob("vcruntime140*.dll"):
        library.unlink()
    stamp.write_text(recipe)


def install() -> None:
    """Install Wine itself."""
    environment.apt_install([] if shutil.which("wine") else ["wine", "wine64"])


def install_python(folder: Path, version: str) -> None:
    """Install conda-forge's build of CPython for Windows."""
    environment.conda_install(folder, "win-64", [f"python={version}"])
    # micromamba puts pip where Linux would look for it, and Wine cannot tell `lib` from `Lib`.
    shutil.rmtree(folder / "lib", ignore_errors=True)
    # From Python 3.12, `platform` asks WMI if it can, which aborts under Wine 8.
    (folder / "DLLs" / "_wmi.pyd").unlink(missing_ok=True)


def run(*arguments: str) -> int:
    """Run the Windows Python that has `bpy` in the checkout, and return its exit code."""
    paths = {"PYTHONPATH": BUNDLED}
    if cache := os.environ.get("FLIPFREE_CACHE"):
        paths["FLIPFREE_CACHE"] = Path(cache).absolute()
    return run_python(PYTHON, arguments, paths, {})


def run_python(
    folder: Path, arguments: Sequence[str], paths: dict[str, Path], others: dict[str, str]
) -> int:
    """Run any Windows Python, with these paths and other variables in its environment."""
    FOLDER.mkdir(exist_ok=True)
    variables = {
        "WINEPREFIX": str(FOLDER / "prefix"),
        "WINEDEBUG": "-all",
        "WINEDLLOVERRIDES": _OVERRIDES,
        "PYTHONUNBUFFERED": "1",
    }
    variables |= {name: _on_drive_z(path) for name, path in paths.items()} | others
    # Python cannot start on the handles that Wine makes of a file or a terminal, only on pipes.
    return relay(["wine", str(folder / "python.exe"), *arguments], os.environ | variables)


def relay(command: list[str], variables: dict[str, str]) -> int:
    """Run a command on a pipe, print its output as it comes, and return its exit code.

    It does not wait for the pipe to close. Wine's server inherits that, and stays for as long as
    any Windows process does. One whose parent was killed while starting it may never end.
    """
    with subprocess.Popen(
        command,
        cwd=ROOT,
        env=variables,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
    ) as process:
        assert process.stdout
        while True:
            ended = process.poll() is not None  # before reading, so that no last line is missed
            if select.select([process.stdout], [], [], POLL_SECONDS)[0]:
                if not (chunk := os.read(process.stdout.fileno(), 4096)):
                    break
                sys.stdout.buffer.write(chunk.replace(b"\r\n", b"\n"))
                sys.stdout.flush()
            elif ended:
                break
    return process.returncode


def _on_drive_z(path: Path) -> str:
    return "Z:" + str(path).replace("/", "\\")


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
