"""Pixar's `pxr`, from the package usd-core or from Blender."""

import importlib.util
from contextlib import suppress

from ....solver.errors import UserError
from ..errors import has_blender

if importlib.util.find_spec("pxr") is None and has_blender():
    import bpy

    if hasattr(bpy.utils, "expose_bundled_modules"):  # for bpy as a Python module
        bpy.utils.expose_bundled_modules()
if importlib.util.find_spec("pxr") is None:
    raise UserError(
        "USD files are read by Pixar's library, which is missing. Install flipfree with its "
        "`usd` or `blender` extra, or use a Blender from blender.org"
    )

from pxr import Sdf, Tf, Usd, UsdGeom, UsdShade, UsdUtils, Vt

__all__ = ["Sdf", "Tf", "Usd", "UsdGeom", "UsdShade", "UsdUtils", "Vt", "reason"]


def reason(error: Exception) -> str:
    """The message of an error from `pxr`, which cannot pass on text that is not UTF-8."""
    with suppress(UnicodeDecodeError):
        if isinstance(error, Tf.ErrorException):
            return str(error.args[0].commentary.strip())
    return "its text is not UTF-8"
