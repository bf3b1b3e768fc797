"""The plain values of glTF materials, and a baked material in place of them all."""

import numpy as np

from ....solver.arrays import Floats
from ....solver.errors import UserError
from ....solver.uv.textures.baking import inputs
from ....solver.uv.textures.files import encoded
from ..baking import BakedMaterial
from ..errors import damaged
from ..output import Output
from .accessors import Accessors, primitives
from .container import escaped
from .schema import Json

LOOK = "materials", "textures", "images", "samplers"  # the lists that a bake replaces
_PBR, _CLAMP = "pbrMetallicRoughness", 33071
_OF_MATERIALS = "_materials_", "_texture_"  # in the names of such extensions
_HARMLESS = {"KHR_lights_punctual", "KHR_xmp_json_ld"}  # of the whole document


def material_values(document: Json) -> dict[int, dict[str, Floats]]:
    """(3,) the factor of each role, by material. The last is for primitives with none."""
    found, materials = {}, list[Json](document.get("materials", ()))
    try:
        for number, material in enumerate([*materials, {}]):
            pbr = material.get(_PBR, {})
            *colour, alpha = pbr.get("baseColorFactor", [1, 1, 1, 1])
            values = {
                inputs.BASE_COLOUR: colour,
                inputs.ALPHA: 1 if material.get("alphaMode", "OPAQUE") == "OPAQUE" else alpha,
                inputs.METALLIC: pbr.get("metallicFactor", 1 if material else 0),
                inputs.ROUGHNESS: pbr.get("roughnessFactor", 1),
                inputs.EMISSION: material.get("emissiveFactor", 0),
                inputs.NORMAL: material.get("normalTexture", {}).get("scale", 1),
            }
            found[number] = {k: np.broadcast_to(np.float64(v), 3) for k, v in values.items()}
    except (AttributeError, TypeError, ValueError):
        raise damaged("a material's factors are not numbers") from None
    return found


def remove_look(accessors: Accessors) -> None:
    """Drop the materials and their images, and the attributes that would alter a baked one."""
    document = accessors.document
    names = {*document.get("extensions", ())} - _HARMLESS
    if names := names | {"KHR_animation_pointer"} & {*document.get("extensionsUsed", ())}:
        raise UserError(
            f"Cannot replace its materials, since {min(names)} may refer to them. "
            "Export it without that extension"
        )
    for image in document.get("images", ()):
        accessors.release(image)
    for key in LOOK:
        document.pop(key, None)
    for entry in primitives(document):
        entry.pop("material", None)
        for table in entry["attributes"], *entry.get("targets", ()):
            for name in "COLOR_0", "TANGENT":
                table.pop(name, None)
    for key in {"extensionsUsed", "extensionsRequired"} & document.keys():
        document[key] = [k for k in document[key] if not any(own in k for own in _OF_MATERIALS)]
        if not document[key]:
            del document[key]


def add_look(new: Accessors, baked: BakedMaterial, entries: list[Json], output: Output) -> None:
    """Give these primitives the material, in a document that has none."""
    document, pixels = new.document, baked.pixels
    document |= {"images": [], "textures": [], "samplers": [{"wrapS": _CLAMP, "wrapT": _CLAMP}]}

    def texture(name: str, channels: dict[str, slice]) -> Json:
        """The roles that have an image, each in these channels of a white one."""
        if not (own := {role: pixels[role] for role in channels if role in pixels}):
            return {}
        top = max(np.iinfo(each.dtype).max for each in own.values())
        packed = np.full_like(pixels[inputs.BASE_COLOUR], top, np.min_scalar_type(top))
        for role, each in own.items():
            place = packed[..., channels[role]]
            place[:] = each[..., : place.shape[2]]
            place *= top // np.iinfo(each.dtype).max
        content, image = encoded(packed)[1], dict[str, object](name=name)
        if output.path.suffix.lower() == ".glb":
            image |= {"bufferView": new.add_view(content), "mimeType": "image/png"}
        else:
            image["uri"] = escaped(baked.store(name, output, content))
        document["textures"].append({"source": len(document["images"]), "sampler": 0})
        document["images"].append(image)
        return {f"{name}Texture": {"index": len(document["textures"]) - 1}}

    rgb, alpha = slice(3), baked.value(inputs.ALPHA)[0]
    slots = {
        "baseColor": {inputs.BASE_COLOUR: rgb, inputs.ALPHA: slice(3, 4)},
        "metallicRoughness": {inputs.ROUGHNESS: slice(1, 2), inputs.METALLIC: slice(2, 3)},
        "normal": {inputs.NORMAL: rgb},
        "occlusion": {inputs.OCCLUSION: rgb},
        "emissive": {inputs.EMISSION: rgb},
    }
    pbr = {
        "baseColorFactor": [1, 1, 1, alpha],
        "metallicFactor": baked.value(inputs.METALLIC)[0],
        "roughnessFactor": baked.value(inputs.ROUGHNESS)[0],
    }
    material = {"name": "Baked", _PBR: pbr, "emissiveFactor": baked.value(inputs.EMISSION).tolist()}
    for name, channels in slots.items():
        (pbr if name in ("baseColor", "metallicRoughness") else material).update(
            texture(name, channels)
        )
    if alpha < 1 or inputs.ALPHA in pixels:
        material["alphaMode"] = "BLEND"
    document["materials"] = [material]
    for entry in entries:
        entry["material"] = 0
    baked.store_others([role for channels in slots.values() for role in channels], output)
