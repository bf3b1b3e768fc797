"""Where each mesh of a glTF is in the world."""

import numpy as np
from scipy.spatial.transform import Rotation

from ....solver.arrays import Floats
from ..errors import damaged
from ..mesh import Y_UP
from .accessors import Accessors
from .schema import Json


def mesh_transforms(accessors: Accessors) -> dict[int, Floats]:
    """(4, 4) for each mesh, of its first node. A skinned one follows its first joint."""
    document = accessors.document
    nodes = document.get("nodes", [])
    parents = {child: k for k, node in enumerate(nodes) for child in node.get("children", ())}
    known: dict[int | None, Floats] = {None: Y_UP}

    def world(index: int | None) -> Floats:
        path: list[int] = []
        while index is not None and index not in known:
            path.append(index)
            index = parents.get(index)
            if len(path) > len(nodes):
                raise damaged("a node is its own ancestor")
        for child in reversed(path):
            known[child], index = known[index] @ _local(nodes[child]), child
        return known[index]

    transforms = {}
    for index, node in reversed(list(enumerate(nodes))):
        skin = document["skins"][node["skin"]] if "skin" in node else {}
        if "mesh" in node:
            transforms[node["mesh"]] = world((skin.get("joints") or [index])[0])
            if "inverseBindMatrices" in skin:
                for inverse in accessors.floats(skin["inverseBindMatrices"], 16)[:1]:
                    transforms[node["mesh"]] = transforms[node["mesh"]] @ inverse.reshape(4, 4).T
    return transforms


def _local(node: Json) -> Floats:
    if "matrix" in node:
        return np.array(node["matrix"], float).reshape(4, 4).T
    matrix = np.diag(np.array([*node.get("scale", (1, 1, 1)), 1], float))
    if 0 < np.linalg.norm(quaternion := np.array(node.get("rotation", 0), float)) < np.inf:
        matrix[:3, :3] = Rotation.from_quat(quaternion).as_matrix() @ matrix[:3, :3]
    matrix[:3, 3] = node.get("translation", 0)
    return matrix
