"""How an FBX's models read their textures: through materials and other textures, or directly."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from .. import links
from ..mesh import FileMesh
from ..readers import ANISOTROPY, NO_MESH, FileTexture, kind_of, other_reader
from .geometry import FbxGeometry
from .scene import FbxScene, name_of, properties, vector
from .tree import FbxNode

Properties = dict[bytes, list[Any]]
Chain = tuple[tuple[FbxNode, bytes], ...]  # from a material down: each texture, and what it feeds

# Stingray PBS places all its maps by these two, whose defaults are given.
PLACEMENT = {b"Maya|uv_scale": (1.0, 1.0), b"Maya|uv_offset": (0.0, 0.0)}
_KINDS = b"Texture", b"LayeredTexture", b"ProceduralTexture"
# Programs disagree on what these mean, so any other value is refused.
_UNMOVED = {
    b"Translation": (0, 0),
    b"Rotation": (0, 0, 0),
    b"Scaling": (1, 1),
    b"UVSwap": (0,),
    b"ModelUVTranslation": (0, 0),
    b"ModelUVScaling": (1, 1),
    b"Cropping": (0, 0, 0, 0),
}
# The inputs by which 3ds Max's Color Correction and Normal Bump, and Arnold's, take an image.
_COLOUR_INPUTS, _BUMP_INPUTS = (b"input_map", b"map"), (b"normal_map", b"bump_map")
_NOT_BY_UVS = re.compile(rb"(?i)_cube$|_lut$|cube_?map|env(ironment)?_?(map|tex)")
_REFLECTION_USES = 3, 4  # of TextureTypeUse: spherical and sphere maps
_FLIPS = re.compile(rb"(?i)flip_?(red|green|r|g)$")
_OTHER_FRAMES = re.compile(rb"(?i)\|(swap_?rg|swap_tangents|method)$")
# In version 6. The diffuse channel has no name.
_CHANNEL = re.compile(rb"LayerElement(\w*?)_?Textures?")


class FbxMaterials:
    """`image` gives the file that a texture names, or None; only its identity is filled in."""

    def __init__(self, scene: FbxScene, image: Callable[[FbxNode], FileTexture | None]) -> None:
        self._scene, self._image = scene, image
        types = scene.root.find(b"Definitions").all(b"ObjectType")
        templates = (each.find(b"PropertyTemplate") for each in types if each.text() == b"Texture")
        self._defaults = next(map(properties, templates), {})

    def shown_by(
        self, geometry: FbxGeometry, mesh: FileMesh, index: int, numbers: list[int]
    ) -> Iterator[FileTexture]:
        """In any model of the geometry. `numbers` are those of the first model's materials."""
        used = mesh.used_materials()
        for model in self._scene.models_of(geometry.node):
            materials = (material for material, _ in self._scene.connected(model, b"Material"))
            for slot, material in enumerate(materials):
                own = set(numbers[slot : slot + 1] or used).intersection(used)
                for each in self._of_material(material, geometry) if own else ():
                    yield from (replace(each, mesh=index, material=number) for number in own)
            for each, shown in self._of_model(model, geometry, mesh):
                yield from (replace(each, mesh=index, material=number) for number in shown)

    def shown_elsewhere(self) -> Iterator[FileTexture]:
        """By lights, cameras and surfaces that are no meshes."""
        scene = self._scene
        meshes = {
            k for n in scene.objects if n.all(b"PolygonVertexIndex") for k in scene.models_of(n)
        }
        for model in (n for n in scene.objects if n.name == b"Model" and n not in meshes):
            parts = (
                k for kind in (b"Material", b"NodeAttribute") for k in scene.connected(model, kind)
            )
            for owner in model, *(part for part, _ in parts):
                found = (self._image(chain[-1][0]) for chain in self._chains(owner))
                yield from (replace(each, follows=False) for each in found if each)

    def _of_material(self, material: FbxNode, geometry: FbxGeometry) -> Iterator[FileTexture]:
        found = properties(material)
        (su, sv), (du, dv) = (vector(found, name, *same) for name, same in PLACEMENT.items())
        is_animated = any(self._is_animated(material, name) for name in PLACEMENT)
        is_placed = (su, sv, du, dv) != (1, 1, 0, 0)
        for chain in self._chains(material):
            if each := self._texture(chain, found, geometry.is_read_as):
                yield replace(
                    each,
                    matrix=(su, 0, du, 0, sv, dv),
                    placement=(material,) * (is_placed and not _NOT_BY_UVS.search(chain[0][1])),
                    obstacle=each.obstacle or "has an animated transform" * is_animated,
                )
        if vector(found, b"Maya|specularAnisotropy", 0)[0] and geometry.is_read_as(b""):
            yield other_reader(NO_MESH, 0, f'the anisotropy of "{name_of(material)}"', ANISOTROPY)

    def _of_model(
        self, model: FbxNode, geometry: FbxGeometry, mesh: FileMesh
    ) -> Iterator[tuple[FileTexture, list[int]]]:
        """Version 6 connects textures to the model, and its layers say which faces show each.

        Each comes with the materials of those faces; or of all, if no layer mentions it.
        """
        tops, shown = [node for node, _ in self._inputs(model)], dict[FbxNode, list[Any]]()
        for element in geometry.node.children:
            if (channel := _CHANNEL.fullmatch(element.name)) and mesh.materials is not None:
                ids = element.find(b"TextureId").integers()
                ids = np.resize(ids if len(ids) else [-1], len(mesh.sizes))
                for number in np.unique(ids[(ids >= 0) & (ids < len(tops))]).tolist():
                    own = np.unique(mesh.materials[ids == number]).tolist()
                    shown.setdefault(tops[number], []).append((channel[1], element.integer(), own))
        for (top, slot), *rest in self._chains(model):
            for channel, layer, own in shown.get(top, [(slot, 0, mesh.used_materials())]):
                chain = (top, channel or b"Diffuse"), *rest

                def follows(name: object, channel: bytes = channel, layer: int = layer) -> bool:
                    return geometry.is_read_as(name, layer, channel)

                if each := self._texture(chain, {}, follows):
                    yield each, own

    def _inputs(self, node: FbxNode) -> list[tuple[FbxNode, bytes]]:
        return self._scene.connected(node, *_KINDS)

    def _chains(self, owner: FbxNode) -> Iterator[Chain]:
        """To each texture that feeds it, however deeply, once for each of its own inputs."""
        for first in self._inputs(owner):
            pending: list[Chain] = [(first,)]
            seen = {first}
            while pending:
                yield (chain := pending.pop())
                fresh = [each for each in self._inputs(chain[-1][0]) if each not in seen]
                seen.update(fresh)
                pending += [(*chain, each) for each in fresh]

    def _texture(
        self, chain: Chain, material: Properties, follows: Callable[[object], bool]
    ) -> FileTexture | None:
        """The last of a chain, unless it only passes others on, or is empty."""
        node, found = chain[-1][0], self._properties(chain[-1][0])
        is_by_uvs = follows(next(iter(found.get(b"UVSet", ())), b"")) and not (
            _NOT_BY_UVS.search(chain[0][1])
            or vector(found, b"TextureTypeUse", 0)[0] in _REFLECTION_USES
        )
        if (image := self._image(node)) is None:
            is_shader = node.name == b"ProceduralTexture" or any(b"|" in name for name in found)
            if is_shader and is_by_uvs and not self._inputs(node):
                return other_reader(NO_MESH, 0, f'"{name_of(node)}"', "is a procedural texture")
            return None
        kinds = [kind_of(links.shown(slot.rpartition(b"|")[2])) for _, slot in chain]
        kind = next((each for each in kinds[::-1] if each in ("normal", "bump")), kinds[0])
        settings = [material, *(properties(each) for each, _ in chain[:-1])]
        flips = [vector(k, name, 0)[0] != 0 for k in settings for name in filter(_FLIPS.search, k)]
        u, v = (
            "extend" if vector(found, k, 0)[0] else "repeat" for k in (b"WrapModeU", b"WrapModeV")
        )
        return replace(
            image,
            kind=kind,
            role=links.shown(chain[0][1].rpartition(b"|")[2]),
            follows=is_by_uvs,
            extensions=(u, v),
            green_down=sum(flips) % 2 == 1 if flips else None,
            obstacle=self._obstacle(chain, kind in ("normal", "bump")),
        )

    def _obstacle(self, chain: Chain, may_be_normals: bool) -> str:
        for (parent, _), (_, slot) in pairwise(chain):
            if parent.name != b"LayeredTexture" and not self._passes(parent, slot, may_be_normals):
                return f'passes through "{name_of(parent)}", which is not understood'
        for node, _ in chain:
            found = self._properties(node)
            if any(self._is_animated(node, name) for name in _UNMOVED):
                return "has an animated transform"
            if any((vector(found, name, *same) != same).any() for name, same in _UNMOVED.items()):
                return "is moved, turned or scaled"
            if vector(found, b"CurrentMappingType", 0)[0]:
                return "is projected"
        clips = self._scene.connected(chain[-1][0], b"Video")
        return "is animated" * any(vector(properties(k), b"ImageSequence", 0)[0] for k, _ in clips)

    def _passes(self, parent: FbxNode, slot: bytes, may_be_normals: bool) -> bool:
        """Whether a texture reads this input at the UVs, and keeps a normal map's directions."""
        found, name = properties(parent), slot.rpartition(b"|")[2].removesuffix(b".shader").lower()
        if self._image(parent) or found.get(b"3dsMax|MaxTexture") == [b"OSLMap"]:
            return False
        if name in _BUMP_INPUTS:
            return not any(vector(found, k, 0)[0] for k in filter(_OTHER_FRAMES.search, found))
        return name in _COLOUR_INPUTS and not may_be_normals

    def _properties(self, texture: FbxNode) -> Properties:
        """With the template's, and its own records. Some exporters leave those all zero."""
        records = {each.name: each.values for each in texture.children if each.name in _UNMOVED}
        numbers = {k: own for k, own in records.items() if any(np.any(n != 0) for n in own)}
        return self._defaults | properties(texture) | numbers

    def _is_animated(self, node: FbxNode, name: bytes) -> bool:
        """By a curve; or in version 6, by a take's keys."""
        scene = self._scene
        curves = (k for k, slot in scene.connected(node, b"AnimationCurveNode") if slot == name)
        if any(scene.connected(each, b"AnimationCurve") for each in curves):
            return True
        entries = (
            k for take in scene.root.find(b"Takes").all(b"Take") for k in take.all(node.name)
        )
        return any(
            key.name == b"Key"
            for entry in entries
            if entry.text() == node.text()
            for channel in entry.walk(set())
            if channel.text() == name
            for key in channel.walk(set())
        )
