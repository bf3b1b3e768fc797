"""Run the add-on's tests on every `bpy` that the zips are for. Takes pytest's arguments."""

import subprocess
import sys

from . import ROOT, ToolError, environment, exit_on_help, pytest_arguments, summarise_runs

TESTS = "tests/blender", "tests/batch", "tests/tools/test_install.py"


def main(arguments: list[str]) -> int:
    exit_on_help("every-bpy", __doc__, arguments)
    codes: dict[str, int | str] = {}
    for blender in environment.BLENDERS:
        print(f"\n==== bpy {blender}", flush=True)
        try:
            python = environment.prepare(blender=blender)
        except ToolError as error:
            codes[f"bpy {blender}"] = f"cannot be installed here: {error}"
        else:
            pytest = [python, *pytest_arguments(TESTS, arguments)]
            codes[f"bpy {blender}"] = subprocess.call(pytest, cwd=ROOT)
    return summarise_runs(codes)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
