"""How a material reads a UV map: the images that can be resampled, and what cannot."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from bpy.types import Material, Node, NodeSocket
from mathutils import Euler, Matrix

from ...solver.arrays import Floats
from . import images
from .graph import MaterialGraph, NodeInstance, Upstream

NodePath = tuple[str, ...]

# An image that feeds several of a shader's inputs is named, and merged, by the first of these.
_MAIN_INPUTS = "Base Color", "Color", "Normal", "Roughness"
_BLENDER_MODULES = "bpy.types", "bpy_types", "_bpy_types"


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
    shown: list[str] = field(default_factory=list)  # the names of all images, followed or not
    readers: list[NodePath] = field(default_factory=list)  # every node that takes it from the mesh
    problems: list[str] = field(default_factory=list)  # what cannot be followed, each a clause
    fixed: list[str] = field(default_factory=list)  # those of them that cannot read another map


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
            elif "" in self._names and (problem := _hidden_reading(node)):
                self._name(instance, problem)
                self.uses.fixed.append(self.uses.problems[-1])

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
            # To Cycles, "uv" is the map that renders.
            names = {name or "uv" for name in self._names}
            return node.attribute_type == "GEOMETRY" and node.attribute_name in names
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
        self.uses.shown.append(node.image.name)
        normal_maps = [each for each in self._graph.instances if self._bends(each, instance)]
        direct = {each for each, socket, _ in consumers if socket.name == "Color"}
        coloured = {each for each, _, output in consumers if output == "Color"}
        conventions = {getattr(each.node, "convention", "OPENGL") for each in normal_maps}
        if isinstance(transform, str):
            self._name(instance, transform)
        elif node.projection != "FLAT":
            self._name(instance, f"has {node.projection.title()} projection")
        elif not set(normal_maps) <= direct:
            self._name(instance, "is a normal map that passes through other nodes")
        elif normal_maps and (coloured - set(normal_maps) or len(conventions) > 1):
            self._name(instance, "is a normal map that is also read in another way")
        elif problem := images.problem(node.image):
            self._name(instance, f'has the image "{node.image.name}", which {problem}')
        else:
            uses_alpha = any(output == "Alpha" for *_, output in consumers)
            use = ImageUse(
                instance.path,
                images.ImageReading.of(node, uses_alpha),
                tuple(transform[:2, [0, 1, 3]].ravel().tolist()),
                tuple(each.path for each in normal_maps),
                "DIRECTX" in conventions,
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
        """(4, 4) from the map to the image's coordinates; or what is in the way, as a clause."""
        own, source, animated = (
            image.node.texture_mapping,
            self._vector(image),
            self._graph.animated,
        )
        if own in animated or image.node in animated:
            return "is animated"
        if own.use_min or own.use_max or own.mapping_x + own.mapping_y + own.mapping_z != "XYZ":
            return "has its UVs clamped or swapped by its Texture Mapping"
        matrix = _mapping(own.vector_type, own.translation[:], own.rotation[:], own.scale[:])
        while (instance := source.instance) is not None:
            node, is_vector = instance.node, source.socket.type != "VALUE"
            if self._is_map(source) and is_vector:
                break
            obstacle = f'has its UVs changed by "{node.label or node.name}"'
            if node.type != "MAPPING" or node.vector_type == "NORMAL":
                return obstacle
            sockets = [k for each in node.inputs[1:] for k in self._values(instance, each)]
            if None in sockets:
                return obstacle
            if animated.intersection([node, *sockets]):
                return f'has its UVs animated by "{node.label or node.name}"'
            location, rotation, scale = (self._constant(instance, each) for each in node.inputs[1:])
            matrix = matrix @ _mapping(node.vector_type, location, rotation, scale)
            source = self._vector(instance)
        return matrix

    def _values(self, instance: NodeInstance, socket: NodeSocket) -> list[NodeSocket | None]:
        """The sockets that hold an input's value, or its three parts. None if it may vary."""
        source, socket = self._graph.upstream(instance.groups, socket)
        if source is not None and source.node.type == "COMBXYZ":
            parts = [self._values(source, each) for each in source.node.inputs]
            return [part[0] if len(part) == 1 else None for part in parts]
        return [socket if source is None or source.node.type in {"VALUE", "RGB"} else None]

    def _constant(self, instance: NodeInstance, socket: NodeSocket) -> tuple[float, ...]:
        values = [np.ravel(each.default_value) for each in self._values(instance, socket) if each]
        parts = values[0] if len(values) == 1 else [each[:3].mean() for each in values]
        return tuple(np.resize(np.array(parts, np.float64), 3).tolist())

    def _name(self, instance: NodeInstance, problem: str) -> None:
        if instance.node.type == "TEX_IMAGE" and not self._graph.reaches_output(instance):
            return  # it shows nowhere, and stays on the old UVs
        name = instance.node.label or instance.node.name
        self.uses.problems.append(f'"{name}" in "{self._material.name}" {problem}')


def _hidden_reading(node: Node) -> str:
    """How a node may read the map that renders, with no way to choose another; or nothing."""
    if node.type == "VECTOR_DISPLACEMENT" and node.space == "TANGENT":
        return "displaces in tangent space"
    if node.type == "SCRIPT":
        return "is a script, which may read the UVs"
    is_own = node.bl_idname != "NodeUndefined" and type(node).__module__ in _BLENDER_MODULES
    return "" if is_own else "is not one of Blender's own nodes, and may read the UVs"


def _rank(name: str) -> int:
    return (*_MAIN_INPUTS, name).index(name)


def _mapping(
    kind: str, location: tuple[float, ...], rotation: tuple[float, ...], scale: tuple[float, ...]
) -> Floats:
    """(4, 4) what a Mapping node does."""
    matrix = np.array(Matrix.LocRotScale(None, Euler(rotation), scale), np.float64)
    if kind == "TEXTURE":  # the inverse, in which a scale of zero gives zero
        matrix[:3, :3] = np.linalg.pinv(matrix[:3, :3])
        matrix[:3, 3] = -matrix[:3, :3] @ location
    elif kind != "VECTOR":
        matrix[:3, 3] = location
    return matrix
