"""How a material reads a UV map: the images that can be resampled, and what cannot."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from bpy.types import Material, NodeSocket
from mathutils import Euler, Matrix

from ...solver.arrays import Floats
from . import images
from .graph import MaterialGraph, NodeInstance, Upstream

NodePath = tuple[str, ...]

# An image that feeds several of a shader's inputs is named, and merged, by the first of these.
_MAIN_INPUTS = "Base Color", "Color", "Normal", "Roughness"


class ImageUse(NamedTuple):
    """An Image Texture node that reads the map. It holds no Blender data."""

    path: NodePath
    image: images.ImageReading
    transform: tuple[float, ...]  # a 2 × 3 matrix, by rows: from (u, v, 1) to where it reads
    normal_maps: tuple[NodePath, ...]  # the Normal Map nodes that it feeds, in the map's tangents
    green_down: bool
    role: str  # the main one of the shader inputs that it ends in


@dataclass
class MapUses:
    """Of one UV map, by one material."""

    images: list[ImageUse] = field(default_factory=list)
    readers: list[NodePath] = field(default_factory=list)  # every node that takes it from the mesh
    problems: list[str] = field(default_factory=list)  # what cannot be followed, each a clause


class UseFinder:
    """Follows the UV map `name`. `rendered` is the one that a node with no choice gets."""

    def __init__(self, material: Material, name: str, rendered: str) -> None:
        self._material, self._graph = material, MaterialGraph(material)
        self._names = {name, ""} if name == rendered else {name}
        self.uses = MapUses()
        for instance in self._graph.instances:
            node = instance.node
            if self._takes_map(instance):
                self.uses.readers.append(instance.path)
            if not any(output.is_linked for output in node.outputs):
                continue
            if node.type == "TEX_IMAGE" and node.image and self._reads_map(instance):
                self._add_image(instance)
            elif (
                node.type == "VECTOR_DISPLACEMENT" and node.space == "TANGENT" and "" in self._names
            ):
                self._name(instance, "displaces in tangent space")

    def _takes_map(self, instance: NodeInstance) -> bool:
        node = instance.node
        if node.type == "TEX_IMAGE":
            return "" in self._names and self._vector(instance).instance is None
        if node.type in {"NORMAL_MAP", "TANGENT"}:
            kind = node.space if node.type == "NORMAL_MAP" else node.direction_type
            return kind in {"TANGENT", "UV_MAP"} and node.uv_map in self._names
        return any(
            self._is_map(Upstream(instance, each)) for each in node.outputs if each.is_linked
        )

    def _is_map(self, source: Upstream) -> bool:
        node = source.instance.node if source.instance else None
        if node is None:
            return False
        if node.type == "ATTRIBUTE":
            return node.attribute_type == "GEOMETRY" and node.attribute_name in self._names - {""}
        if node.type == "TEX_COORD":
            return source.socket.name == "UV" and "" in self._names
        return bool(node.type == "UVMAP" and node.uv_map in self._names)

    def _vector(self, instance: NodeInstance) -> Upstream:
        return self._graph.upstream(instance.groups, instance.node.inputs["Vector"])

    def _reads_map(self, instance: NodeInstance) -> bool:
        sources = self._graph.ancestors(instance, instance.node.inputs["Vector"])
        return self._takes_map(instance) or any(map(self._is_map, sources))

    def _add_image(self, instance: NodeInstance) -> None:
        node, consumers = instance.node, self._graph.consumers(instance)
        transform = self._transform(instance)
        normal_maps = [each for each in self._graph.instances if self._bends(each, instance)]
        direct = {each for each, socket, _ in consumers if socket.name == "Color"}
        if isinstance(transform, str):
            self._name(instance, f'has its UVs changed by "{transform}"')
        elif node.projection != "FLAT":
            self._name(instance, f"has {node.projection.title()} projection")
        elif not set(normal_maps) <= direct:
            self._name(instance, "is a normal map that passes through other nodes")
        elif problem := images.problem(node.image):
            self._name(instance, f'has the image "{node.image.name}", which {problem}')
        else:
            uses_alpha = any(output == "Alpha" for *_, output in consumers)
            use = ImageUse(
                instance.path,
                images.ImageReading.of(node, uses_alpha),
                tuple(transform[:2, [0, 1, 3]].ravel().tolist()),
                tuple(each.path for each in normal_maps),
                any(getattr(each.node, "convention", "") == "DIRECTX" for each in normal_maps),
                min(self._graph.shader_inputs(instance), key=_rank, default=""),
            )
            self.uses.images.append(use)

    def _bends(self, normal_map: NodeInstance, image: NodeInstance) -> bool:
        """Whether it is a Normal Map node in the map's tangents, whose colour is the image's."""
        if normal_map.node.type != "NORMAL_MAP" or not self._takes_map(normal_map):
            return False
        sources = self._graph.ancestors(normal_map, normal_map.node.inputs["Color"])
        return any(each.instance == image for each in sources)

    def _transform(self, image: NodeInstance) -> Floats | str:
        """(4, 4) from the map to the image's coordinates; or the name of the node in the way."""
        own, source = image.node.texture_mapping, self._vector(image)
        matrix = _mapping(own.vector_type, own.translation[:], own.rotation[:], own.scale[:])
        while (instance := source.instance) is not None and not self._is_map(source):
            node = instance.node
            if node.type != "MAPPING" or node.vector_type == "NORMAL":
                return str(node.label or node.name)
            location, rotation, scale = (self._constant(instance, each) for each in node.inputs[1:])
            if location is None or rotation is None or scale is None:
                return str(node.label or node.name)
            matrix = matrix @ _mapping(node.vector_type, location, rotation, scale)
            source = self._vector(instance)
        return matrix

    def _constant(self, instance: NodeInstance, socket: NodeSocket) -> tuple[float, ...] | None:
        """The value of a vector input, unless it varies over the surface."""
        source, socket = self._graph.upstream(instance.groups, socket)
        if source is not None and source.node.type == "COMBXYZ":
            parts = [self._constant(source, each) for each in source.node.inputs]
            return tuple(part[0] for part in parts if part) if all(parts) else None
        if source is not None and source.node.type not in {"VALUE", "RGB"}:
            return None
        return tuple(np.resize(np.array(socket.default_value, np.float64), 3).tolist())

    def _name(self, instance: NodeInstance, problem: str) -> None:
        name = instance.node.label or instance.node.name
        self.uses.problems.append(f'"{name}" in "{self._material.name}" {problem}')


def _rank(name: str) -> int:
    return (*_MAIN_INPUTS, name).index(name)


def _mapping(
    kind: str, location: tuple[float, ...], rotation: tuple[float, ...], scale: tuple[float, ...]
) -> Floats:
    """(4, 4) what a Mapping node does."""
    matrix = np.array(Matrix.LocRotScale(None, Euler(rotation), scale), np.float64)
    matrix[:3, 3] = 0 if kind == "VECTOR" else location
    return np.asarray(np.linalg.pinv(matrix)) if kind == "TEXTURE" else matrix
