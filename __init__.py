"""Flip-Free: unwrap and deform meshes with the least distortion and no flipped element."""

import sys

from . import xatlas_api as xatlas

# A folder called xatlas would hide the PyPI package from any script that is run in this one.
sys.modules[f"{__name__}.xatlas"] = xatlas


def register() -> None:
    """Add the tools to Blender. `flipfree.solver` needs neither this nor `bpy`."""
    from . import registration

    registration.register()


def unregister() -> None:
    """Take the tools out of Blender, and stop whatever they were doing."""
    from . import registration

    registration.unregister()
