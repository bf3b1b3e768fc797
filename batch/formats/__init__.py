"""A reader and a UV writer for each format. Importing this loads nothing heavy."""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .model import Model

# The module and class for each suffix. Blender's data belongs to `bridge`, which plugs in here.
FORMATS = {
    ".obj": (".obj.model", "Obj"),
    ".gltf": (".gltf.model", "Gltf"),
    ".glb": (".gltf.model", "Gltf"),
    ".fbx": (".fbx.model", "Fbx"),
    ".ply": (".ply.model", "Ply"),
    ".stl": (".stl", "Stl"),
    ".usd": (".usd.model", "UsdScene"),
    ".usda": (".usd.model", "UsdScene"),
    ".usdc": (".usd.model", "UsdScene"),
    ".usdz": (".usd.model", "UsdScene"),
    ".blend": ("...bridge.files.blend", "Blend"),
}
_CONVERSION = "...bridge.files.conversion"


def output_suffix(source: Path) -> str:
    """The suffix of a file's output: its own, except that STL has no UVs."""
    return ".obj" if source.suffix.lower() == ".stl" else source.suffix.lower()


def open_model(path: Path, scratch: Path, uv_map: str = "") -> "Model":
    """Read a file, or say why that cannot be done. `scratch` is a folder that outlasts it."""
    from .errors import CannotPatch, require_blender

    module, name = FORMATS[path.suffix.lower()]
    if name == "Blend":
        require_blender("A .blend file is read by Blender")
    cls: type[Model] = getattr(import_module(module, __name__), name)
    try:
        return cls(path, scratch, uv_map)
    except CannotPatch as obstacle:
        require_blender(f"{obstacle}. Blender could convert it")
        converted = import_module(_CONVERSION, __name__).convert(path, scratch, str(obstacle))
    return cls(converted, scratch, uv_map)
