"""Install Debian 13's Blender in a folder, for the window tests where the system's is too old."""

import os
import shutil
import sys
from pathlib import Path

from . import ToolError
from .environment import apt_install, output, run

# Not in the checkout: debootstrap fails on a path with a space.
FOLDER = Path("/var/cache/flipfree/blender-root")
_PACKAGES = "blender python3-numpy python3-requests xvfb libgl1-mesa-dri libglx-mesa0 libegl-mesa0"


def main() -> None:
    if sys.platform != "linux" or os.geteuid() != 0 or not shutil.which("apt-get"):
        raise ToolError("This needs root on Debian. Elsewhere, install Blender 4.2+ and Xvfb.")
    finished = FOLDER / "finished"
    if not finished.exists():
        apt_install([] if shutil.which("debootstrap") else ["debootstrap"])
        shutil.rmtree(FOLDER, ignore_errors=True)
        FOLDER.mkdir(parents=True)
        print(f"Installing Debian 13 and its Blender in {FOLDER} (1.8 GB)", flush=True)
        bootstrap = ["debootstrap", "--variant=minbase", "trixie", FOLDER, *_mirror()]
        run(bootstrap, f"debootstrap failed: see {FOLDER}/debootstrap.", quiet=True)
        apt = ["chroot", FOLDER, "env", "DEBIAN_FRONTEND=noninteractive", "LC_ALL=C", "apt-get"]
        apt += ["-qq", "-o", "Dpkg::Options::=--force-unsafe-io", "-o", "Dpkg::Use-Pty=0"]
        install = ["install", "--yes", "--no-install-recommends", *_PACKAGES.split()]
        for step in ["update"], install:
            run([*apt, *step], f"apt-get {step[0]} failed in {FOLDER}.", quiet=True)
        finished.touch()
    print(f"For the window tests, set FLIPFREE_BLENDER={FOLDER}")


def _mirror() -> list[str]:
    """The Debian mirror that this machine's apt uses, if it has one."""
    query = ["apt-get", "indextargets", "--format", "$(REPO_URI)", "Label: Debian"]
    if not output(query):
        output(["apt-get", "update"])
    return output(query).split()[:1]


if __name__ == "__main__":
    main()
