"""The wheels inside the zips, pinned by file name and hash in wheels.json."""

import hashlib
import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from packaging.requirements import Requirement

from . import ROOT, ToolError, require_no_arguments
from .environment import REQUIREMENTS
from .targets import DISTRIBUTIONS, PLATFORMS, TARGETS, Target

LOCK = ROOT / "tools" / "wheels.json"
FOLDER = ROOT / "wheels"
BUNDLED = "llvmlite", "numba", "scipy"


def fetch(target: Target) -> list[Path]:
    """The target's wheels, downloaded if need be, and checked against their hashes."""
    pinned: dict[str, str] = json.loads(LOCK.read_text())[_key(target)]
    missing = [name for name, digest in pinned.items() if _digest(FOLDER / name) != digest]
    if missing:
        _download(target, ["==".join(name.split("-")[:2]) for name in missing])
    for name in missing:
        if _digest(FOLDER / name) != pinned[name]:
            raise ToolError(f"The package index did not give {name} with the hash in {LOCK.name}.")
    return [FOLDER / name for name in pinned]


def pin() -> None:
    """Write wheels.json afresh, for the versions in requirements.txt."""
    lock = {
        _key(target): {path.name: _digest(path) for path in _download(target, requirements(target))}
        for target in (*TARGETS, *DISTRIBUTIONS)
    }
    LOCK.write_text(json.dumps(lock, indent=2) + "\n")


def markers(target: Target) -> dict[str, str]:
    """The values of the environment markers (PEP 508) in the target's Blender."""
    system, machine = target.platform.split("-")
    return {
        "python_version": target.python,
        "sys_platform": {"linux": "linux", "windows": "win32", "macos": "darwin"}[system],
        "platform_machine": {"x64": "x86_64", "arm64": "arm64"}[machine],
        "extra": "",
    }


def requirements(target: Target, names: tuple[str, ...] = BUNDLED) -> list[str]:
    """What requirements.txt asks of these packages, in the target's Blender."""
    lines = [line.partition("#")[0].strip() for line in REQUIREMENTS.read_text().splitlines()]
    return [
        f"{wanted.name}{wanted.specifier}"
        for wanted in map(Requirement, filter(None, lines))
        if wanted.name in names and (not wanted.marker or wanted.marker.evaluate(markers(target)))
    ]


def _download(target: Target, requirements: list[str]) -> list[Path]:
    FOLDER.mkdir(parents=True, exist_ok=True)
    command = [sys.executable, "-m", "pip", "download", "--quiet", "--no-deps"]
    command += ["--only-binary=:all:", f"--python-version={target.python}"]
    command += [f"--platform={tag}" for tag in PLATFORMS[target.platform]]
    with tempfile.TemporaryDirectory() as scratch:
        if subprocess.run([*command, "--dest", scratch, *requirements]).returncode:
            raise ToolError(f"pip could not download {', '.join(requirements)} for {target.name}.")
        # Moved, they would keep the scratch folder's owner-only permissions on Windows.
        partial = FOLDER / f"{Path(scratch).name}.partial"
        downloads = sorted(Path(scratch).iterdir())
        return [shutil.copyfile(path, partial).replace(FOLDER / path.name) for path in downloads]


def _key(target: Target) -> str:
    return f"{target.platform} {target.python}"


def _digest(path: Path) -> str | None:
    return hashlib.sha256(path.read_bytes()).hexdigest() if path.exists() else None


if __name__ == "__main__":
    require_no_arguments("pin", pin.__doc__)
    pin()
