"""How a glTF material reads its textures."""

import copy
import json
from typing import NamedTuple

import numpy as np

from ....solver.arrays import Floats
from . import schema
from .schema import Json

TRANSFORM = "KHR_texture_transform"


class TextureInfo(NamedTuple):
    slot: str  # such as baseColorTexture
    entry: Json

    @property
    def transform(self) -> Json:
        return self.entry.get("extensions", {}).get(TRANSFORM, {})

    @property
    def uv_set(self) -> int:
        return (self.entry | self.transform).get("texCoord", 0)


def texture_infos(document: Json, material: int | None) -> list[TextureInfo]:
    """Those of the core and of every extension, which all name their slots alike."""
    if material is None:
        return []
    parts = schema.objects(
        {k: v for k, v in document["materials"][material].items() if k != "extras"}
    )
    infos = [
        TextureInfo(key, part) for key, part in parts if key.endswith("Texture") and "index" in part
    ]
    for slot, entry in infos:
        schema.validate(document, entry, schema.TEXTURE_INFO, f"materials[{material}].{slot}")
    return infos


def looks(document: Json, any_images: bool = False) -> list[str]:
    """For each material, a text that is equal if only names differ; or perhaps images too."""
    own, found = {**document, "materials": copy.deepcopy(document.get("materials", []))}, []
    is_animated = "KHR_animation_pointer" in document.get("extensionsUsed", ())
    for index, material in enumerate(own["materials"]):
        for info in texture_infos(own, index):
            texture = document["textures"][info.entry["index"]]
            sampler = document["samplers"][texture["sampler"]] if "sampler" in texture else {}
            parts = texture.get("source"), texture.get("extensions"), sampler | {"name": ""}
            info.entry["index"] = None if any_images else parts
            if any_images:
                info.entry.pop("extensions", None)
        found.append(json.dumps(material | {"name": index * is_animated}, sort_keys=True))
    return found


def tangent_set(document: Json, material: int | None) -> int:
    """The UV set that a primitive's tangents are for."""
    infos = texture_infos(document, material)
    return next((info.uv_set for info in infos if info.slot == "normalTexture"), 0)


def dequantisation(document: Json, material: int | None, uv_set: int) -> tuple[Floats, Floats]:
    """The scale and offset from stored UVs to true ones.

    KHR_mesh_quantization keeps those in the texture transform, alike for all of a material's.
    """
    if "KHR_mesh_quantization" in document.get("extensionsUsed", ()):
        found = [i.transform for i in texture_infos(document, material) if i.uv_set == uv_set]
        if found and found.count(found[0]) == len(found) and not found[0].get("rotation"):
            scale, offset = found[0].get("scale", [1, 1]), found[0].get("offset", [0, 0])
            if min(scale) > 0:
                return np.array(scale, float), np.array(offset, float)
    return np.ones(2), np.zeros(2)
