"""Run tests on Windows Python and the Windows build of `bpy`, under Wine. Takes pytest's arguments.

Wine is not Windows, but the binaries are those that an artist runs, with their 32-bit C long.
"""

import os
import select
import shutil
import subprocess
import sys
from pathlib import Path

from . import ROOT, ToolError, environment, exit_on_help, pytest_arguments, targets, wheels

BLENDER = "4.5"
TESTS = "tests/solver", "tests/blender", "tests/batch", "tests/tools/test_install.py"
FOLDER = ROOT / ".venv-wine"
PYTHON = FOLDER / "python"
BUNDLED = FOLDER / "bundled"  # apart from the rest, so that the zip can be installed without them
POLL_SECONDS = 0.1

# pip evaluates markers for this system, and so leaves out the colorama that pytest wants there.
_TEST_TOOLS = "hypothesis", "packaging", "pillow", "pytest", "DracoPy", "trimesh"


def main(arguments: list[str]) -> int:
    exit_on_help("wine", __doc__, arguments)
    prepare()
    return run(*pytest_arguments(TESTS, arguments))


def prepare() -> None:
    """Install Wine, and a Windows Python with `bpy` and the wheels of the Windows zip."""
    if sys.platform != "linux":
        raise ToolError("This needs Linux. On Windows itself, run: python tools/dev.py test")
    environment.apt_install([] if shutil.which("wine") else ["wine", "wine64"])
    (target,) = targets.select("windows-x64", targets.version(BLENDER))
    bundled = wheels.fetch(target)
    packages = environment.blender_requirements(BLENDER)
    packages += [*wheels.requirements(target, _TEST_TOOLS), "colorama"]
    stamp, recipe = FOLDER / "recipe", repr((target.python, packages, [w.name for w in bundled]))
    if stamp.exists() and stamp.read_text() == recipe:
        return
    print(f"Installing Windows Python and Blender in {FOLDER.name} (2.5 GB)", flush=True)
    shutil.rmtree(FOLDER, ignore_errors=True)
    _install_python(target.python)
    install = [sys.executable, "-m", "pip", "install", "--quiet", "--only-binary=:all:"]
    install += ["--platform=win_amd64", f"--python-version={target.python}"]
    install += ["--no-compile", "--target"]
    failure = "pip could not install the Windows wheels; its reason is above."
    environment.run([*install, PYTHON / "Lib" / "site-packages", *packages], failure)
    environment.run([*install, BUNDLED, "--no-deps", *bundled], failure)
    if run("-c", "import bpy, numba, os; os._exit(0)"):
        raise ToolError("Wine cannot load Blender's Windows build; its reason is above.")
    # As on a Windows without the Visual C++ redistributable. Python has its own copy.
    for library in (FOLDER / "prefix/drive_c/windows/system32").glob("vcruntime140*.dll"):
        library.unlink()
    stamp.write_text(recipe)


def run(*arguments: str) -> int:
    """Run the Windows Python in the checkout, and return its exit code."""
    variables = {
        "WINEPREFIX": str(FOLDER / "prefix"),
        "WINEDEBUG": "-all",
        "WINEDLLOVERRIDES": "mscoree,mshtml,winedbg.exe=",  # no Mono, no Gecko, no debugger
        "PYTHONPATH": _on_drive_z(BUNDLED),
        "PYTHONUNBUFFERED": "1",
    }
    if cache := os.environ.get("FLIPFREE_CACHE"):
        variables["FLIPFREE_CACHE"] = _on_drive_z(Path(cache).absolute())
    # Python cannot start on the handles that Wine makes of a file or a terminal, only on pipes.
    return relay(["wine", str(PYTHON / "python.exe"), *arguments], os.environ | variables)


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


def _install_python(version: str) -> None:
    """Install conda-forge's build of CPython for Windows."""
    if not shutil.which("micromamba"):
        raise ToolError("Windows Python comes from conda-forge. Install micromamba to fetch it.")
    create = ["micromamba", "create", "--yes", "--quiet", "--platform=win-64", "--always-copy"]
    create += ["--override-channels", "--channel=conda-forge", f"--prefix={PYTHON}"]
    failure = "micromamba could not install Windows Python; its reason is above."
    environment.run([*create, f"python={version}"], failure, quiet=True)
    # micromamba puts pip where Linux would look for it, and Wine cannot tell `lib` from `Lib`.
    shutil.rmtree(PYTHON / "lib", ignore_errors=True)


def _on_drive_z(path: Path) -> str:
    return "Z:" + str(path).replace("/", "\\")


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
