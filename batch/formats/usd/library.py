"""Pixar's `pxr`, from the package usd-core or from Blender."""

import importlib.util

from ....solver.errors import UserError

if importlib.util.find_spec("pxr") is None and importlib.util.find_spec("bpy") is not None:
    import bpy

    if hasattr(bpy.utils, "expose_bundled_modules"):  # for bpy as a Python module
        bpy.utils.expose_bundled_modules()
try:
    from pxr import Sdf, Tf, Usd, UsdGeom, UsdShade, UsdUtils, Vt
except ImportError:
    raise UserError(
        "USD files are read by Pixar's library, which is missing. Install flipfree with its "
        "`usd` or `blender` extra, or use a Blender from blender.org"
    ) from None

__all__ = ["Sdf", "Tf", "Usd", "UsdGeom", "UsdShade", "UsdUtils", "Vt"]
