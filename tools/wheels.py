"""The wheels inside the zips, pinned by file name and hash in wheels.json."""

import hashlib
import json
import subprocess
import sys
import tempfile
from pathlib import Path

from . import ROOT, ToolError
from .targets import PLATFORMS, TARGETS, Target

LOCK = ROOT / "tools" / "wheels.json"
FOLDER = ROOT / "wheels"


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
    """Write wheels.json afresh, for the versions in `_requirements`."""
    lock = {
        _key(target): {
            path.name: _digest(path) for path in _download(target, _requirements(target))
        }
        for target in TARGETS
    }
    LOCK.write_text(json.dumps(lock, indent=2) + "\n")


def _requirements(target: Target) -> list[str]:
    # SciPy 1.15 is the last to accept the NumPy of Blender 4.2, and numba 0.62 the last for
    # Intel Macs.
    scipy = "scipy==1.15.3" if target.python == "3.11" else "scipy==1.17.1"
    if target.platform == "macos-x64":
        return ["llvmlite==0.45.1", "numba==0.62.1", scipy]
    return ["llvmlite==0.50.0", "numba==0.68.1", scipy]


def _download(target: Target, requirements: list[str]) -> list[Path]:
    FOLDER.mkdir(parents=True, exist_ok=True)
    command = [sys.executable, "-m", "pip", "download", "--quiet", "--no-deps"]
    command += ["--only-binary=:all:", f"--python-version={target.python}"]
    command += [f"--platform={tag}" for tag in PLATFORMS[target.platform]]
    with tempfile.TemporaryDirectory(dir=FOLDER) as scratch:
        if subprocess.run([*command, "--dest", scratch, *requirements]).returncode:
            raise ToolError(f"pip could not download {', '.join(requirements)} for {target.name}.")
        return [path.replace(FOLDER / path.name) for path in sorted(Path(scratch).iterdir())]


def _key(target: Target) -> str:
    return f"{target.platform} {target.python}"


def _digest(path: Path) -> str | None:
    return hashlib.sha256(path.read_bytes()).hexdigest() if path.exists() else None
