"""Run, test and build Flip-Free. Every command first sets up what it needs."""

from __future__ import annotations

import argparse
import subprocess
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

from tools import ROOT, environment

# A process for each core, but no more than a laptop has memory for: each loads Blender.
PYTEST = "pytest --numprocesses=auto --maxprocesses=4 --dist=worksteal"

# Each command is a module, run in the project's environment with the remaining arguments.
COMMANDS = {
    "demo": ("tools.demo", "unwrap two models; write each and its picture into out/demo"),
    "test": (PYTEST, "run the tests, or with --quick a part; takes pytest's arguments"),
    "every-bpy": ("tools.every_bpy", "run the add-on's tests on every bpy that the zips are for"),
    "wine": ("tools.wine", "run tests on the Windows build of bpy; takes pytest's arguments"),
    "arm": ("tools.arm", "run a short solver test on ARM, under qemu; takes pytest's arguments"),
    "numba": ("tools.numba_versions", "run a short solver test on the lowest and highest numba"),
    "window-5": ("tools.window_5", "as root on Debian: run the window tests on Blender 5"),
    "build": (
        "tools.build",
        "write the zips, with compiled kernels, and their repository index into dist",
    ),
    "lint": ("tools.lint", "run ruff on all code, and mypy and import-linter on the source"),
    "window": ("tools.debian_root", "as root on Debian: install a Blender for the window tests"),
    "pictures": ("tools.pictures", "make the manual's pictures again"),
    "interface": ("tools.interface", "record the public interface of a release, for the tests"),
    "options": ("tools.options", "write the manual's table of options from their declarations"),
    "pin": ("tools.wheels", "write tools/wheels.json for the versions in requirements.txt"),
    "run": (None, "run the environment's Python, as in: run -m pip list"),
}


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__,
        epilog="\n".join(f"  {name:11}{purpose}" for name, (_, purpose) in COMMANDS.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    which = parser.add_mutually_exclusive_group()
    which.add_argument("--python", choices=environment.PYTHONS, help="default: the first found")
    which.add_argument("--bpy", choices=environment.BLENDERS, help="default: 4.5, or 5.2 on 3.13")
    parser.add_argument("command", choices=COMMANDS, metavar="COMMAND", help="one of those below")
    parser.add_argument("arguments", nargs=argparse.REMAINDER, help="passed on to the command")
    options = parser.parse_args()
    python = environment.prepare(options.python, options.bpy)
    module = COMMANDS[options.command][0]
    start = ["-m", *module.split()] if module else []
    return subprocess.call([str(python), *start, *options.arguments], cwd=ROOT)


if __name__ == "__main__":
    sys.exit(main())
