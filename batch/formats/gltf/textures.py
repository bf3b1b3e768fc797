"""The images that glTF materials show, and their places in an output."""

from collections.abc import Iterator
from urllib.parse import unquote

import numpy as np

from .. import links
from ..images import ImageSource
from ..output import Output
from ..textures import FileTexture, kind_of
from .accessors import Accessors
from .container import GltfFile, data_uri, escaped, image_type
from .materials import TextureInfo, dequantisation, texture_infos
from .primitives import Primitive
from .schema import Json

_EXTENSIONS = {33071: "extend", 33648: "mirror"}
_NEAREST = 9728
_PLACEMENT = "offset", "rotation", "scale"


def shown_by(
    file: GltfFile, accessors: Accessors, mesh: int, primitive: Primitive
) -> Iterator[FileTexture]:
    """Those of its material, and of the materials that its variants have."""
    document, own = accessors.document, primitive.entry.get("material")
    scale, offset = dequantisation(document, own, primitive.uv_set)
    for material, info in _infos(document, primitive):
        texture = document["textures"][info.entry["index"]]
        sampler = document["samplers"][texture["sampler"]] if "sampler" in texture else {}
        wraps = {sampler.get(key, 10497) for key in ("wrapS", "wrapT")}
        matrix = _matrix(info.transform, scale, offset)
        obstacle = ""
        if "source" not in texture or texture.get("extensions"):
            obstacle = "is a WebP, KTX2 or other image that an extension provides"
        elif info.slot == "anisotropyTexture":
            obstacle = "holds directions of anisotropy"
        elif len(wraps) > 1 and not _is_within_image(primitive.uvs(accessors, info.uv_set), matrix):
            obstacle = "repeats along one axis only"
        index = texture.get("source", -1 - info.entry["index"])
        image = document["images"][index] if index >= 0 else {}
        is_blended = document["materials"][material].get("alphaMode", "OPAQUE") != "OPAQUE"
        yield FileTexture(
            mesh=mesh,
            material=len(document["materials"]) if own is None else own,
            image=index,
            name=_name(image, index),
            source=_source(file, accessors, image),
            kind=kind_of(info.slot),
            follows=info.uv_set == primitive.uv_set,
            matrix=tuple(matrix.ravel()),
            extension=_EXTENSIONS.get(max(wraps), "repeat"),
            nearest=sampler.get("magFilter") == _NEAREST,
            has_coverage=is_blended and info.slot == "baseColorTexture",
            obstacle=obstacle,
        )


def clear_transforms(document: Json, primitive: Primitive) -> None:
    """Make its materials read their images at the UVs themselves, as resampled ones need."""
    scale, offset = dequantisation(document, primitive.entry.get("material"), primitive.uv_set)
    if (scale == 1).all() and not offset.any():
        for _, info in _infos(document, primitive):
            for key in _PLACEMENT if info.uv_set == primitive.uv_set else ():
                info.transform.pop(key, None)


def place_images(file: GltfFile, new: Accessors, output: Output) -> None:
    """Copy or refer to each image's file, or store its new one. A .gltf's go into a .glb."""
    embeds = output.path.suffix.lower() == ".glb" and not file.is_binary
    for index, image in enumerate(new.document.get("images", ())):
        path, replaced = file.companion(image), output.images.get(index)
        content = replaced.content if replaced else path.read_bytes() if path and embeds else b""
        media_type, is_data = image_type(content), image.get("uri", "").startswith("data:")
        if media_type and (embeds or "bufferView" in image):
            new.release(image)
            image.pop("uri", None)
            image.update(bufferView=new.add_view(content), mimeType=media_type)
        elif replaced:
            name = "" if is_data else escaped(output.store_image(index))
            image["uri"] = name or data_uri(content, "image/png")
            image.update({"mimeType": "image/png"} if "mimeType" in image else {})
        elif path and (moved := output.link(path, file.path.parent)):
            image["uri"] = escaped(moved)


def _infos(document: Json, primitive: Primitive) -> Iterator[tuple[int, TextureInfo]]:
    variants = primitive.entry.get("extensions", {}).get("KHR_materials_variants", {})
    for owner in primitive.entry, *variants.get("mappings", ()):
        yield from ((owner["material"], k) for k in texture_infos(document, owner.get("material")))


def _matrix(transform: Json, scale: np.ndarray, offset: np.ndarray) -> np.ndarray:
    """(2, 3) KHR_texture_transform, from dequantised UVs and with v upwards on both sides."""
    cosine, sine = np.cos(angle := transform.get("rotation", 0)), np.sin(angle)
    matrix, flip = np.eye(3), np.array([[1, 0, 0], [0, -1, 1], [0, 0, 1]])
    matrix[:2, :2] = np.array([[cosine, sine], [-sine, cosine]]) * transform.get("scale", 1) / scale
    matrix[:2, 2] = transform.get("offset", 0) - matrix[:2, :2] @ offset
    return (flip @ matrix @ flip)[:2]


def _is_within_image(uvs: np.ndarray | None, matrix: np.ndarray) -> bool:
    return uvs is None or bool((np.abs(uvs @ matrix[:, :2].T + matrix[:, 2] - 0.5) <= 0.501).all())


def _name(image: Json, index: int) -> str:
    is_file = not image.get("uri", "data:").startswith("data:")
    return links.file_name(unquote(image["uri"])) if is_file else f"image {index}"


def _source(file: GltfFile, accessors: Accessors, image: Json) -> ImageSource | None:
    if "bufferView" in image:
        return accessors.views[image["bufferView"]]
    return file.content(image) if image.get("uri", "").startswith("data:") else file.find(image)
