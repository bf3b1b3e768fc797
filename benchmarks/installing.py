"""How much longer the first Auto Unwrap takes after the zip is installed, than the second.

python -m benchmarks.installing

It builds this system's zip, with its kernels, and installs it into a Blender with no preferences.
The first unwrap follows at once, while Python has no bytecode yet for numba and SciPy.
"""

import argparse
import importlib
import os
import sys
import tempfile
import time
from pathlib import Path

import bpy

from tests.support import lifecycle, scene
from tools import shipping, targets, zips


def unwrap_a_monkey() -> tuple[float, float]:
    """The seconds by the clock, and of this process's processor time."""
    bpy.ops.object.select_all(action="DESELECT")
    bpy.ops.mesh.primitive_monkey_add()
    bpy.ops.object.subdivision_set(level=2)
    bpy.ops.object.convert()
    started, used = time.perf_counter(), time.process_time()
    bpy.ops.flipfree.unwrap(cuts="AUTO")
    return time.perf_counter() - started, time.process_time() - used


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    (target,) = targets.select(shipping.this_platform(), bpy.app.version[:2])
    os.environ.pop("FLIPFREE_CACHE", None)
    # The zip's wheels must hide this Python's own numba and SciPy.
    wheels = f".local/lib/python{target.python}/site-packages"
    sys.path.insert(0, str(Path(bpy.utils.user_resource("EXTENSIONS"), wheels)))
    scene.reset()
    with tempfile.TemporaryDirectory() as folder:
        lifecycle.install(zips.build(target, Path(folder), shipping.compile_kernels(target)))
    importlib.invalidate_caches()
    first, second = unwrap_a_monkey(), unwrap_a_monkey()
    lifecycle.check_libraries_and_kernels()
    bpy.ops.preferences.addon_disable(module=lifecycle.PACKAGE)
    for name, one, two in zip(("by the clock", "of processor time"), first, second, strict=True):
        print(f"{one:.1f} s and {two:.1f} s {name}: {one - two:.1f} s more; the target is 4 s")


if __name__ == "__main__":
    main()
