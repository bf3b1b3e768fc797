"""An installed add-on's life cycle, checked from inside Blender.

As a script, given the right zip and some for other systems, it does this in the `bpy` module.
"""

import importlib.util
import sys
from pathlib import Path

import bpy
import numpy as np

from . import meshes, scene
from .footprint import footprint

PACKAGE = "bl_ext.user_default.flipfree"


def install(archive):
    """Do what dropping a zip on the window does. True if the add-on is then enabled."""
    try:
        bpy.ops.extensions.package_install_files(
            filepath=str(archive), repo="user_default", enable_on_install=True
        )
    except RuntimeError as refusal:
        print(refusal)
    return PACKAGE in bpy.context.preferences.addons


def unwrap_and_deform():
    obj = scene.add_object(*meshes.torus(quads=True))
    scene.select_only(obj)
    assert bpy.ops.flipfree.unwrap() == {"FINISHED"}
    assert (scene.uv_areas(obj) > 0).all()

    # Translating all the pins translates the whole shape.
    obj.vertex_groups.new(name="Pins").add(list(range(20)), 1.0, "REPLACE")
    rest = scene.positions(obj)
    assert bpy.ops.flipfree.bind() == {"FINISHED"}
    for vertex in obj.data.vertices[:20]:
        vertex.co.z += 0.5
    assert bpy.ops.flipfree.deform(pin_group="Pins") == {"FINISHED"}
    np.testing.assert_allclose(scene.positions(obj) - rest, [[0, 0, 0.5]] * len(rest), atol=0.02)
    check_libraries_and_kernels()


def check_libraries_and_kernels():
    """The tools have run on the zip's own numba, and on its kernels if it has any."""
    assert Path(sys.modules["numba"].__file__).is_relative_to(bpy.utils.user_resource("EXTENSIONS"))
    runtime = sys.modules[f"{PACKAGE}.solver.runtime"]
    if runtime.cache.SHIPPED.exists():
        files = [kernel.file for kernel in runtime.kernels.KERNELS if kernel._compiled]
        assert files and all(file and file.is_relative_to(runtime.cache.SHIPPED) for file in files)


def disable_enable_and_uninstall(clean):
    """`clean` is the footprint of Blender without the add-on."""
    assert footprint() != clean
    bpy.ops.preferences.addon_disable(module=PACKAGE)
    assert footprint() == clean, (footprint(), clean)
    bpy.ops.preferences.addon_enable(module=PACKAGE)
    unwrap_and_deform()
    home = Path(sys.modules[PACKAGE].__file__).parent
    bpy.ops.extensions.package_uninstall(repo_directory=str(home.parent), pkg_id="flipfree")
    assert footprint() == clean, (footprint(), clean)
    assert not home.exists()


def main(compatible, *others):
    assert not any(map(importlib.util.find_spec, ("scipy", "numba", "llvmlite")))
    scene.reset()
    for archive in others:
        assert not install(archive), f"{archive} was accepted"
    clean = footprint()
    assert install(compatible)
    unwrap_and_deform()
    disable_enable_and_uninstall(clean)
    print("The whole life went well.")


if __name__ == "__main__":
    main(*sys.argv[1:])
