"""The types of those parts of a glTF document that are read, checked once for all readers.

A dict is an object, and its key "*" stands for any key. A key that ends in "!" is required. A list
is an array of one type, a tuple so many numbers, and a string an index into the array of that name.
glTF lets an integer be written as 3.0 or 3e0, so the check also makes an `int` of such a one.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from ..errors import damaged

Json = dict[str, Any]
MESHOPT = "EXT_meshopt_compression", "KHR_meshopt_compression"
DRACO = "KHR_draco_mesh_compression"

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
    "texCoord": range(-1, 2**62),  # Blender writes -1 for a mesh that has no UVs
    "extensions": {
        "KHR_texture_transform": {"offset": (2,), "scale": (2,), "rotation": float, "texCoord": int}
    },
}


def validate(document: Json, value: Any = None, kind: Any = None, where: str = "") -> None:
    """Raise an error that names the first part of the wrong type; by default, in the document."""
    if kind is None:
        value, kind = document, _DOCUMENT
    if fault := _checker(document, kind)(value):
        raise damaged((where + fault).lstrip("."))


def objects(value: Any, key: str = "") -> Iterator[tuple[str, Json]]:
    """Every object in a JSON value, with the key that it is under."""
    if isinstance(value, dict):
        yield key, value
        for name, item in value.items():
            yield from objects(item, name)
    elif isinstance(value, list):
        for item in value:
            yield from objects(item, key)


def _checker(document: Json, kind: Any) -> Callable[[Any], str]:
    """A function that gives the path to a value's first fault, and the fault; or else "".

    It is made once for each type, since animations can have tens of thousands of accessors.
    """
    if kind is int or isinstance(kind, str):
        array = document.get(str(kind))
        kind = range(2**62 if kind is int else len(array) if isinstance(array, list) else 0)
    if isinstance(kind, range):
        return lambda value: "" if type(value) is int and value in kind else _wrong(value)
    if isinstance(kind, list):
        return partial(_check_array, _checker(document, kind[0]))
    if isinstance(kind, dict):
        inner = {key.removesuffix("!"): _checker(document, each) for key, each in kind.items()}
        return partial(_check_object, inner, [key[:-1] for key in kind if key.endswith("!")])
    return lambda value: "" if _has_type(value, kind) else _wrong(value)


def _check_array(check: Callable[[Any], str], value: Any) -> str:
    if not isinstance(value, list):
        return _wrong(value)
    return next(
        (f"[{k}]{fault}" for k in range(len(value)) if (fault := _item(check, value, k))), ""
    )


def _check_object(checks: dict[str, Callable[[Any], str]], required: list[str], value: Any) -> str:
    if not isinstance(value, dict):
        return _wrong(value)
    for key in required:
        if key not in value:
            return f" has no {key}"
    default = checks.get("*")
    for key, item in list(value.items()):
        if (check := checks.get(key, default)) and (fault := _item(check, value, key)):
            if key in required or item not in (None, -1):
                return f".{key}{fault}"
            del value[key]  # some exporters write those for what is not set
    return ""


def _item(check: Callable[[Any], str], owner: Any, key: int | str) -> str:
    if (fault := check(item := owner[key])) and type(item) is float and item.is_integer():
        owner[key] = int(item)
        return check(owner[key])
    return fault


def _has_type(value: Any, kind: Any) -> bool:
    if isinstance(kind, tuple):
        is_sized = isinstance(value, list) and len(value) == kind[0]
        return is_sized and all(_has_type(item, float) for item in value)
    if kind is float:
        return type(value) in (int, float) and abs(value) < 1e300
    return isinstance(value, kind)


def _wrong(value: Any) -> str:
    return f" is {str(value)[:40]}, which glTF does not allow there"
