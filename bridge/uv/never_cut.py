"""The edges that are never to be cut: an attribute, whose name ends in its format.

It holds integers, as the straight marks do, which the overlay reads through BMesh.
"""

import re

import numpy as np
from bpy.types import Mesh, Object

from ...solver.arrays import Bools
from ...solver.errors import UserError
from ..attributes import read_attribute, write_attribute

FORMAT = 1
NEVER_CUT = f".flipfree_never_cut_{FORMAT}"

_ANY_FORMAT = re.compile(r"\.flipfree_never_cut_(\d+)")


def read_never_cut(obj: Object, mesh: Mesh) -> Bools | None:
    """(e,) or None if no edge has the mark."""
    matches = (_ANY_FORMAT.fullmatch(attribute.name) for attribute in mesh.attributes)
    if any(int(match[1]) > FORMAT for match in matches if match):
        raise UserError(
            f'The edges of "{obj.name}" that are never to be cut were marked by a newer Flip-Free. '
            "Update the add-on"
        )
    attribute = mesh.attributes.get(NEVER_CUT)
    if attribute is None or (attribute.data_type, attribute.domain) != ("INT", "EDGE"):
        return None
    edges = np.asarray(read_attribute(mesh, NEVER_CUT), bool)
    return edges if edges.any() else None


def write_never_cut(mesh: Mesh, edges: Bools) -> None:
    """Mark just these edges (e,). The mesh must not be in Edit Mode."""
    if edges.any():
        write_attribute(mesh, NEVER_CUT, "INT", "EDGE", edges)
    elif NEVER_CUT in mesh.attributes:
        mesh.attributes.remove(mesh.attributes[NEVER_CUT])
    mesh.update()
