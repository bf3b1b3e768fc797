"""Flip-free maps of triangle and tetrahedral meshes: arrays in, arrays out, no Blender.

Names are imported on first use, so that enabling the add-on loads neither numba nor SciPy.
"""

from importlib import import_module
from typing import Any

_HOMES = {
    "Cancelled": "runtime.progress",
    "ConstraintConflict": "optimiser.constraints",
    "Constraints": "optimiser.constraints",
    "Deformer": "deform.deformer",
    "InputError": "errors",
    "Options": "optimiser.options",
    "Progress": "runtime.progress",
    "Result": "result",
    "Status": "result",
    "Surface": "uv.islands.surface",
    "Texture": "uv.textures.texture",
    "TexturedFaces": "uv.textures.texture",
    "UVError": "uv.islands.errors",
    "UVSettings": "uv.settings",
    "VertexBuffers": "uv.islands.vertex_buffers",
    "atlas": "uv.tools.atlas",
    "deform": "deform.one_call",
    "layout_cost": "uv.tools.layout_cost",
    "lightmap": "uv.tools.lightmap",
    "map_volume": "deform.one_call",
    "measure": "uv.tools.measure",
    "pack": "uv.tools.pack",
    "parameterize": "uv.flatten.parameterize",
    "relax": "uv.tools.relax",
    "resample": "uv.textures.resample",
    "suggest_seams": "uv.tools.unwrap",
    "unflip": "uv.tools.unflip",
    "unwrap": "uv.tools.unwrap",
    "update": "uv.tools.update",
    "vertex_buffers": "uv.islands.vertex_buffers",
}

__all__ = list(_HOMES)

# `deform` names both a function and a package. Python binds a package to its parent only when it
# is first imported, so importing it now and unbinding it leaves the name to the function.
import_module(".deform", __name__)
globals().pop("deform", None)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return __all__
