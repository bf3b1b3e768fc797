"""The types of those parts of a glTF document that are read, checked once for all readers.

A dict is an object, and its key "*" stands for any key. A key that ends in "!" is required. A list
is an array of one type, a tuple so many numbers, and a string an index into the array of that name.
"""

from collections.abc import Iterator
from typing import Any

from ..errors import damaged, require_depth

Json = dict[str, Any]
MESHOPT = "EXT_meshopt_compression", "KHR_meshopt_compression"
DRACO = "KHR_draco_mesh_compression"

_NUMBER = (int, float)
_ATTRIBUTES = {"*": "accessors"}
_RANGE = {"buffer!": "buffers", "byteOffset": int, "byteLength!": int, "byteStride": int}
_IN_VIEW = {"bufferView!": "bufferViews", "byteOffset": int}
_COMPRESSED = _RANGE | {"byteStride!": int, "count!": int, "mode!": str, "filter": str}
_PRIMITIVE = {
    "attributes!": _ATTRIBUTES,
    "indices": "accessors",
    "material": "materials",
    "mode": int,
    "targets": [_ATTRIBUTES],
    "extensions": {
        DRACO: {"bufferView!": "bufferViews", "attributes!": {"*": int}},
        "KHR_materials_variants": {"mappings": [{"material!": "materials"}]},
    },
}
_DOCUMENT = {
    "extensionsUsed": [str],
    "extensionsRequired": [str],
    "buffers": [{"uri": str, "byteLength!": int, "extensions": {}}],
    "bufferViews": [_RANGE | {"extensions": dict.fromkeys(MESHOPT, _COMPRESSED)}],
    "accessors": [
        {
            "bufferView": "bufferViews",
            "byteOffset": int,
            "componentType!": int,
            "count!": int,
            "type!": str,
            "sparse": {
                "count!": int,
                "indices!": _IN_VIEW | {"componentType!": int},
                "values!": _IN_VIEW,
            },
        }
    ],
    "meshes": [{"name": str, "primitives!": [_PRIMITIVE]}],
    "nodes": [
        {
            "children": ["nodes"],
            "mesh": "meshes",
            "skin": "skins",
            "matrix": (16,),
            "translation": (3,),
            "rotation": (4,),
            "scale": (3,),
            "extensions": {"EXT_mesh_gpu_instancing": {"attributes": _ATTRIBUTES}},
        }
    ],
    "skins": [{"joints!": ["nodes"], "inverseBindMatrices": "accessors"}],
    "animations": [{"samplers": [{"input!": "accessors", "output!": "accessors"}]}],
    "materials": [{}],
    "textures": [{"source": "images", "sampler": "samplers"}],
    "samplers": [{"wrapS": int, "wrapT": int}],
    "images": [{"uri": str, "bufferView": "bufferViews"}],
}
TEXTURE_INFO = {
    "index!": "textures",
    "texCoord": int,
    "extensions": {
        "KHR_texture_transform": {"offset": (2,), "scale": (2,), "rotation": float, "texCoord": int}
    },
}


def validate(document: Json, value: Any = None, kind: Any = None, where: str = "") -> None:
    """Raise an error that names the first part of the wrong type; by default, in the document."""
    if kind is None:
        value, kind = document, _DOCUMENT
    if not _has_type(document, value, kind):
        raise damaged(f"{where.lstrip('.')} is {str(value)[:40]}, which glTF does not allow there")
    if isinstance(kind, list):
        for index, item in enumerate(value):
            validate(document, item, kind[0], f"{where}[{index}]")
    elif isinstance(kind, dict):
        for key, inner in kind.items():
            name = key.removesuffix("!")
            if name != key and name not in value:
                raise damaged(f"{where.lstrip('.')} has no {name}")
            for each in value if key == "*" else [name] * (name in value):
                validate(document, value[each], inner, f"{where}.{each}")


def objects(value: Any) -> Iterator[tuple[str, Json]]:
    """Every object in a JSON value, with the key that it is under."""
    stack = [("", value, 0)]
    while stack:
        key, value, depth = stack.pop()
        require_depth(depth)
        if isinstance(value, dict):
            yield key, value
        items = value.items() if isinstance(value, dict) else ((key, item) for item in value)
        stack += [(k, v, depth + 1) for k, v in items if isinstance(v, dict | list)][::-1]


def _has_type(document: Json, value: Any, kind: Any) -> bool:
    if isinstance(kind, str):
        array = document.get(kind)
        return type(value) is int and isinstance(array, list) and 0 <= value < len(array)
    if isinstance(kind, tuple):
        is_sized = isinstance(value, list) and len(value) == kind[0]
        return is_sized and all(_has_type(document, item, float) for item in value)
    if kind is int:
        return type(value) is int and 0 <= value < 2**62
    if kind is float:
        return type(value) in _NUMBER and abs(value) < 1e300
    return isinstance(value, kind if kind is str else type(kind))
