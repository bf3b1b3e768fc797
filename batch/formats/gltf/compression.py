"""Decode meshopt and Draco, which leaves a document that uses neither."""

from importlib import import_module
from types import ModuleType

import numpy as np

from ....solver.errors import InputError
from ..errors import CannotPatch, damaged, require_memory, warn
from .accessors import INDICES, VERTICES, Accessors, layout, primitives
from .container import GltfFile, View
from .schema import DRACO, MESHOPT, Json

# No meshopt stream expands more than this: a block of 256 equal bytes still takes 2 bits.
_MAX_EXPANSION = 1024


def decoded(file: GltfFile) -> Accessors:
    """The file's accessors. Its document is changed to match."""
    document = file.document
    accessors = Accessors(document, [_view(file, view) for view in document.get("bufferViews", ())])
    for primitive in primitives(document):
        if extension := _pop_extension(primitive, DRACO):
            _decode_draco(accessors, primitive, extension)
    for name in *MESHOPT, DRACO:
        for buffer in document.get("buffers", ()):
            _pop_extension(buffer, name)
        if name in document.get("extensionsUsed", ()):
            warn(f"Its {name} is decoded, so an output with new UVs is not compressed")
        for key in "extensionsUsed", "extensionsRequired":
            if name in document.get(key, ()):
                document[key] = [other for other in document[key] if other != name]
                if not document[key]:
                    del document[key]
    return accessors


def _library(name: str, codec: str) -> ModuleType:
    try:
        return import_module(name)
    except ImportError:
        raise CannotPatch(f"Its {codec} compression needs the Python package {name}") from None


def _pop_extension(owner: Json, name: str) -> Json | None:
    extension = owner.get("extensions", {}).pop(name, None)
    if extension is not None and not owner["extensions"]:
        del owner["extensions"]
    return extension


def _view(file: GltfFile, view: Json) -> View:
    streams = [_pop_extension(view, name) for name in MESHOPT] if "extensions" in view else []
    if (stream := next(filter(None, streams), None)) is None:
        return file.range(view)
    content, count, stride = bytes(file.range(stream)), stream["count"], stream["byteStride"]
    if count * stride > _MAX_EXPANSION * len(content):
        raise damaged(f"a meshopt stream cannot hold the {count:,} values said to be in it")
    require_memory(count * stride, "a meshopt stream")
    decode = _library("meshopt", "meshopt").decode_gltf_buffer
    view["buffer"], name = stream["buffer"], stream.get("filter", "NONE")
    try:
        return decode(content, count, stride, stream["mode"], name).tobytes()
    except (ValueError, RuntimeError, TypeError) as error:
        raise damaged(f"a meshopt stream cannot be decoded ({error})") from error


def _decode_draco(accessors: Accessors, primitive: Json, extension: Json) -> None:
    content, library = bytes(accessors.views[extension["bufferView"]]), _library("DracoPy", "Draco")
    accessors.release(extension)
    try:
        mesh = library.decode(content)
        for name, number in extension["attributes"].items():
            dtype, width = layout(accessors.entries[primitive["attributes"][name]])
            values = mesh.get_attribute_by_unique_id(number)["data"].reshape(-1, width)
            if values.dtype.kind == "f" and dtype.kind != "f":
                is_normalised = accessors.entries[primitive["attributes"][name]].get("normalized")
                values = np.rint(values * (np.iinfo(dtype).max if is_normalised else 1))
            accessors.replace([primitive["attributes"]], name, values.astype(dtype), VERTICES)
    except InputError:
        raise
    except Exception as error:  # the library's own errors have no common base
        raise damaged(f"a Draco stream cannot be decoded ({error})") from error
    if len(faces := getattr(mesh, "faces", ())):
        indices = np.reshape(faces, (-1, 1)).astype("<u4" if np.max(faces) >= 0xFFFF else "<u2")
        accessors.replace([primitive], "indices", indices, INDICES)
        if "mode" in primitive:
            primitive["mode"] = 4  # a strip is decoded as triangles
