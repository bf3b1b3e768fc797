"""Run the window tests on Debian sid's Blender 5, under OpenGL and Vulkan.

Takes pytest's arguments. sid changes daily, so nothing that must pass depends on this.
"""

import os
import subprocess
import sys

from . import ROOT, debian_root, exit_on_help, pytest_arguments, summarise_runs


def main(arguments: list[str]) -> int:
    exit_on_help("window-5", __doc__, arguments)
    # Blender 5 imports cattrs as it starts, but Debian's package does not depend on it.
    root = debian_root.install("sid", "mesa-vulkan-drivers", "python3-cattr")
    codes: dict[str, int | str] = {}
    for backend in "opengl", "vulkan":
        print(f"\n==== {backend}", flush=True)
        variables = {"FLIPFREE_BLENDER": str(root), "FLIPFREE_GPU_BACKEND": backend}
        pytest = [sys.executable, *pytest_arguments(["tests/window"], arguments)]
        codes[backend] = subprocess.call(pytest, cwd=ROOT, env=os.environ | variables)
    return summarise_runs(codes)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
