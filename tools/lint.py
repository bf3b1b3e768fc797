"""Run ruff on all code, and mypy and import-linter on the add-on's source."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from . import ROOT, require_no_arguments, zips


def main() -> int:
    codes = [_run(ROOT, "ruff", "check"), _run(ROOT, "ruff", "format", "--check")]
    # Those two name a package after its folder, and a checkout's folder may have any name.
    with tempfile.TemporaryDirectory() as scratch:
        for source in zips.sources():
            copy = Path(scratch, "flipfree", source)
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy2(ROOT / source, copy)
        layers = "from importlinter.cli import lint_imports_command as main; main()"
        command = sys.executable, "-c", layers, "--no-cache", ROOT / "pyproject.toml"
        codes.append(subprocess.call(command, cwd=scratch))
        settings = "--config-file", ROOT / "pyproject.toml", "--cache-dir", ROOT / ".mypy_cache"
        codes.append(_run(Path(scratch), "mypy", *settings, "flipfree"))
    return max(codes)


def _run(folder: Path, *command: str | Path) -> int:
    return subprocess.call([sys.executable, "-m", *map(str, command)], cwd=folder)


if __name__ == "__main__":
    require_no_arguments("lint", __doc__)
    sys.exit(main())
