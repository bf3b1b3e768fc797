"""A reader and a UV writer for each format. Importing this loads nothing heavy.

A format is a `Model`. It reads each mesh as a `FileMesh`, in the file's own order and precision,
and saves a copy of the file with other UVs. It also lists all that must not change, and
`writing.py` compares a checksum of that before and after. Text is split into words by `words.py`,
OBJ and PLY are changed in place by `splicing.py`, and `output.py` decides where the files that a
model names go. Workers reserve those places in `ledger.py`, which also records the USD layers that
have been written; `sharing.py` puts the files that share layers in order.

`bridge/files/` has what needs Blender: the `Model` for .blend, the conversion of what cannot be
patched, and an image decoder. `batch/` loads them by name. The .blend model uses the bridge and not
the operators, so that welding, the checks and the report are those of every other format.

Text may be in UTF-8, UTF-16 or UTF-32, and have a byte-order mark, any line ending, keywords in
capitals, decimal commas and `-nan(ind)` normals. USD allows only plain UTF-8. A glTF integer may be
written as `3.0`, and an FBX may say `ByPolygon` for `ByPolygonVertex`.

No encoding is guessed. A name that is not UTF-8, as in Shift-JIS or Windows-1252, keeps its bytes,
and stands for the one file in its folder whose name can be spelled with them. If two can, it stands
for neither, with a warning. Messages show such bytes as escapes.

A count or an offset that the file cannot hold is refused before any memory is taken for it. So are
nesting over 200 deep, a face of over 10,000 corners, a glTF accessor of over 65,536 zeros that is
out of proportion to the file's data, and data over a fifteenth of the memory. That is the
machine's, or on Linux and macOS the limit of the process or its control group, if lower.

An OBJ has no end marker. One that is cut exactly between two faces can only be given a warning, and
only if some vertices are left in no face.
"""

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
