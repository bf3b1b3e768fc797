"""One FBX mesh: its faces, and the layer elements that give them UVs, normals and tangents."""

import os
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ....solver.arrays import Floats, Ints, arange
from .. import links
from ..errors import damaged, warn
from ..mesh import FileMesh, indexed, linear_colours
from ..tangents import corner_tangents, signed_tangents
from .tree import FbxNode

_UV, _TANGENT, _BINORMAL = b"LayerElementUV", b"LayerElementTangent", b"LayerElementBinormal"
_ARRAYS = {_UV: b"UV", _TANGENT: b"Tangents", _BINORMAL: b"Binormals"}
_MAPPING, _REFERENCE = b"MappingInformationType", b"ReferenceInformationType"
_DEFAULT_NAME = "UVMap"


class FbxGeometry:
    def __init__(self, node: FbxNode, name: str, uv_map: str) -> None:
        self.node, self._name, self._uv_map = node, name, uv_map
        indices = node.find(b"PolygonVertexIndex").integers()
        ends = indices < 0  # the last corner of a face has its bits inverted
        self._vertices = np.where(ends, ~indices, indices)
        ends[-1:] = True
        self._sizes = np.diff(np.flatnonzero(ends), prepend=-1).astype(np.int64)
        self._uv_sets = sorted(node.all(_UV), key=FbxNode.integer)
        named = (each for each in self._uv_sets if not uv_map or links.spells(_label(each), uv_map))
        self.uv_set = next(named, None)

    def mesh(self, materials: list[int], transform: Floats) -> FileMesh:
        """`materials` are the numbers of the model's own, and then the one for none."""
        node = self.node
        uvs = self._values(self.uv_set, b"UV", 2) if self.uv_set else None
        first = next(iter(self._uv_sets), None) if uvs is None else None
        slots = node.find(b"LayerElementMaterial").find(b"Materials").integers()
        if len(slots) < len(self._sizes):
            slots = np.full(len(self._sizes), slots[0] if len(slots) else 0)
        return FileMesh(
            name=self._name,
            positions=node.find(b"Vertices").floats(3),
            sizes=self._sizes,
            vertices=self._vertices,
            uvs=uvs,
            main_uvs=self._values(first, b"UV", 2) if first else None,
            normals=self._values(node.find(b"LayerElementNormal"), b"Normals", 3),
            materials=np.array(materials).take(slots[: len(self._sizes)], mode="clip"),
            transform=transform,
        )

    def patched(self, mesh: FileMesh, uvs: Floats) -> FbxNode:
        """The record with these UVs (c, 2), and with tangents that fit them."""
        table, indices = indexed(mesh.vertices, uvs)
        arrays = FbxNode.new(b"UV", table), FbxNode.new(b"UVIndex", indices)
        if self.uv_set is None:
            return self._with_new_set(arrays)
        changes = {k: _by_corner(k, b"IndexToDirect", *arrays) for k in self._copies(self.uv_set)}
        if elements := list(self._tangent_elements()):
            frames = corner_tangents(mesh, uvs)
            for element in elements:
                name = _ARRAYS[element.name]
                values = frames.tangents if element.name == _TANGENT else frames.bitangents
                if (old := self._values(element, name, 3)) is not None:
                    values = np.where(frames.stale[:, None], values, old)
                records = [FbxNode.new(name, values)]
                if (weights := self._values(element, name, 1, b"W")) is not None:
                    records.append(FbxNode.new(name + b"W", weights))
                direct = [child for child in element.children if not child.name.endswith(b"Index")]
                changes[element] = _by_corner(
                    replace(element, children=direct), b"Direct", *records
                )
        return self.node.substituted(changes)

    def is_read_as(self, name: object, layer: int = 0, channel: bytes = b"") -> bool:
        """Whether a texture with this UVSet reads the set. An unknown name stands for the layer's.

        In version 6, a texture's channel may have sets of its own.
        """
        sets = self.node.all(b"LayerElement%bUV" % channel) or self._uv_sets
        if not sets or not self.uv_set:
            return not sets
        named = (each for each in sets if each.find(b"Name").text() == name)
        default = next((each for each in sets if each.integer() == layer), sets[0])
        return next(named, default) in self._copies(self.uv_set)

    def tangents(self, mesh: FileMesh) -> Floats:
        """(c, 4) those of the set, with their signs; zero if it has none."""
        found = {k.name: self._values(k, _ARRAYS[k.name], 3) for k in self._tangent_elements()}
        return signed_tangents(mesh, found.get(_TANGENT), found.get(_BINORMAL))

    def colours(self) -> Floats | None:
        """(c, 4) its first set of vertex colours, in linear light."""
        values = self._values(self.node.find(b"LayerElementColor"), b"Colors", 4)
        return None if values is None else linear_colours(values)

    def _copies(self, uv_set: FbxNode) -> list[FbxNode]:
        """A set, and the copies of it that version 6 has for each channel of textures."""
        channels = [k for k in self.node.children if k.name.endswith(b"UV") and k.name != _UV]
        named = [each for each in channels if _label(each) == _label(uv_set)]
        if not named or (own := self._values(uv_set, b"UV", 2)) is None:
            return [uv_set]
        return [uv_set, *(k for k in named if np.all(own == self._values(k, b"UV", 2)))]

    def changing(self) -> Iterator[FbxNode]:
        """The records that `patched` may add or change."""
        yield from self.node.all(b"Layer")
        if self.uv_set:
            yield from self._copies(self.uv_set)
            yield from self._tangent_elements()

    def _tangent_elements(self) -> Iterator[FbxNode]:
        """Those named after the UV set; or, if they are named after none, those of its number."""
        labels = [_label(each) for each in self._uv_sets]
        for element in (*self.node.all(_TANGENT), *self.node.all(_BINORMAL)) if self.uv_set else ():
            assert self.uv_set
            key = _label if labels.count(_label(element)) == 1 else FbxNode.integer
            if key(element) == key(self.uv_set):
                yield element

    def _values(
        self, element: FbxNode, name: bytes, width: int, suffix: bytes = b""
    ) -> Floats | None:
        """(c, width) an element's values at the corners; zero where it has none."""
        table = element.find(name + suffix).floats(width)
        index = next(iter(element.all(name + b"Index") + element.all(name[:-1] + b"Index")), None)
        indices = (
            index.integers() if index and element.find(_REFERENCE).text() != b"Direct" else None
        )
        count = len(table if indices is None else indices)
        if not len(table) or (rows := self._rows(element, count)) is None:
            return None
        if indices is not None:
            rows = np.append(indices, -1).take(rows, mode="clip")
        if name == b"UV" and (rows >= len(table)).any():
            raise damaged(f'a corner of "{self._name}" refers to a UV that is not there')
        rows = np.where((rows < 0) | (rows >= len(table)), len(table), rows)
        return np.vstack([table, np.zeros(width)])[rows]

    def _rows(self, element: FbxNode, count: int) -> Ints | None:
        """(c,) which of its `count` entries each corner has."""
        mapping = element.find(_MAPPING).text()
        # Old exporters write ByPolygon for ByPolygonVertex. Like ufbx, tell them by the count.
        if mapping == b"ByPolygonVertex" or (mapping, count) == (b"ByPolygon", len(self._vertices)):
            return arange(len(self._vertices))
        if mapping in (b"ByVertice", b"ByVertex", b"ByControlPoint"):
            return self._vertices
        if mapping in (b"ByPolygon", b"AllSame"):
            return np.repeat(arange(len(self._sizes)) * (mapping == b"ByPolygon"), self._sizes)
        if element.name == _UV:
            warn(f'The UVs of "{self._name}" are mapped {links.shown(mapping)!r}, so are ignored')
        return None

    def _with_new_set(self, arrays: tuple[FbxNode, FbxNode]) -> FbxNode:
        """A UV set is listed in the first layer that has none."""
        new, node = FbxNode.new, self.node
        number = min(1 + max(map(FbxNode.integer, self._uv_sets), default=-1), 2**31 - 1)
        label = new(b"Name", os.fsencode(self._uv_map or _DEFAULT_NAME))
        element = new(_UV, max(number, 0), children=[new(b"Version", 101), label])
        entry = new(
            b"LayerElement", children=[new(b"Type", _UV), new(b"TypedIndex", max(number, 0))]
        )
        layers, children = node.all(b"Layer"), node.children.copy()
        free = [k for k in layers if all(e.find(b"Type").text() != _UV for e in k.children)]
        place = children.index(layers[0]) if layers else len(children)
        if free:
            layer = replace(free[0], children=[*free[0].children, entry])
            children[children.index(free[0])] = layer
        else:
            after = children.index(layers[-1]) + 1 if layers else len(children)
            children.insert(
                after, new(b"Layer", len(layers), children=[new(b"Version", 100), entry])
            )
        children.insert(place, _by_corner(element, b"IndexToDirect", *arrays))
        return replace(node, children=children)


def _label(element: FbxNode) -> bytes:
    return element.find(b"Name").text()


def _by_corner(element: FbxNode, reference: bytes, *arrays: FbxNode) -> FbxNode:
    mapping = FbxNode.new(_MAPPING, b"ByPolygonVertex"), FbxNode.new(_REFERENCE, reference)
    return element.with_children(*mapping, *arrays)
