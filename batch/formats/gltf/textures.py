"""The images that glTF materials show, and their places in an output."""

from collections.abc import Collection, Hashable, Iterator
from dataclasses import replace
from pathlib import PurePosixPath
from urllib.parse import unquote

import numpy as np

from ....solver.arrays import Floats
from ....solver.errors import UserError
from .. import links
from ..images import ImageSource
from ..output import Output
from ..readers import ANISOTROPY, NO_MESH, FileTexture, other_reader
from . import schema
from .accessors import Accessors, primitives
from .container import GltfFile, data_uri, escaped, image_type
from .extensions import (
    ANISOTROPIC,
    SLOTS,
    VARIANTS,
    SceneReaders,
    texture_references,
    unknown_extensions,
)
from .materials import TRANSFORM, TextureInfo, dequantisation, tangent_set, texture_infos
from .primitives import Primitive
from .schema import Json

_EXTENSIONS = {33071: "extend", 33648: "mirror"}
_NEAREST = 9728
_PLACEMENT = "offset", "rotation", "scale"
_UNKNOWN = "is an extension that is not understood, and may read the UVs"


class GltfTextures:
    """`meshes` are the primitives of each mesh that is worked on."""

    def __init__(self, file: GltfFile, accessors: Accessors, meshes: list[list[Primitive]]) -> None:
        self._file, self._accessors, self._meshes = file, accessors, meshes
        self._document = accessors.document
        self._scene = SceneReaders(self._document)

    def __iter__(self) -> Iterator[FileTexture]:
        document, others = self._document, dict(enumerate(primitives(self._document)))
        for mesh, own in enumerate(self._meshes):
            for primitive in own:
                entry = others.pop(primitive.number)
                number = entry.get("material", len(document.get("materials", ())))
                for each in self._shown_by(primitive):
                    yield replace(each, mesh=mesh, material=number)
                for name, obstacle in self._other_readers(primitive):
                    yield other_reader(mesh, number, name, obstacle)
        for entry in others.values():  # lines and points keep their UVs
            for material in _materials(entry):
                for info in texture_infos(document, material):
                    yield self._image(info.entry, follows=False)

    def _shown_by(self, primitive: Primitive) -> Iterator[FileTexture]:
        document, unknown = self._document, []
        for material in _materials(primitive.entry):
            texture_infos(document, material)  # which validates them
            for keys, entry in texture_references(document, document["materials"][material]):
                if keys and (kind := SLOTS.get(".".join(keys[:-1]), {}).get(keys[-1])):
                    yield self._followed(primitive, material, TextureInfo(keys[-1], entry), kind)
                else:
                    unknown.append((keys, entry))
        unknown += [*texture_references(document, primitive.entry), *self._scene.textures]
        for keys, entry in unknown:
            sets = [0, *(k["texCoord"] for _, k in schema.objects(entry) if "texCoord" in k)]
            image = self._image(entry, follows=sets[-1] == primitive.uv_set)
            yield replace(image, obstacle=f"is read by {'.'.join(keys)}, which is not understood")

    def _followed(
        self, primitive: Primitive, material: int, info: TextureInfo, kind: str
    ) -> FileTexture:
        document, own = self._document, primitive.entry.get("material")
        image = self._image(info.entry, follows=info.uv_set == primitive.uv_set)
        texture = document["textures"][info.entry["index"]]
        sampler = document["samplers"][texture["sampler"]] if "sampler" in texture else {}
        scale, offset = dequantisation(document, own, primitive.uv_set)
        matrix = _matrix(info.transform, scale, offset)
        sets = {info.uv_set, tangent_set(document, own)}
        obstacle = ""
        if "source" not in texture or texture.get("extensions"):
            obstacle = "is a WebP, KTX2 or other image that an extension provides"
        elif unknown := next(unknown_extensions(sampler), None):
            obstacle = f"is sampled by {unknown[0]}, which is not understood"
        elif self._scene.animates(material, info.slot, TRANSFORM):
            obstacle = "has an animated transform"
        elif _is_quantised(scale, offset) and not np.allclose(matrix, np.eye(2, 3)):
            obstacle = "has a transform on top of quantised UVs"
        elif kind == "normal" and len(sets) > 1 and primitive.uv_set in sets:
            obstacle = "is a normal map in the tangents of another UV set"
            image = replace(image, follows=True)
        u, v = (_EXTENSIONS.get(sampler.get(key, 0), "repeat") for key in ("wrapS", "wrapT"))
        is_blended = document["materials"][material].get("alphaMode", "OPAQUE") != "OPAQUE"
        return replace(
            image,
            kind=kind,
            role=info.slot.removesuffix("Texture"),
            matrix=tuple(matrix.ravel()),
            extensions=(u, v),
            nearest=sampler.get("magFilter") == _NEAREST,
            has_coverage=is_blended and info.slot == "baseColorTexture",
            green_down=False,
            obstacle=obstacle,
        )

    def _image(self, info: Json, follows: bool) -> FileTexture:
        """With only what identifies it. One that an extension provides stands in for no source."""
        images = self._document.get("images", ())
        parts = schema.objects(self._document["textures"][info["index"]])
        sources = (each.get("source") for _, each in parts)
        known = (each for each in sources if type(each) is int and 0 <= each < len(images))
        index = next(known, -1 - info["index"])
        image = images[index] if index >= 0 else {}
        return FileTexture(
            mesh=NO_MESH,
            material=0,
            image=index,
            name=_name(image, index),
            source=_source(self._file, self._accessors, image),
            kind="data",
            follows=follows,
        )

    def _other_readers(self, primitive: Primitive) -> Iterator[tuple[str, str]]:
        """The name of each that is no image, and a clause about it."""
        document, entry, key = self._document, primitive.entry, f"TEXCOORD_{primitive.uv_set}"
        materials = {index: document["materials"][index] for index in _materials(entry)}
        names = [name for name, _ in unknown_extensions([entry, *materials.values()])]
        yield from ((name, _UNKNOWN) for name in names + self._scene.extensions)
        if any(key in target for target in entry.get("targets", ())):
            yield "a morph target", "moves the UVs"
        if tangent_set(document, entry.get("material")) == primitive.uv_set:
            for index, material in materials.items():
                found = (each for name, each in schema.objects(material) if name == ANISOTROPIC)
                is_on = any(each.get("anisotropyStrength") for each in found)
                if is_on or self._scene.animates(index, ANISOTROPIC):
                    yield f'the anisotropy of "{material.get("name", index)}"', ANISOTROPY


