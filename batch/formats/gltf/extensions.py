"""What is understood of glTF's textures and extensions, and the search for other readers."""

import json
import re
from collections.abc import Iterator
from typing import Any

from . import schema
from .materials import TRANSFORM
from .schema import Json

ANISOTROPIC = "KHR_materials_anisotropy"
VARIANTS = "KHR_materials_variants"


def _slots(colour: str = "", data: str = "", normal: str = "") -> dict[str, str]:
    kinds = {"colour": colour, "data": data, "normal": normal}
    return {f"{name}Texture": kind for kind, names in kinds.items() for name in names.split()}


# The kind of each texture of a material, by the extension or other key that it is under.
SLOTS = {
    "": _slots("emissive", "occlusion", "normal"),
    "pbrMetallicRoughness": _slots("baseColor", "metallicRoughness"),
    ANISOTROPIC: {"anisotropyTexture": "direction"},
    "KHR_materials_clearcoat": _slots("", "clearcoat clearcoatRoughness", "clearcoatNormal"),
    "KHR_materials_diffuse_transmission": _slots("diffuseTransmissionColor", "diffuseTransmission"),
    "KHR_materials_iridescence": _slots("", "iridescence iridescenceThickness"),
    "KHR_materials_pbrSpecularGlossiness": _slots("diffuse specularGlossiness"),
    "KHR_materials_sheen": _slots("sheenColor", "sheenRoughness"),
    "KHR_materials_specular": _slots("specularColor", "specular"),
    "KHR_materials_transmission": _slots("", "transmission"),
    "KHR_materials_volume": _slots("", "thickness"),
    "ADOBE_materials_clearcoat_specular": _slots("", "clearcoatSpecular"),
    "ADOBE_materials_clearcoat_tint": _slots("clearcoatTint"),
    "ADOBE_materials_thin_transparency": _slots("", "transmission"),
    "EXT_materials_bump": _slots("", "bump"),
}
# Those that read the UVs only through `SLOTS`, or through textures that the search finds.
_UNDERSTOOD = {
    *SLOTS,
    *schema.MESHOPT,
    schema.DRACO,
    TRANSFORM,
    VARIANTS,
    "KHR_animation_pointer",
    "KHR_lights_punctual",
    "KHR_materials_dispersion",
    "KHR_materials_emissive_strength",
    "KHR_materials_ior",
    "KHR_materials_unlit",
    "KHR_xmp",
    "KHR_xmp_json_ld",
    "EXT_lights_ies",
    "EXT_lights_image_based",
    "EXT_mesh_features",
    "EXT_mesh_gpu_instancing",
    "EXT_mesh_manifold",
    "EXT_structural_metadata",
    "CESIUM_primitive_outline",
    "FB_ngon_encoding",
}
_MENTIONS_UVS = re.compile(r"(?i)texture|texcoord|tangent|material|(?<![a-z])uv")
_SEARCHED_APART = "materials", "textures", "samplers", "images"
_NUMBERS_ONLY = "accessors", "bufferViews", "buffers"


def texture_references(
    document: Json, part: Any, keys: tuple[str, ...] = ()
) -> Iterator[tuple[tuple[str, ...], Json]]:
    """Each object in a part that looks like a textureInfo, with the keys that lead to it."""
    if isinstance(part, list):
        for item in part:
            yield from texture_references(document, item, keys)
    elif isinstance(part, dict):
        if type(index := part.get("index")) is int and 0 <= index < len(
            document.get("textures", ())
        ):
            is_named = "texCoord" in part or re.search("(?i)tex|map", " ".join(keys))
            yield from [(keys, part)] if is_named else []
        for key, item in part.items():
            yield from texture_references(document, item, keys + (key,) * (key != "extensions"))


def unknown_extensions(part: Any) -> Iterator[tuple[str, Any]]:
    """The name and content of each, anywhere in a part."""
    for key, found in schema.objects(part):
        if key == "extensions":
            yield from (item for item in found.items() if item[0] not in _UNDERSTOOD)


class SceneReaders:
    """What may read any primitive's UVs from outside it and its materials."""

    def __init__(self, document: Json) -> None:
        rest = {k: v for k, v in document.items() if k not in (*_SEARCHED_APART, *_NUMBERS_ONLY)}
        rest["meshes"] = [mesh | {"primitives": ()} for mesh in document.get("meshes", ())]
        self.textures = list(texture_references(document, rest))
        self.extensions = list(
            dict.fromkeys(
                name
                for name, content in unknown_extensions(rest)
                if _MENTIONS_UVS.search(f"{name} {json.dumps(content)}")
            )
        )
        animations = schema.objects(document.get("animations"))
        self._pointers = {str(each["pointer"]) for _, each in animations if "pointer" in each}

    def animates(self, material: int, *keys: str) -> bool:
        """Whether KHR_animation_pointer changes a property of a material, under all these keys."""
        own = (each for each in self._pointers if each.startswith(f"/materials/{material}/"))
        return any(set(keys) <= set(each.split("/")) for each in own)
