"""Set up a machine: a Python that has a `bpy` wheel, its packages, and Blender's system libraries.

This runs on whatever Python the machine has, so it keeps to the standard library of 3.8.
"""

from __future__ import annotations

import ctypes
import os
import shutil
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from . import ROOT, ToolError

# Each Python that `bpy` exists for, and the `bpy` that it gets unless another is asked for.
PYTHONS = {"3.11": "4.5", "3.13": "5.2"}
# Every `bpy` that the zips are for: its Python, what this Blender ships and its wheel lacks, and
# what depends on that.
BLENDERS = {
    "4.2": ("3.11", "numpy==1.24.3", "usd-core"),
    "4.3": ("3.11", "numpy==1.24.3", "usd-core"),
    "4.4": ("3.11", "numpy==1.26.4", "meshopt~=0.1.0"),
    "4.5": ("3.11", "numpy==1.26.4", "meshopt~=0.1.0"),
    "5.0": ("3.11", "numpy==1.26.4", "meshopt~=0.1.0"),
    "5.1": ("3.13", "numpy~=2.0", "meshopt~=0.1.0"),
    "5.2": ("3.13", "numpy~=2.0", "meshopt~=0.1.0"),
    "5.3": ("3.13", "numpy~=2.0", "meshopt~=0.1.0"),
}
REQUIREMENTS = ROOT / "tools" / "requirements.txt"

# What the bpy wheel needs of a Linux system, and the Debian package that has each.
_LIBRARIES = {
    "libEGL.so.1": "libegl1",
    "libEGL_mesa.so.0": "libegl-mesa0",  # with the software renderer that tests draw on
    "libGL.so.1": "libgl1",
    "libSM.so.6": "libsm6",
    "libXfixes.so.3": "libxfixes3",
    "libXi.so.6": "libxi6",
    "libXrender.so.1": "libxrender1",
    "libXxf86vm.so.1": "libxxf86vm1",
    "libxkbcommon.so.0": "libxkbcommon0",
}
_VERSION = "import sys; print('%d.%d' % sys.version_info[:2])"


def prepare(wanted: str | None = None, blender: str | None = None) -> Path:
    """The Python of a virtual environment, which is made or updated if need be.

    It is for the Python version `wanted`, or else for this version of `bpy`.
    """
    if sys.platform == "linux":
        apt_install([package for name, package in _LIBRARIES.items() if not _can_load(name)])
    wanted = BLENDERS[blender][0] if blender else wanted
    version, interpreter = find_python((wanted,) if wanted else tuple(PYTHONS))
    blender = blender or PYTHONS[version]
    folder = ROOT / (f".venv-{version}" if blender == PYTHONS[version] else f".venv-bpy-{blender}")
    python = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    stamp = folder / REQUIREMENTS.name
    recipe = "\n".join([*blender_requirements(blender), REQUIREMENTS.read_text()])
    if not (stamp.exists() and stamp.read_text() == recipe and python.exists()):
        print(
            f"Installing Blender and the solver's libraries in {folder.name} (1.3 GB)", flush=True
        )
        run(
            [interpreter, "-m", "venv", "--clear", folder],
            f"Python {version} cannot make a virtual environment. Install python{version}-venv.",
        )
        pip = [python, "-m", "pip", "install", "--quiet"]
        run(
            [*pip, *blender_requirements(blender), "-r", REQUIREMENTS],
            "pip could not install the requirements; its reason is above.",
        )
        stamp.write_text(recipe)
    return python


def blender_requirements(blender: str) -> list[str]:
    """What pip installs for a version of Blender, such as `4.5`."""
    return [f"bpy~={blender}.0", *BLENDERS[blender][1:]]


def numpy_requirement(blender: str) -> str:
    """The NumPy of a version of Blender."""
    return BLENDERS[blender][1]


def pip_install(folder: Path, python: str, tags: Sequence[str], arguments: Sequence) -> None:
    """Install wheels into a folder, for a Python of this version on a platform of these tags."""
    install = [sys.executable, "-m", "pip", "install", "--quiet", "--only-binary=:all:"]
    install += [f"--python-version={python}", *(f"--platform={tag}" for tag in tags)]
    failure = "pip could not install the wheels; its reason is above."
    run([*install, "--no-compile", "--target", folder, *arguments], failure)


def conda_install(folder: Path, platform: str, packages: Sequence[str]) -> None:
    """Install conda-forge's packages for another platform, such as `win-64`, into a new folder."""
    if not shutil.which("micromamba"):
        raise ToolError(f"Python for {platform} comes from conda-forge. Install micromamba.")
    create = ["micromamba", "create", "--yes", "--quiet", f"--platform={platform}", "--always-copy"]
    create += ["--override-channels", "--channel=conda-forge", f"--prefix={folder}"]
    failure = f"micromamba could not install Python for {platform}; its reason is above."
    run([*create, *packages], failure, quiet=True)


def find_python(versions: tuple[str, ...]) -> tuple[str, str]:
    """The first of `versions` that this machine has, and its executable."""
    for version in versions:
        for candidate in _candidates(version):
            if candidate and output([candidate, "-c", _VERSION]) == version:
                return version, candidate
    raise ToolError(
        f"Blender's Python module needs Python {' or '.join(versions)}, and none was found."
        f" Install Python {versions[0]} (from python.org, pyenv or uv), and run this again."
    )


def apt_install(packages: list[str]) -> None:
    """Install Debian packages where that needs no password; elsewhere, say what is missing."""
    if not packages:
        return
    advice = f"Missing from this system. Run: sudo apt-get install {' '.join(packages)}"
    if not shutil.which("apt-get"):
        raise ToolError(f"Install your system's packages for Debian's {', '.join(packages)}.")
    apt = ["env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "-qq"]
    if os.geteuid() != 0:
        apt = ["sudo", "--non-interactive", *apt]
    print(f"Installing {' '.join(packages)}", flush=True)
    output([*apt, "update"])  # one broken source fails this, and need not fail the install
    run([*apt, "install", "--yes", "--no-install-recommends", *packages], advice, quiet=True)


def run(command: list, failure: str, quiet: bool = False) -> None:
    """Run a command, or raise `ToolError(failure)`. A quiet one shows only its errors."""
    try:
        stdout = subprocess.DEVNULL if quiet else None
        subprocess.run([str(word) for word in command], check=True, stdout=stdout)
    except (OSError, subprocess.CalledProcessError) as error:
        raise ToolError(failure) from error


def output(command: list[str]) -> str:
    """What a command prints; nothing if it fails or does not exist."""
    try:
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()
    except (OSError, subprocess.CalledProcessError):
        return ""


def _candidates(version: str) -> list[str | None]:
    pyenv = Path(os.environ.get("PYENV_ROOT") or Path.home() / ".pyenv")
    return [
        sys.executable,
        shutil.which(f"python{version}"),
        *(str(path) for path in sorted(pyenv.glob(f"versions/{version}.*/bin/python"))),
        output(["py", f"-{version}", "-c", "import sys; print(sys.executable)"]),
        output(["uv", "python", "find", version]),
    ]


def _can_load(library: str) -> bool:
    try:
        ctypes.CDLL(library)
    except OSError:
        return False
    return True