def stored_tangents(accessors: Accessors, primitive: Primitive) -> Floats:
    """(c, 4) or zero if it has none for the UV set. Without normals, glTF ignores them."""
    entry, found = primitive.entry, None
    is_own = tangent_set(accessors.document, entry.get("material")) == primitive.uv_set
    if is_own and "NORMAL" in entry["attributes"]:
        found = primitive.values(accessors, "TANGENT", 4)
    return np.zeros((len(primitive.vertices), 4)) if found is None else found


def clear_transforms(
    document: Json, primitive: Primitive, images: Collection[Hashable] | None = None
) -> None:
    """Make its materials read these images, or all, at the UVs themselves, as new ones need."""
    own = primitive.entry.get("material")
    if not _is_quantised(*dequantisation(document, own, primitive.uv_set)):
        for info in (
            k for each in _materials(primitive.entry) for k in texture_infos(document, each)
        ):
            source = document["textures"][info.entry["index"]].get("source")
            if info.uv_set == primitive.uv_set and (images is None or source in images):
                for key in _PLACEMENT:
                    info.transform.pop(key, None)


def place_images(file: GltfFile, new: Accessors, output: Output) -> None:
    """Copy or refer to each image's file, or store its new one. A .gltf's go into a .glb."""
    embeds = output.path.suffix.lower() == ".glb" and not file.is_binary
    for index, image in _without_merged(new, output).items():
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


def _without_merged(new: Accessors, output: Output) -> dict[int, Json]:
    """Of the images that became one, keep the first. Returns those kept, by their old indices."""
    images, first = new.document.get("images", []), dict[Hashable, int]()
    targets = [first.setdefault(output.images.get(k, k), k) for k in range(len(images))]
    kept = {index: images[index] for index in first.values()}
    if len(kept) == len(images):
        return kept
    extensions = [each for key, each in schema.objects(new.document) if key == "extensions"]
    keys = (key for _, each in schema.objects(extensions) for key in each)
    if key := next((each for each in keys if "image" in each.lower()), None):
        raise UserError(f"Cannot merge the textures: {key} may refer to the images by number")
    for index in set(range(len(images))) - kept.keys():
        new.release(images[index])
        kept[targets[index]]["name"] = PurePosixPath(output.images[index].name).stem
    for _, each in schema.objects(new.document["textures"]):
        if type(source := each.get("source")) is int and 0 <= source < len(images):
            each["source"] = list(kept).index(targets[source])
    images[:] = kept.values()
    return kept


def _materials(entry: Json) -> list[int]:
    """A primitive's own, and those of its variants."""
    mappings = entry.get("extensions", {}).get(VARIANTS, {}).get("mappings", ())
    return [owner["material"] for owner in (entry, *mappings) if "material" in owner]


def _is_quantised(scale: np.ndarray, offset: np.ndarray) -> bool:
    return bool((scale != 1).any() or offset.any())


def _matrix(transform: Json, scale: np.ndarray, offset: np.ndarray) -> np.ndarray:
    """(2, 3) KHR_texture_transform, from dequantised UVs and with v upwards on both sides."""
    cosine, sine = np.cos(angle := transform.get("rotation", 0)), np.sin(angle)
    matrix, flip = np.eye(3), np.array([[1, 0, 0], [0, -1, 1], [0, 0, 1]])
    matrix[:2, :2] = np.array([[cosine, sine], [-sine, cosine]]) * transform.get("scale", 1) / scale
    matrix[:2, 2] = transform.get("offset", 0) - matrix[:2, :2] @ offset
    return (flip @ matrix @ flip)[:2]


def _name(image: Json, index: int) -> str:
    is_file = not image.get("uri", "data:").startswith("data:")
    name = unquote(image["uri"]) if is_file else str(image.get("name") or "")
    return links.file_name(name) or f"image {index}"


def _source(file: GltfFile, accessors: Accessors, image: Json) -> ImageSource | None:
    if "bufferView" in image:
        return accessors.views[image["bufferView"]]
    return file.content(image) if image.get("uri", "").startswith("data:") else file.find(image)
