"""Pixar's `pxr`, from the package usd-core or from Blender."""

from ....solver.errors import UserError
from ..bundled import is_importable

if not is_importable("pxr"):
    raise UserError(
        "USD files are read by Pixar's library, which is missing. Install flipfree with its "
        "`usd` or `blender` extra, or use a Blender from blender.org"
    )

from pxr import Sdf, Tf, Usd, UsdGeom, UsdShade, UsdUtils, Vt

__all__ = ["Sdf", "Tf", "Usd", "UsdGeom", "UsdShade", "UsdUtils", "Vt"]
