"""The objects of an FBX file: their names, connections and transforms."""

from collections import defaultdict
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from ....solver.arrays import Floats
from .. import links
from ..errors import require_depth
from .tree import FbxNode

_ROTATION_ORDERS = "xyz", "xzy", "yzx", "yxz", "zxy", "zyx"


class FbxScene:
    """Version 7 connects objects by their numbers, and version 6 by their names."""

    def __init__(self, root: FbxNode) -> None:
        self.root, self.objects = root, root.find(b"Objects").children
        by_key = {key: node for node in self.objects for key in _keys(node.values[:1])}
        self._parents: dict[FbxNode, list[FbxNode]] = defaultdict(list)
        self._children: dict[FbxNode, list[tuple[FbxNode, bytes]]] = defaultdict(list)
        for link in root.find(b"Connections").children:
            ends = [by_key[key] for key in _keys(link.values[1:3]) if key in by_key]
            if len(ends) == 2:
                self._parents[ends[0]].append(ends[1])
                self._children[ends[1]].append((ends[0], link.text(3)))
        owners = root.find(b"GlobalSettings"), root.find(b"Objects").find(b"GlobalSettings")
        self._frame = _frame(properties(owners[0]) | properties(owners[1]))

    def models_of(self, geometry: FbxNode) -> list[FbxNode]:
        """The models that show a geometry; or itself, as in version 6, where the two are one."""
        models = [node for node in self._parents[geometry] if node.name == b"Model"]
        return models if models and geometry.name != b"Model" else [geometry]

    def connected(self, node: FbxNode, *kinds: bytes) -> list[tuple[FbxNode, bytes]]:
        """The objects of these kinds that feed this one, each with the property that it feeds."""
        return [each for each in self._children[node] if each[0].name in kinds]

    def transform(self, model: FbxNode) -> Floats:
        """(4, 4) from a model's geometry to the world. Pivots, which only move it, are left out."""
        found = properties(model)
        matrix = _rotation(found, b"GeometricRotation") @ _scaling(found, b"GeometricScaling")
        node: FbxNode | None = model
        depth = 0
        while node is not None:
            require_depth(depth := depth + 1)
            found = properties(node)
            order = _ROTATION_ORDERS[int(vector(found, b"RotationOrder", 0)[0]) % 6]
            rotation = _rotation(found, b"PreRotation") @ _rotation(found, b"Lcl Rotation", order)
            local = rotation @ _rotation(found, b"PostRotation").T @ _scaling(found, b"Lcl Scaling")
            local[:3, 3] = vector(found, b"Lcl Translation", 0, 0, 0)
            matrix = local @ matrix
            node = next((each for each in self._parents[node] if each.name == b"Model"), None)
        return self._frame @ matrix


def name_of(node: FbxNode) -> str:
    """Binary files have "name\\0\\1Class", and ASCII ones "Class::name"."""
    name = node.text(0) or node.text(1)
    return links.shown(name.partition(b"\0\1")[0] if b"\0\1" in name else name.split(b"::", 1)[-1])


def properties(node: FbxNode) -> dict[bytes, list[Any]]:
    """The values of each property, without its name, types and flags."""
    tables = (node.find(b"Properties70"), 4), (node.find(b"Properties60"), 3)
    return {row.text(): row.values[skip:] for table, skip in tables for row in table.children}


def vector(found: dict[bytes, list[Any]], name: bytes, *default: float) -> Floats:
    """A property's numbers, or the default if it has none that are finite."""
    values = found.get(name, [])[: len(default)]
    is_valid = all(isinstance(value, int | float) and abs(value) < 1e30 for value in values)
    return np.array(values if is_valid and len(values) == len(default) else default, float)


def _keys(values: list[Any]) -> list[int | bytes]:
    return [value for value in values if isinstance(value, int | bytes)]


def _scaling(found: dict[bytes, list[Any]], name: bytes) -> Floats:
    return np.diag([*vector(found, name, 1, 1, 1), 1])


def _rotation(found: dict[bytes, list[Any]], name: bytes, order: str = "xyz") -> Floats:
    matrix, angles = np.eye(4), vector(found, name, 0, 0, 0)[["xyz".index(k) for k in order]]
    if angles.any():
        matrix[:3, :3] = Rotation.from_euler(order, angles, degrees=True).as_matrix()
    return matrix


def _frame(settings: dict[bytes, list[Any]]) -> Floats:
    """From the file's axes and centimetres to metres, with Z up and the front towards -Y."""
    matrix, unit = np.diag([0.0, 0, 0, 1]), vector(settings, b"UnitScaleFactor", 1)[0] / 100
    axes = (b"CoordAxis", 0, 1), (b"FrontAxis", 2, -1), (b"UpAxis", 1, 1)
    for row, (name, default, sign) in enumerate(axes):
        column = int(vector(settings, name, default)[0]) % 3
        matrix[row, column] = sign * vector(settings, name + b"Sign", 1)[0] * unit
    return matrix
