"""Install a Debian release's Blender in a folder, for the window tests."""

import os
import shutil
import sys
from pathlib import Path

from . import ToolError, require_no_arguments
from .environment import apt_install, output, run

# Not in the checkout: debootstrap fails on a path with a space.
FOLDERS = {
    "trixie": Path("/var/cache/flipfree/blender-root"),  # Debian 13, with Blender 4.3
    "sid": Path("/var/cache/flipfree/blender-sid-root"),  # with Blender 5
}
_PACKAGES = "blender python3-numpy python3-requests xvfb libgl1-mesa-dri libglx-mesa0 libegl-mesa0"
_PACKAGES += " xdotool"


def install(suite: str, *extras: str) -> Path:
    """The chroot of this Debian release, bootstrapped with the packages `extras` if need be."""
    if sys.platform != "linux" or os.geteuid() != 0 or not shutil.which("apt-get"):
        raise ToolError("This needs root on Debian. Elsewhere, install Blender 4.2+ and Xvfb.")
    folder = FOLDERS[suite]
    finished = folder / "finished"
    if not finished.exists():
        apt_install([] if shutil.which("debootstrap") else ["debootstrap"])
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True)
        print(f"Installing Debian {suite} and its Blender in {folder} (1.8 GB)", flush=True)
        bootstrap = ["debootstrap", "--variant=minbase", suite, folder, *_mirror()]
        run(bootstrap, f"debootstrap failed: see {folder}/debootstrap.", quiet=True)
        apt = ["chroot", folder, "env", "DEBIAN_FRONTEND=noninteractive", "LC_ALL=C", "apt-get"]
        apt += ["-qq", "-o", "Dpkg::Options::=--force-unsafe-io", "-o", "Dpkg::Use-Pty=0"]
        # The mirror is this machine's, so copy its setting for accepting outdated Release files.
        expiry = output(["apt-config", "dump", "--format", "%f=%v%n", "Acquire::Check-Valid-Until"])
        apt += ["-o", expiry] if expiry else []
        packages = ["install", "--yes", "--no-install-recommends", *_PACKAGES.split(), *extras]
        for step in ["update"], packages:
            run([*apt, *step], f"apt-get {step[0]} failed in {folder}.", quiet=True)
        if not (mounts := folder / "etc" / "mtab").is_symlink():
            mounts.symlink_to("../proc/self/mounts")  # or Blender 5 warns on standard output
        finished.touch()
    return folder


def _mirror() -> list[str]:
    """The Debian mirror that this machine's apt uses, if it has one."""
    query = ["apt-get", "indextargets", "--format", "$(REPO_URI)", "Label: Debian"]
    if not output(query):
        output(["apt-get", "update"])
    return output(query).split()[:1]


if __name__ == "__main__":
    require_no_arguments("window", __doc__)
    print(f"For the window tests, set FLIPFREE_BLENDER={install('trixie')}")
